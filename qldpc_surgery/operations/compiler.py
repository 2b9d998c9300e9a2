"""From merged codes to an ideal Stim circuit."""

import dataclasses
import os
from collections.abc import Iterable, Sequence

import stim

from qldpc_surgery.codes.loading import CodeLike, load_code
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, brief, expect
from qldpc_surgery.keywords import AUTO
from qldpc_surgery.machine.target import Target
from qldpc_surgery.operations.defaults import choose_basis, choose_rounds, count_rounds
from qldpc_surgery.operations.experiment import Experiment
from qldpc_surgery.operations.items import Group, Shift, unshifted
from qldpc_surgery.operations.phases import Held
from qldpc_surgery.operations.pieces import Piece
from qldpc_surgery.operations.retiming import schedule_on
from qldpc_surgery.operations.sequences import compose_sequence
from qldpc_surgery.progress import working
from qldpc_surgery.schedules.orders import GateOrder
from qldpc_surgery.schedules.outcomes import best_rounds, wrong_outcomes
from qldpc_surgery.schedules.scheduler import ScheduleLike, load_schedule
from qldpc_surgery.surgery.fixed.merging import required_offsets
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.surgery.simultaneous import parts_of

Subject = CodeLike | MergedCode | Sequence[MergedCode]


def compile_experiment(
    subject: Subject,
    *,
    basis: str | None = None,
    rounds: int | str | None = None,
    padding: int = 1,
    target: Target | None = None,
    effort: int = 1,
    schedule: ScheduleLike = "searched",
) -> Experiment:
    """Compile measurements, or a code's memory, into an ideal circuit with its bookkeeping.

    Args:
        subject: What `merge` returns, a list of those to measure in order, or a code for its memory.
        basis: `"X"` or `"Z"` for transversal boundaries, `"all"` for noiseless ones that catch every failure,
            or `"none"`. The default is the Paulis' own letter, else `"all"`.
        rounds: Merged rounds for each measurement. The default is the code's distance, and `"auto"`
            takes as many as keep wrong outcomes from dominating.
        padding: Bare rounds before, between and after the measurements.
        target: The machine's gates and timing, such as a noise model's `target`.
        effort: Scales the search for harmless hook errors. It does not guarantee the circuit's distance.
        schedule: `"searched"`, `"colouring"` for the plain baseline, or a `GateOrder` or its file.

    Returns:
        The `circuit`, with the records of its `outcomes` and of its Pauli frame (`frame_x` and `frame_z`).

    Examples:
        >>> qs.compile_experiment(qs.merge("gb30", "X0"))
        <Experiment: gb30 X0, basis X, 6 rounds, 73 qubits>
    """
    code, measurements = _parts(subject)
    return compile_items(
        code,
        measurements,
        basis=basis,
        rounds=rounds,
        padding=padding,
        target=target,
        effort=effort,
        schedule=schedule,
    )


def compile_items(
    code: StabilizerCode,
    items: Sequence[MergedCode | Shift],
    *,
    basis: str | None,
    rounds: int | str | None,
    padding: int,
    target: Target | None,
    effort: int,
    schedule: ScheduleLike,
) -> Experiment:
    """What `compile_experiment` does, for measurements with shifts between them."""
    measurements = [item for item in items if isinstance(item, MergedCode)]
    groups = [
        item if isinstance(item, Shift) else Group(tuple(part.logical for part in parts_of(item)), "")
        for item in items
    ]
    basis, least = choose_basis(code, unshifted(code, groups), basis), choose_rounds(code, rounds)
    count_rounds(code, len(items), least, padding)
    target = expect(target or Target(), Target, "the target", "give Target(...) or a noise model's target")
    if any(map(required_offsets, measurements)):
        target = dataclasses.replace(target, fixed=True)
    distinct, schedule = dict.fromkeys((MergedCode(code=code), *measurements)), load_schedule(schedule)
    if (
        isinstance(schedule, GateOrder)
        and (strays := schedule.rounds.keys() - {each.name for each in distinct}) == schedule.rounds.keys()
    ):
        raise InputError(f"{schedule.name} has no round of this circuit, but only {brief(sorted(strays))}")
    held = {}
    with working("scheduling rounds", total=len(distinct)) as stage:
        for merged in distinct:
            timing = schedule_on(merged, target, method=schedule, effort=effort)
            outcomes = wrong_outcomes(merged, timing.gates, timing.period) if rounds == AUTO else []
            held[merged] = Held(Piece(merged, timing), best_rounds(outcomes, least, len(code.blocks) or 1))
            stage.done += 1
    bare, ordered = (
        held[MergedCode(code=code)].piece,
        [item if isinstance(item, Shift) else held[item] for item in items],
    )
    most = max(each.rounds for each in held.values())
    return compose_sequence(bare, ordered, basis=basis, rounds=most, padding=padding, target=target)


def measurement_circuit(
    subject: Subject,
    *,
    basis: str | None = None,
    rounds: int | str | None = None,
    padding: int = 1,
    target: Target | None = None,
    effort: int = 1,
    schedule: ScheduleLike = "searched",
) -> stim.Circuit:
    """The circuit alone of `compile_experiment`.

    Args:
        subject: What `merge` returns, a list of those to measure in order, or a code for its memory.
        basis: `"X"` or `"Z"` for transversal boundaries, `"all"` for noiseless ones that catch every failure,
            or `"none"`. The default is the Paulis' own letter, else `"all"`.
        rounds: Merged rounds for each measurement. The default is the code's distance, and `"auto"`
            takes as many as keep wrong outcomes from dominating.
        padding: Bare rounds before, between and after the measurements.
        target: The machine's gates and timing, such as a noise model's `target`.
        effort: Scales the search for harmless hook errors. It does not guarantee the circuit's distance.
        schedule: `"searched"`, `"colouring"` for the plain baseline, or a `GateOrder` or its file.

    Returns:
        A `stim.Circuit` without noise.

    Examples:
        >>> qs.measurement_circuit(qs.merge("gb30", "X0")).num_observables
        9
    """
    return compile_experiment(
        subject, basis=basis, rounds=rounds, padding=padding, target=target, effort=effort, schedule=schedule
    ).circuit


def _parts(subject: Subject) -> tuple[StabilizerCode, tuple[MergedCode, ...]]:
    if isinstance(subject, StabilizerCode | str | os.PathLike):
        return load_code(subject), ()
    measurements = tuple(subject) if isinstance(subject, Iterable) else (subject,)
    if not measurements or not all(isinstance(merged, MergedCode) for merged in measurements):
        raise InputError("give a code for a memory experiment, or what `merge` returned for each measurement")
    if any(merged.code != measurements[0].code for merged in measurements):
        raise InputError("the measurements of one circuit must be on the same code")
    return measurements[0].code, tuple(merged for merged in measurements if merged.vertices)
