"""The logical model against state vectors with real T gates, and the sampler against plain sampling."""

import itertools
import json
import random

import numpy as np
import pytest
import stim
from qiskit.quantum_info import SparsePauliOp

import qldpc_surgery as qs
from experiments.checks import real_t_gates
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.magic.protocols import fifteen_to_one
from qldpc_surgery.magic.sampling import weighted_flips

QUICK = {"schedule": "colouring", "budget": 0, "seed": 0}
T_STATE = np.array([1, np.exp(0.25j * np.pi)]) / 2**0.5


def matrix(pauli):
    label = "".join(pauli.letter(qubit) if qubit in pauli.support else "I" for qubit in reversed(range(5)))
    return (-1 if pauli.phase else 1) * SparsePauliOp(label).to_matrix()


def with_real_t_gates(protocol, flips):
    """Inject each T state by its two measurements, and measure the protocol's own Paulis."""
    state = np.full(32, 32**-0.5, complex)
    for rotation, recorded, wrong in zip(protocol.rotations, protocol.pattern, flips, strict=False):
        joint = np.kron(np.diag([1, -1]), matrix(rotation))
        both = np.kron(T_STATE, state)
        both = (both + (-1) ** (recorded ^ wrong) * joint @ both) / 2**0.5
        state = both[:32] + both[32:]  # the source reads +
        state /= np.linalg.norm(state)
    for check, misread in zip(protocol.checks, flips[15:], strict=False):
        state = (state + (-1) ** misread * matrix(check) @ state) / 2
    x, z = (matrix(each) for each in protocol.kept)
    axis = ((-1) ** flips[19] * x + (-1) ** (flips[19] ^ flips[20]) * -1j * x @ z) / 2**0.5
    accepted = np.vdot(state, state).real
    return accepted, (accepted - np.vdot(state, axis @ state).real) / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_model_of_15_to_1_is_that_of_real_t_gates(seed):
    rng = random.Random(seed)
    protocol = fifteen_to_one([rng.randrange(2) for _ in range(15)])
    assert with_real_t_gates(protocol, [0] * 21) == pytest.approx((1, 0), abs=1e-9)
    for _ in range(40):
        flips = np.array([int(rng.random() < 0.2) for _ in range(21)])
        assert protocol.fate(flips) == pytest.approx(with_real_t_gates(protocol, flips), abs=1e-9)


def test_35_sets_of_three_wrong_rotations_pass_and_no_smaller_one_does():
    protocol, passing = fifteen_to_one([0] * 15), []
    for size in (1, 2, 3):
        errors = (
            qs.Pauli(z=np.bitwise_xor.reduce([p.z for p in some]).item())
            for some in itertools.combinations(protocol.rotations, size)
        )
        flips = (
            [0] * 15 + [not e.commutes(each) for each in (*protocol.checks, *protocol.kept)] for e in errors
        )
        passing.append(sum(protocol.fate(np.array(each, int))[1] for each in flips))
    assert passing == pytest.approx([0, 0, 35])


@pytest.mark.parametrize("a", [1e-4, 1e-2])
def test_with_a_perfect_code_the_output_follows_35_a_cubed(a):
    found = qs.magic_cost(
        "gb30", "15-to-1", noise="none", source_error=a, rounds=1, check_rounds=1, shots=20_000, **QUICK
    )
    assert found.output_error.best == pytest.approx(35 * a**3, rel=0.2)
    assert found.acceptance.best == pytest.approx((1 - a) ** 15, abs=a)


@pytest.mark.parametrize("source", [None, "steane"])
def test_an_injection_hands_on_its_sources_error(source):
    found = qs.magic_cost(
        "steane",
        "injection",
        noise="none",
        source=source,
        source_error=0.01,
        measure="Y0",
        rounds=1,
        shots=4000,
        **QUICK,
    )
    assert found.channel["Z"].best == pytest.approx(0.01, rel=0.1) and found.channel["S"].best == 0


def test_weighted_shots_agree_with_stims_own():
    circuit = qs.magic_cost("steane", "injection", p=0.001, rounds=2, shots=10, **QUICK).circuit
    batches = weighted_flips(circuit, fatal_mean=0.7, shots=20_000, rng=np.random.default_rng(0))
    weighted = sum(weights @ flips for flips, weights in batches) / 20_000
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        30_000, separate_observables=True, bit_packed=True
    )
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    decoder = qs.make_decoder("relay-bposd").compile_decoder_for_dem(dem=dem)
    wrong = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) ^ flips
    plain = np.unpackbits(wrong, axis=1, count=3, bitorder="little").mean(axis=0)
    assert plain.min() > 100 / 30_000 and weighted == pytest.approx(plain, rel=0.25)


def test_a_misread_vertex_is_a_wrong_outcome_and_more_rounds_mend_it(tmp_path):
    (noise := tmp_path / "m.toml").write_text(
        "two_qubit.depolarize = 0\nsingle_qubit.depolarize = 0\nreset.flip = 0\n"
        "measure.flip = 1e-3\nidle.depolarize = 0"
    )
    one, three = (
        qs.magic_cost("gb30", "injection", noise=noise, rounds=r, shots=4000, **QUICK) for r in (1, 3)
    )
    vertices = len(qs.merge("gb30", Pauli("Z0")).vertices) + 1
    assert one.channel["S"].best == pytest.approx(vertices * 1e-3, rel=0.15)
    assert three.channel["S"].best < 0.1 * one.channel["S"].best
    assert three.channel["Z"].best == pytest.approx(2e-3, rel=0.2)  # the source's readout, and its edge's


def test_the_command_gives_the_contracts_keys_and_a_circuit_that_says_what_it_is(cli, refusal, tmp_path):
    words = ["--p", 1e-4, "--rounds", 1, "--schedule", "colouring", "--shots", 500, "--budget", 0, "--json"]
    found = json.loads(cli("magic", "gb30", "--protocol", "15-to-1", *words, "-o", tmp_path / "m.stim"))
    assert all(found[key].keys() == {"best", "low", "high"} for key in ("output_error", "acceptance"))
    assert found["physical_qubits"] > 60 and found["rounds"] == 1 + 1 + 3 + 4
    assert "Clifford stand-in" in (tmp_path / "m.stim").read_text()
    assert stim.Circuit.from_file(tmp_path / "m.stim").num_observables == 21
    assert "steane has 1" in refusal("magic", "steane", "--protocol", "15-to-1")
    assert "injection" in refusal("magic", "gb30", "--protocol", "inject")


def test_the_codes_own_failures_count_whether_or_not_the_shots_meet_them():
    common = qs.magic_cost("steane", "injection", p=0.005, rounds=3, shots=2000, **QUICK)
    assert common.channel["other"].low > 0.005 and common.code_error is None and common.converged
    rare = qs.magic_cost("gb30", "injection", p=1e-5, rounds=1, shots=500, **QUICK)
    assert not rare.converged and rare.output_error.high > rare.code_error.high > 1 / 500
    assert "only a bound" in str(rare)


def test_the_circuits_agree_with_a_simulation_that_has_real_t_states():
    assert real_t_gates.compare("steane", "injection", 1500, p=0.003, rounds=2) < 3
    assert real_t_gates.compare("gb30", "15-to-1", 2400, p=0.0015, rounds=1, check_rounds=1) < 3
