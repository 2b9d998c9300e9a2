"""One independent estimate of a rare failure rate, and the pilot that plans such runs.

A run samples failures directly under strong noise, and carries them down to the task's own. On the way it
samples directly once more, which checks the descent and joins it. Planted sets then take over the failures
that they reach more easily. A run is unbiased because its plan is fixed, so the pilot's estimate is not used.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qldpc_surgery.sampling.direct import counted
from qldpc_surgery.sampling.estimates import Run, next_size, runs_needed
from qldpc_surgery.sampling.judge import Judge, Verdicts
from qldpc_surgery.sampling.planting import Planter, likely_errors
from qldpc_surgery.sampling.splitting import Population, moved, promise, resampled, sample_directly, thinned

_START_RATE = 0.03
_FALL = 0.3  # of the rate, from one level to the next
_PILOT_FAILURES, _PILOT_SIZE, _PILOT_SHOTS, _PROBE_SHOTS = 16, 64, 4096, 48
_MIN_FAILURES = 24  # that a run starts from
_CHECK_FAILURES = 1 / 8  # as a share of the start's
_PLANTED_A_MEMBER = 8
_FAMILIES_LEFT = 5  # about, at the end of a run
_SMALLEST_RATE = 1e-100


class _Spending(NamedTuple):
    """How a run divides its work between direct samples and the descent."""

    start_below: float  # a rate
    failures_a_level: int  # that a run starts from
    copies: int  # of each, since a step down costs less than a direct failure
    check_shots: int  # as a multiple of the start's
    levels_unmoved: int  # the last ones


# Over a few levels, thinning keeps a population varied, and moves only cost time.
_EVEN = _Spending(start_below=1, failures_a_level=4, copies=4, check_shots=8, levels_unmoved=10)
# An adaptive decoder is so much quicker under weaker noise that a failure there costs little more, and it is
# far likelier to have descendants. So each is dear, up to a minute, and worth more copies and moves.
_ADAPTIVE = _Spending(start_below=1e-3, failures_a_level=1, copies=8, check_shots=1, levels_unmoved=0)


def _spending(judge: Judge) -> _Spending:
    return _ADAPTIVE if judge.adaptive else _EVEN


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a pilot has fixed for the runs."""

    scales: list[float]  # of the noise, falling to 1
    rates: list[float]  # the pilot's at each; they only size the samples
    errors: list[list[int]]  # to plant, numbered as in `ScalableNoise`
    rate: float  # the pilot's, with its planted sets


@dataclass(kw_only=True)
class Descent:
    """A pilot or a run between two steps. With its seed and the judge's journal, that is all its state."""

    seed: int
    size: int = 1  # a multiple of the usual population
    steps: int = 0
    scales: list[float] = field(default_factory=list)  # those reached
    rates: list[float] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    population: Population | None = None

    def rng(self) -> np.random.Generator:
        """The same numbers each time that this step is started."""
        return np.random.default_rng([self.seed, self.steps])

    def arrive(self, scale: float, population: Population) -> None:
        """End a step at this scale."""
        self.scales.append(scale)
        self.rates.append(float(population.masses.sum()))
        self.population = population


