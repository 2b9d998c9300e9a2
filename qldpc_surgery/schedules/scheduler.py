"""Choosing the schedule of a round: the shortest period, then the least harmful hook errors."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from qldpc_surgery.algebra.groups import inverse, orbit
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, check_choice, expect
from qldpc_surgery.memo import MAX_EFFORT, remembered
from qldpc_surgery.schedules.colouring import coloured_steps
from qldpc_surgery.schedules.hooks import HookBudget, Timing, search_hooks
from qldpc_surgery.schedules.placement import Limits, Placement
from qldpc_surgery.schedules.round import Round, Schedule
from qldpc_surgery.schedules.squeeze import squeezed
from qldpc_surgery.surgery.gadget import moved_checks
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.surgery.planning import blocks

METHODS = ("searched", "colouring")

MAX_SEARCHED_GATES = 10_000  # a larger round is edge-coloured
_MAX_FREE_ORBITS = 600  # with more gates to place than this, X checks go before Z checks on every qubit
_FEW_ORBITS = 32
_CONFLICTS = 20_000


def check_options(method: str, effort: int) -> None:
    """Refuse an unknown scheduling method or an effort out of range."""
    check_choice("schedule", method, METHODS)
    if not 0 <= expect(effort, numbers.Integral, "effort") <= MAX_EFFORT:
        raise InputError(f"effort must be from 0 to {MAX_EFFORT}, not {effort}")


def schedule_round(
    merged: MergedCode, *, method: str = "searched", effort: int = 1, gathered: bool = False
) -> Schedule:
    """A schedule for one round of a merged code's checks. The same arguments always give the same one."""
    check_options(method, effort)
    round_ = Round([merged.aligned(check) for check in merged.checks], gathered=gathered)
    if method == "colouring" or len(round_.gates) > MAX_SEARCHED_GATES:
        return round_.schedule(coloured_steps(round_), method="colouring")
    timings = [_bare_timing(block.code, effort, gathered) for block in blocks(merged.code)]
    bare = Timing(
        [step for timing in timings for step in timing.steps],
        min(timing.weight for timing in timings),
        all(timing.searched for timing in timings),
    )
    timing = _merged_timing(merged, round_, bare, effort) if merged.vertices else bare
    return round_.schedule(timing.steps, method="searched" if timing.searched else "colouring")


