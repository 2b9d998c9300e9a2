"""Settle the distances of the catalogue's codes, and time the proofs.

    python -m experiments.studies.code_distances --out results/studies/distances/codes.json

Each code's search is kept in the folder given by --checkpoints, so the command can be stopped and run again,
and the CPU time adds up over the runs. Delete that folder to time the proofs afresh.
"""

import argparse
import json
import math
import signal
import sys
import time
from pathlib import Path
from typing import Any

from qldpc_surgery.cli.distance_options import as_json, describe
from qldpc_surgery.codes.distance import Distance, code_distance
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.files import read_json, write_files

CODES = ["gb30", "gb62", "gb126", "gb254", "bb72", "bb90", "bb108", "gross", "bb288", "gb510"]


def settle(name: str, folder: Path, seconds: float) -> dict[str, Any]:
    """One code's bounds, with the CPU seconds that each lower bound took to reach."""
    code, clock = load_code(name), folder / f"{name}.cpu.json"
    times = read_json(clock) if clock.exists() else {"cpu_seconds": 0.0, "cpu_seconds_to_lower_bound": {}}
    start, reached = time.process_time() - times["cpu_seconds"], times["cpu_seconds_to_lower_bound"]

    def note(distance: Distance) -> None:
        if str(distance.upper) not in reached:  # a run after the proof adds nothing
            times["cpu_seconds"] = round(time.process_time() - start, 2)
        if str(distance.lower) not in reached:
            reached[str(distance.lower)] = times["cpu_seconds"]
            print(f"{name}, {times['cpu_seconds']} s: {describe(distance)[:60]}", file=sys.stderr)

    try:
        distance = code_distance(code, seconds=seconds, checkpoint=folder / f"{name}.json", progress=note)
    finally:
        write_files({clock: json.dumps(times)})
    return {"n": code.n, "k": code.k, "distance": as_json(distance), **times}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("codes", nargs="*", default=CODES)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--checkpoints", type=Path, default=Path("run/code_distances"))
    parser.add_argument("--seconds", type=float, default=math.inf, help="on the clock, for each code")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's stop saves the search too
    args.checkpoints.mkdir(parents=True, exist_ok=True)
    code_distance(load_code("steane"))  # loads the kernels, so that no code is charged for them
    results = {}
    for name in args.codes:
        results[name] = settle(name, args.checkpoints, args.seconds)
        write_files({args.out: json.dumps(results, indent=1) + "\n"})


if __name__ == "__main__":
    main()
