"""The pilot: small trials of each method, which adapt as they go and fix the plan of the runs.

A run is unbiased because its plan is fixed, so the pilot's own estimate is not reported.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qldpc_surgery.sampling.annealing import Annealing, annealed, odds_of, planted
from qldpc_surgery.sampling.methods import TUBES, Methods
from qldpc_surgery.sampling.proposals import Proposal
from qldpc_surgery.sampling.splitting import Population, Replay, resampled, sample_directly
from qldpc_surgery.sampling.thinning import step_down

_FAILURES, _MEMBERS = 24, 64  # of each trial

_RUN_FAILURES, _RUN_MEMBERS = 300, 240  # of a proposal that has all of the rate
_LEAST_EFFORT = 1 / 4
_PREVIEWED = 2  # With previews, trials and runs have this many times as many sets.
_FEWEST_PLANTED, _MOST_PLANTED = 256, 1 << 16
_FITS = 3  # rounds of expectation-maximisation, for the strengths
_WEAK = 0.005  # A proposal whose sets fail less often than this is made stronger.
_STEPS_A_NAT, _MOST_STEPS = 1.1, 16  # for each nat of scatter in the odds
# A failure is left to thinning if thinning is likelier to find it. Thinning keeps the share `_SURVIVAL` of
# its families at each level. With a nearly optimal decoder, annealing reaches as far as `_REACH` times its
# planted sets would.
_REACH, _SURVIVAL = 40, 0.7
_FLOOR = 1e-7  # the least odds, times the rate. Those of a typical failure are ten thousand times as high.

_START_RATE, _PROBE_SHOTS, _MOST_SHOTS = 0.03, 48, 4096
_FALL = 0.3  # of the rate, from one level of thinning to the next
_BEND = 1.2  # The first levels are closer together, since the rate is steepest near a threshold.
_SMALLEST_RATE = 1e-100
# Under post-selection, strong noise only discards more shots. Failures are commonest when about so many
# faults in a shot flip a post-selected detector. They may still be rare there, so many shots are allowed,
# since a discarded one costs no decoding.
_MOST_TRIPPING, _MOST_SELECTED_SHOTS = 4, 1 << 21
# Where it is only a check, thinning's members times its levels times the model's faults is about this. If
# even the fewest members cost more, only a share of the runs do any thinning.
_CHECK_WORK, _CHECK_MEMBERS, _LEAST_CHECKED = 2_000_000, (8, 320), 1 / 4
_COPIES = 4  # of each failure that thinning starts from, since a step down costs less than a direct failure


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What a pilot has fixed for the runs. Any plan gives unbiased runs, so a stored one stays usable."""

    seed: int  # of the search for the tubes' operators
    annealings: Mapping[str, Annealing]  # by the proposal's name
    scales: list[float]  # thinning's levels of noise, which fall to 1
    shots: int  # that it samples at the first
    members: int
    checked: float = 1.0  # the chance that a run does any thinning


def run_pilot(methods: Methods, replay: Replay) -> Plan:
    """Tune each proposal, and choose thinning's levels. After a pause, call it again."""
    seed, trials = replay.seed % 2**32, {}
    for name, proposal in methods.proposals(seed).items():
        if trial := _tuned(replay, proposal):
            trials[name] = trial
    rate = found = sum(part for _, part in trials.values())
    scale, start = _start(replay)
    first = float(start.masses.sum())
    if TUBES not in trials:
        rate = max(rate, _descended(replay, scale, start))
    levels = max(1, round(math.log(first / rate) / -math.log(_FALL))) if first and rate else 1
    members, checked = _COPIES * max(_FAILURES, 4 * levels), 1.0
    affordable = _CHECK_WORK / (levels * methods.judge.noise.size)
    if methods.suffice(trials):
        members = _CHECK_MEMBERS[0]
        checked = min(1.0, max(_LEAST_CHECKED, affordable / members))
    if TUBES in trials:
        members = max(members, int(min(affordable, _CHECK_MEMBERS[1])))
    most = _MOST_SELECTED_SHOTS if methods.judge.tripping and first else 8 * members / _COPIES / _START_RATE
    families = checked * members * _SURVIVAL**levels
    return Plan(
        seed=seed,
        annealings={
            name: _sized(replay, plan, part / found, families, rate) for name, (plan, part) in trials.items()
        },
        scales=(scale ** (1 - np.linspace(0, 1, 1 + levels) ** _BEND)).tolist()[-1 - levels * (scale > 1) :],
        shots=math.ceil(min(most, members / _COPIES / (first or 1e-9))),
        members=members,
        checked=checked,
    )


