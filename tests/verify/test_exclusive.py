"""Outcomes of one channel never happen together. The oracle tries every choice of outcomes."""

import itertools
import json
import random

import pytest
import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.verify.distance import circuit_distance

QUBITS = 4
READ = "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def random_channel(rng):
    """Its text, and each outcome as (Pauli, whether it heralds)."""
    a, b = rng.sample(range(QUBITS), 2)

    def some(name, targets, outcomes, share):
        kept = [rng.random() < share for _ in outcomes]
        rates = ",".join("0.05" if keep else "0" for keep in kept)
        return f"{name}({rates}) {targets}", list(itertools.compress(outcomes, kept))

    match rng.randrange(6):
        case 0:
            return f"HERALDED_ERASE(0.1) {a}", [(f"{p}{a}", True) for p in "IXYZ"]
        case 1:
            return some("HERALDED_PAULI_CHANNEL_1", a, [(f"{p}{a}", True) for p in "IXYZ"], 0.6)
        case 2:
            return some("PAULI_CHANNEL_1", a, [(f"{p}{a}", False) for p in "XYZ"], 0.7)
        case 3:
            pairs = [(f"{p}{a}*{q}{b}", False) for p in "IXYZ" for q in "IXYZ"]
            return some("PAULI_CHANNEL_2", f"{a} {b}", pairs[1:], 0.2)
        case 4:
            paulis = [f"{rng.choice('XYZ')}{q}" for q in rng.sample(range(QUBITS), 3)]
            return "\nELSE_CORRELATED_ERROR(0.1) ".join(["E(0.1) " + paulis[0], *paulis[1:]]), [
                (pauli, False) for pauli in paulis
            ]
    return f"DEPOLARIZE1(0.1) {a}", [(f"{p}{a}", False) for p in "XYZ"]


def test_random_channels_agree_with_trying_every_choice():
    checks = [stim.PauliString(text) for text in ("XXXX", "ZZZZ", "ZZII", "IIXX")]
    measure = "MPP " + " ".join("*".join(f"{'IXYZ'[c[q]]}{q}" for q in c.pauli_indices()) for c in checks)
    changed = 0
    for seed in range(250):
        rng = random.Random(seed)
        lines, reach, free, heralds = [measure], {0: 0}, {0}, 0
        for _ in range(rng.randint(2, 6)):
            text, outcomes = random_channel(rng)
            lines.append(text)
            herald = 0
            if text.startswith("HERALDED"):
                heralds += 1
                if rng.random() < 0.7:
                    lines.append("DETECTOR rec[-1]")
                    herald = 8 << heralds
            flips = [
                herald
                + sum(2**i for i, check in enumerate(checks) if not check.commutes(stim.PauliString(p)))
                for p, _ in outcomes
            ]
            for (state, count), flip in itertools.product(list(reach.items()), flips):
                reach[state ^ flip] = min(reach.get(state ^ flip, 99), count + 1)
            for flip in flips:
                free |= {state ^ flip for state in free}
        ends = ["OBSERVABLE_INCLUDE(0)", "DETECTOR", "DETECTOR", "DETECTOR"]
        lines += [measure, *(f"{end} rec[{i - 4}] rec[{i - 8 - heralds}]" for i, end in enumerate(ends))]
        circuit = stim.Circuit("\n".join(lines))
        distance = circuit_distance(circuit, steps=50)
        expected = reach.get(1)
        assert (distance and (distance.lower, distance.upper)) == (expected and (expected, expected)), seed
        changed += (1 in free) != (1 in reach)
        if distance:
            assert len({(fault.instruction, fault.channel) for fault in distance.witness}) == expected
    assert changed > 10


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2", None),
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2\nX_ERROR(0.1) 0 1", 3),
        ("E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2\nE(0.1) X2\nELSE_CORRELATED_ERROR(0.1) X0", 2),
        ("E(1) X0\nELSE_CORRELATED_ERROR(0.1) X0 X1 X2", None),
        ("PAULI_CHANNEL_2(0.1,0,0,0.1,0,0,0,0,0,0,0,0,0,0,0) 0 1\nX_ERROR(0.1) 2", None),
    ],
)
def test_chains_and_sparse_channels(noise, expected):
    distance = circuit_distance(stim.Circuit(f"{noise}\n{READ}"))
    assert (distance and (distance.lower, distance.upper)) == (expected and (expected, expected))


def test_an_outcome_counts_even_where_stim_writes_it_as_two_independent_errors():
    circuit = stim.Circuit(
        "MPP X0*X1 Z0*Z1\nPAULI_CHANNEL_1(0.1875, 0.0625, 0.1875) 0\nMPP X0*X1 Z0*Z1\n"
        "DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-3]"
    )
    assert [fault.pauli for fault in circuit_distance(circuit).witness] == ["Y0"]


def test_erasures_are_detected_and_yet_three_defeat_a_repetition_code(cli, tmp_path):
    heralds = "".join(f"DETECTOR rec[-{back}]\n" for back in (1, 2, 3))
    (path := tmp_path / "erased.stim").write_text(f"HERALDED_ERASE(0.3) 0 1 2\n{heralds}{READ}")
    report = json.loads(cli("verify", str(path), "--distance", "--json"))
    assert report["distance"] is None and "no faults" in report["no_distance"]
    assert report["distance_ignoring_heralds"] == {"lower": 3, "upper": 3}


def test_a_bound_that_relies_on_exclusion_is_not_resumed_without_it(tmp_path):
    text = f"E(0.1) X0 X1\nELSE_CORRELATED_ERROR(0.1) X2\nX_ERROR(0.1) 0 1\n{READ}"
    exclusive, independent = stim.Circuit(text), stim.Circuit(text.replace("ELSE_", ""))
    assert circuit_distance(independent, checkpoint=tmp_path / "saved.json").upper == 2
    assert circuit_distance(exclusive, checkpoint=tmp_path / "saved.json").lower == 3
    with pytest.raises(InputError, match="another code or circuit"):
        circuit_distance(independent, checkpoint=tmp_path / "saved.json")