def run_pilot(judge: Judge, pilot: Descent) -> Recipe:
    """Find a starting point, the levels below it, and errors to plant. After a pause, call it again."""
    notes, noise = pilot.notes, judge.noise
    while not pilot.scales:
        _look_for_start(judge, pilot)
        _next_step(judge, pilot)
    while len(pilot.scales) == 1 and pilot.scales[0] > 1 and pilot.rates[0] > _spending(judge).start_below:
        _lower_start(judge, pilot)
        _next_step(judge, pilot)
    while pilot.population and pilot.scales[-1] > 1:
        scale, exponent = pilot.scales[-1], notes.get("exponent", 8.0)
        lower = scale * _FALL ** (1 / exponent)
        lower = 1.0 if lower**4 < scale or not pilot.rates[-1] > _SMALLEST_RATE else lower
        population, _ = _step_down(judge, pilot.rng(), pilot.population, scale, lower, _PILOT_SIZE, True)
        kept = population.masses.sum() / (pilot.rates[-1] or 1)
        notes["exponent"] = _learnt(exponent, kept, lower / scale)
        if kept or not pilot.rates[-1] > _SMALLEST_RATE or exponent > 1000:
            pilot.arrive(lower, population)
        else:
            notes["exponent"] = 2 * exponent
        _next_step(judge, pilot)
    if "errors" not in notes:
        notes["errors"] = likely_errors(noise, seed=pilot.seed % 2**32)
    sets = (planter := Planter(noise, notes["errors"])).draw(
        pilot.rng(), _PLANTED_A_MEMBER * _PILOT_SIZE // 2
    )
    floor = (1 / planter.odds(sets.take(np.flatnonzero(judge(sets).kinds)))).sum() / max(1, sets.count)
    rate = max(pilot.rates[-1], float(floor))
    return Recipe(scales=pilot.scales, rates=pilot.rates, errors=notes["errors"], rate=rate)


def _learnt(exponent: float, kept: float, weakened: float) -> float:
    """The rate's slope. A small population is noisy, so it is learnt over several levels."""
    slope = math.log(min(max(kept, 0.02), 0.8)) / math.log(weakened)
    return max(0.5, exponent**0.4 * slope**0.6)


def _lower_start(judge: Judge, pilot: Descent) -> None:
    """Sample one level further down, and start there unless it has too few failures."""
    (scale,), (rate,), exponent = pilot.scales, pilot.rates, pilot.notes.get("exponent", 8.0)
    lower = max(1.0, scale * _FALL ** (1 / exponent))
    population = sample_directly(judge, pilot.rng(), lower, math.ceil(_PILOT_FAILURES / 1.5 / (_FALL * rate)))
    pilot.notes["exponent"] = _learnt(exponent, population.masses.sum() / rate, lower / scale)
    if population.sets.count >= _PILOT_FAILURES / 4:
        pilot.scales, pilot.rates = [], []
        pilot.arrive(lower, population)
    else:  # a lucky sample above overrated the rate, or the slope is steeper
        pilot.rates[0] *= 0.8


def _look_for_start(judge: Judge, pilot: Descent) -> None:
    """Try one scale. The noise rises until failures are common, and falls back a little if they abound."""
    noise, notes, rng = judge.noise, pilot.notes, pilot.rng()
    scale, ceiling = notes.get("scale", 1.0), max(1.0, (2 * noise.size + 64) / (noise.total or math.inf))
    if "probed" not in notes:
        rate = float(np.mean(judge(noise.draw(rng, _PROBE_SHOTS, scale)).kinds > 0))
        if rate < _START_RATE and scale < ceiling and "overshot" not in notes:
            notes["scale"] = min(ceiling, scale * (4 if scale * noise.total < 0.2 else 1.15))
        elif rate > 6 * _START_RATE and scale > 1:
            notes.update(scale=max(1.0, scale / 1.05), overshot=True)
        else:
            notes["probed"] = rate
        return
    shots = math.ceil(min(_PILOT_SHOTS, _PILOT_FAILURES / (notes["probed"] or _START_RATE / 2)))
    population = sample_directly(judge, rng, scale, _PILOT_SHOTS if scale == ceiling else shots)
    if population.masses.sum() >= _START_RATE / 2 or scale == ceiling:
        pilot.arrive(scale, population)
    else:  # the probe was lucky
        pilot.notes = {"scale": min(ceiling, scale * 1.1)}


