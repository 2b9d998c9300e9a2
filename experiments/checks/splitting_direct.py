"""Splitting and the error budget against direct sampling, on real circuits. Running it again resumes.

    python -m experiments.checks.splitting_direct agree strong budget

`agree` and `strong` are the slow ones, and `budget` takes about five minutes.
"""

import argparse
import itertools
import math
import time
from pathlib import Path
from typing import Any
from unittest import mock

import sinter

import qldpc_surgery as qs
from qldpc_surgery.intervals import Interval
from qldpc_surgery.sampling import pilot
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sampling.estimates import RateEstimate, estimate
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.runs import independent_runs
from qldpc_surgery.stats.tables import format_table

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
STEP = 1.4  # the factor up and down for a finite difference


def sampled(folder: Path, **keys: Any) -> sinter.TaskStats:
    """One task, by one worker."""
    return qs.run_sweep(qs.make_sweep(**keys), folder, workers=1)[0]


def seconds(stat: sinter.TaskStats) -> int:
    """The processor time of the direct samples and the runs."""
    return round(stat.seconds + sum(run.seconds for run in getattr(stat, "runs", {}).values()))


def _apart(one: Interval, other: Interval) -> float:
    """The difference of two rates with 95% intervals, in standard deviations."""
    sigma = math.hypot(*(math.log(rate.high / rate.low) / 2 / 1.96 for rate in (one, other)))
    return round(math.log(other.best / one.best) / sigma, 1)


def _split(keys: dict[str, Any], precision: float, most: int | None) -> tuple[RateEstimate, int, int]:
    """An estimate, with its runs and seconds. A sweep would sample directly where that is cheaper."""
    start, sweep = time.process_time(), qs.make_sweep(**keys)
    (task,), decoder = qs.sinter_tasks(sweep), qs.make_decoder(sweep.tasks[0].decoder)
    judge = Judge(task, OutcomeSampler(task, decoder))
    runs = [run for run, _ in itertools.islice(independent_runs(judge, precision=precision, seed=0), most)]
    return estimate(runs), len(runs), round(time.process_time() - start)


def agree(
    folder: Path, cases: dict[str, dict[str, Any]] = CASES, errors: int = 100, most: int | None = None
) -> list[list[Any]]:
    """Both methods on each case, with at `most` so many runs."""
    rows = []
    for name, keys in cases.items():
        direct = sampled(folder / "direct", max_errors=errors, **keys)
        one, ((other, needs), runs, taken) = (
            qs.failure_rate(direct),
            _split(keys, 2 / math.sqrt(errors), most),
        )
        assert one
        counts = [one.errors, one.shots, one, seconds(direct)]
        split = f"only bounds, for it needs {needs}" if needs else f"{other:.2e}"
        rows.append([name, keys["p"], *counts, runs, split, taken, None if needs else _apart(one, other)])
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


def strong(folder: Path) -> list[list[Any]]:
    """The same on four rounds of gb254, at a noise so strong that direct sampling can reach it.

    Every set is slow to decode there, so the runs are made smaller than usual.
    """
    keys = {"code": "gb254", "rounds": 4, "padding": 0, "p": 0.005}
    sizes = {"_RUN_FAILURES": 40, "_RUN_MEMBERS": 24, "_MEMBERS": 16, "_FAILURES": 12}
    with mock.patch.multiple(pilot, **sizes, _CHECK_MEMBERS=(48, 48), _LEAST_CHECKED=1):
        return agree(folder, {f"gb254, basis {each}": keys | {"basis": each} for each in "XZ"}, 30, most=12)


_AGREEMENT = ["circuit", "p", "errors", "shots", "direct", "s", "runs", "splitting", "s", "σ apart"]
CHECKS = {
    "agree": (agree, _AGREEMENT),
    "strong": (strong, _AGREEMENT),
    "budget": (budget, ["gb62 X0 at p = 0.003", "exponent by explain", "by finite differences", "σ apart"]),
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
