"""Distances of measurements on the surface, five-qubit, Steane and Shor codes.

    python -m experiments.checks.small_codes --out results/checks/small_codes.json

Merged distances on two blocks are also found after a random single-qubit Clifford on every qubit, which
leaves codes with signs and mixed checks. Every pair of bounds is [proved lower bound, witnessed upper bound].
"""

import argparse
import json
import random
from pathlib import Path
from typing import Any

import stim

import qldpc_surgery as qs
from qldpc_surgery.codes.loading import side_by_side
from qldpc_surgery.files import write_files

CODES = ("five-qubit", "steane", "shor")
PRODUCTS = ("X0*X1", "Y0*Y1", "Z0*Z1")
STEPS = 2000


def rotated(code: qs.StabilizerCode, rng: random.Random) -> qs.StabilizerCode:
    """The code after a random Clifford on each qubit, given by its checks alone as a user's file would be."""
    cliffords, tableau = list(stim.Tableau.iter_all(1)), stim.Tableau(0)
    for _ in range(code.n):
        tableau += rng.choice(cliffords)
    checks = [tableau(stim.PauliString(check.dense(code.n))) for check in code.checks]
    return qs.StabilizerCode.from_checks(checks, name=code.name)


def two_blocks(name: str, seed: int | None) -> qs.StabilizerCode:
    """Two blocks of a code: as it is, or each with its own random Cliffords."""
    code, rng = qs.load_code(name), random.Random(seed)
    return side_by_side([code if seed is None else rotated(code, rng) for _ in range(2)])


def merged_bounds(code: qs.StabilizerCode, pauli: str) -> tuple[int, int]:
    """The merged code's distance, by a search that assumes nothing about its gadgets."""
    merged = qs.merge(code, pauli)
    distance = qs.code_distance(qs.StabilizerCode.from_checks(merged.checks, n=merged.n), steps=STEPS)
    return distance.lower, distance.upper


def circuit_row(code: str, measure: str, basis: str) -> dict[str, Any]:
    """The distance of a circuit with the default rounds and uniform noise."""
    built = qs.build(qs.CircuitRequest(code=code, measure=measure, basis=basis, p=0.001))
    distance = qs.circuit_distance(built.circuit, steps=STEPS)
    return {"code": code, "measure": measure, "basis": basis, "distance": [distance.lower, distance.upper]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rotations", type=int, default=20)
    parser.add_argument("--out", type=Path)
    args = parser.parse_args()
    cases = [("surface:5+surface:5", "X0*X1", basis) for basis in "XZ"]
    cases += [(code, measure, "all") for code in CODES for measure in ("memory", "X0", "Y0", "Z0")]
    results: dict[str, list[Any]] = {"circuits": [], "merged": []}
    for case in cases:
        results["circuits"].append(circuit_row(*case))
        print(results["circuits"][-1], flush=True)
    for name in CODES:
        for pauli in PRODUCTS:
            plain, *others = (
                merged_bounds(two_blocks(name, s), pauli) for s in (None, *range(args.rotations))
            )
            row = {"code": f"{name}+{name}", "measure": pauli, "distance": plain, "rotations": len(others)}
            results["merged"].append(row | {"rotated_distances": sorted(set(others))})
            print(results["merged"][-1], flush=True)
    if args.out:
        write_files({args.out: json.dumps(results, indent=1) + "\n"})


if __name__ == "__main__":
    main()
