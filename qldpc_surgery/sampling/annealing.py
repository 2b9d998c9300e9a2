"""Annealed importance sampling: from a proposal's failures to the noise's own.

Dividing each failure by its odds would leave most of the rate to sets that are hardly ever drawn. So the odds
are divided out in steps, with moves in between that find those sets. With r the odds over a *floor*, the
target at power b is the noise's failing sets, weighted by r·(1 + r)^(b - 1). At b = 1 that is the proposal.
At b = 0 it is the noise, but for the sets with odds under the floor, which are left to thinning.

Where the judge has a quick *preview* of the decoder, the sets that pass it stand in for the failing ones,
and a last step corrects for the difference. Every step is unbiased, for any decoder and any preview, if the
powers were chosen beforehand.
"""

import math
from dataclasses import dataclass

import numpy as np

from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.judge import Judge, Verdicts
from qldpc_surgery.sampling.proposals import Odds, Proposal
from qldpc_surgery.sampling.splitting import Population, Replay, resampled

_BATCH = 1024
_MOVES, _PREVIEWED_MOVES = 2, 8  # of each set, at each power
_CONFIRMED = 0.5  # the share of the population that the decoder sees after previews
_LONGEST_ABSENCE = 256  # in moves
_REFRESHED = 0.25  # the share of the groups that a move draws afresh


@dataclass(frozen=True, kw_only=True)
class Annealing:
    """How to anneal one proposal."""

    strengths: list[float]
    shots: int  # that are drawn at the start
    members: int  # of the population
    steps: int
    floor: float  # the logarithm of the odds below which a set is left to thinning


def planted(judge: Judge, rng: np.random.Generator, proposal: Proposal, shots: int) -> Population:
    """The failures among some sets of a proposal, with masses that add up to its own failure rate."""
    parts = []
    for start in range(0, shots, _BATCH):
        labels = proposal.pick(rng, min(_BATCH, shots - start))
        verdicts = judge(sets := proposal.draw(rng, labels), locate=True, preview=True)
        rows = np.flatnonzero(verdicts.kinds)
        rows = rows[proposal.odds(rng, sets.take(rows), verdicts.errors.take(rows), labels[rows]).counted]
        parts.append((sets.take(rows), verdicts.take(rows)))
    all_sets, all_verdicts = zip(*parts, strict=True)
    return Population.independent(FaultSets.stacked(all_sets), Verdicts.stacked(all_verdicts), 1 / shots)


def annealed(replay: Replay, proposal: Proposal, plan: Annealing, population: Population) -> Population:
    """Planted failures, carried to the noise's own."""
    population = replay.step(_lowered, population, proposal, plan, 1 - 1 / plan.steps, replay.size)
    for step in range(2, plan.steps + 1):
        population = replay.step(
            _lowered, proposal, plan, 1 - step / plan.steps, replay.size, start=population
        )
    if replay.judge.previews:
        population = replay.step(_confirmed, proposal, plan, replay.size, start=population)
    return population


def odds_of(proposal: Proposal, rng: np.random.Generator, population: Population) -> Odds:
    """The odds of a population's sets."""
    return proposal.odds(rng, population.sets, population.verdicts.errors)


def _lowered(
    judge: Judge,
    rng: np.random.Generator,
    population: Population,
    proposal: Proposal,
    plan: Annealing,
    power: float,
    size: int,
) -> Population:
    """Lower the power by a step. Unless that was the last, resample and move."""
    logs = np.logaddexp(plan.floor, odds_of(proposal, rng, population).logs)
    population = population.times(np.exp(-logs / plan.steps))
    if power <= 0 or not population.masses.any():
        return population
    population = resampled(population, rng, plan.members * size)
    for _ in range(_PREVIEWED_MOVES if judge.previews else _MOVES):
        population, _ = _moved(judge, rng, population, proposal, plan.floor, power, True)
    return population


def _confirmed(
    judge: Judge,
    rng: np.random.Generator,
    population: Population,
    proposal: Proposal,
    plan: Annealing,
    size: int,
) -> Population:
    """From the sets that pass the preview to those that fail.

    Those that do not fail are dropped. Each of the others is then moved among the failing sets until it
    passes the preview again, and every set on its way is counted with its mass. By Kac's lemma on a Markov
    chain's times of return, those make up the failures that the preview overlooks.
    """
    population = resampled(population, rng, math.ceil(_CONFIRMED * plan.members * size))
    before = odds_of(proposal, rng, population).logs
    population = population._replace(verdicts=judge(population.sets, locate=True))
    population = population.take(rows := np.flatnonzero(population.verdicts.kinds))
    odds = odds_of(proposal, rng, population)  # which depend on the verdicts
    gain = np.logaddexp(0, plan.floor - before[rows]) - np.logaddexp(0, plan.floor - odds.logs)
    visits = [walking := population.times(np.exp(gain))]
    while walking.sets.count and len(visits) <= _LONGEST_ABSENCE:
        walking, moved = _moved(judge, rng, walking, proposal, plan.floor, 0, False)
        absent = np.full(walking.sets.count, len(visits) > 1)
        absent[moved] = judge(walking.sets.take(moved), preview=True).kinds == 0
        visits.append(walking := walking.take(np.flatnonzero(absent)))
    # A walk that is cut short is at the edge of the method's reach.
    visited = Population.stacked(visits)
    return visited._replace(fringe=np.isin(visited.families, walking.families))


def _moved(
    judge: Judge,
    rng: np.random.Generator,
    population: Population,
    proposal: Proposal,
    floor: float,
    power: float,
    preview: bool,
) -> tuple[Population, np.ndarray]:
    """One Metropolis-Hastings move of each set within a component that is drawn from its posterior.

    Acceptance is delayed: a move is first judged by its component's odds alone, which needs no decoding,
    and a second test corrects that. Every set draws its component afresh, since to keep those of the sets
    that stay would bias the chain. Returns the new population, and the rows that have moved.
    """
    sets, count, odds = population.sets, population.sets.count, odds_of(proposal, rng, population)
    proposed = proposal.refreshed(rng, sets, odds.labels, _REFRESHED)
    guess = (power - 1) * (
        proposal.component_odds(proposed, odds.labels) - proposal.component_odds(sets, odds.labels)
    )
    rows = np.flatnonzero(-rng.standard_exponential(count) < guess)
    verdicts = judge(proposed.take(rows), locate=True, preview=preview)
    rows, verdicts = rows[failed := np.flatnonzero(verdicts.kinds)], verdicts.take(failed)
    new = proposal.odds(rng, proposed := proposed.take(rows), verdicts.errors, odds.labels[rows])
    exact = (power - 1) * (np.logaddexp(floor, new.logs) - np.logaddexp(floor, odds.logs[rows]))
    accepted = np.flatnonzero(new.counted & (-rng.standard_exponential(len(rows)) < exact - guess[rows]))
    order = np.arange(count)
    order[rows[accepted]] = count + accepted
    population = population._replace(
        sets=FaultSets.stacked([sets, proposed]).take(order),
        verdicts=Verdicts.stacked([population.verdicts, verdicts]).take(order),
    )
    return population, rows[accepted]
