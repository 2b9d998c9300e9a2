"""Hunt for the decoder's floor: light sets of faults on which it is wrong, and far heavier than the truth.

    python -m experiments.checks.decoder_floor gb254 [--measure X0 --basis Z] [--seed 0] [--runs 6]

By default it takes four rounds of memory at p = 0.001. Splitting looks for the likeliest failures in tubes,
along strings and by thinning from strong noise. The lightest of those that are the decoder's fault are then
cut down, a fault at a time, for as long as they still are. The status is 1 if the decoder's own failures are
a tenth of the rate or more.
"""

import argparse
import functools
import itertools
import sys
import time
from typing import Any

import numpy as np

import qldpc_surgery as qs
from qldpc_surgery.sampling.causes import excess_weights
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sampling.estimates import estimate
from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.runs import independent_runs
from qldpc_surgery.sampling.splitting import Population

TOO_HEAVY = 6.0  # in nats. A class's many corrections seldom make up for more.
MATTERS = 0.1  # of the failure rate
REPEATS = 48  # of a thinned set, with fresh noise


def judge_of(settings: dict[str, Any] | None = None, **keys: Any) -> Judge:
    """The default decoder, with any settings changed, on one task at p = 0.001."""
    (task,) = qs.sinter_tasks(qs.make_sweep(**{"p": 0.001} | keys))
    return Judge(task, OutcomeSampler(task, qs.make_decoder("relay-bposd", settings)))


def decoded(judge: Judge, sets: FaultSets) -> Population:
    """These sets with the decoder's verdicts."""
    return Population.independent(sets, judge(sets, locate=True), 1.0)


def true_weights(judge: Judge, found: Population) -> np.ndarray:
    """The weight of each set's faults that are on the logical error which the decoder made."""
    errors = found.verdicts.errors
    return errors.sums(errors.within(found.sets.odd()) * judge.noise.weights[errors.faults])


def thinned(judge: Judge, rng: np.random.Generator, one: Population) -> Population:
    """Drop faults, many at first and then one at a time, while the decoder is still at fault."""
    drop = max(1, len(one.sets.faults) // 4)
    while drop:
        faults = rng.permutation(one.sets.faults)
        fewer = [np.delete(faults, slice(start, start + drop)) for start in range(0, len(faults), drop)]
        trials = decoded(judge, FaultSets.listed(fewer[:16]))
        kept = np.flatnonzero(excess_weights(judge.noise, trials) > TOO_HEAVY)
        one, drop = (trials.take(kept[:1]), drop) if len(kept) else (one, drop // 2)
    return one


def hunt(judge: Judge, seed: int, count: int, most: int = 3) -> float:
    """Print so many runs, and the `most` lightest sets that defeat the decoder. Returns its share."""
    start, rng, noise = time.process_time(), np.random.default_rng(seed), judge.noise
    runs, ends = zip(
        *itertools.islice(independent_runs(judge, precision=1e-3, seed=seed), count), strict=True
    )
    found = functools.reduce(
        Population.joined, (end.times(run.size) for run, end in zip(runs, ends, strict=True))
    )
    heavy, (rate, needs) = excess_weights(noise, found) > TOO_HEAVY, estimate(runs)
    share, minutes = found.masses @ heavy / found.masses.sum(), (time.process_time() - start) / 60
    print(f"In {minutes:.1f} core-minutes, the runs give", *(f"{run.counts['any'][0]:.1e}" for run in runs))
    print(f"The rate is {rate:.1e}" + f", as bounds: it needs {needs}" * bool(needs) + ".")
    print(f"In {share:.1%} of that, the correction is over {TOO_HEAVY:g} nats heavier than the truth.")
    weights = true_weights(judge, found)
    print(f"The lightest other failure has true faults of {weights[~heavy].min(initial=np.inf):.1f} nats.")
    rows = np.flatnonzero(heavy)[np.argsort(weights[heavy], kind="stable")]
    for row in rows[np.sort(np.unique(found.families[rows], return_index=True)[1])[:most]]:
        one = thinned(judge, rng, found.take(np.array([row])))
        again = one.sets.take(np.zeros(REPEATS, int)).plus(noise.draw(rng, REPEATS, 1.0))
        repeats = np.count_nonzero(excess_weights(noise, decoded(judge, again)) > TOO_HEAVY)
        print(
            f"- {len(one.sets.faults)} faults of {noise.weights[one.sets.faults].sum():.1f} nats get a "
            f"correction {excess_weights(noise, one)[0]:.1f} nats heavier, and {repeats} of {REPEATS} shots "
            "with fresh noise around them do likewise."
        )
    return share


def main() -> None:
    """Hunt on one task."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("code")
    task = {"measure": "memory", "basis": "X", "rounds": 4, "padding": 0}
    for name, default in (task | {"seed": 0, "runs": 6}).items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    args = parser.parse_args()
    print(f"{args.code}, {args.measure}, basis {args.basis}, {args.rounds} rounds, seed {args.seed}.")
    judge = judge_of(code=args.code, **{name: getattr(args, name) for name in task})
    sys.exit(int(hunt(judge, args.seed, args.runs) >= MATTERS))


if __name__ == "__main__":
    main()
