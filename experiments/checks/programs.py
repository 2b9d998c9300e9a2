"""Check compiled programs against Stim and Qiskit. The tests run a few of each.

python -m experiments.checks.programs
"""

import argparse
import collections
import itertools
import random

import numpy as np
import stim

import qldpc_surgery as qs
from qldpc_surgery.algebra.gf2 import Span, mask

GATES = {
    size: sorted(
        name
        for name, gate in stim.gate_data().items()
        if gate.is_unitary and (gate.is_single_qubit_gate, gate.is_two_qubit_gate)[size - 1]
    )
    for size in (1, 2)
}
COLLAPSES = ["M", "MX", "MY", "MR", "MRX", "MRY", "R", "RX", "RY"]
# For each block: the code, and options that reach another part of the compiler.
SETTINGS = [
    ("gb30", {}),
    ("steane", {"padding": 0}),
    ("five-qubit", {}),
    ("gb30", {"construction": "lean", "gates": "cz", "padding": 0}),
    ("gb62", {"numbering": "chip"}),
    ("surface:3", {"gates": "cx", "padding": 2}),
    ("toric:3", {"rounds": 1}),
    ("shor", {}),
]


def random_stabiliser_program(rng, qubits, length):
    """Every kind of instruction, on few enough of the qubits that many parities are fixed."""
    used = sorted({qubits - 1, *rng.sample(range(qubits), min(qubits, 3))})
    products = [
        "*".join(rng.choice("XYZ") + str(q) for q in rng.sample(used, rng.randint(1, len(used))))
        for _ in range(2)
    ]

    def line(results):
        q, pair, sign = rng.choice(used), rng.sample(used, min(2, len(used))), rng.choice(["", "!"])
        name = rng.choice(COLLAPSES)
        choices = [
            f"{rng.choice(GATES[1])} {q}",
            f"{name} {sign * name.startswith('M')}{q}",
            f"MPP {sign}{rng.choice(products)}",
            f"MPP {rng.choice(products)} {rng.choice(products)}",
            rng.choice([f"{rng.choice(['SPP', 'SPP_DAG'])} {sign}{products[0]}", f"MPAD {len(sign)}"]),
        ]
        if len(pair) == 2:
            choices += [f"{rng.choice(GATES[2])} {pair[0]} {pair[1]}"] * 2
            choices.append(f"{rng.choice(['MXX', 'MYY', 'MZZ'])} {sign}{pair[0]} {pair[1]}")
        if results:
            record = f"rec[-{rng.randint(1, results)}]"
            choices += [f"C{rng.choice('XYZ')} {record} {q}", f"{rng.choice('XY')}CZ {q} {record}"]
        return rng.choice(choices)

    circuit = stim.Circuit(f"I {qubits - 1}")
    for _ in range(length):
        body = stim.Circuit(line(circuit.num_measurements))
        circuit += body * (2 if rng.random() < 0.1 else 1)
    return circuit + stim.Circuit("\n".join(f"{rng.choice(['M', 'M', 'MX'])} {q}" for q in used))


def results_of(results, records):
    """A program's results in some shots, by the rule that the manifest states."""
    bits = np.zeros((len(records), len(results)), bool)
    for index, result in enumerate(results):
        total = records[:, list(result.records)].sum(axis=1) + bits[:, list(result.earlier)].sum(axis=1)
        bits[:, index] = (total + result.flip) % 2
    return bits


def affine_space(shots):
    """One shot, and the span of the differences. Stabiliser results are uniform on such a space."""
    rows = [mask(np.flatnonzero(row)) for row in shots]
    return rows[0], [row ^ rows[0] for row in rows]


