"""A round's schedule for a machine. On an atom array, its gates are reordered to shorten the moves.

The scheduler has chosen the order of each check's gates for its hook errors. Those stay the same if the
check's first two gates change places, or its last two, and if a gate moves to a step in which its ancilla
waits. Among such orders, a descent finds one that the router makes quicker.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator

from qldpc_surgery.machine.atoms import AtomArray
from qldpc_surgery.machine.target import Target
from qldpc_surgery.operations.layout import Layout
from qldpc_surgery.passes.routing import homes_of, routed
from qldpc_surgery.schedules.round import Round, Schedule
from qldpc_surgery.schedules.scheduler import ScheduleLike, schedule_round
from qldpc_surgery.surgery.merged import MergedCode

# The order is chosen for this array, in µs, so that a circuit keeps its shape when a machine's times change.
_ARRAY, _TRANSFERS = AtomArray(spacing=5, radius=2, move_time=17.3), 30
_WORK = 300_000  # the orders that are routed, times the gates of each


def schedule_on(merged: MergedCode, target: Target, *, method: ScheduleLike, effort: int) -> Schedule:
    """What `schedule_round` gives for this machine. Only a searched order is changed for its moves."""
    schedule = schedule_round(merged, method=method, effort=effort, gathered=target.gather_measurements)
    if target.atom_array and schedule.gathered and schedule.method == "searched" and effort:
        return _quickened(merged, schedule)
    return schedule


@functools.lru_cache(maxsize=64)
def _quickened(merged: MergedCode, schedule: Schedule) -> Schedule:
    round_ = Round([merged.aligned(check) for check in merged.checks], gathered=True)
    step_of = {gate[:2]: gate.step for gate in schedule.gates}
    steps = [step_of[gate] for gate in round_.gates]
    ordered, duration = list(_orderings(round_, steps)), _timer(merged, round_)
    # The code's gates of one step and letter are a rigid move, so they stay together.
    units: dict[object, list[int]] = defaultdict(list)
    for gate, (check, qubit) in enumerate(round_.gates):
        rigid = check < len(merged.code.checks) and qubit < merged.code.n
        units[(steps[gate], round_.letters[gate]) if rigid else gate].append(gate)
    least, tries = duration(steps), _WORK // len(steps)
    for unit, step in itertools.product(units.values(), sorted(set(steps))):
        if step == steps[unit[0]] or not tries:
            continue
        trial = list(steps)
        for gate in unit:
            for other in round_.by_check[round_.gates[gate][0]]:
                trial[other] = steps[gate] if steps[other] == step else trial[other]
            trial[gate] = step
        if all(trial[first] < trial[second] for first, second in ordered) and not round_.fault_in(trial):
            tries -= 1
            least, steps = min((least, steps), (duration(trial), trial), key=lambda each: each[0])
    return round_.schedule(steps, effort=schedule.effort)


def _orderings(round_: Round, steps: list[int]) -> Iterator[tuple[int, int]]:
    """Pairs of one check's gates that must stay in order for its hooks to stay the same."""
    for gates in round_.by_check:
        order = sorted(gates, key=steps.__getitem__)
        parts = [order[:2], *([gate] for gate in order[2:-2]), order[-2:]] if len(order) > 3 else []
        for earlier, later in itertools.pairwise(parts):
            yield from itertools.product(earlier, later)


def _timer(merged: MergedCode, round_: Round) -> Callable[[list[int]], float]:
    """A function that routes a timing, and gives the time of a round's pick-ups."""
    layout = Layout(merged.code, [merged], references=0, target=Target(atom_array=True))
    homes = homes_of(layout.coordinates, _ARRAY)
    checks, qubits = (
        [layout.number[site] for site in sites] for sites in (merged.check_sites, merged.qubit_sites)
    )

    def duration(steps: list[int]) -> float:
        layers: dict[int, list[int]] = defaultdict(list)
        for (check, qubit), step in zip(round_.gates, steps, strict=True):
            layers[step] += checks[check], qubits[qubit]
        # A round starts where the last one left the atoms, so its first two pulses are timed in a second one.
        places, times, order = homes, [], sorted(layers)
        for step, side in zip(order + order[:2], itertools.cycle((-1, 1))):
            places, pickups = routed(_ARRAY, homes, places, tuple(layers[step]), side)
            times.append(sum(pickup.flight + _TRANSFERS for pickup in pickups))
        return round(sum(times[-len(order) :]), 6)

    return duration
