import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
import stim

from qldpc_surgery import InputError, Pauli, StabilizerCode, load_code
from qldpc_surgery.codes.seeds.representatives import light_representative
from tests.codes.oracles import action, as_stim, code_state, matrices, random_stabilizers

HAMMING = [[0, 0, 0, 1, 1, 1, 1], [0, 1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0, 1]]


@pytest.mark.parametrize("seed", range(20))
def test_random_signed_codes_act_as_their_logical_paulis_say(seed):
    rng = random.Random(seed)
    n = rng.randrange(3, 20)
    checks = random_stabilizers(rng, n, max(2, n - rng.randrange(1, 4)))
    code = StabilizerCode.from_checks([*checks, checks[0] * checks[1]])
    assert code.k == n - len(checks)
    state = code_state(code)
    for _ in range(4):
        logical = Pauli(rng.getrandbits(code.k), rng.getrandbits(code.k), rng.choice([0, 2]))
        assert action(state, code, code.representative(logical), logical) == 1
        assert action(state, code, light_representative(code, logical), logical) == 1
        assert code.logical_class(code.representative(logical)) == Pauli(logical.x, logical.z)
    with pytest.raises(InputError, match=f"product of check 0, check 1, check {len(checks)} is minus"):
        StabilizerCode.from_checks([*checks, -checks[0] * checks[1]])


@pytest.mark.parametrize("seed", range(5))
def test_the_basis_does_not_depend_on_how_the_group_is_generated(seed):
    checks = random_stabilizers(random.Random(seed), 9, 6)
    others = [a * b for a, b in itertools.pairwise(checks)][::-1] + checks[2:4]
    one, other = StabilizerCode.from_checks(checks), StabilizerCode.from_checks(others)
    assert (one.logical_x, one.logical_z) == (other.logical_x, other.logical_z)


