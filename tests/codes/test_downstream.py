"""Codes unlike the paper's, through planning, circuits and sweeps."""

import random

import pytest

import qldpc_surgery as qs
from experiments.checks.small_codes import CODES, PRODUCTS, circuit_row, merged_bounds, two_blocks
from qldpc_surgery.algebra.pauli import product
from qldpc_surgery.codes.formats.design import design_text
from tests.codes.oracles import action, code_state, random_stabilizers

AWKWARD = {
    "repeated and redundant checks": ["XXXX", "ZZZZ", "XXXX", "YYYY"],
    "signs": ["-XXXXXX", "ZZZZII", "-IIZZZZ"],
    "a check of weight 1": ["XXXXI", "ZZZZI", "-IIIIY"],
    "an unchecked qubit": ["XXXXI", "ZZZZI"],
    "only Z checks": ["ZZI", "IZZ"],
    "dense": random_stabilizers(random.Random(0), 7, 5),
}


def assert_measures(code, logical):
    merged = qs.merge(code, logical)
    assert qs.StabilizerCode.from_checks(merged.checks, n=merged.n, allow_trivial=True).k == code.k - 1
    assert product(merged.checks[index] for index in merged.outcome_checks) == merged.measured
    assert action(code_state(code), code, merged.measured, logical) == 1
    circuit = qs.measurement_circuit(merged, basis="all", rounds=2, effort=0)
    # Stim refuses a model with a detector or an observable that is not deterministic.
    assert circuit.detector_error_model().num_observables == 2 * code.k


@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_codes_measure_random_paulis(name, seeded):
    code, rng = qs.StabilizerCode.from_checks(AWKWARD[name]), random.Random(1)
    code = qs.with_seeds(code) if seeded else code
    for _ in range(3):
        z, x = divmod(rng.randrange(1, 4**code.k), 2**code.k)
        assert_measures(code, qs.Pauli(x, z, rng.choice([0, 2])))


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("seed", [None, 0])
def test_two_small_blocks_keep_distance_3(name, seed):
    code = two_blocks(name, seed)
    for pauli in PRODUCTS:
        assert merged_bounds(code, pauli)[0] >= 3
    assert_measures(code, qs.Pauli.parse("-Y0*Y1", 2))


@pytest.mark.parametrize(("name", "distance"), [("five-qubit", 2), ("steane", 2), ("shor", 3)])
def test_small_codes_measure_each_letter_at_the_distance_of_their_memory(name, distance):
    for measure in "memory", "X0", "Y0", "Z0":
        assert circuit_row(name, measure, "all")["distance"] == [distance, distance]


@pytest.mark.parametrize("basis", "XZ")
def test_two_surface_codes_measure_xx_at_circuit_distance_5(basis):
    built = qs.build(qs.CircuitRequest(code="surface:5+surface:5", measure="X0*X1", basis=basis, p=0.001))
    # Stim's own search gives the upper bound a second time.
    assert len(built.circuit.shortest_graphlike_error()) == 5
    assert qs.circuit_distance(built.circuit, steps=2000).lower == 5


def test_files_and_designs_run_through_a_sweep(cli, tmp_path):
    (tmp_path / "h.csv").write_text("0,0,0,1,1,1,1\n0,1,1,0,0,1,1\n1,0,1,0,1,0,1\n")
    (tmp_path / "five.txt").write_text("XZZXI\nIXZZX\nXIXZZ\n-ZXIXZ\n")
    (tmp_path / "design.json").write_text(design_text(qs.with_seeds(qs.load_code("toric:3"))))
    codes = [f"{tmp_path}/h.csv,{tmp_path}/h.csv", tmp_path / "five.txt", tmp_path / "design.json"]
    options = ["--measure", "X0", "--p", 0.001, "--decoder", "bposd", "--max-shots", 200, "--workers", 1]
    cli("sweep", "--code", *codes, *options, "--out", tmp_path / "run")
    stats = qs.read_stats(tmp_path / "run")
    assert sorted(stat.json_metadata["code"] for stat in stats) == ["five.txt", "h.csv,h.csv", "toric:3"]
    assert all(stat.shots >= 200 and stat.errors < 30 for stat in stats)
