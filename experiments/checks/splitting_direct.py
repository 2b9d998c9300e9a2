"""Splitting and the error budget against direct sampling, on real circuits. Running it again resumes.

    python -m experiments.checks.splitting_direct agree budget cost halves

`agree` takes about a quarter of a core-hour, and `budget` five minutes. `cost` sets the time for 25% on
gb126 by splitting against that by direct sampling, from a short timed sample. `halves` splits the stored
runs of gb254 in two. The output is kept as results/checks/splitting_direct.md.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import sinter

import qldpc_surgery as qs
from qldpc_surgery.sampling.estimates import with_runs
from qldpc_surgery.stats.rates import Rate
from qldpc_surgery.stats.tables import format_table
from qldpc_surgery.sweeps.budget import Budget

CASES: dict[str, dict[str, Any]] = {
    "gb62, X0": {"code": "gb62", "measure": "X0", "p": 0.0003},
    "gb62, Y0*Y5 (four gadgets), all detectors": {"code": "gb62", "measure": "Y0*Y5", "p": 0.0006},
    "surface:7, PyMatching": {"code": "surface:7", "decoder": "pymatching", "p": 0.0006},
}
NOISE = {
    "two-qubit gates": "two_qubit.depolarize",
    "idling": "idle.depolarize",
    "reset": "reset.flip",
    "measurement": "measure.flip",
}
STORED = Path(__file__).parents[2] / "results" / "operating_point"
STEP = 1.4  # the factor up and down for a finite difference


def sampled(folder: Path, **keys: Any) -> sinter.TaskStats:
    """One task, by one worker."""
    return qs.run_sweep(qs.make_sweep(**keys), folder, workers=1)[0]


def seconds(stat: sinter.TaskStats) -> int:
    """The processor time of the direct samples and the runs."""
    return round(stat.seconds + sum(run.seconds for run in getattr(stat, "runs", {}).values()))


def _apart(one: Rate, other: Rate) -> float:
    sigma = math.hypot(*(math.log(rate.high / rate.low) / 2 / 1.96 for rate in (one, other)))
    return round(math.log(other.best / one.best) / sigma, 1)


def agree(folder: Path, cases: dict[str, dict[str, Any]] = CASES, errors: int = 100) -> list[list[Any]]:
    """Both methods on each case, in folders of their own."""
    rows = []
    for name, keys in cases.items():
        direct = sampled(folder / "direct", max_errors=errors, **keys)
        split = sampled(folder / "splitting", method="splitting", precision=2 / math.sqrt(errors), **keys)
        one, other = qs.failure_rate(direct), qs.failure_rate(split)
        assert one and other and other.method == "splitting"
        counts = [one.errors, one.shots, one, seconds(direct)]
        rows.append([name, keys["p"], *counts, other.runs, other, seconds(split), _apart(one, other)])
    return rows


def budget(folder: Path, code: str = "gb62", p: float = 0.003, errors: int = 2500) -> list[list[Any]]:
    """Each exponent from `explain`, and from hardware files with only that noise changed."""
    keys = {"code": code, "measure": "X0"}
    found = qs.explain(qs.build(qs.CircuitRequest(**keys, p=p)), precision=4 / math.sqrt(errors), seed=0)
    rows = []
    folder.mkdir(parents=True, exist_ok=True)
    for name, key in NOISE.items():
        ends = []
        for factor in (STEP, 1 / STEP):
            path = folder / f"{key}-{factor:.2f}.toml"
            rates = (f"{each} = {p * (factor if each == key else 1)}\n" for each in NOISE.values())
            path.write_text("version = 1\n" + "".join(rates))
            ends.append(sampled(folder, noise=path, max_errors=errors, **keys))
        slope = math.log(ends[0].errors / ends[0].shots * ends[1].shots / ends[1].errors) / math.log(STEP**2)
        error = 1.96 * math.sqrt(sum(1 / end.errors - 1 / end.shots for end in ends)) / math.log(STEP**2)
        best, _, high = found.operations[name].exponent
        apart = round(1.96 * (best - slope) / math.hypot(error, high - best), 1)
        rows.append([name, f"{best:.2f} ± {high - best:.2f}", f"{slope:.2f} ± {error:.2f}", apart])
    return rows


def cost(folder: Path) -> list[list[Any]]:
    """The time that each method needs for 25%. Direct sampling's follows from the estimated rate."""
    keys = {"code": "gb126", "measure": "X0", "p": 0.001}
    split = sampled(folder / "splitting", method="splitting", precision=0.25, **keys)
    direct, rate = sampled(folder / "timed", max_shots=300_000, **keys), qs.failure_rate(split)
    assert rate
    ours = seconds(split) * (math.log(rate.high / rate.best) / math.log(1.25)) ** 2
    theirs = Budget(precision=0.25).work.errors / rate.best * direct.seconds / direct.shots
    return [[rate.runs, rate, seconds(split), round(ours), round(theirs), round(theirs / ours, 1)]]


def halves(_: Path, stored: Path = STORED) -> list[list[Any]]:
    """All the runs, and two halves of them, in the order of their random names."""
    (stat,) = qs.select(stored, "code=gb254", "measure=X0", "basis=X", "p=0.001", "detectors=basis")
    runs = sorted(stat.runs.items())
    one, other = (qs.failure_rate(with_runs(stat, dict(runs[start::2]))) for start in (0, 1))
    assert one and other
    return [[len(runs), seconds(stat), qs.failure_rate(stat), one, other, _apart(one, other)]]


CHECKS = {
    "agree": (
        agree,
        ["circuit", "p", "errors", "shots", "direct", "s", "runs", "splitting", "s", "σ apart"],
    ),
    "budget": (budget, ["gb62 X0 at p = 0.003", "exponent by explain", "by finite differences", "σ apart"]),
    "cost": (cost, ["runs on gb126", "rate", "s", "s for 25%", "s for 25%, direct", "ratio"]),
    "halves": (halves, ["runs on gb254", "s", "rate", "one half", "the other", "σ apart"]),
}


def main() -> None:
    """Print a table for each check."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="+", choices=CHECKS)
    parser.add_argument("--scratch", type=Path, default=Path("run/splitting_direct"))
    args = parser.parse_args()
    for name in args.checks:
        check, header = CHECKS[name]
        print(format_table(header, check(args.scratch / name), format="markdown"), flush=True)


if __name__ == "__main__":
    main()