class Runner:
    """Makes the runs of one recipe."""

    def __init__(self, judge: Judge, recipe: Recipe) -> None:
        self.judge, self.recipe = judge, recipe
        self._spending = spending = _spending(judge)
        self._failures = max(_MIN_FAILURES, spending.failures_a_level * (len(recipe.scales) - 1))
        least = min(_START_RATE, spending.start_below) / 8
        self._shots = math.ceil(self._failures / max(recipe.rates[0], least))
        enough = recipe.rates[0] * _CHECK_FAILURES / spending.check_shots
        self._check = max(level for level, rate in enumerate(recipe.rates) if rate >= enough)

    @functools.cached_property
    def _planter(self) -> Planter:
        return Planter(self.judge.noise, self.recipe.errors)

    def run(self, descent: Descent) -> tuple[Run, Population]:
        """A run's result, and the failing sets behind it. After a pause, call it again."""
        judge, scales, notes = self.judge, self.recipe.scales, descent.notes
        members = self._spending.copies * self._failures * descent.size
        while (level := len(descent.scales)) < len(scales):
            rng, capped = descent.rng(), 0.0
            if descent.population is None:
                population = sample_directly(judge, rng, scales[0], self._shots * descent.size)
            else:
                scale, lower = scales[level - 1 : level + 1]
                move = len(scales) - level > self._spending.levels_unmoved
                population, capped = _step_down(judge, rng, descent.population, scale, lower, members, move)
            if level == self._check:
                population = self._checked(descent, rng, population)
            notes["capped"] = notes.get("capped", 0.0) + capped
            descent.arrive(scales[level], population)
            _next_step(judge, descent)
        assert descent.population
        split, count = descent.population, _PLANTED_A_MEMBER * members
        sets = self._planter.draw(descent.rng(), count)
        sets = sets.take(np.flatnonzero(judge(sets).kinds))
        masses = 1 / (count * self._planter.odds(sets))
        planted = Population(sets, judge(sets, locate=True), masses, np.arange(sets.count))
        own = planted.times(self.planted_share(planted))
        whole = split.times(1 - self.planted_share(split)).joined(own)
        total, variance = split.moments()
        run = Run(
            counts={name: whole.moments(marked) for name, marked in counted(whole.verdicts.kinds).items()},
            planted=own.moments()[0],
            floor=planted.moments(),
            families=total**2 / variance if variance else 0.0,
            scales=descent.scales,
            rates=descent.rates,
            size=descent.size,
            **notes,
        )
        return run, whole

    def planted_share(self, population: Population) -> np.ndarray:
        """The share of each set that planting counts, and splitting does not (the balance heuristic)."""
        samples = _PLANTED_A_MEMBER * self._spending.copies * self._failures
        density = samples * self.recipe.rate * self._planter.odds(population.sets)
        return density / (density + _FAMILIES_LEFT)

    def _checked(self, descent: Descent, rng: np.random.Generator, population: Population) -> Population:
        """Sample directly at the lowest level where that is affordable, and pool the two estimates."""
        level, shots = self._check, self._spending.check_shots * self._shots * descent.size
        direct = sample_directly(self.judge, rng, self.recipe.scales[level], shots)
        rate, variance = population.moments()
        descent.notes["check"] = direct.sets.count, shots * rate, shots**2 * variance
        expected, families = shots * self.recipe.rates[level], self._failures * descent.size / (1 + 2 * level)
        share = expected / (expected + families)
        return population.times(1 - share).joined(direct.times(share))


def independent_runs(judge: Judge, *, precision: float, seed: int) -> Iterator[tuple[Run, Population]]:
    """A pilot, and then runs until their interval is within a factor 1 + `precision`, as in a sweep."""
    seeds = np.random.default_rng(seed)
    runner = Runner(judge, run_pilot(judge, Descent(seed=int(seeds.integers(2**63)))))
    runs: list[Run] = []
    while len(runs) < runs_needed(runs, precision):
        judge.begin(Verdicts.stacked([]))
        run, population = runner.run(Descent(seed=int(seeds.integers(2**63)), size=next_size(runs)))
        runs.append(run)
        yield run, population


def _step_down(
    judge: Judge,
    rng: np.random.Generator,
    population: Population,
    scale: float,
    lower: float,
    size: int,
    move: bool,
) -> tuple[Population, float]:
    population = resampled(population, rng, size, promise(population, scale))
    if move:
        population = moved(judge, rng, population, scale)
    return thinned(judge, rng, population, scale, lower)


def _next_step(judge: Judge, descent: Descent) -> None:
    descent.steps += 1
    judge.begin(Verdicts.stacked([]))