def _tuned(replay: Replay, proposal: Proposal) -> tuple[Annealing, float] | None:
    """A small annealing with its strengths fitted to the failures, and their rate. None if none was found."""
    population = _failures(replay, proposal)
    while population.masses.sum() < _WEAK and proposal.strengths.max() < 8:
        proposal = proposal.tuned(1.5 * proposal.strengths)
        population = _failures(replay, proposal)
    if population.sets.count < 2:
        return None
    trial = _trial(replay, proposal, population)
    end = annealed(replay, proposal, trial, population)
    if not (rate := float(end.masses.sum())):
        return None
    sample, fitted = resampled(end, rng := replay.rng(), 4 * _MEMBERS), proposal
    for _ in range(_FITS):
        fitted = fitted.tuned(fitted.fitted(sample.sets, odds_of(fitted, rng, sample).labels))
    again = _failures(replay, fitted)
    return (_trial(replay, fitted, again) if again.masses.sum() > _WEAK / 2 else trial), rate


def _failures(replay: Replay, proposal: Proposal) -> Population:
    """A trial's planted failures, or fewer if the proposal is weak."""
    found = replay.step(planted, proposal, shots := _FEWEST_PLANTED)
    wanted = _FAILURES * _gain(replay)
    while found.sets.count < wanted and shots * _WEAK < min(wanted, 2 * found.sets.count + 4):
        more = replay.step(planted, proposal, shots)
        found, shots = found.joined(more).times(1 / 2), 2 * shots
    return found


def _trial(replay: Replay, proposal: Proposal, failures: Population) -> Annealing:
    """The pilot's plan for a proposal with these failures. It has the shots that give one."""
    logs = odds_of(proposal, replay.rng(), failures).logs
    rough = np.sort(failures.masses * np.exp(-logs))[:-1].sum()  # One stray failure can outweigh the rest.
    return Annealing(
        strengths=proposal.strengths.tolist(),
        shots=math.ceil(1 / failures.masses.sum()),
        members=_MEMBERS * _gain(replay),
        steps=int(np.clip(math.ceil(_STEPS_A_NAT * logs.std()), 1, _MOST_STEPS)),
        floor=math.log(_FLOOR / rough),
    )


def _gain(replay: Replay) -> int:
    return _PREVIEWED if replay.judge.previews else 1


def _sized(replay: Replay, trial: Annealing, share: float, families: float, rate: float) -> Annealing:
    """The runs' plan for a proposal with this share of the rate, if thinning keeps so many families."""
    effort = _gain(replay) * max(_LEAST_EFFORT, math.sqrt(share))
    shots = min(_MOST_PLANTED, math.ceil(effort * _RUN_FAILURES * trial.shots))
    floor = max(_FLOOR, families / shots / (_REACH if replay.judge.nearly_optimal else 1)) / rate
    return dataclasses.replace(
        trial, shots=shots, members=math.ceil(effort * _RUN_MEMBERS), floor=math.log(floor)
    )


def _start(replay: Replay) -> tuple[float, Population]:
    """A scale at which a few per cent of shots fail, or else the strongest that helps, and its failures."""
    judge, noise, scale, overshot = replay.judge, replay.judge.noise, 1.0, False
    ceiling = max(1.0, (2 * noise.size + 64) / noise.total)
    if selective := judge.tripping * ceiling > _MOST_TRIPPING:
        ceiling = max(1.0, _MOST_TRIPPING / judge.tripping)
    while scale < ceiling:
        rate = replay.step(sample_directly, scale, _PROBE_SHOTS).masses.sum()
        if rate > 8 * _START_RATE and scale > 1:
            scale, overshot = max(1.0, scale / 1.05), True
        elif rate < _START_RATE and not overshot:
            scale = min(ceiling, scale * (4 if scale * noise.total < 0.2 else 1.15))
        else:
            shots = math.ceil(_FAILURES / 3 / max(rate, _START_RATE))
            if (found := replay.step(sample_directly, scale, shots)).masses.sum() >= _START_RATE / 2:
                return scale, found
            scale, overshot = min(ceiling, 1.07 * scale), False  # The probe was lucky.
    found = replay.step(sample_directly, scale, shots := _MOST_SHOTS)
    while selective and found.sets.count < _FAILURES and shots < _MOST_SELECTED_SHOTS:
        found = replay.step(sample_directly, scale, shots := 8 * shots)
    return scale, found


def _descended(replay: Replay, scale: float, start: Population) -> float:
    """The rate by a small thinning, whose steps follow the slope that it has seen so far."""
    # Near a threshold, the slope is about the square root of the faults in a shot.
    exponent, rate = max(8.0, math.sqrt(scale * replay.judge.noise.total)), float(start.masses.sum())
    while scale > 1 and rate > _SMALLEST_RATE and exponent < 1000:
        lower = max(1.0, scale * _FALL ** (1 / exponent))
        found = replay.step(step_down, start, scale, lower, _MEMBERS, True)
        if kept := float(found.masses.sum()) / rate:
            slope = math.log(min(max(kept, 0.02), 0.8)) / math.log(lower / scale)
            scale, start, rate, exponent = lower, found, rate * kept, max(0.5, exponent**0.4 * slope**0.6)
        else:
            exponent *= 2
    return rate
