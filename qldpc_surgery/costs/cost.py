"""What a program costs: qubits, cycles, time and the chance of failure."""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sinter

from qldpc_surgery.building import BuiltCircuit
from qldpc_surgery.codes.catalogue import catalogue_names
from qldpc_surgery.codes.loading import CodeLike
from qldpc_surgery.codes.seeds.orbits import seed_products
from qldpc_surgery.costs.duration import mean_round_duration
from qldpc_surgery.costs.exposure import shapes_of, slot_starts, visible_exposure, whole_exposure
from qldpc_surgery.costs.failure import failure_model, probability, same_machine
from qldpc_surgery.costs.measured import MeasuredRate, describe_rates, measured_rates
from qldpc_surgery.costs.surface import SurfaceCost, surface_cost
from qldpc_surgery.errors import InputError, brief, check_choice, expect
from qldpc_surgery.intervals import Interval
from qldpc_surgery.machine.values import time_text
from qldpc_surgery.magic.protocols import PROTOCOLS
from qldpc_surgery.magic.supply import Supply, factory_supply
from qldpc_surgery.programs.building import MAX_MEASUREMENTS, Processor, choose_processor
from qldpc_surgery.programs.parities import analyse
from qldpc_surgery.programs.reading import Program, ProgramLike, read_program
from qldpc_surgery.programs.reduction import Measurement
from qldpc_surgery.programs.rotations import DEFAULT_EPSILON
from qldpc_surgery.programs.timetable import Timetable, sampled_steps
from qldpc_surgery.progress import working
from qldpc_surgery.stats.selection import StatsLike, pooled
from qldpc_surgery.surgery.overhead import count_overhead
from qldpc_surgery.sweeps.cached import check_core_seconds

DEFAULT_BUDGET = 240.0  # core-seconds
_CANDIDATES = ("gb30", "gb62", "gb126", "gb254", "gb510")
_MAX_ANALYSED = 10**8  # measurements times qubits squared, which is the work of finding fixed parities
_UNTIMED = "unknown: the noise model has no durations"
_NO_SOURCE = (
    "no answer without a source of magic states; give --magic, or their error, above 0, with --magic-error"
)
_SAMPLED = "every round lasts as long as those of a few cycles that were compiled"


