"""One independent estimate of a rare failure rate.

A descent samples failures directly under strong noise, and carries them down to the task's own. On the way it
samples directly once more, which checks the descent and joins it. The plain descent scales all the noise. A
second may take over the strings, and planted sets then take over the failures that they reach more easily.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qldpc_surgery.sampling.descent import PLANTED_A_MEMBER, START_RATE, Descent, spending_of
from qldpc_surgery.sampling.direct import counted
from qldpc_surgery.sampling.estimates import Run, next_size, runs_needed
from qldpc_surgery.sampling.judge import Judge, Verdicts
from qldpc_surgery.sampling.pilot import Recipe, run_pilot
from qldpc_surgery.sampling.planting import Planter
from qldpc_surgery.sampling.splitting import Population, planted, sample_directly, step_down
from qldpc_surgery.sampling.strings import is_string, string_faults

_MIN_FAILURES = 24  # that a descent starts from
_CHECK_FAILURES = 1 / 8  # as a share of the start's
_FAMILIES_LEFT = 5  # about, at the end of a run


class _Ladder:
    """The levels of one descent, and the size of its samples."""

    def __init__(
        self, judge: Judge, scales: Sequence[float], rates: Sequence[float], effort: float = 1
    ) -> None:
        self._judge, self._scales, self._rates = judge, scales, rates
        self._spending = spending = spending_of(judge)
        self._failures = math.ceil(effort * max(_MIN_FAILURES, spending.failures_a_level * (len(scales) - 1)))
        self.members = spending.copies * self._failures
        self._shots = math.ceil(self._failures / max(rates[0], min(START_RATE, spending.start_below) / 8))
        enough = rates[0] * _CHECK_FAILURES / spending.check_shots
        self._check = max(level for level, rate in enumerate(rates) if rate >= enough)

    def descend(self, descent: Descent) -> None:
        """Go on down to scale 1."""
        judge, scales, notes = self._judge, self._scales, descent.notes
        while (level := len(descent.scales)) < len(scales):
            rng, capped = descent.rng(), 0.0
            if descent.population is None:
                population = sample_directly(judge, rng, scales[0], self._shots * descent.size)
            else:
                step, members = scales[level - 1 : level + 1], self.members * descent.size
                move = len(scales) - level > self._spending.levels_unmoved
                population, capped = step_down(judge, rng, descent.population, step, members, move)
            if level == self._check:
                population = self._checked(descent, rng, population)
            notes["capped"] = notes.get("capped", 0.0) + capped
            descent.arrive(scales[level], population)
            descent.next_step(judge)

    def _checked(self, descent: Descent, rng: np.random.Generator, population: Population) -> Population:
        """Sample directly at the lowest level where that is affordable, and pool the two estimates."""
        level, shots = self._check, self._spending.check_shots * self._shots * descent.size
        direct = sample_directly(self._judge, rng, self._scales[level], shots)
        rate, variance = population.moments()
        descent.notes["check"] = direct.sets.count, shots * rate, shots**2 * variance
        expected, families = shots * self._rates[level], self._failures * descent.size / (1 + 2 * level)
        share = expected / (expected + families)
        return population.times(1 - share).joined(direct.times(share))


class Runner:
    """Makes the runs of one recipe."""

    def __init__(self, judge: Judge, recipe: Recipe) -> None:
        self.judge, self.recipe = judge, recipe
        self._plain = _Ladder(judge, recipe.scales, recipe.rates, recipe.effort)

    @functools.cached_property
    def _marked(self) -> np.ndarray:
        return string_faults(self.judge)

    @functools.cached_property
    def _planter(self) -> Planter:
        return Planter(self.judge.noise, self.recipe.errors)

    def run(self, descent: Descent) -> tuple[Run, Population]:
        """A run's result, and the failing sets behind it. After a pause, call it again."""
        judge = self.judge
        if descent.plain is None:
            self._plain.descend(descent)
            descent.end_plain()
        assert descent.plain and descent.plain_population
        split, notes = descent.plain_population, descent.plain
        if self.recipe.strings:
            split, notes = self._with_strings(descent)
        count = PLANTED_A_MEMBER * self._plain.members * descent.size
        floor = planted(judge, self._planter, descent.rng(), count)
        own = floor.times(self.planted_share(floor))
        whole = split.times(1 - self.planted_share(split)).joined(own)
        total, variance = split.moments()
        run = Run(
            counts={name: whole.moments(marked) for name, marked in counted(whole.verdicts.kinds).items()},
            planted=own.moments()[0],
            floor=floor.moments(),
            families=total**2 / variance if variance else 0.0,
            size=descent.size,
            **notes,
        )
        return run, whole

    def _with_strings(self, descent: Descent) -> tuple[Population, dict[str, Any]]:
        """The strings of their own descent with the plain one's other failures, and the notes of both."""
        judge, marked, levels, plain = self.judge, self._marked, self.recipe.strings, descent.plain
        assert levels and plain
        with judge.focused(marked):
            _Ladder(judge, levels["scales"], levels["rates"]).descend(descent)
        assert descent.population and descent.plain_population
        strings, others = (
            each.times(is_string(judge.noise, marked, each) == wanted)
            for each, wanted in ((descent.population, True), (descent.plain_population, False))
        )
        share = strings.moments()[0] / (strings.moments()[0] + others.moments()[0] or 1)
        return others.joined(strings), plain | {
            "strings": {"scales": descent.scales, "rates": descent.rates},
            "check": tuple(a + b for a, b in zip(plain["check"], descent.notes["check"], strict=True)),
            "capped": (1 - share) * plain["capped"] + share * descent.notes["capped"],
        }

    def planted_share(self, population: Population) -> np.ndarray:
        """The share of each set that planting counts, and splitting does not (the balance heuristic)."""
        samples = PLANTED_A_MEMBER * self._plain.members
        density = samples * self.recipe.rate * self._planter.odds(population.sets)
        return density / (density + _FAMILIES_LEFT)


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
