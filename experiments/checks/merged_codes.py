"""Check the merged codes of random Paulis, and of those whose seeds overlap most, against Stim.

python -m experiments.checks.merged_codes [CODE ...] [--paulis 200] > results/checks/merged_codes.md
"""

import argparse
import itertools
import math
import random
from collections import Counter

import numpy as np
import scipy.optimize
import stim

import qldpc_surgery as qs
from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.algebra.pauli import product
from qldpc_surgery.codes.seeds.orbits import group_elements
from qldpc_surgery.stats.tables import format_table
from qldpc_surgery.surgery.distance import kept_distance
from qldpc_surgery.surgery.expansion import weak_cuts
from qldpc_surgery.surgery.gadget import bare_gadget


def random_paulis(code, count, seed=0):
    rng = random.Random(seed)
    vectors = (rng.randrange(1, 4**code.k) for _ in range(count))
    return [qs.Pauli(v % 2**code.k, v >> code.k, rng.choice([0, 2])) for v in vectors]


def overlapping_paulis(code, count):
    """Of all the products of every seed, those that share the most qubits, and where X meets Z most."""
    images = [[seed.moved(element) for element in group_elements(code)] for seed in code.seeds]
    images[0] = images[0][:1]  # shifting all the seeds together changes nothing
    shape = [len(row) for row in images]
    shared, clashing = np.zeros(shape, np.int16), np.zeros(shape, np.int16)
    for i, j in itertools.combinations(range(len(images)), 2):
        table = np.array(
            [[((a.x | a.z) & (b.x | b.z)).bit_count() for b in images[j]] for a in images[i]], np.int16
        )
        table = table.reshape([size if axis in (i, j) else 1 for axis, size in enumerate(shape)])
        shared += table
        clashing += table * (bool(code.seeds[i].x) != bool(code.seeds[j].x))
    places = np.concatenate(
        [np.argsort(-score, axis=None, kind="stable")[: count // 2] for score in (shared, clashing)]
    )
    chosen = zip(*np.unravel_index(places, shape), strict=True)
    return [
        code.logical_class(product(row[s] for row, s in zip(images, shifts, strict=True)))
        for shifts in chosen
    ]


def check_merged(merged):
    """Assert, by Stim and NumPy, that the checks commute, fix one more qubit, and measure the Pauli."""
    code, n = merged.code, merged.n

    def string(pauli):
        return stim.PauliString(pauli.dense(n))

    checks = list(map(string, merged.checks))
    xs, zs = (
        np.array(part, np.float32) for part in zip(*(check.to_numpy() for check in checks), strict=True)
    )
    assert not ((xs @ zs.T + zs @ xs.T) % 2).any(), "two checks anticommute"
    assert n - gf2_rank(np.hstack([xs, zs])) == code.k - 1, "k did not fall by exactly 1"
    outcome = math.prod((checks[index] for index in merged.outcome_checks), start=stim.PauliString(n))
    assert outcome == string(merged.measured), "the outcome checks do not multiply to the measured operator"
    wanted = stim.PauliString(n) * (-1 if merged.logical.phase else 1)
    for qubit in merged.logical.support:
        x, z = string(code.logical_x[qubit]), string(code.logical_z[qubit])
        wanted *= {"X": x, "Z": z, "Y": 1j * x * z}[merged.logical.letter(qubit)]
    offset = math.prod((string(code.checks[index]) for index in merged.offset_checks), start=wanted)
    assert offset == outcome, "the measured operator is not the logical Pauli times checks"


def gf2_rank(matrix):
    rows, rank = np.packbits(matrix.astype(bool), axis=1), 0
    for column in range(matrix.shape[1]):
        hits = rank + np.flatnonzero(rows[rank:, column // 8] & (128 >> column % 8))
        if len(hits):
            rows[hits[1:]] ^= rows[hits[0]]
            rows[[rank, hits[0]]] = rows[[hits[0], rank]]
            rank += 1
    return rank


def fewest_added_edges(gadget):
    """A lower bound on the edges that give h >= 1: the linear programme that allows fractions of an edge."""
    cuts = weak_cuts(gadget.size, gadget.edges)
    if not cuts:
        return 0
    inside = np.array([np.isin(range(gadget.size), bits(cut)) for cut in cuts])
    u, v = np.triu_indices(gadget.size, 1)
    crossing, need = inside[:, u] ^ inside[:, v], np.array(list(cuts.values()))
    lack, active = need, []
    while lack.max() > 1e-6:
        active += np.argsort(-lack)[:100].tolist()
        result = scipy.optimize.linprog(np.ones(len(u)), A_ub=-1.0 * crossing[active], b_ub=-need[active])
        lack = need - crossing[:, result.x > 0] @ result.x[result.x > 0]
    return math.ceil(result.fun - 1e-4)


def row(code, construction, kind, paulis, lower):
    overhead = qs.count_overhead(code, construction=construction)
    weights, ancillas, kept = Counter(), [], []
    for pauli in paulis:
        merged = qs.merge(code, pauli, construction=construction)
        check_merged(merged)
        assert merged.ancilla_qubits <= overhead.gadgets + overhead.bridges, "the ancillas do not fit"
        weights[merged.heaviest_check] += 1
        ancillas.append(merged.ancilla_qubits)
        kept.append(kept_distance(merged, lower))
    heaviest = ", ".join(f"{weight}: {count}" for weight, count in sorted(weights.items()))
    fit = f"{max(ancillas)} of {overhead.gadgets + overhead.bridges}"
    return [code.name, construction, f"{len(paulis)} {kind}", heaviest, fit, min(kept)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("codes", nargs="*", default=["gb62", "gb126", "gb254", "gb510"])
    parser.add_argument("--paulis", type=int, default=200)
    args = parser.parse_args()
    rows, boosts = [], []
    for code in map(qs.load_code, args.codes):
        lower = qs.code_distance(code, steps=300).lower
        for construction in ("paper", "lean"):
            rows.append(row(code, construction, "random", random_paulis(code, args.paulis), lower))
            rows.append(
                row(code, construction, "overlapping", overlapping_paulis(code, args.paulis // 5), lower)
            )
        bare = [bare_gadget(code, seed) for seed in code.seeds]
        columns = (
            [gadget.expansion.upper for gadget in bare],
            qs.count_overhead(code).added_edges,
            map(fewest_added_edges, bare),
        )
        boosts.append([code.name, *(", ".join(map(str, column)) for column in columns)])
    header = [
        "code",
        "construction",
        "Paulis",
        "heaviest check: Paulis",
        "most ancillas",
        "distance, proved at least",
    ]
    print(format_table(header, rows, format="markdown"))
    header = ["code", "bare Cheeger constants", "added edges", "lower bound on added edges"]
    print(format_table(header, boosts, format="markdown"), end="")


if __name__ == "__main__":
    main()