@dataclass(frozen=True, kw_only=True)
class ProgramCost:
    """What `program_cost` returns. Printing it gives the command's report."""

    code: str  # one block
    logical_qubits: int
    blocks: int
    physical_qubits: int  # every block's total in `overhead`, and the qubits for magic states
    measurements: int  # of logical Paulis: for results, resets and T gates
    surgeries: int  # those made by gadgets, and not by the readout
    t_count: int
    rotations: int = 0  # that were synthesised into T gates
    epsilon: float = 0.0  # their error together, which `failure` includes
    cycles: int
    rounds: int  # merged and bare
    duration: float | None = None  # None if the noise model has no durations
    time_unit: str | None = None  # "s", or "own" if the model names none
    failure: Interval | None = None  # of results that the ideal program would not give; None without rates
    any_fault: Interval | None = None  # of any logical fault, whether or not the results can show it
    note: str | None = None  # why there is no figure
    measured: tuple[MeasuredRate, ...] = ()  # the tasks behind those two
    assumed: tuple[str, ...] = ()
    magic: Supply | None = None  # the factories, if a protocol was named
    surface: SurfaceCost | None = None  # the same program on surface codes that fail no more often
    target: float | None = None
    target_note: str | None = None  # why no code is named for it
    candidates: tuple["ProgramCost", ...] = ()  # catalogue codes by size, up to the first that meets `target`

    @property
    def smallest(self) -> "ProgramCost | None":
        """The cost on the catalogue code with the fewest qubits whose whole interval meets `target`."""
        met = (each for each in self.candidates if each.failure and each.failure.high <= (self.target or 0))
        return next(met, None)

    @property
    def converged(self) -> bool:
        """Whether every rate behind the failure has converged. If not, `low` and `high` are only bounds."""
        return all(task.passed_checks for task in self.measured) and (not self.magic or self.magic.converged)

    def _shown(self, failure: Interval | None) -> str | None:
        if failure and not self.converged:
            return f"between {failure.low:.1e} and {failure.high:.1e}, since a rate has not converged"
        return None if failure is None else f"{failure:.1e}" if failure.high else "0"

    def timed_by(self, built: BuiltCircuit) -> "ProgramCost":
        """The cost with the exact duration of the program's own circuit."""
        assumed = tuple(each for each in self.assumed if each != _SAMPLED)
        return dataclasses.replace(self, duration=built.metadata.get("duration"), assumed=assumed)

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return vars(self) | {
            "failure": self.failure and dataclasses.asdict(self.failure),
            "any_fault": self.any_fault and dataclasses.asdict(self.any_fault),
            "converged": self.converged,
            "magic": self.magic and dataclasses.asdict(self.magic),
            "surface": self.surface and self.surface._asdict(),
            "measured": list(map(dataclasses.asdict, self.measured)),
            "candidates": [each.as_json() for each in self.candidates],
            "smallest": self.smallest and self.smallest.code,
        }

    def __repr__(self) -> str:
        size = f"{self.physical_qubits:,} qubits, {self.cycles:,} cycles"
        return f"<ProgramCost: {brief(self.code)}, {size}, failure {self._shown(self.failure) or 'unknown'}>"

    def __str__(self) -> str:
        rows = [
            ("logical qubits", f"{self.logical_qubits:,}"),
            ("blocks", f"{self.blocks:,} of {self.code}"),
            ("physical qubits", f"{self.physical_qubits:,}"),
            ("measurements", f"{self.measurements:,}, of which {self.surgeries:,} by surgery"),
            ("T gates", f"{self.t_count:,}"),
            *[("rotations", f"{self.rotations:,}, to an error of {self.epsilon:g} in all")]
            * bool(self.rotations),
            ("cycles", f"{self.cycles:,}"),
            ("rounds", f"{self.rounds:,}"),
            ("duration", time_text(self.duration, self.time_unit or "") if self.duration else _UNTIMED),
            ("failure", self._shown(self.failure) or f"unknown: {self.note}"),
            ("any logical fault", self._shown(self.any_fault) or "unknown"),
            *([("magic states", str(self.magic))] if self.magic else []),
            *([("surface codes", str(self.surface))] if self.surface else []),
            *(("measured", line) for line in describe_rates(self.measured)),
            *(("assumed", each) for each in self.assumed),
        ]
        for each in self.candidates:
            failure = each._shown(each.failure) or f"unknown: {each.note}"
            rows.append(("candidate", f"{each.code}: {each.physical_qubits:,} qubits, failure {failure}"))
        if self.target is not None:
            found = self.smallest.code if self.smallest else self.target_note or ""
            rows.append((f"target {self.target:g}", found))
        if self.smallest and self.smallest.code != self.code:
            rows += [(f"assumed for {self.smallest.code}", each) for each in self.smallest.assumed]
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:{width}}  {text}" for label, text in rows)


class _Magic(NamedTuple):
    protocol: str | None
    error: float | None
    qubits: int | None


