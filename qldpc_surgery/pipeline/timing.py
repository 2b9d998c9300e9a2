"""How long a circuit and its rounds take, read from the steps that are exported."""

import functools
import math
from typing import NamedTuple

from qldpc_surgery.noise.blocks import operation_steps
from qldpc_surgery.noise.models import NoiseModel
from qldpc_surgery.noise.work import Workload
from qldpc_surgery.stim_files import Line
from qldpc_surgery.synthesis.experiment import Experiment
from qldpc_surgery.synthesis.steps import NOISELESS


class MachineStep(NamedTuple):
    """A step that the machine runs. A model without durations takes 1 for each."""

    operations: tuple[Line, ...]
    duration: float
    measured: frozenset[int]
    reset: frozenset[int]


class Durations(NamedTuple):
    """Of the longest merged round, or of a round of memory, and of the whole circuit."""

    round: float
    total: float
    unit: str  # "s", or "own" if the model names none


def durations(experiment: Experiment, model: NoiseModel) -> Durations | None:
    """An experiment's durations on a machine, or None if its model has none."""
    if not model.hardware.timed:
        return None
    steps = machine_steps(experiment, model)
    longest = max(map(_total, steady_rounds(experiment, steps)), default=0.0)
    return Durations(longest, _total(steps), model.hardware.time_unit)


def machine_steps(experiment: Experiment, model: NoiseModel | None) -> list[MachineStep]:
    """The steps in order, without the noiseless ones, which take no time."""
    timed = Workload(experiment.text, model.hardware, model.name) if model and model.hardware.timed else None

    @functools.cache
    def described(lines: tuple[str, ...]) -> MachineStep:
        operations = tuple(each for each in map(Line.parse, lines) if each.tag != NOISELESS)
        work = timed.work(lines) if timed else None
        measured = (qubit for each in operations if each.gate.produces_measurements for qubit in each.qubits)
        reset = (qubit for each in operations if each.gate.is_reset for qubit in each.qubits)
        return MachineStep(operations, work.duration if work else 1.0, frozenset(measured), frozenset(reset))

    return [step for step in map(described, operation_steps(experiment.text)) if step.operations]


def steady_rounds(experiment: Experiment, steps: list[MachineStep]) -> list[list[MachineStep]]:
    """The merged rounds, or those of memory. Each runs from one measurement of an ancilla to its next.

    Rounds overlap, so those beside a merge, a split or a readout are left out unless there are no others.
    """
    roles = experiment.roles
    ancilla = roles.index("code check")
    merging = {qubit for qubit, role in enumerate(roles) if role == "gadget check"}
    data = {qubit for qubit, role in enumerate(roles) if not role.endswith("check")}
    ends = [index + 1 for index, step in enumerate(steps) if ancilla in step.measured]
    rounds = [steps[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    merged = [each for each in rounds if any(step.measured & merging for step in each)] or rounds
    steady = [
        each
        for each in merged
        if each is not rounds[0] and all(data.isdisjoint(step.measured | step.reset) for step in each)
    ]
    return steady or merged


def _total(steps: list[MachineStep]) -> float:
    return float(f"{math.fsum(step.duration for step in steps):.12g}")
