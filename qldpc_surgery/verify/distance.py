"""A circuit's distance: the fewest faults that flip an observable and no detector."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import stim

from qldpc_surgery.algebra.gf2 import bits, mask
from qldpc_surgery.distance.bounds import Bounds
from qldpc_surgery.distance.search import check_budget, minimum_weight
from qldpc_surgery.errors import InputError
from qldpc_surgery.models.detectors import error_model
from qldpc_surgery.models.matrices import read_errors
from qldpc_surgery.stim_files import CircuitLike, read_circuit

MAX_TARGETS = 10_000_000  # with REPEAT blocks unrolled
MAX_MODEL_BITS = 10_000_000_000  # faults times detectors; the search needs up to about 2 GB there


class TooLarge(InputError):
    """The circuit's error model is too large to search."""


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One outcome of one noise channel. Everything counts from 0, with REPEAT blocks unrolled."""

    step: int  # the number of TICKs before it
    instruction: int  # its index in `circuit.flattened()`
    channel: str  # the instruction's name, and the targets concerned
    pauli: str | None  # the error, such as "X3*Z7"
    record: int | None  # the measurement that it flips
    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __str__(self) -> str:
        events = [self.pauli] if self.pauli else []
        events += [] if self.record is None else [f"a flip of record {self.record}"]
        symptoms = [f"D{index}" for index in self.detectors] + [f"L{index}" for index in self.observables]
        return f"step {self.step}: {' and '.join(events)} from {self.channel} flips {' '.join(symptoms)}"


@dataclass(frozen=True, kw_only=True)
class CircuitDistance:
    """No fewer than `lower` faults make an undetected logical error, and the `upper` of `witness` do."""

    lower: int
    upper: int
    witness: tuple[Fault, ...] = field(repr=False)


def circuit_distance(
    circuit: CircuitLike,
    *,
    seconds: float | None = None,
    steps: int | None = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Bounds], None] | None = None,
) -> CircuitDistance | None:
    """Bounds on the fewest faults of a circuit's own noise that flip an observable and no detector.

    Args:
        circuit: A `stim.Circuit`, what `build` or `compile_experiment` returns, or a `.stim` file's path.
        seconds: A budget on the clock. With neither budget the search has a minute.
        steps: A budget in steps of a few hundredths of a second. Given alone, it repeats exactly.
        checkpoint: A file to resume from, and to keep up to date.
        progress: Called with the bounds after each step.

    Returns:
        A proved `lower` bound, and an `upper` one with the faults of its `witness`. None if no faults make a
        logical error.

    Examples:
        >>> circuit = stim.Circuit("X_ERROR(0.1) 0 1\\nM 0 1\\nDETECTOR rec[-1] rec[-2]")
        >>> circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]")
        >>> print(*qs.circuit_distance(circuit).witness, sep="\\n")
        step 0: X0 from X_ERROR 0 flips D0
        step 0: X1 from X_ERROR 1 flips D0 L0
    """
    check_budget(seconds, steps)
    flat = unrolled(read_circuit(circuit))
    syndromes, effects = _faults(flat)
    bounds = minimum_weight(
        syndromes, effects, seconds=seconds, steps=steps, checkpoint=checkpoint, progress=progress
    )
    if bounds is None:
        return None
    witness = _located(flat, [(syndromes[fault], effects[fault]) for fault in bounds.witness])
    return CircuitDistance(lower=bounds.lower, upper=bounds.upper, witness=witness)


def unrolled(circuit: stim.Circuit) -> stim.Circuit:
    """The circuit without REPEAT blocks, unless that is too large."""
    if (targets := _targets(circuit)) > MAX_TARGETS:
        raise InputError(f"unrolled, the circuit has {targets:,} targets, and the limit is {MAX_TARGETS:,}")
    return circuit.flattened()


def _targets(circuit: stim.Circuit) -> int:
    return sum(
        item.repeat_count * max(_targets(item.body_copy()), 1)
        if isinstance(item, stim.CircuitRepeatBlock)
        else max(str(item).count(" "), 1)
        for item in circuit
    )


def _faults(flat: stim.Circuit) -> tuple[list[int], list[int]]:
    """The detectors and the observables that each distinct fault flips."""
    model = error_model(flat.without_tags())  # tags would keep equal faults apart
    count = model.num_detectors
    if model.num_errors * (count + model.num_observables) > MAX_MODEL_BITS:
        raise TooLarge(
            f"{model.num_errors:,} faults times {count:,} detectors passes the search's limit of "
            f"{MAX_MODEL_BITS:,}; use fewer rounds"
        )
    symptoms, _ = read_errors(model)
    columns = symptoms.T.tolil().rows
    syndromes = [mask([row for row in column if row < count]) for column in columns]
    return syndromes, [mask([row - count for row in column if row >= count]) for column in columns]


def _located(flat: stim.Circuit, symptoms: list[tuple[int, int]]) -> tuple[Fault, ...]:
    """For each syndrome and effect, a fault of the circuit that has them."""
    lines = (
        " ".join(["error(0.1)", *(f"D{i}" for i in bits(syndrome)), *(f"L{i}" for i in bits(effect))])
        for syndrome, effect in symptoms
    )
    faults = []
    for error in flat.explain_detector_error_model_errors(
        dem_filter=stim.DetectorErrorModel("\n".join(lines)), reduce_to_one_representative_error=True
    ):
        place, terms = error.circuit_error_locations[0], [term.dem_target for term in error.dem_error_terms]
        paulis = (each.gate_target for each in place.flipped_pauli_product)
        source = place.instruction_targets
        qubits = (each.gate_target.qubit_value for each in source.targets_in_range)
        faults.append(
            Fault(
                step=place.tick_offset,
                instruction=place.stack_frames[0].instruction_offset,
                channel=" ".join([source.gate, *(str(qubit) for qubit in qubits if qubit is not None)]),
                pauli="*".join(f"{target.pauli_type}{target.value}" for target in paulis) or None,
                record=place.flipped_measurement and place.flipped_measurement.record_index,
                detectors=tuple(term.val for term in terms if term.is_relative_detector_id()),
                observables=tuple(term.val for term in terms if term.is_logical_observable_id()),
            )
        )
    return tuple(sorted(faults, key=lambda fault: (fault.instruction, fault.channel)))