def _bare_timing(code: StabilizerCode, effort: int, gathered: bool) -> Timing:
    round_ = Round(code.checks, gathered=gathered)

    def search() -> Timing:
        orbits = _gate_orbits(code, round_)
        staggered = code.is_css and len(set(orbits)) > _MAX_FREE_ORBITS
        ranks = [int(letter == "Z") if staggered else None for letter in round_.letters]

        def limits(period: int) -> Limits:
            windows = [(0, period - 3 if gathered else 2 * period - 1)] * len(orbits)
            return Limits(period=period, windows=windows, orbits=orbits, ranks=ranks, idle=period)

        goal = code.nominal_distance or min(pauli.weight for pauli in code.logical_x + code.logical_z)
        budget = _budget(round_, effort, 40)
        if len(set(orbits)) <= _FEW_ORBITS:
            # There are few orders, and each error has many images. So compare even the orders that keep d.
            budget = budget._replace(trials=budget.trials // 4, beyond=1)
        return _search(round_, lambda period: [limits(period)], budget, goal)

    return _recall(round_, [code.symmetries, code.nominal_distance], search, code, effort)


def _merged_timing(merged: MergedCode, round_: Round, bare: Timing, effort: int) -> Timing:
    """Keep the code's gates in their order and near their steps, and fit the new gates around them."""
    code = merged.code
    template = dict(zip(Round(code.checks, gathered=False).gates, bare.steps, strict=True))
    # Undo the first gadget's shift, so that all the shifts of a gadget pose one problem.
    back = inverse(merged.gadgets[0].symmetry)
    qubits = (*back, *range(code.n, merged.n))
    checks = (*moved_checks(code, back), *range(len(code.checks), len(merged.checks)))
    posed = Round([round_.checks[check].moved(qubits) for check in inverse(checks)], gathered=round_.gathered)
    places = [posed.number[checks[check], qubits[qubit]] for check, qubit in round_.gates]
    ranks = [template.get(round_.gates[gate]) for gate in inverse(tuple(places))]

    def limits(period: int) -> Iterator[Limits]:
        slack = 2 + period - posed.least_period
        first, last = min(bare.steps) - slack, max(bare.steps) + slack
        if posed.gathered:
            first, last, slack = 0, period - 3, period
        windows = [
            (first, last) if t is None else (max(first, t - slack), min(last, t + slack)) for t in ranks
        ]
        if all(early <= late for early, late in windows):
            for idle in (period,) if posed.gathered else (0, period):
                yield Limits(period=period, windows=windows, orbits=range(len(ranks)), ranks=ranks, idle=idle)

    def search() -> Timing:
        return _search(posed, limits, _budget(posed, effort, 12), bare.weight)

    timing = _recall(posed, [ranks, bare.weight], search, code, effort)
    return timing._replace(steps=[timing.steps[place] for place in places])


def _budget(round_: Round, effort: int, most_timings: int) -> HookBudget:
    """A trial's cost grows with the square of a round's size, and mixed checks give four times the faults."""
    size = len(round_.gates) * (1 if all(not (c.x and c.z) for c in round_.checks) else 4)
    timings = max(2, min(most_timings, 1000 * most_timings // size))
    trials = max(20, min(1000, 2_000_000 // (size * math.isqrt(size)) * 20))
    return HookBudget(timings * effort, trials * math.isqrt(effort), _CONFLICTS)


def _search(
    round_: Round, limits: Callable[[int], Iterable[Limits]], budget: HookBudget, goal: int
) -> Timing:
    """The best timing of the shortest period. Looser limits are tried while it falls short of `goal`."""
    baseline = coloured_steps(round_)
    last = round_.period(baseline) + 2
    found: list[Timing] = []
    for period in range(round_.least_period, last + 1):
        for attempt in limits(period) if period <= last else ():
            placement = Placement(round_, attempt)
            if (steps := placement.solve(budget.conflicts, [])) is None:
                continue
            found.append(search_hooks(round_, placement, steps, budget, goal=goal + budget.beyond))
            # Between gathered measurements a step costs little, and two more allow the staggered orders.
            last = 0 if found[-1].weight >= goal else min(last, period + 2 * round_.gathered)
            if not last:
                break
    steps, weight, _ = max(found, key=lambda timing: timing.weight, default=Timing(baseline, goal))
    return Timing(steps if round_.gathered else squeezed(round_, steps), min(weight, goal), bool(found))


def _recall(
    round_: Round, details: Any, search: Callable[[], Timing], code: StabilizerCode, effort: int
) -> Timing:
    problem = [round_.gates, "".join(round_.letters), round_.gathered, details]

    def stored() -> list[Any]:
        steps, weight, searched = search()
        return [steps, weight] if searched else [steps, weight, "colouring"]

    match remembered("schedule", problem, stored, saved=code.searches, effort=effort):
        case [list(steps), int(weight), *mark] if round_.allows(steps):
            start = min(steps)
            return Timing([step - start for step in steps], weight, not mark)
    raise InputError(f"a schedule saved for {code.name} does not measure its checks; save the design again")


def _gate_orbits(code: StabilizerCode, round_: Round) -> list[int]:
    """For each gate, the first of its orbit under the symmetries that a schedule can share."""
    orbits = list(range(len(round_.gates)))
    moves: list[list[int]] = []
    for symmetry in code.symmetries:
        checks = moved_checks(code, symmetry)
        move = [round_.number[checks[check], symmetry[qubit]] for check, qubit in round_.gates]
        joined = _first_of_orbit([*moves, move])
        # Gates of one orbit act at once, which two gates on one qubit cannot.
        if all(len({joined[g] for g in gates}) == len(gates) for gates in round_.by_check + round_.by_qubit):
            orbits, moves = joined, [*moves, move]
    return orbits


def _first_of_orbit(moves: Sequence[Sequence[int]]) -> list[int]:
    first: dict[int, int] = {}
    for start in range(len(moves[0])):
        if start not in first:
            first |= dict.fromkeys(orbit(start, moves), start)
    return [first[point] for point in range(len(first))]
