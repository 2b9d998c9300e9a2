"""Time the `circuit` command on random Paulis, each in a fresh process with an empty search cache.

python -m experiments.benchmarks.compile_speed [CODE ...] [--paulis 5] > results/benchmarks/compile_speed.md
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile

import qldpc_surgery as qs
from experiments.checks.merged_codes import overlapping_paulis, random_paulis
from qldpc_surgery.stats.tables import format_table


def measure(name, pauli):
    """The CPU seconds and peak megabytes of one command, imports included."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["circuit", name, f"--measure={pauli}", "-o", f"{folder}/circuit.stim"]
        env = os.environ | {"QLDPC_SURGERY_CACHE": folder, "OPENBLAS_NUM_THREADS": "1"}
        child = subprocess.Popen([sys.executable, "-m", "qldpc_surgery", *words], env=env)
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, f"{name} {pauli} failed"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("codes", nargs="*", default=["gb62", "gb126", "gb254", "gb510"])
    parser.add_argument("--paulis", type=int, default=5)
    args = parser.parse_args()
    measure("gb30", "Y0")  # numba compiles its kernels once for each install
    rows = []
    for name in args.codes:
        code = qs.load_code(name)
        stored, _ = measure(name, "X0")
        paulis = random_paulis(code, args.paulis) + overlapping_paulis(code, 2)
        seconds, megabytes = zip(*(measure(name, pauli) for pauli in paulis), strict=True)
        times = (stored, statistics.median(seconds), max(seconds), max(seconds) / stored)
        rows.append([name, len(paulis), *(f"{value:.1f}" for value in times), round(max(megabytes))])
    header = ["code", "Paulis", "X0, s", "median, s", "slowest, s", "slowest over X0", "peak MB"]
    print(format_table(header, rows, format="markdown"), end="")


if __name__ == "__main__":
    main()
