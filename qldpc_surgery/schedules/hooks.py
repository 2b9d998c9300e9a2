"""Asking the SAT solver for better timings: without the worst hooks, or at random where there are few."""

import itertools
import math
import random

import numpy as np

from qldpc_surgery.schedules.contest import Contest
from qldpc_surgery.schedules.placement import Placement

_ASSUMPTIONS = 150  # errors that the next timing is asked to lose
_CONFLICTS = 2000
_BEHIND = 2  # a search that stays this far behind an earlier one is given up


def avoid_hooks(contest: Contest, placement: Placement, steps: list[int], timings: int) -> None:
    """Judge up to `timings` timings from `steps` on, each asked to lose the last ones' worst errors."""
    assumptions: dict[int, tuple[int, float]] = {}  # literal -> how much the error that it removes matters
    assumed: set[int] = set()
    least = math.inf
    for done in range(1, timings + 1):
        entry = contest.enter(steps)
        best = contest.leaders[0].verdict
        if not (entry and done < timings and best.weight <= contest.judge.max_weight):
            return
        least = min(least, entry.score)
        if 6 * done > timings and least > _BEHIND * contest.leaders[0].score:
            return
        for side, faults, errors, rates, weights in entry.verdict.harms:
            worst = np.lexsort((-rates, weights))[:_ASSUMPTIONS].tolist()
            needs = {
                index: [cut for fault in errors[index] for cut in side.cuts(faults[fault])]
                for index in worst
                if weights[index] <= best.weight
            }
            if cuts := dict.fromkeys(cut for each in needs.values() for cut in each):
                placement.forbid(cuts)  # a timing that has all these errors would be no better
            for index, each in needs.items():
                if each and (assumption := placement.without(each)) not in assumed:
                    assumed.add(assumption)  # the solver is not asked again for what it has dropped
                    assumptions[assumption] = int(weights[index]), -float(rates[index])
        wanted = sorted(assumptions, key=assumptions.__getitem__)
        if not wanted or (found := placement.solve(_CONFLICTS, wanted)) is None:
            return
        steps, assumptions = found, {assumption: assumptions[assumption] for assumption in wanted}


def sample_orders(contest: Contest, placement: Placement, steps: list[int], work: int) -> None:
    """Spend `work` on timings: some drawn afresh, and some that differ from a leader in a few orders."""
    draw = random.Random(0).random  # the one method whose numbers Python keeps from version to version
    contest.enter(steps)
    start = contest.judge.work
    for attempt in itertools.count():
        spent = contest.judge.work - start
        if spent >= work or attempt > 4 * contest.distinct + 20:
            return
        shuffled = sorted(placement.pairs, key=lambda _: draw())
        if 2 * spent < work or attempt % 4 == 0:
            wanted = [placement.before(g, h) * (1 if draw() < 0.5 else -1) for g, h in shuffled[:12]]
        else:
            parent = contest.leaders[int(draw() * len(contest.leaders))].steps
            # Turn round one or two pairs that are close in time, and keep the farthest pairs most firmly.
            shuffled.sort(key=lambda pair: -abs(parent[pair[0]] - parent[pair[1]]) - 3 * draw())
            wanted = [placement.before(g, h) * (1 if parent[g] < parent[h] else -1) for g, h in shuffled]
            wanted = [-wanted.pop() for _ in range(min(len(wanted), 1 + attempt % 2))] + wanted
        if found := placement.solve(_CONFLICTS, wanted):
            contest.enter(found, in_full=False)