def test_the_standard_basis_never_changes():
    code = StabilizerCode.from_checks(["XXXX", "ZZZZ"])
    assert list(map(str, code.logical_x + code.logical_z)) == ["X1*X2", "X1*X3", "Z0*Z2", "Z0*Z3"]
    code = StabilizerCode.from_checks(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    assert list(map(str, code.logical_x + code.logical_z)) == ["Z0*Z3*X4", "Z0*Z1*Z2*Z3*Z4"]


@pytest.mark.parametrize(
    "form",
    [list, np.array, lambda m: np.array(m, bool), lambda m: np.array(m, float)]
    + [scipy.sparse.csr_matrix, scipy.sparse.coo_array, scipy.sparse.lil_matrix],
)
def test_matrices_of_every_kind_give_the_same_code(form):
    assert StabilizerCode.from_css(form(HAMMING), form(HAMMING)).checks == load_code("steane").checks
    both = np.kron(np.eye(2, dtype=int), HAMMING).tolist()
    assert StabilizerCode.from_symplectic(form(both)).checks == load_code("steane").checks


def test_a_qldpc_code_is_taken_by_its_attributes():
    def field(order):
        return np.array([[1, 1, 1, 1, 0, 0, 0, 0]]).view(type("GF", (np.ndarray,), {"order": order}))

    code = StabilizerCode.from_qldpc(SimpleNamespace(matrix=field(2), is_subsystem_code=False))
    assert code.checks == (Pauli.on("X", range(4)),)
    for given, cause in [
        (SimpleNamespace(matrix=field(3), is_subsystem_code=False), r"GF\(3\)"),
        (SimpleNamespace(matrix=field(2), is_subsystem_code=True), "subsystem"),
        (field(2), "expected a quantum code"),
    ]:
        with pytest.raises(InputError, match=cause):
            StabilizerCode.from_qldpc(given)


def test_css_checks_are_sorted_and_identities_dropped():
    code = StabilizerCode.from_checks(["ZZII", "IIII", stim.PauliString("-XXXX"), "Z2*Z3"])
    assert list(map(str, code.checks)) == ["-X0*X1*X2*X3", "Z0*Z1", "Z2*Z3"]
    assert StabilizerCode.from_checks(["XX", "ZZ"], allow_trivial=True).k == 0


@pytest.mark.parametrize(
    ("checks", "options", "cause"),
    [
        (["XXI", "IXX", "IIZ"], {}, r"check 1 \(X1\*X2\) and check 2 \(Z2\) do not commute"),
        (["XXXX", "ZZZ"], {}, "widths differ: check 1 has 3 letters, and check 0 has 4"),
        (["XX", "ZZ"], {}, "k = 0"),
        (["XXI", "ZZI", "YYI"], {}, "minus the identity"),
        (["XXI", "-III"], {}, "minus the identity"),
        ([stim.PauliString("iXX")], {}, "check 0: malformed"),
        ([], {}, "no qubits"),
        ("XXXX", {}, "expected a list"),
        (HAMMING, {}, "from_css"),
        (["X0*X999999999"], {}, "limit of 20,000"),
        (["X5"], {"n": 3}, "acts on qubit 5"),
        (["X1"], {"n": 2.5}, "whole number"),
        (["ZZ"], {"logical_x": ["XX"], "logical_z": []}, "0 logical Z"),
        (["ZZ"], {"logical_x": ["XI"], "logical_z": ["ZI"]}, "logical X0 .* does not commute with check 0"),
        (["ZZ"], {"logical_x": ["XX"], "logical_z": ["ZZ"]}, "X0 and logical Z0 must anticommute"),
        (["ZZ"], {"logical_x": ["ZI"], "logical_z": ["XX"]}, "must be all X"),
        (["ZZ"], {"seeds": ["ZZ"]}, "seed 0 is a product of checks"),
        (["ZZ"], {"seeds": ["XI"]}, "seed 0 .* does not commute"),
        (["ZZ"], {"nominal_distance": 3}, "nominal distance"),
        (["ZZI"], {"symmetries": [(0, 0, 1)]}, "not a permutation"),
        (["ZZI", "IZZ"], {"symmetries": [(1, 0, 2)]}, "does not map the checks"),
        (["ZZI", "-IZZ"], {"symmetries": [(2, 1, 0)]}, "does not map the checks"),
    ],
)
def test_bad_checks_are_refused(checks, options, cause):
    with pytest.raises(InputError, match=cause):
        StabilizerCode.from_checks(checks, **options)


@pytest.mark.parametrize(
    ("hx", "cause"),
    [
        ([[1, 2, 0, 0, 0, 0, 0]], "hx is not binary: row 0, column 1"),
        ([[np.nan] * 7], "not binary"),
        (scipy.sparse.coo_array(([1, 1], ([0, 0], [1, 1])), shape=(1, 7)), "not binary"),
        ([[1, 1], [1]], "widths of the rows"),
        ([[1, 1]], "hx has 2 columns, and hz has 7"),
        ([1, 1], "two-dimensional"),
        (scipy.sparse.coo_array((1, 10**9)), "limit of 20,000"),
        ([[1, 0, 0, 0, 0, 0, 0]], "X check 0 .* and Z check 2 .* do not commute"),
    ],
)
def test_bad_matrices_are_refused(hx, cause):
    with pytest.raises(InputError, match=cause):
        StabilizerCode.from_css(hx, HAMMING)


@pytest.mark.parametrize(
    ("spec", "logical", "weight"),
    [("five-qubit", "-Y0", 3), ("steane", "Y0", 3), ("shor", "X0", 3), ("shor", "Y0", 5)]
    + [("surface:5", "Y0", 9), ("steane+five-qubit", "-Y0*X1", 6)],
)
def test_representatives_have_the_least_weight(spec, logical, weight):
    code = load_code(spec)
    logical = Pauli.parse(logical, code.k)
    operator = light_representative(code, logical)
    assert (operator.weight, action(code_state(code), code, operator, logical)) == (weight, 1)


def test_a_heavy_basis_operator_is_lightened_to_the_distance_with_its_sign():
    # Conjugating by a Pauli gives the checks signs. Every class of one sector has an operator of weight 10.
    frame, paper = Pauli(0x5A5A5A5A5A << 40, 0x123456789ABCDEF), load_code("gb126")
    code = StabilizerCode.from_checks([c if c.commutes(frame) else -c for c in paper.checks])
    for operator in paper.logical_x[3], paper.logical_z[7]:
        logical = code.logical_class(operator)
        light = light_representative(code, logical)
        assert code.representative(logical).weight > light.weight == 10
        assert (bool(light.x), bool(light.z)) == (bool(operator.x), bool(operator.z))
        assert action(code_state(code), code, light, logical) == 1
    mixed = -code.logical_class(paper.logical_x[3] * paper.logical_z[3])
    light = light_representative(code, mixed)
    assert light.weight < 20 and action(code_state(code), code, light, mixed) == 1


def test_blocks_are_numbered_on():
    code, first, second = load_code("gb62+steane+gb30"), load_code("gb62"), load_code("gb30")
    assert (code.n, code.k, code.nominal_distance, len(code.blocks)) == (99, 19, 3, 3)
    assert code.logical_x[:10] == first.logical_x
    assert as_stim(code.logical_z[11], 99) == stim.PauliString(69) + as_stim(second.logical_z[0], 30)
    assert code.seeds[4] == code.logical_x[11]
    assert matrices(code)[0].shape == (31 + 3 + 15, 99)
    assert action(code_state(code), code, code.logical_x[12], Pauli.on("X", [12])) == 1
    StabilizerCode.from_checks(code.checks, symmetries=code.symmetries, seeds=code.seeds)
    with pytest.raises(InputError, match="numbered 0 to 18"):
        code.representative(Pauli.on("X", [19]))
