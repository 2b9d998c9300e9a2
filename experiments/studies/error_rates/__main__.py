"""Redraw the results, finish their samples, or check that they are current. Run from the checkout:

python -m experiments.studies.error_rates redraw     # every figure and table, from the statistics
python -m experiments.studies.error_rates resample   # samples whatever is stale or missing, resumably
python -m experiments.studies.error_rates check      # builds every task again, and draws nothing

Each names the statistics that no longer belong to the circuits and decoders that the package builds.
"""

import argparse
import sys
from pathlib import Path

from experiments.studies.error_rates import (
    budget,
    costs,
    footprint,
    operating_point,
    sampling,
    scaling,
    textbook,
)
from experiments.studies.error_rates.reports import place
from qldpc_surgery.errors import InputError, unknown
from qldpc_surgery.plots.style import paper_style

HERE = Path(__file__).parent
ROOT = HERE.parents[2]

# In the order that they are sampled.
RESULTS = {
    "pinnacle": scaling.report_pinnacle,
    "scaling": scaling.report_scaling,
    "operating_point": operating_point.report,
    "footprint": footprint.report,
    "rounds": costs.report_rounds,
    "hardware": costs.report_hardware,
    "gadgets": costs.report_gadgets,
    "budget": budget.report,  # from `explain`, and so the only one with no sweep file
}


def main(argv: list[str] | None = None) -> int:
    """Run one command. The status is 1 if some statistics are stale or missing."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=["redraw", "resample", "check"])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(RESULTS)} (default: all)")
    parser.add_argument("--sweeps", type=Path, default=HERE / "local", help="the folder of sweep files")
    parser.add_argument("--results", type=Path, default=ROOT / "results", help="laid out as the default is")
    parser.add_argument("--scratch", type=Path, default=ROOT / "run", help="where sweeps run and resume")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args(argv)
    try:
        for name in set(args.names) - set(RESULTS):
            raise unknown("result", name, RESULTS)
        names = args.names or RESULTS
        if "footprint" in names:
            textbook.write_patches()
        if args.command == "redraw":  # before the checks, which are slow after a change to the package
            with paper_style():
                for name in names:
                    RESULTS[name](args.results)
        return max([_run(args, name) for name in names])
    except InputError as error:
        parser.exit(2, f"error: {error}\n")


def _run(args: argparse.Namespace, name: str) -> int:
    sweep, folder = args.sweeps / f"{name}.toml", place(args.results, name)
    if args.command == "resample":
        if name == "budget":
            budget.resample(args.results)
            return 0
        for line in sampling.resample(sweep, folder, scratch=args.scratch / name, workers=args.workers):
            print(f"{name}: replaced {line}")
        return 0
    if name == "budget":
        problems = budget.check(args.results)
    else:
        problems = sampling.check(sweep, folder, rebuild=args.command == "check")
    print("\n".join(f"{name}: {line}" for line in problems or ["current"]), flush=True)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