def check_stabiliser_program(program, code, **options):
    """The noiseless circuit's results have Stim's distribution. Returns how many parities are fixed."""
    built = qs.build_program(program, code, noise="none", **options)
    count = program.num_measurements
    shots = count + 64  # which miss a direction once in 2^64 programs
    records = built.circuit.compile_sampler(seed=1).sample(shots)
    ours, directions = affine_space(results_of(built.experiment.results, records))
    theirs, wanted = affine_space(program.compile_sampler(seed=2).sample(shots))
    span = Span(wanted)
    assert Span(directions).rank == span.rank == Span(directions + wanted).rank, "other parities are fixed"
    assert ours ^ theirs in span, "a fixed parity has the wrong sign"
    built.circuit.detector_error_model()  # which refuses a detector or an observable that is random
    return count - span.rank, built


def random_t_circuit(rng, qubits, t_gates):
    """Cliffords between T gates, sometimes with a Toffoli gate."""
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    toffoli = qubits > 2 and rng.random() < 0.15
    for name in ["ccx"] if toffoli else rng.choices(["t", "tdg"], k=t_gates):
        for gate in (*rng.choices(["h", "h", "s", "sdg", "sx", "y", "cx", "cz", "swap"], k=5), name, "h"):
            size = {"ccx": 3, "cx": 2, "cz": 2, "swap": 2}.get(gate, 1)
            if size <= qubits:
                getattr(circuit, gate)(*rng.sample(range(qubits), size))
    return circuit


class StateVector:
    """Qubits in |0> and a last one for magic states, which gives the outcomes that it is told to."""

    def __init__(self, qubits, script):
        self.index, self.magic = np.arange(2 << qubits), 1 << qubits
        self.state = (self.index == 0).astype(complex)
        self.script, self.outcomes, self.probability = script, [], 1.0

    def measure(self, pauli):
        low = self.state[: self.magic]
        if pauli.z & self.magic:
            self.state = np.concatenate([low, np.exp(1j * np.pi / 4) * low]) / np.sqrt(2)
        signs = np.array([(-1) ** (index & pauli.z).bit_count() for index in range(len(self.index))])
        phase = 1j ** (pauli.phase + (pauli.x & pauli.z).bit_count())
        image = (phase * signs * self.state)[self.index ^ pauli.x]
        parts = [(self.state + image) / 2, (self.state - image) / 2]
        weights = [np.vdot(part, part).real for part in parts]
        possible = [outcome for outcome in (0, 1) if weights[outcome] > 1e-12]
        outcome = self.script(self, possible, pauli)
        self.outcomes.append(outcome)
        self.probability *= weights[outcome]
        self.state = parts[outcome] / np.sqrt(weights[outcome])
        if pauli.x & self.magic:  # it is in |+> or |->, and goes back to |0>
            self.state = np.concatenate([self.state[: self.magic] * np.sqrt(2), np.zeros(self.magic)])
        return bool(outcome)


def compiled_distribution(program, injections, *, results=None):
    """The results' exact distribution, given the outcomes of the two measurements of each T gate."""
    distribution = collections.Counter()
    pending = [[]]
    while pending:
        prefix, given = pending.pop(), iter(injections)

        def script(machine, possible, pauli, prefix=prefix, given=given):
            if (pauli.x | pauli.z) & machine.magic:
                return next(given)
            if len(machine.outcomes) < len(prefix):
                return prefix[len(machine.outcomes)]
            pending.extend([*machine.outcomes, other] for other in possible[1:])
            return possible[0]

        machine = StateVector(program.qubits, script)
        found = program.run(machine.measure)
        distribution[mask(np.flatnonzero(found))] += machine.probability * 2 ** len(injections)
    return np.array([distribution[outcome] for outcome in range(2 ** (results or program.qubits))])


def check_t_circuit(circuit, rng, histories=4):
    """The largest difference from Qiskit's probabilities, over some random outcomes of the T gates."""
    from qiskit.quantum_info import Statevector

    wanted = Statevector(circuit).probabilities()
    program = qs.read_program(circuit.measure_all(inplace=False))
    outcomes = ([rng.getrandbits(1) for _ in range(2 * program.t_count)] for _ in range(histories))
    error = max(np.abs(compiled_distribution(program, each) - wanted).max() for each in outcomes)
    assert error < 1e-9, f"a probability is wrong by {error}"
    return error, len(set(np.round(wanted[wanted > 1e-9], 9))) > 1


