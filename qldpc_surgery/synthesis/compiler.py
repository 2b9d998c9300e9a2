"""From merged codes to an ideal Stim circuit."""

import os
from collections.abc import Iterable, Sequence

import stim

from qldpc_surgery.codes.loading import CodeLike, load_code
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, expect
from qldpc_surgery.schedules.scheduler import schedule_round
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.synthesis.experiment import Experiment, Parity
from qldpc_surgery.synthesis.layout import Layout
from qldpc_surgery.synthesis.native import lower
from qldpc_surgery.synthesis.options import choose_basis, choose_rounds, count_rounds
from qldpc_surgery.synthesis.protocol import Protocol
from qldpc_surgery.synthesis.steps import depth
from qldpc_surgery.synthesis.target import Target
from qldpc_surgery.synthesis.timeline import RoundPlan, Timeline
from qldpc_surgery.synthesis.tracking import Records
from qldpc_surgery.synthesis.writer import Writer

Subject = CodeLike | MergedCode | Sequence[MergedCode]


def compile_experiment(
    subject: Subject,
    *,
    basis: str | None = None,
    rounds: int | None = None,
    padding: int = 1,
    target: Target | None = None,
    effort: int = 1,
    schedule: str = "searched",
) -> Experiment:
    """Compile measurements, or a code's memory, into an ideal circuit with its bookkeeping.

    Args:
        subject: What `merge` returns, a list of those to measure in order, or a code for its memory.
        basis: `"X"` or `"Z"` for transversal boundaries, `"all"` for noiseless ones that catch every failure,
            or `"none"`. The default is the Paulis' own letter, else `"all"`.
        rounds: Merged rounds for each measurement. The default is the code's distance.
        padding: Bare rounds before, between and after the measurements.
        target: The machine's gates and timing, such as a noise model's `target`.
        effort: Scales the search for harmless hook errors. It does not guarantee the circuit's distance.
        schedule: `"searched"`, or `"colouring"` for the plain baseline.

    Returns:
        The `circuit`, with the records of its `outcomes` and of its Pauli frame (`frame_x` and `frame_z`).

    Examples:
        >>> qs.compile_experiment(qs.merge("gb30", "X0"))
        <Experiment: gb30 X0, basis X, 6 rounds, 73 qubits>
    """
    code, measurements = _parts(subject)
    basis = choose_basis(code, [merged.logical for merged in measurements], basis)
    rounds = choose_rounds(code, rounds)
    total_rounds = count_rounds(code, len(measurements), rounds, padding)
    target = expect(target or Target(), Target, "the target", "give Target(...) or a noise model's target")
    layout = Layout(code, measurements, references=code.k if basis == "all" else 0, target=target)
    kinds = (MergedCode(code=code), *measurements)
    gathered = target.gather_measurements
    schedules = {
        m: schedule_round(m, method=schedule, effort=effort, gathered=gathered) for m in dict.fromkeys(kinds)
    }
    plans = {merged: RoundPlan(merged, timing, layout) for merged, timing in schedules.items()}
    bare = plans[kinds[0]]
    phases = [(bare, padding if measurements else total_rounds)]
    for merged in measurements:
        phases += [(plans[merged], rounds), (bare, padding)]
    protocol = Protocol(layout, bare, basis, [phase for phase in phases if phase[1]])
    writer = Writer(lower(protocol.timeline.steps, target), protocol.detectors)
    own = tuple(index for index, kind in enumerate(writer.kinds) if kind == protocol.kind)

    def numbered(parities: Sequence[Records]) -> tuple[Parity, ...]:
        return tuple(
            Parity(tuple(sorted(writer.position[record] for record in records))) for records in parities
        )

    signs = [bool(operator.phase) for operator in (code.logical_x if basis == "X" else code.logical_z)]
    return Experiment(
        text=writer.text(layout.coordinates, protocol.observables),
        basis_detectors=own if protocol.kind >= 0 else None,
        code=code,
        measurements=measurements,
        schedules=tuple(schedules[merged] for merged in kinds),
        basis=basis,
        rounds=rounds,
        padding=padding,
        total_rounds=total_rounds,
        steps_per_round=max(_steps_per_round(plans[merged], target) for merged in measurements or kinds),
        roles=layout.roles,
        couplers=layout.couplers,
        outcomes=numbered(protocol.outcomes),
        frame_x=numbered(protocol.frame_x),
        frame_z=numbered(protocol.frame_z),
        first_checks=numbered(protocol.first_checks),
        last_checks=numbered(protocol.last_checks),
        readout=tuple(
            p._replace(flip=sign) for p, sign in zip(numbered(protocol.readout), signs, strict=False)
        ),
    )


def measurement_circuit(
    subject: Subject,
    *,
    basis: str | None = None,
    rounds: int | None = None,
    padding: int = 1,
    target: Target | None = None,
    effort: int = 1,
    schedule: str = "searched",
) -> stim.Circuit:
    """The circuit alone of `compile_experiment`.

    Args:
        subject: What `merge` returns, a list of those to measure in order, or a code for its memory.
        basis: `"X"` or `"Z"` for transversal boundaries, `"all"` for noiseless ones that catch every failure,
            or `"none"`. The default is the Paulis' own letter, else `"all"`.
        rounds: Merged rounds for each measurement. The default is the code's distance.
        padding: Bare rounds before, between and after the measurements.
        target: The machine's gates and timing, such as a noise model's `target`.
        effort: Scales the search for harmless hook errors. It does not guarantee the circuit's distance.
        schedule: `"searched"`, or `"colouring"` for the plain baseline.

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


def _steps_per_round(plan: RoundPlan, target: Target) -> int:
    """What one more round adds on the target, where native gates or serial timing may lengthen it."""
    timeline = Timeline()
    lengths = []
    for index in range(4):
        timeline.add_round(plan, prepare={}, read={})
        if index >= 2:
            lengths.append(depth(lower(timeline.steps, target)))
    return lengths[1] - lengths[0]
