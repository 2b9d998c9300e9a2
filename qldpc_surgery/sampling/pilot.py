"""The pilot: a small descent that adapts as it goes, and fixes the plan of the runs.

A run is unbiased because its plan is fixed, so the pilot's own estimate is not reported.
"""

import math
from dataclasses import dataclass

import numpy as np

from qldpc_surgery.sampling.descent import PLANTED_A_MEMBER, START_RATE, Descent, spending_of
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.planting import Planter, likely_errors
from qldpc_surgery.sampling.splitting import planted, sample_directly, step_down
from qldpc_surgery.sampling.strings import is_string, string_faults

_FALL = 0.3  # of the rate, from one level to the next
_PILOT_FAILURES, _PILOT_SIZE, _PILOT_SHOTS, _PROBE_SHOTS = 16, 64, 4096, 48
_SMALLEST_RATE = 1e-100
_CROWD = 1500  # faults in a shot
_DEEP = 10  # levels. Over fewer, the plain descent keeps enough strings by itself.
# Strings get a descent if they cause this many times the other failures. Past the second figure the plain
# descent, which is by far the slower, takes only `_SMALL_EFFORT` of its usual size.
_NOTABLE, _DOMINANT, _SMALL_EFFORT = 1 / 3, 10, 1 / 4


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a pilot has fixed for the runs."""

    scales: list[float]  # of the noise, falling to 1
    rates: list[float]  # the pilot's at each; they only size the samples
    strings: dict[str, list[float]] | None  # the same two, for their descent
    effort: float  # the size of the plain descent and of planting, over the usual
    errors: list[list[int]]  # to plant, numbered as in `ScalableNoise`
    rate: float  # the pilot's, with its planted sets


def run_pilot(judge: Judge, pilot: Descent) -> Recipe:
    """Find each descent's starting point and levels, and errors to plant. After a pause, call it again."""
    noise, marked = judge.noise, string_faults(judge)
    if pilot.plain is None:
        _descend(judge, pilot)
        pilot.end_plain()
    assert pilot.plain and pilot.plain_population
    plain, strings = pilot.plain, 0.0
    if marked.any() and len(plain["scales"]) > _DEEP:
        with judge.focused(marked):
            _descend(judge, pilot)
        assert pilot.population
        strings = pilot.population.moments(is_string(noise, marked, pilot.population))[0]
    if "errors" not in pilot.notes:
        pilot.notes["errors"] = likely_errors(noise, seed=pilot.seed % 2**32)
    floor = planted(
        judge, Planter(noise, pilot.notes["errors"]), pilot.rng(), PLANTED_A_MEMBER * _PILOT_SIZE // 2
    )
    others = max(each.moments(~is_string(noise, marked, each))[0] for each in (floor, pilot.plain_population))
    return Recipe(
        **evenly(plain["scales"], plain["rates"]),
        strings=evenly(pilot.scales, pilot.rates) if strings > _NOTABLE * others else None,
        effort=_SMALL_EFFORT if strings > _DOMINANT * others else 1,
        errors=pilot.notes["errors"],
        rate=max(plain["rates"][-1], floor.moments()[0], others + strings),
    )


def _descend(judge: Judge, pilot: Descent) -> None:
    while not pilot.scales:
        _look_for_start(judge, pilot)
        pilot.next_step(judge)
    while (
        len(pilot.scales) == 1
        and judge.noise.scaled.all()
        and _starts_too_high(judge, pilot.scales[0], pilot.rates[0])
    ):
        _lower_start(judge, pilot)
        pilot.next_step(judge)
    while pilot.population and pilot.scales[-1] > 1:
        scale, exponent = pilot.scales[-1], _exponent(judge, pilot)
        lower = scale * _FALL ** (1 / exponent)
        lower = 1.0 if lower**4 < scale or not pilot.rates[-1] > _SMALLEST_RATE else lower
        population, _ = step_down(judge, pilot.rng(), pilot.population, (scale, lower), _PILOT_SIZE, True)
        kept = population.masses.sum() / (pilot.rates[-1] or 1)
        pilot.notes["exponent"] = _learnt(exponent, kept, lower / scale)
        if kept or not pilot.rates[-1] > _SMALLEST_RATE or exponent > 1000:
            pilot.arrive(lower, population)
        else:
            pilot.notes["exponent"] = 2 * exponent
        pilot.next_step(judge)


def evenly(scales: list[float], rates: list[float]) -> dict[str, list[float]]:
    """Levels with equal falls. A pilot's own follow its luck, and one long step can kill most families."""
    if len(scales) <= _DEEP or not rates[-1]:
        return {"scales": scales, "rates": rates}
    falls = np.maximum.accumulate(np.log(rates[0]) - np.log(rates))
    knots, even = (
        np.linspace(0, falls[-1], count + 1) for count in (3, max(1, round(falls[-1] / -math.log(_FALL))))
    )
    logs = np.interp(knots, falls, np.log(scales))
    logs[0], logs[-1] = math.log(scales[0]), 0
    return {
        "scales": np.exp(np.interp(even, knots, logs)).tolist(),
        "rates": (rates[0] * np.exp(-even)).tolist(),
    }


def _exponent(judge: Judge, pilot: Descent) -> float:
    """The rate's slope. Near a threshold, it is about the square root of the faults in a shot."""
    return pilot.notes.get("exponent", max(8.0, math.sqrt(pilot.scales[0] * judge.noise.total)))


def _learnt(exponent: float, kept: float, weakened: float) -> float:
    """The rate's slope. A small population is noisy, so it is learnt over several levels."""
    slope = math.log(min(max(kept, 0.02), 0.8)) / math.log(weakened)
    return max(0.5, exponent**0.4 * slope**0.6)


def _starts_too_high(judge: Judge, scale: float, rate: float) -> bool:
    """A crowded shot stays slow to decode under weaker noise, so a large model starts near its threshold."""
    return scale > 1 and rate > max(spending_of(judge).start_below, (judge.noise.crowd(scale) / _CROWD) ** 2)


def _lower_start(judge: Judge, pilot: Descent) -> None:
    """Sample one level further down, and start there unless it has too few failures."""
    (scale,), (rate,), exponent = pilot.scales, pilot.rates, _exponent(judge, pilot)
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
    scale = notes.get("scale", 1.0)
    ceiling = max(1.0, (2 * int(noise.scaled.sum()) + 64) / (noise.total or math.inf))
    if "probed" not in notes:
        rate = float(np.mean(judge(noise.draw(rng, _PROBE_SHOTS, scale)).kinds > 0))
        if rate < START_RATE and scale < ceiling and "overshot" not in notes:
            notes["scale"] = min(ceiling, scale * (4 if scale * noise.total < 0.2 else 1.15))
        elif rate > 6 * START_RATE and scale > 1:
            notes.update(scale=max(1.0, scale / 1.05), overshot=True)
        else:
            notes["probed"] = rate
        return
    shots = math.ceil(min(_PILOT_SHOTS, _PILOT_FAILURES / (notes["probed"] or START_RATE / 2)))
    population = sample_directly(judge, rng, scale, _PILOT_SHOTS if scale == ceiling else shots)
    if population.masses.sum() >= START_RATE / 2 or scale == ceiling:
        pilot.arrive(scale, population)
    else:  # the probe was lucky
        notes.clear()
        notes["scale"] = min(ceiling, scale * 1.1)
