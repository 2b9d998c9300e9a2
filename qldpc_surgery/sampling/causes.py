"""What a population of failing sets says about why they fail.

The mean number of a channel's faults in failing shots, less its mean in all shots, is d ln P / d ln p for
it. Most faults have nothing to do with the failure, so moves refresh them to average their noise away.
Where shots are discarded, P is the rate among those that are kept, and the second mean is theirs too.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse

from qldpc_surgery.dem.attribution import SourcedFaults
from qldpc_surgery.dem.matrices import column_keys
from qldpc_surgery.intervals import Interval
from qldpc_surgery.sampling.faults import FaultSets, ScalableNoise, poisson_means
from qldpc_surgery.sampling.judge import Judge, Verdicts
from qldpc_surgery.sampling.splitting import Population, resampled
from qldpc_surgery.sampling.thinning import moved

_MEMBERS = 400  # at most, of one population
_MOVES, _REFRESHED = 24, 0.6
_TIE = 1e-6


class Example(NamedTuple):
    """A logical error, and the largest probability that one family gave it."""

    mass: float
    faults: tuple[int, ...]


class Tally:
    """Sums over failing sets, with a row for each family, since families are nearly independent."""

    def __init__(self, judge: Judge, faults: SourcedFaults) -> None:
        self._judge, self._shares = judge, _shares(judge.noise, faults)
        sources = len(faults.sources)
        self._usual = self._shares.T @ judge.noise.means  # each source's faults in a kept shot
        self._usual_covariance = np.zeros((sources, sources))  # of that mean, where it is sampled
        self.discards = 0
        self._kept, self._sums, self._products = 0, np.zeros(sources), np.zeros((sources, sources))
        self._rows: list[tuple[np.ndarray, ...]] = []  # masses; times own; times each source's excess
        self._classes: dict[tuple[int, int], float] = defaultdict(float)
        self.examples: dict[tuple[int, int], Example] = {}  # by kind of failure and size

    def watch(self, sets: FaultSets) -> None:
        """Count the discards among direct shots, and the faults in the others. This comes before `add`."""
        if not self._judge.discards:
            return
        kept = sets.take(np.flatnonzero(self._judge.kept(sets)))
        counts = (kept.matrix(self._judge.noise.size) @ self._shares).toarray()
        self.discards += sets.count - kept.count
        self._kept += kept.count
        self._sums += counts.sum(axis=0)
        self._products += counts.T @ counts
        if self.discards and self._kept:
            self._usual = usual = self._sums / self._kept
            self._usual_covariance = (self._products / self._kept - np.outer(usual, usual)) / self._kept

    def add(self, population: Population, rng: np.random.Generator) -> None:
        """Count an independent population of the task's own noise."""
        judge = self._judge
        if not population.masses.any():
            return
        population = resampled(population, rng, count := min(_MEMBERS, population.sets.count))
        names, families = np.unique(population.families, return_inverse=True)
        by_family = scipy.sparse.csr_matrix(
            (population.masses, (families, np.arange(count))), (len(names), count)
        )
        own, excess = np.zeros(count), np.zeros((count, len(self._usual)))
        self._classify(population)
        for _ in range(_MOVES):
            judge.begin(Verdicts.stacked([]))
            population = moved(judge, rng, population, 1.0, share=_REFRESHED)
            own += (excess_weights(judge.noise, population) > _TIE) / _MOVES
            faults = population.sets.matrix(judge.noise.size)
            excess += ((faults @ self._shares).toarray() - self._usual) / _MOVES
        self._rows.append((by_family @ np.ones(count), by_family @ own, by_family @ excess))

    def _classify(self, population: Population) -> None:
        errors = population.verdicts.errors
        sizes = errors.sums(np.ones(len(errors.faults))).astype(int).tolist()
        masses: dict[tuple[int, int, int], float] = defaultdict(float)
        for row, key in enumerate(zip(population.verdicts.kinds.tolist(), sizes, strict=True)):
            masses[*key, population.families[row]] += population.masses[row]
            self._classes[key] += population.masses[row]
            mass = masses[*key, population.families[row]]
            if key not in self.examples or mass > self.examples[key].mass:
                self.examples[key] = Example(mass, tuple(errors.take(np.array([row])).faults.tolist()))

    def _column(self, index: int) -> np.ndarray:
        return np.concatenate([row[index] for row in self._rows])

    @property
    def families(self) -> float:
        """The effective number of independent failures."""
        return float(self._column(0).sum() ** 2 / (self._column(0) ** 2).sum()) if self._rows else 0.0

    def own_share(self) -> Interval:
        """The share of failures whose correction is heavier than the truth, on their logical error."""
        return _proportion(float(self._column(1).sum() / self._column(0).sum()), self.families)

    def exponent(self, sources: np.ndarray) -> Interval:
        """d ln P / d ln p for the marked sources together."""
        return _ratio(self._column(2) @ sources, self._column(0), self._shared_variance(sources))

    def share(self, sources: np.ndarray) -> Interval:
        """Their part of the exponent of all the noise."""
        tops, bottoms = self._column(2) @ sources, self._column(2).sum(axis=1)
        return _ratio(tops, bottoms, self._shared_variance(sources - tops.sum() / bottoms.sum()))

    def _shared_variance(self, weights: np.ndarray) -> float:
        """What the kept shots' mean adds to the variance of a weighted total of the sources' excesses."""
        return max(0.0, float(weights @ self._usual_covariance @ weights * self._column(0).sum() ** 2))

    def classes(self) -> dict[tuple[int, int], Interval]:
        """The share of each kind of failure and size of logical error, commonest first."""
        total = self._column(0).sum()
        ranked = sorted(self._classes.items(), key=lambda item: -item[1])
        return {key: _proportion(mass / total, self.families) for key, mass in ranked}


