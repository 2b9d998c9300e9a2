"""What thinning and annealing share: populations of failing sets, and the driver that takes their steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.judge import Judge, Verdicts

_BATCH_FAULTS = 1 << 21


class Population(NamedTuple):
    """Failing sets, each with its share of the probability of failing."""

    sets: FaultSets
    verdicts: Verdicts
    masses: np.ndarray
    families: np.ndarray  # the independently drawn set that each descends from
    fringe: np.ndarray  # whether each is at the edge of its method's reach, so that its like may be missed

    @classmethod
    def independent(cls, sets: FaultSets, verdicts: Verdicts, mass: float) -> "Population":
        """Sets of equal mass, each a family of its own."""
        return cls(
            sets, verdicts, np.full(sets.count, mass), np.arange(sets.count), np.zeros(sets.count, bool)
        )

    @classmethod
    def stacked(cls, parts: "Sequence[Population]") -> "Population":
        """One after another. Equal numbers stand for the same family in all of them."""
        sets, verdicts, *arrays = zip(*parts, strict=True)
        return cls(FaultSets.stacked(sets), Verdicts.stacked(verdicts), *map(np.concatenate, arrays))

    def take(self, rows: np.ndarray) -> "Population":
        """These members."""
        return Population(
            self.sets.take(rows),
            self.verdicts.take(rows),
            self.masses[rows],
            self.families[rows],
            self.fringe[rows],
        )

    def times(self, factors: np.ndarray | float) -> "Population":
        """The same members, with their masses multiplied."""
        return self._replace(masses=self.masses * factors)

    def joined(self, other: "Population") -> "Population":
        """The members of two independent populations."""
        later = other._replace(families=other.families + self.families.max(initial=-1) + 1)
        return Population.stacked([self, later])

    def moments(self, factors: np.ndarray | float = 1.0) -> tuple[float, float]:
        """The total of the masses times `factors`, and its variance, if families are independent."""
        totals = np.bincount(self.families, self.masses * factors)
        return float(totals.sum()), float(totals @ totals)


@dataclass(kw_only=True)
class Replay:
    """A pilot or a run, as the results of the steps that it has taken.

    Both are plain functions of their seed. After a pause the function is called again from its beginning,
    and each finished step gives its old result at once. The judge's journal does the same within a step.
    """

    judge: Judge
    seed: int
    size: int = 1  # a multiple of the usual population
    done: list[Population] = field(default_factory=list)
    added: list[list[int]] = field(default_factory=list)  # logical errors that earlier runs found
    _taken: int = 0

    def rng(self, stream: int = 1) -> np.random.Generator:
        """The same numbers each time that this point is reached. Stream 0 is the next step's own."""
        return np.random.default_rng([self.seed, self._taken, stream])

    def step(
        self, work: Callable[..., Population], *arguments: Any, start: Population | None = None
    ) -> Population:
        """The result of `work(judge, rng, start, *arguments)`, without `start` if there is none.

        That start must be the last step's result. Only its masses and families are kept from then on.
        """
        if self._taken == len(self.done):
            self.done.append(work(self.judge, self.rng(0), *([start] if start else []), *arguments))
            self.judge.begin(Verdicts.stacked([]))
            if start:
                empty = FaultSets.empty(start.sets.count)
                self.done[-2] = start._replace(sets=empty, verdicts=start.verdicts._replace(errors=empty))
        self._taken += 1
        return self.done[self._taken - 1]


def sample_directly(
    judge: Judge,
    rng: np.random.Generator,
    scale: float,
    shots: int,
    watch: Callable[[FaultSets], None] = lambda sets: None,
) -> Population:
    """The failures among some independent sets. `watch` is shown every set that is drawn."""
    batch, found = int(_BATCH_FAULTS / (scale * judge.noise.total + 16)) + 1, []
    for start in range(0, shots, batch):
        sets = judge.noise.draw(rng, min(batch, shots - start), scale)
        watch(sets)
        found.append(sets.take(np.flatnonzero(judge(sets).kinds)))
    sets = FaultSets.stacked(found)
    return Population.independent(sets, judge(sets, locate=True), 1 / shots)


def resampled(
    population: Population, rng: np.random.Generator, size: int, scores: np.ndarray | float = 1.0
) -> Population:
    """So many members, by systematic resampling. An extinct population stays so.

    A member with a higher score gets more copies, each of less mass, so any scores leave the mean unchanged.
    """
    scores = np.broadcast_to(scores, population.masses.shape)
    if not (total := population.masses @ scores):
        return population.take(np.arange(0))
    marks = (rng.random() + np.arange(size)) * (total / size)
    rows = np.searchsorted(np.cumsum(population.masses * scores)[:-1], marks, side="right")
    return population.take(rows)._replace(masses=total / size / scores[rows])