def program_cost(
    program: ProgramLike,
    code: CodeLike,
    *,
    rates: StatsLike | None = None,
    budget: float = DEFAULT_BUDGET,
    epsilon: float = DEFAULT_EPSILON,
    magic: str | None = None,
    magic_error: float | None = None,
    magic_qubits: int | None = None,
    target: float | None = None,
    **options: Any,
) -> ProgramCost:
    """Count a program's qubits, cycles and time, and sample its measurements for its failure probability.

    Args:
        program: What `read_program` takes or returns.
        code: One block, of which as many are used as the program needs.
        rates: A sweep's folder, CSV file or tasks. Those that match are used in place of new samples.
        budget: The most core-seconds to sample for, on each code. What is sampled is kept for the next call.
        epsilon: The error allowed to all the program's rotations together.
        magic: `"injection"` or `"15-to-1"`, to sample a source of magic states in place of the next two.
        magic_error: The probability that one magic state is bad.
        magic_qubits: The physical qubits that supply a magic state in every cycle.
        target: A failure probability, to find the paper's code that meets it with the fewest qubits.
        **options: Those of `CircuitRequest`, but for the Pauli and the basis.

    Returns:
        The counts, the `duration` and the `failure`, with the rates that were `measured`, what was `assumed`,
        and the `smallest` code's own cost. If `failure` is None, `note` says why. Printing it gives the
        command's report.

    Examples:
        >>> cost = qs.program_cost(stim.Circuit("MPP X0*X1 X10*X11"), "gb62", p=0.001, budget=0)
        >>> cost.blocks, cost.physical_qubits, cost.measurements, cost.cycles
        (2, 488, 2, 1)
    """
    for name, value in (("the error of a magic state", magic_error), ("the target", target)):
        if value is not None and not 0 <= expect(value, numbers.Real, name, "give a probability") < 1:
            raise InputError(f"{name} must be at least 0 and below 1, not {value}")
    if magic_qubits is not None and expect(magic_qubits, numbers.Integral, "the magic states' qubits") < 0:
        raise InputError(f"the magic states' qubits must be at least 0, not {magic_qubits}")
    check_core_seconds(budget)
    check_choice("magic protocol", magic, (None, *PROTOCOLS))
    if magic and (magic_error, magic_qubits) != (None, None):
        raise InputError("--magic gives the magic states' error and qubits, so leave out those two options")
    stats = [] if rates is None else pooled(rates)
    program = read_program(program, epsilon=epsilon)
    processor = choose_processor(program.qubits, code, options)
    name, model = processor.block.name, processor.model
    if (
        rates is not None
        and model.p
        and not any(same_machine(t, processor) for t in measured_rates(stats, name))
    ):
        raise InputError(
            f"the rates given hold no single measurement on {name} under the noise {model.name}, "
            "and no memory; leave them out to sample what is needed"
        )
    costing = _Costing(program, stats, _Magic(magic, magic_error, magic_qubits), budget)
    cost = costing.cost(processor, timed=True)
    if target is None:
        return cost
    cost = dataclasses.replace(cost, target=target)
    if program.t_count and not (magic or magic_error):
        return dataclasses.replace(cost, target_note=_NO_SOURCE)
    if program.epsilon + program.t_count * (magic_error or 0) > -math.log1p(-target):
        return dataclasses.replace(cost, target_note="no code: the magic states and rotations alone miss it")
    # A calibration is of one code's chip, and the merged rounds follow each code's distance.
    shared = {key: value for key, value in options.items() if key not in ("rounds", "numbering")}
    others = [
        processor if each == name else choose_processor(program.qubits, each, shared)
        for each in catalogue_names()
        if each == name
        or (model.target.numbering != "chip" and (each in _CANDIDATES or measured_rates(stats, each)))
    ]
    for other in sorted(others, key=_chip_qubits):
        cost = dataclasses.replace(cost, candidates=(*cost.candidates, costing.cost(other, timed=False)))
        if cost.smallest:
            return cost
    return dataclasses.replace(cost, target_note="no code is shown to meet it")


