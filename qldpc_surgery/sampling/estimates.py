"""From independent runs to a rate: with its interval where they have converged, and otherwise with bounds."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sinter

from qldpc_surgery.intervals import Interval

MIN_RUNS, MAX_SIZE = 6, 16
_FEWEST_RUNS = 4  # that can be called converged
_MIN_FAMILIES = 2.0  # the effective number of independent failures behind a typical run
_WIDEST = math.log(10) / 2  # Runs have not converged if their interval would span more than a decade.
_TAIL = 0.025  # the chance that each bound fails
_MOST_FRINGE = 2 / 3  # of the rate
_MOST_UNSURE = 1 / 4  # of the rate, that thinning alone may have found without converging
_ALARM = 0.001  # the chance at which direct samples are taken to disagree

Moments = tuple[float, float]  # a value, and its variance as judged from one run's own families


class Level(NamedTuple):
    """Thinning's estimate at one scale of the noise, with the decoder's priors unchanged."""

    scale: float
    rate: float
    variance: float


@dataclass(frozen=True, kw_only=True)
class Run:
    """One unbiased estimate."""

    counts: Mapping[str, Moments]  # failures a shot: any, outcome, logical and both
    tubes: bool  # whether it had tubes that can stand without thinning
    rest: Moments  # the part of `any` that only thinning reached
    fringe: float  # the part at the edge of a method's reach, of which as much again may have been missed
    levels: Sequence[Level]  # The last is thinning's own estimate of `any`. A run may skip thinning.
    found: Sequence[Sequence[int]] = ()  # logical errors of `rest`, numbered as in `ScalableNoise`
    size: int = 1
    seconds: float = 0.0


@dataclass(frozen=True)
class EstimatedStats(sinter.TaskStats):
    """A task's direct samples, with the runs that estimate its rate, by their ids."""

    runs: Mapping[str, Run] = field(default_factory=dict, repr=False, compare=False)

    def __add__(self, other: sinter.TaskStats) -> "EstimatedStats":
        return with_runs(super().__add__(other), {**self.runs, **getattr(other, "runs", {})})

    __radd__ = __add__

    def __repr__(self) -> str:
        return f"<{len(self.runs)} splitting runs, and {super().__repr__()}>"


def with_runs(stat: sinter.TaskStats, runs: Mapping[str, Run]) -> EstimatedStats:
    """The same statistics, with these runs."""
    values = {each.name: getattr(stat, each.name) for each in dataclasses.fields(sinter.TaskStats)}
    return EstimatedStats(**values | {"custom_counts": collections.Counter(stat.custom_counts)}, runs=runs)


def runs_of(stat: sinter.TaskStats | None) -> list[Run]:
    """A task's runs, if it has any that found a failure."""
    runs = list(getattr(stat, "runs", {}).values())
    return runs if any(run.counts["any"][0] for run in runs) else []


class Pooled:
    """One quantity's estimates from all runs, each of which counts by its size."""

    def __init__(self, runs: Sequence[Run], moments: Sequence[Moments]) -> None:
        from scipy.special import stdtrit

        total = sum(run.size for run in runs)
        rows = [(run.size / total, *each) for run, each in zip(runs, moments, strict=True)]
        self.mean = mean = sum(weight * value for weight, value, _ in rows)
        # Estimates are skewed, so a few runs may agree by all missing the high values. The variance that
        # their families show is therefore a floor under their scatter.
        within = sum(weight**2 * variance for weight, _, variance in rows)
        between = (
            sum((weight * (value - mean)) ** 2 for weight, value, _ in rows)
            * len(rows)
            / max(1, len(rows) - 1)
        )
        error = math.sqrt(max(within, between)) / mean if mean else math.inf
        # This is the logarithm of the factor from the mean to either end of Student's 95% interval.
        self.spread = float(stdtrit(max(2, len(rows) - 1), 1 - _TAIL)) * error
        families = [value**2 / variance if variance else 0 for value, variance in moments]
        by_size = [each for run, each in zip(runs, families, strict=True) for _ in range(run.size)]
        self.collapsed = statistics.median(by_size or [0]) < _MIN_FAMILIES
        self.converged = len(rows) >= _FEWEST_RUNS and self.spread <= _WIDEST and not self.collapsed

    @classmethod
    def counted(cls, runs: Sequence[Run], count: str = "any") -> "Pooled":
        """The runs' estimates of one kind of failure."""
        return cls(runs, [run.counts[count] for run in runs])

    @property
    def interval(self) -> Interval:
        """Student's interval on the logarithm, which holds only if the runs have `converged`."""
        factor = math.exp(min(self.spread, 100))
        return Interval(self.mean, self.mean / factor, self.mean * factor)


class RateEstimate(NamedTuple):
    """A rate with its 95% interval, or with bounds and what it would take to have an interval."""

    rate: Interval
    needs: str | None


