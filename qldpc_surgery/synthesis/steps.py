"""Operations in time steps: the form that a circuit has until it is written as Stim text."""

from typing import NamedTuple

NOISELESS = "noiseless"  # tags the ideal boundaries of basis `all`, and virtual Z rotations
LONG_RANGE = "long-range"  # tags a gate from the code to a gadget, or from a gadget to a bridge
HERALD = "herald"  # tags the detectors that report an erasure
OUTCOME = "outcome"  # tags the observables that test a measurement's outcome


class Operation(NamedTuple):
    """One Stim gate on one group of qubits."""

    gate: str
    qubits: tuple[int, ...]  # the control comes first
    tag: str = ""
    record: int | None = None  # names a measurement's result, so that passes may move it
    inverted: bool = False  # the result is recorded flipped
    letters: str = ""  # for MPP, the Pauli on each qubit


# No qubit is used twice in a step, and a step's operations are either all noiseless or all noisy.
Step = list[Operation]


def depth(steps: list[Step]) -> int:
    """The number of steps that a machine runs."""
    return sum(bool(step) and step[0].tag != NOISELESS for step in steps)
