"""Searching a circuit through a collapsed problem: list that one's light errors, and try to lift each.

The classes of a circuit's error hold an irreducible error of the collapsed problem, and its other faults
are spare. So if none of those lifts, the circuit has no error of that weight.
"""

import functools
from collections.abc import Iterator, Sequence

from qldpc_surgery.algebra.groups import orbit
from qldpc_surgery.distance.collapse import Collapsed, light_error
from qldpc_surgery.distance.lifting import Lifting, TooManyWays
from qldpc_surgery.distance.problem import Problem
from qldpc_surgery.distance.replaceable import MAX_SPARE, Rewriting
from qldpc_surgery.distance.sectors import found_symmetries

# In the units of `Faults.trial_work`.
_NODE_WORK, _LIFT_WORK, _RELATIVE_WORK = 80, 20_000, 20_000


def can_lift(lightest: int, weight: int) -> bool:
    """Whether errors of `weight` faults can be listed, in a problem with one of `lightest`."""
    return weight <= lightest + min(MAX_SPARE, lightest - 1)


class Shadow:
    """A collapsed problem, and what this run has learnt of it."""

    def __init__(self, whole: Problem, collapsed: Collapsed, seed: int) -> None:
        self._whole, self._collapsed = whole, collapsed
        syndromes, effects = collapsed[:2]
        self.problem = Problem(
            syndromes, effects, found_symmetries(syndromes, effects), seed=seed, windows=False
        )
        self.cleared = len(self.problem.cycle or (0,)) - 1  # no error is this light
        self.lightest = len(light_error(collapsed))  # that a short search finds

    @functools.cached_property
    def lifting(self) -> Lifting:
        """From this problem's errors to the circuit's."""
        return Lifting(self._whole.faults, self._collapsed)

    @functools.cached_property
    def rewriting(self) -> Rewriting:
        """From the errors that a search meets to those that it skips."""
        return Rewriting(self.problem.syndromes, self.problem.effects, self.problem.faults)

    def is_useful(self, weight: int) -> bool:
        """Whether a search of this weight looks quick. Sums with errors of two faults have swarms of them."""
        return weight < self.lightest or (self.lightest > 2 and can_lift(self.lightest, weight))

    def images(self, error: frozenset[int]) -> list[frozenset[int]]:
        """An error's orbit. The circuit need not have this problem's symmetries."""
        return orbit(
            error, self.problem.symmetries, lambda move, each: frozenset(map(move.__getitem__, each))
        )


class ShadowSearch:
    """Meets an error of the circuit, if one of `weight` faults leaves an error in this shadow.

    Its position is a relative of the error in hand, an image of that, and the position before that error.
    """

    def __init__(self, shadow: Shadow, weight: int, position: Sequence[int]) -> None:
        self._shadow, self._weight = shadow, weight
        self._relative, self._image, *self._before = position or (0, 0)
        self._listed = weight - shadow.problem.rules_out(weight)
        self.finished, self._is_clear = shadow.cleared >= self._listed, not position
        self._search = None if self.finished else shadow.problem.search(self._listed, self._before)
        self._lifts: Iterator[tuple[tuple[int, ...] | None, int]] = iter(())
        self._tried: set[tuple[int, ...]] = set()  # the least image of each orbit, with all its relatives

    @property
    def position(self) -> tuple[int, ...]:
        """What resumes this search."""
        return self._relative, self._image, *self._before

    @property
    def share(self) -> float:
        """Roughly how much is done."""
        return self._search.share if self._search else 1.0

    def run(self, work: int) -> tuple[tuple[int, ...] | None, int]:
        """Do about `work`, or less if an error turns up. Return that error, and the work left."""
        while work > 0 and self._search and not self.finished:
            if lift := next(self._lifts, None):
                work -= lift[1]
                if lift[0]:
                    return lift[0], work
                continue
            error, work = self._shadow.problem.advance(self._search, work)
            if error:
                self._lifts, self._is_clear = self._lifted(error, self._search.position), False
            elif self._search.finished:
                self.finished = True
                self._shadow.cleared = self._listed if self._is_clear else self._shadow.cleared
            else:
                self._before = list(self._search.position)
        return None, work

    def _lifted(
        self, error: tuple[int, ...], after: Sequence[int]
    ) -> Iterator[tuple[tuple[int, ...] | None, int]]:
        """Each try's result and its work, from where the position says."""
        if not can_lift(len(error), self._weight):
            raise TooManyWays
        shadow = self._shadow
        tried: set[tuple[int, ...]] = set()
        ends: set[frozenset[int]] = set()
        resumed, skipped = self._relative, self._image
        for number, relative in enumerate(shadow.rewriting.relatives(error, self._weight, ends)):
            if number < resumed:
                continue
            images = shadow.images(relative)
            if (least := min(tuple(sorted(image)) for image in images)) in self._tried:
                ends.add(relative)
            elif least not in tried:
                tried.add(least)
                for image in images[skipped:]:
                    before = shadow.lifting.nodes
                    lifted = shadow.lifting.lifted(sorted(image), self._weight - len(image))
                    self._image += not ends
                    yield lifted, _LIFT_WORK + (shadow.lifting.nodes - before) * _NODE_WORK
            skipped = 0
            # A resumed search has forgotten the ends, so it numbers the later relatives differently.
            if not ends:
                self._relative, self._image = number + 1, 0
            yield None, _RELATIVE_WORK + len(images) * _LIFT_WORK // 8
        self._tried |= tried
        self._relative, self._before = 0, list(after)