class _Costing:
    """One program, reduced once, to be costed on any code."""

    def __init__(
        self, program: Program, stats: Sequence[sinter.TaskStats], magic: _Magic, budget: float
    ) -> None:
        self._program, self._stats, self._magic, self._budget = program, stats, magic, budget
        self._steps = sampled_steps(program)

    def cost(self, processor: Processor, *, timed: bool) -> ProgramCost:
        """The cost on one code."""
        program, block, padding = self._program, processor.block, processor.request.padding
        qubits, steps = processor.qubits(program.qubits), processor.steps(self._steps)
        count = sum(isinstance(step, Measurement) for step in steps)
        small = count <= MAX_MEASUREMENTS and count * qubits**2 <= _MAX_ANALYSED
        self._analysis = analyse(qubits, steps) if small and not program.is_adaptive else None
        with working(f"placing the measurements on {block.name}"):
            table = processor.timetable(qubits, steps)
        rounds = processor.slot_rounds(table)
        starts, shapes = slot_starts(rounds, padding), shapes_of(table, rounds)
        total = starts[-1]
        whole = whole_exposure(shapes, table.blocks * total, padding)
        supply = None
        if program.t_count and self._magic.protocol:
            supply = factory_supply(processor, self._magic.protocol, total / len(rounds), self._budget / 4)
        lacking = []
        if program.t_count and not supply and self._magic.error is None:
            lacking.append("magic states have no source (--magic) or error (--magic-error)")
        noisy = bool(processor.model.p) or processor.model.digest is not None
        model = None
        if noisy and not lacking:
            found = failure_model(processor, table, shapes, whole.idle, self._stats, self._budget)
            model, lacking = (None, [found]) if isinstance(found, str) else (found, [])
        errors = dataclasses.astuple(supply.error) if supply else (self._magic.error or 0,) * 3
        magic = program.epsilon - program.t_count * np.log1p(-np.minimum(errors, 0.999))
        failure = any_fault = None if lacking else probability(magic)
        surface = None
        if model:
            failure = any_fault = probability(magic + (faults := model.faults(whole)))
            # Without an interval the best value is too low, and would ask for a needlessly large patch.
            best, _, high = probability(faults)
            bounded = not all(task.passed_checks for task in model.used)
            surface = surface_cost(
                program.qubits, len(table.surgeries), processor.model.p, high if bounded else best
            )
            surface = surface and surface._replace(at_least=bounded)
            if self._analysis and any(self._analysis.observables):
                visible = visible_exposure(self._analysis, table, shapes, starts, block.k)
                failure = probability(magic + model.faults(visible))
        factories = supply.qubits if supply else (self._magic.qubits or 0) * bool(program.t_count)
        cost = ProgramCost(
            code=block.name,
            logical_qubits=program.qubits,
            blocks=table.blocks,
            physical_qubits=_chip_qubits(processor) + factories,
            measurements=table.measured,
            surgeries=len(table.surgeries),
            t_count=program.t_count,
            rotations=program.rotations,
            epsilon=program.epsilon,
            cycles=len(rounds),
            rounds=(total := total + (supply.rounds if supply else 0)),
            failure=failure,
            any_fault=any_fault,
            note="; ".join(lacking) or None,
            magic=supply,
            surface=surface,
            measured=model.used if model else (),
            assumed=(*(model.assumed if model else ()), *self._caveats(processor, table)),
        )
        if not timed or (mean := mean_round_duration(processor, table)) is None:
            return cost
        return dataclasses.replace(
            cost,
            duration=float(f"{total * mean:.6g}"),
            time_unit=processor.model.time_unit,
            assumed=(*cost.assumed, _SAMPLED),
        )

    def _caveats(self, processor: Processor, table: Timetable) -> list[str]:
        caveats = []
        if self._program.t_count:
            qubits = self._magic.qubits
            caveats.append("a T gate's measurement fails as often as one with no magic state")
            if not self._magic.protocol:
                caveats.append(
                    "magic states take no qubits (--magic-qubits)"
                    if qubits is None
                    else f"magic states take {qubits:,} qubits"
                )
        elif self._program.is_adaptive:
            caveats.append("every logical fault counts, in one run with random branches")
        elif not self._analysis:
            caveats.append(
                "every logical fault spoils the results; the program is too large to tell which do"
            )
        elif not any(self._analysis.observables):
            caveats.append("every logical fault counts, since no parity of the results is fixed to show one")
        if table.surgeries and seed_products(processor.block).size < 4**processor.block.k:
            caveats.append("no qubits for gadgets made to order, which a Pauli that the seeds miss needs")
        return caveats


def _chip_qubits(processor: Processor) -> int:
    overhead = count_overhead(processor.block, construction=processor.request.construction)
    further = count_overhead(processor.block) if processor.copies > 1 else overhead  # Copies are never lean.
    return processor.blocks * (overhead.total + (processor.copies - 1) * (further.gadgets + further.bridges))