def estimate(runs: Sequence[Run], count: str = "any", *, errors: int = 0, shots: int = 0) -> RateEstimate:
    """The mean of the runs. The task's own direct samples, `errors` in `shots`, are a check on it."""
    pooled, whole, needs = Pooled.counted(runs, count), Pooled.counted(runs), _needs(runs, errors, shots)
    if needs:
        high = _stronger_noise(runs)
    else:
        high = whole.interval.high + _fringe(runs)
        if pooled.spread <= _WIDEST:
            high = min(high, pooled.interval.high + _fringe(runs))
            return RateEstimate(
                Interval(pooled.mean, pooled.interval.low, high).converted(lambda rate: min(1.0, rate)), None
            )
    # An unbiased estimate that cannot be negative is seldom far too high, by Markov's inequality.
    best = min(pooled.mean, high, 1.0)
    return RateEstimate(
        Interval(best, _TAIL * best, min(high, 1.0)),
        needs or "more runs, since few failures are of this kind",
    )


def _needs(runs: Sequence[Run], errors: int = 0, shots: int = 0) -> str | None:
    """What it would take for the runs to converge, or None if they have."""
    from scipy.special import pdtr, pdtrc

    whole, thinning = Pooled.counted(runs), _thinning(runs)
    rest, (best, low, high) = Pooled(runs, [run.rest for run in runs]), whole.interval
    high += _fringe(runs)
    if len(runs) >= _FEWEST_RUNS and _collapsed(runs):
        return "larger runs"
    if not whole.converged:
        return "more runs"
    # Thinning is unbiased, so by Markov's inequality it is seldom twenty times too high.
    least = max(2 * _TAIL, thinning.converged * math.exp(-2 * thinning.spread)) * thinning.mean
    if high < least or (rest.mean > _MOST_UNSURE * best and not rest.converged):
        return "more runs, since thinning finds more than tubes do"
    if _fringe(runs) > _MOST_FRINGE * best:
        return "stronger noise, since most failures are at the edge of the method's reach"
    if min(pdtr(errors, shots * low), pdtrc(errors - 1, shots * high) if errors else 1) < _ALARM:
        return "more runs, since direct samples disagree"
    return None


def _thinning(runs: Sequence[Run], scale: float = 1.0) -> Pooled:
    """Thinning's estimates at the weakest noise that each run has at or above this scale."""
    runs = [run for run in runs if run.levels]
    levels = [min(level for level in run.levels if level.scale >= scale) for run in runs]
    return Pooled(runs, [(level.rate, level.variance) for level in levels])


def _fringe(runs: Sequence[Run]) -> float:
    return sum(run.size * run.fringe for run in runs) / sum(run.size for run in runs)


def _collapsed(runs: Sequence[Run]) -> bool:
    """Whether a typical run rests on too few families, in all or in a large part that only thinning found."""
    whole, rest = Pooled.counted(runs), Pooled(runs, [run.rest for run in runs])
    if 2 * sum(run.size * run.tubes for run in runs) <= sum(run.size for run in runs):
        return whole.collapsed or _thinning(runs).collapsed  # Thinning must then stand by itself.
    return whole.collapsed or (rest.collapsed and rest.mean > _MOST_UNSURE * whole.mean)


def _stronger_noise(runs: Sequence[Run]) -> float:
    """The upper end of the interval at the weakest noise down to which thinning has converged.

    Thinning may miss a weak spot that the proposals found, so a level counts only if it is well above them.
    """
    high, least = 1.0, Pooled.counted(runs).mean / _TAIL
    start = min((run.levels[0].scale for run in runs if run.levels), default=0)
    for scale in sorted(
        {level.scale for run in runs for level in run.levels if level.scale <= start}, reverse=True
    ):
        if not (pooled := _thinning(runs, scale)).converged or pooled.mean < least:
            break
        high = pooled.interval.high
    return high


def runs_needed(runs: Sequence[Run], precision: float) -> int:
    """About how many runs converge, and bring their scatter within a factor 1 + `precision` of the rate."""
    if len(runs) < 3 or math.isinf(
        spread := Pooled.counted(runs).spread
    ):  # If none fails, more will not help.
        return MIN_RUNS
    size, weights = next_size(runs), sum(run.size for run in runs)
    more = math.ceil(weights * ((spread / min(math.log1p(precision), _WIDEST)) ** 2 - 1) / size)
    needs = _needs(runs) or ""
    helps = needs.startswith("more") or (needs.startswith("larger") and size < MAX_SIZE)
    return max(MIN_RUNS, len(runs) + max(more, helps and weights < 64 * MIN_RUNS))


def next_size(runs: Sequence[Run]) -> int:
    """The size for a new run: twice the largest so far, if those collapsed."""
    size = max((run.size for run in runs), default=1)
    largest = [run for run in runs if run.size == size]
    return min(2 * size, MAX_SIZE) if len(largest) >= 3 and _collapsed(largest) else size