def excess_weights(noise: ScalableNoise, population: Population) -> np.ndarray:
    """By how many nats each correction outweighs the true faults, on the logical error that the two make."""
    errors = population.verdicts.errors
    signs = np.where(errors.within(noise.happened(population.sets).odd()), -1, 1)
    return errors.sums(signs * noise.weights[errors.faults])


def _shares(noise: ScalableNoise, faults: SourcedFaults) -> scipy.sparse.csr_matrix:
    """For each of the noise's faults, the share of its mean that each source gives."""
    rows = np.array([noise.numbers.get(key, -1) for key in column_keys(faults.symptoms)], np.int64)
    means = poisson_means(np.minimum(faults.priors, 1 - faults.priors))[known := rows >= 0]
    totals = np.bincount(rows[known], means, minlength=noise.size)
    entries = means / np.maximum(totals[rows[known]], 1e-300), (rows[known], faults.indices[known])
    return scipy.sparse.csr_matrix(entries, (noise.size, len(faults.sources)))


def _ratio(tops: np.ndarray, bottoms: np.ndarray, shared: float) -> Interval:
    """A ratio of sums over families, with its interval by the delta method.

    `shared` is the variance of an error that the families have in common, which their scatter cannot show.
    """
    from scipy.special import stdtrit

    best = float(tops.sum() / bottoms.sum())
    freedom = max(1.0, float(np.abs(bottoms).sum() ** 2 / (bottoms**2).sum()) - 1)
    variance = (((tops - best * bottoms) ** 2).sum() * (freedom + 1) / freedom + shared) / bottoms.sum() ** 2
    error = float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
    return Interval(best, best - error, best + error)


def _proportion(best: float, count: float) -> Interval:
    """Wilson's interval, which has a width even at 0 and 1."""
    pull = 1.96**2 / count
    error = math.sqrt(max(0.0, pull * best * (1 - best)) + pull**2 / 4)
    return Interval(
        best,
        max(0.0, (best + pull / 2 - error) / (1 + pull)),
        min(1.0, (best + pull / 2 + error) / (1 + pull)),
    )


def targets_of(noise: ScalableNoise, faults: tuple[int, ...], detectors: np.ndarray) -> tuple[str, ...]:
    """Faults as Stim writes their symptoms, with the detectors numbered as in `detectors`."""
    return tuple(
        " ".join(
            [f"D{d}" for d in sorted(detectors[noise.checks[fault].indices])]
            + [f"L{k}" for k in sorted(noise.observables[fault].indices)]
        )
        for fault in faults
    )
