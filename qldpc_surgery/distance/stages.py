"""Ruling out one weight in one sector, by the cheapest search that can.

Each collapsed problem has two stages. The first looks for any error that light. Only if there is one does the
second list them all, and try to lift each into the circuit. Where that cannot decide, the sums are taken
over every second round, then every third and fourth. The last resort is the sector itself.
"""

import contextlib
import functools
from collections import Counter
from collections.abc import Sequence

from qldpc_surgery.algebra.groups import orbit
from qldpc_surgery.distance.collapse import Collapsed, collapse, light_error, strided
from qldpc_surgery.distance.exact import ClusterSearch
from qldpc_surgery.distance.lifting import Lifting, TooManyWays
from qldpc_surgery.distance.problem import Problem
from qldpc_surgery.distance.sectors import found_symmetries

_LIFT_WORK = 6000  # of a node, in the units of `Faults.trial_work`
_LIFTS_A_SAMPLE = 4
_MAX_STRIDE = 4


class _Shadow:
    """A collapsed problem, and what this run has learnt of it."""

    def __init__(self, whole: Problem, collapsed: Collapsed, seed: int) -> None:
        syndromes, effects = collapsed[:2]
        self.problem = Problem(
            syndromes, effects, found_symmetries(syndromes, effects), seed=seed, windows=False
        )
        self.lifting = Lifting(whole.syndromes, whole.effects, collapsed)
        self.cleared = 0  # no error is this light
        self.lightest = len(light_error(collapsed))  # that a short search finds

    def lift_any_image(self, error: tuple[int, ...], weight: int) -> tuple[int, ...] | None:
        """A lifted error of at most `weight` faults. The circuit need not have this problem's symmetries."""
        if len(error) < weight - 1:  # two more faults could cancel in the sums, and they could be any two
            raise TooManyWays
        images = orbit(frozenset(error), self.problem.symmetries, lambda m, e: frozenset(m[f] for f in e))
        lifts = (self.lifting.lifted(sorted(image), weight - len(error)) for image in images)
        return next(filter(None, lifts), None)


class Sector:
    """Some faults of the whole problem, called `members` there. Errors are given in that numbering."""

    def __init__(
        self, problem: Problem, members: list[int], groups: Sequence[int] = (), seed: int = 0, stride: int = 1
    ) -> None:
        self._stride = stride
        self.problem, self._members, self._groups, self._seed = problem, members, groups, seed

    @functools.cached_property
    def collapsed(self) -> tuple[list[_Shadow], int]:
        """The collapsed problems, and the weight from which they prove nothing."""
        if self.problem.cycle or len(set(self._groups)) == len(self._groups):
            return [], 0
        groups = strided(self.problem.syndromes, self._groups, self._stride)
        problems, reach = collapse(self.problem.syndromes, self.problem.effects, groups)
        return [_Shadow(self.problem, each, self._seed) for each in problems], reach

    @functools.cached_property
    def finer(self) -> "Sector | None":
        """The sector with one more round between those that are added up, if that would add any."""
        if self._stride + 1 >= min(_MAX_STRIDE + 1, max(Counter(self._groups).values(), default=0)):
            return None
        return Sector(self.problem, self._members, self._groups, self._seed, self._stride + 1)

    def renumbered(self, errors: Sequence[Sequence[int]]) -> list[tuple[int, ...]]:
        """Errors of `problem` in the whole problem's numbering."""
        return [tuple(sorted(self._members[fault] for fault in error)) for error in errors]

    def sample(self, work: int, max_weight: int) -> list[tuple[int, ...]]:
        """Errors of at most `max_weight` faults, from about `work` in random trials."""
        shadows, _ = self.collapsed
        errors = self.problem.sample(work // 2 if shadows else work, max_weight)
        for shadow in shadows:
            for error in shadow.problem.sample(work // (2 * len(shadows)), max_weight, limit=_LIFTS_A_SAMPLE):
                with contextlib.suppress(TooManyWays):
                    errors += filter(None, [shadow.lifting.lifted(error, min(max_weight - len(error), 1))])
        return self.renumbered(errors)


class Attempt:
    """The search of a sector for an error of `weight` faults, given that none is lighter."""

    def __init__(self, sector: Sector, weight: int, position: Sequence[int]) -> None:
        self._sector, self._weight = sector, weight
        self._stage, *self._resumed = position or (0,)
        self._search: ClusterSearch | None = None
        self.finished = sector.problem.rules_out(weight)
        self._shadows, reach = ([], 0) if self.finished else sector.collapsed
        self._last = 2 * len(self._shadows)
        self._finer: Attempt | None = None
        if weight >= reach:
            self._stage = self._last
        elif not self._shadows:
            self.finished = True
        elif self._stage > self._last or (
            not position and any(s.lightest < weight - 1 for s in self._shadows)
        ):
            self._give_up(self._resumed)

    @property
    def position(self) -> tuple[int, ...]:
        """What resumes this search."""
        inner = self._finer or self._search
        return self._stage, *(inner.position if inner else self._resumed)

    @property
    def share(self) -> float:
        """Roughly how much is done."""
        if self._finer:
            return self._finer.share
        share = self._search.share if self._search else 0.0
        return share if self._stage == self._last else (self._stage // 2 + share) / len(self._shadows)

    def run(self, work: int) -> tuple[tuple[int, ...] | None, int]:
        """Do about `work`, or less if an error turns up. Return that error, and the work left."""
        while work > 0 and not self.finished:
            if self._finer:
                error, work = self._finer.run(work)
                self.finished = self._finer.finished
                return error, work
            shadow = self._shadows[self._stage // 2] if self._stage < self._last else None
            problem, every = (shadow or self._sector).problem, bool(self._stage % 2)
            # The sums may hide lighter errors, so a skipped weight still needs the one below it ruled out.
            weight = self._weight - bool(shadow and not every and problem.rules_out(self._weight))
            if shadow and (shadow.cleared >= weight or weight < len(problem.cycle or ())):
                self._next_problem()
                continue
            self._search = search = self._search or problem.search(weight, self._resumed, every=every)
            before = search.nodes
            error = next(search.run(work // problem.node_work + 1), None)
            work -= (search.nodes - before) * problem.node_work
            if error and shadow and not every:
                self._go_to(self._stage + 1)
            elif error and shadow:
                before = shadow.lifting.nodes
                try:
                    error = shadow.lift_any_image(error, weight)
                except TooManyWays:
                    self._give_up()
                    continue
                work -= (shadow.lifting.nodes - before) * _LIFT_WORK
                if error:
                    return self._sector.renumbered([error])[0], work
            elif error:
                return self._sector.renumbered([error])[0], work
            elif search.finished:
                if shadow and not every:
                    shadow.cleared = weight
                self._next_problem()
        return None, work

    def _give_up(self, position: Sequence[int] = ()) -> None:
        """Leave this weight to finer sums, or else to the sector itself."""
        self._go_to(self._last + bool(finer := self._sector.finer))
        self._finer = Attempt(finer, self._weight, position) if finer else None

    def _next_problem(self) -> None:
        following = self._stage // 2 * 2 + 2
        self.finished = following >= self._last
        self._go_to(min(following, self._last))

    def _go_to(self, stage: int) -> None:
        self._stage, self._search, self._resumed = stage, None, []