def check_simultaneous(name, spans, rng, construction="paper"):
    """Random Paulis on runs of blocks take one cycle, on their own qubits. Returns the merged code."""
    k, starts = qs.load_code(name).k, itertools.accumulate(spans, initial=0)
    paulis = []
    for start, span in zip(starts, spans, strict=False):
        # Only the ends of a run are measured, so a block between them passes the bridge through.
        ends = {start * k, (start + span - 1) * k}
        paulis.append(qs.Pauli(*(sum(rng.randrange(1, 2**k) << end for end in ends) for _ in "xz")))
    program = stim.Circuit(f"MPP {' '.join(map(str, paulis))}")
    built = qs.build_program(program, name, noise="none", effort=0, construction=construction)
    (merged,) = built.experiment.measurements
    sites = merged.qubit_sites + merged.check_sites
    assert len(set(sites)) == len(sites) and merged.k == k * sum(spans) - len(spans)
    assert built.metadata["cycles"] == 1
    return merged


def seeded_stabiliser_check(seed):
    rng, (code, options) = random.Random(seed), SETTINGS[seed % len(SETTINGS)]
    qubits = qs.load_code(code).k * (1 + seed % 3)
    return check_stabiliser_program(random_stabiliser_program(rng, qubits, 8), code, effort=0, **options)


def seeded_fixed_check(seed):
    """A program on one, two or three blocks with fixed couplers."""
    program = random_stabiliser_program(random.Random(seed), 4 * (1 + seed % 3), 14)
    return check_stabiliser_program(program, "gb30", construction="fixed", schedule="colouring", rounds=1)


def seeded_t_check(seed):
    rng = random.Random(seed)
    return check_t_circuit(random_t_circuit(rng, 1 + seed % 5, rng.randint(2, 10)), rng)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stabiliser", type=int, default=200, metavar="N")
    parser.add_argument("--clifford-t", type=int, default=50, metavar="N")
    parser.add_argument("--simultaneous", type=int, default=6, metavar="N")
    parser.add_argument("--fixed", type=int, default=100, metavar="N")
    args = parser.parse_args()
    fixed_parities = sum(seeded_fixed_check(seed)[0] for seed in range(args.fixed))
    print(
        f"{args.fixed} programs on fixed couplers have Stim's distribution: {fixed_parities} fixed parities."
    )
    totals = collections.Counter()
    for fixed, built in map(seeded_stabiliser_check, range(args.stabiliser)):
        totals.update(results=len(built.experiment.results), fixed=fixed, cycles=built.metadata["cycles"])
    print(
        f"{args.stabiliser} stabiliser programs on one to three blocks have Stim's distribution: "
        f"{totals['results']} results with {totals['fixed']} fixed parities, in {totals['cycles']} cycles."
    )
    errors, uneven = zip(*map(seeded_t_check, range(args.clifford_t)), strict=True)
    print(
        f"{args.clifford_t} Clifford+T circuits on up to 5 qubits have Qiskit's probabilities, to "
        f"{max(errors):.0e}. {sum(uneven)} of them have a distribution that no stabiliser circuit has."
    )
    for seed in range(args.simultaneous):
        spans, construction = [(1, 1), (2, 1), (1, 3)][seed % 3], ["paper", "lean"][seed % 2]
        merged = check_simultaneous("gb62", spans, random.Random(seed), construction)
        distance = qs.code_distance(merged.aligned_code(), steps=5000)
        assert distance.lower == distance.upper == 6, distance
        print(f"One cycle on runs of {spans} gb62 blocks, {construction}: a search proves merged distance 6.")


if __name__ == "__main__":
    main()
