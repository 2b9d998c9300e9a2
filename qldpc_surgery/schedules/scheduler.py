"""Choosing the schedule of a round: each block has its own, and gadgets are fitted around those."""

import numbers
from collections.abc import Callable, Iterator
from typing import Any

from qldpc_surgery.algebra.groups import inverse
from qldpc_surgery.codes.distance import quick_distance
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, check_choice, expect
from qldpc_surgery.memo import MAX_EFFORT, recalled
from qldpc_surgery.schedules.colouring import coloured_steps
from qldpc_surgery.schedules.placement import Limits
from qldpc_surgery.schedules.round import Round, Schedule
from qldpc_surgery.schedules.search import Timing, search_bare, search_merged
from qldpc_surgery.surgery.gadget import moved_checks
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.surgery.planning import blocks

METHODS = ("searched", "colouring")

MAX_SEARCHED_GATES = 10_000  # a larger block is edge-coloured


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
    if method == "colouring":
        return round_.schedule(coloured_steps(round_), method="colouring")
    timings = [_bare_timing(block.code, effort, gathered) for block in blocks(merged.code)]
    steps = [step for timing in timings for step in timing.steps]
    if merged.vertices and any(timing.searched for timing in timings):
        bare = Timing(steps, min(timing.weight for timing in timings))
        timings.append(_merged_timing(merged, round_, bare, effort))
        steps = timings[-1].steps
    elif merged.vertices:
        steps = coloured_steps(round_)
    method = "searched" if all(timing.searched for timing in timings) else "colouring"
    return round_.schedule(steps, method=method, effort=min(timing.effort for timing in timings))


def _bare_timing(code: StabilizerCode, effort: int, gathered: bool) -> Timing:
    round_ = Round(code.checks, gathered=gathered)
    if len(round_.gates) > MAX_SEARCHED_GATES:
        return Timing(coloured_steps(round_), code.nominal_distance or 1, searched=False)

    def search() -> Timing:
        goal = code.nominal_distance or (quick_distance(code).upper if code.k else 1)
        return search_bare(code, round_, goal, effort)

    return _recall(round_, [code.symmetries, code.nominal_distance], search, code, effort)


def _merged_timing(merged: MergedCode, round_: Round, bare: Timing, effort: int) -> Timing:
    """Keep the code's gates in their order and near their steps, and fit the new gates around them."""
    code = merged.code
    own = Round(code.checks, gathered=False)
    template = dict(zip(own.gates, bare.steps, strict=True))
    # Undo the first gadget's shift, so that all the shifts of a gadget pose one problem.
    back = inverse(merged.gadgets[0].symmetry)
    qubits = (*back, *range(code.n, merged.n))
    checks = (*moved_checks(code, back), *range(len(code.checks), len(merged.checks)))
    posed = Round([round_.checks[check].moved(qubits) for check in inverse(checks)], gathered=round_.gathered)
    places = [posed.number[checks[check], qubits[qubit]] for check, qubit in round_.gates]
    ranks = [template.get(round_.gates[gate]) for gate in inverse(tuple(places))]
    idling = [*own.idling(bare.steps), *[0] * (len(checks) - len(code.checks))]
    idling = [idling[check] for check in inverse(checks)]

    def limits(period: int) -> Iterator[Limits]:
        slack = 2 + period - posed.least_period
        first, last = min(bare.steps) - slack, max(bare.steps) + slack
        if posed.gathered:
            first, last, slack = 0, period - 3, period
        windows = [
            (first, last) if t is None else (max(first, t - slack), min(last, t + slack)) for t in ranks
        ]
        if all(early <= late for early, late in windows):
            for idle in ([] if posed.gathered else [idling]) + [[period] * len(idling)]:
                yield Limits(period=period, windows=windows, orbits=range(len(ranks)), ranks=ranks, idle=idle)

    def search() -> Timing:
        changed = {
            posed.qubits + check for (check, _), t in zip(posed.gates, ranks, strict=True) if t is None
        }
        settled = {*range(code.n), *range(posed.qubits, posed.qubits + len(checks))} - changed
        return search_merged(posed, limits, settled, bare.weight, effort)

    timing = _recall(posed, [ranks, bare.weight], search, code, effort)
    return timing._replace(steps=[timing.steps[place] for place in places])


def _recall(
    round_: Round, details: Any, search: Callable[[], Timing], code: StabilizerCode, effort: int
) -> Timing:
    problem = [round_.gates, "".join(round_.letters), round_.gathered, details]

    def stored() -> list[Any]:
        steps, weight, searched, _ = search()
        return [steps, weight] if searched else [steps, weight, "colouring"]

    match recalled("schedule", problem, stored, saved=code.searches, effort=effort):
        case [list(steps), int(weight), *mark], made if round_.allows(steps):
            start = min(steps)
            return Timing([step - start for step in steps], weight, not mark, made)
    raise InputError(f"a schedule saved for {code.name} does not measure its checks; save the design again")
