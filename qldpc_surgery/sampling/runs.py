"""One independent estimate of a rare failure rate.

Tubes and strings are annealed at the task's own noise. Thinning comes down from strong noise, and needs no
list of logical errors. It counts the failures that the proposals do not reach, and checks them on the rest.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from qldpc_surgery.sampling.annealing import annealed, odds_of, planted
from qldpc_surgery.sampling.direct import counted
from qldpc_surgery.sampling.estimates import Level, Run, next_size, runs_needed
from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.judge import Judge, Verdicts
from qldpc_surgery.sampling.methods import Methods, claims
from qldpc_surgery.sampling.pilot import Plan, run_pilot
from qldpc_surgery.sampling.splitting import Population, Replay, sample_directly
from qldpc_surgery.sampling.thinning import step_down

_FOUND_A_RUN, _MOST_ADDED = 8, 400  # logical errors
_WORTH_ADDING = 0.01  # of a run's rate


def make_run(methods: Methods, plan: Plan, replay: Replay) -> tuple[Run, Population]:
    """A run's result, and the failing sets behind it. After a pause, call it again."""
    possible, plans = methods.proposals(plan.seed, replay.added), plan.annealings
    proposals = {name: possible[name].tuned(plans[name].strengths) for name in plans if name in possible}
    ends = {}
    for name, proposal in proposals.items():
        start = replay.step(planted, proposal, plans[name].shots * replay.size)
        ends[name] = annealed(replay, proposal, plans[name], start)
    levels, thinned = _thinned(plan, replay)

    rng = replay.rng()
    rest = thinned.times(np.exp(-claims(proposals, plans, rng, thinned)))
    parts = [rest]
    for name, end in ends.items():
        odds = odds_of(proposals[name], rng, end)
        alone = np.logaddexp(0, odds.logs - plans[name].floor)  # which annealing has divided out
        shared = end.times(np.exp(alone - claims(proposals, plans, rng, end)))
        parts.append(shared._replace(fringe=end.fringe | proposals[name].fringe(odds.labels)))
    whole = functools.reduce(Population.joined, parts)
    run = Run(
        counts={name: whole.moments(marked) for name, marked in counted(whole.verdicts.kinds).items()},
        tubes=methods.suffice(proposals),
        rest=rest.moments(),
        fringe=whole.moments(whole.fringe)[0],
        levels=levels,
        found=_heaviest_errors(rest, _WORTH_ADDING * whole.masses.sum()),
        size=replay.size,
    )
    return run, whole


def _thinned(plan: Plan, replay: Replay) -> tuple[list[Level], Population]:
    """Thinning's levels and its last population, whose masses make up for the runs that skip it."""
    if replay.rng(2).random() >= plan.checked:
        return [], Population.independent(FaultSets.empty(0), Verdicts.stacked([]), 0)
    population = replay.step(sample_directly, plan.scales[0], plan.shots * replay.size)
    levels, members = [Level(plan.scales[0], *population.moments())], plan.members * replay.size
    for scale, lower in itertools.pairwise(plan.scales):
        population = replay.step(step_down, scale, lower, members, True, start=population)
        levels.append(Level(lower, *population.moments()))
    return levels, population.times(1 / plan.checked)


def _heaviest_errors(rest: Population, least: float) -> list[list[int]]:
    """The logical errors of the heaviest sets that only thinning reached, if those sets matter together."""
    rows = np.argsort(-rest.masses, kind="stable")[: _FOUND_A_RUN * (rest.masses.sum() > least)]
    errors = {tuple(rest.verdicts.errors.take(np.array([row])).faults.tolist()) for row in rows}
    return [list(error) for error in sorted(errors) if error]


def errors_to_add(runs: Sequence[Run]) -> list[list[int]]:
    """What thinning has found so far, which joins the tubes of the next run."""
    heaviest = sorted(runs, key=lambda run: -run.rest[0])
    return [list(error) for run in heaviest for error in run.found][:_MOST_ADDED]


def independent_runs(judge: Judge, *, precision: float, seed: int) -> Iterator[tuple[Run, Population]]:
    """A pilot, and then runs until they converge to within a factor 1 + `precision`, as in a sweep."""
    seeds, methods = np.random.default_rng(seed), Methods(judge)
    plan = run_pilot(methods, Replay(judge=judge, seed=int(seeds.integers(2**63))))
    runs: list[Run] = []
    while len(runs) < runs_needed(runs, precision):
        replay = Replay(
            judge=judge, seed=int(seeds.integers(2**63)), size=next_size(runs), added=errors_to_add(runs)
        )
        run, population = make_run(methods, plan, replay)
        runs.append(run)
        yield run, population
