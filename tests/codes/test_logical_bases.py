"""A logical basis that a file gives is the one that `X0` refers to."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import stim

from qldpc_surgery import InputError, Pauli, StabilizerCode, load_code

H = [[1, 1, 1, 1]]
XS, ZS = ["IXIX", "XXII"], ["ZZII", "IZIZ"]
LX, LZ = ([[int(letter != "I") for letter in row] for row in rows] for rows in (XS, ZS))
CHECKS = {
    "strings": {"checks": ["XXXX", "ZZZZ"]},
    "supports": {"checks": {"X": [[0, 1, 2, 3]], "Z": [[0, 1, 2, 3]]}},
    "matrices": {"Hx": H, "Hz": H},
}
BASES = {
    "strings": {"logical_x": XS, "logical_z": ZS},
    "rows": {"lx": LX, "L_Z": LZ},
    "symplectic rows": {"Lx": [row + [0] * 4 for row in LX], "Lz": [[0] * 4 + row for row in LZ]},
    "supports": {"logicals": {"X": [[1, 3], [0, 1]], "Z": [[0, 1], [1, 3]]}},
}


@pytest.fixture
def load(tmp_path):
    def read(text, name="code.json"):
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
        return load_code(tmp_path / name)

    return read


def has_the_basis(code):
    return (code.logical_x, code.logical_z) == (tuple(map(Pauli, XS)), tuple(map(Pauli, ZS)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("checks", CHECKS)
def test_json(load, checks, basis):
    assert has_the_basis(load(CHECKS[checks] | BASES[basis] | {"name": "a", "num_logical_qubits": 2}))
    assert not has_the_basis(load(CHECKS[checks]))


def test_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", hx=H, hz=H, lx=LX, lz=np.array(LZ, float))
    np.savez(tmp_path / "b.npz", hx=H, hz=H, logical_x=XS, logical_z=ZS)
    scipy.io.savemat(tmp_path / "c.mat", {"Hx": H, "Hz": H, "Lx": scipy.sparse.csc_array(LX), "Lz": LZ})
    assert all(has_the_basis(load_code(path)) for path in tmp_path.iterdir())
    assert has_the_basis(StabilizerCode.from_css(H, H, logical_x=np.array(LX), logical_z=list(np.array(LZ))))


def test_matlab_source(load):
    text = "Hx = [1 1 1 1]; Hz = [1,1,1,1];\nLx = [\n0 1 0 1\n1 1 0 0\n];\nLz = [1 1 ...\n0 0; 0 1 0 1]"
    assert has_the_basis(load(text, "code.m"))


@pytest.mark.parametrize("label", ["L{}{}", "logical {}{}", "{}_L{}", "\\bar{{{}}}_{}", "{}\u0304{}"])
def test_labelled_lines(load, label):
    def text(first):
        lines = [
            f"{label.format(letter, first + qubit)} = {operators[qubit]}"
            for qubit in (1, 0)
            for letter, operators in (("X", XS), ("Z", ZS))
        ]
        return "\n".join([*lines, "XXXX", "ZZZZ"])

    assert has_the_basis(load(text(0), "code.txt"))
    with pytest.warns(UserWarning, match="its .1 is .0 here"):
        assert has_the_basis(load(text(1), "code.txt"))


@pytest.mark.parametrize("key", ["logicals_x", "x_logicals", "logcal_x", "Xbar", "logical_ops", "distnace"])
def test_a_key_that_looks_misspelt_is_named(load, key):
    with pytest.warns(UserWarning, match=f"'{key}' is ignored; did you mean '(logical_x|distance)'"):
        load(CHECKS["strings"] | {key: XS})


@pytest.mark.filterwarnings("error")
def test_the_output_of_code_loads_with_no_warning(cli, load):
    assert load(cli("code", "gb30", "--json")).logical_x == load_code("gb30").logical_x


@pytest.mark.parametrize(
    ("basis", "cause"),
    [
        ({"lx": LX, "lz": LZ[::-1]}, "must anticommute.*give only the X or only the Z"),
        ({"lx": LX, "logical_x": XS}, "gives logical_x twice"),
        ({"lx": LX[:1]}, "k = 2, but there are 1 logical X"),
        ({"lx": [LX[0], H[0]]}, "logical X1 is a product of checks"),
        ({"lz": [[1, 0, 0, 0], LZ[1]]}, "does not commute with check"),
        ({"lx": [[1, 1, 0], [0, 1, 1]]}, "neither a row of 4"),
        ({"lx": [[0, 4], [0, 1]]}, "qubits from 0 to 3"),
        ({"lx": [[[0]], None]}, "neither a row"),
    ],
)
def test_a_wrong_basis_is_refused(load, basis, cause):
    with pytest.raises(InputError, match=cause):
        load(CHECKS["matrices"] | basis)


@pytest.mark.parametrize("gates", [["CX"], ["CX", "XCY", "CZ"]])
@pytest.mark.parametrize("half", ["logical_x", "logical_z"])
def test_half_a_basis_is_completed(gates, half):
    rng = np.random.default_rng(0)
    for _ in range(20):
        lines = ("{} {} {}".format(rng.choice(gates), *rng.permutation(6)) for _ in range(30))
        encoder = stim.Circuit("\n".join(["I 5", *lines])).to_tableau()
        checks = [encoder.z_output(4), encoder.x_output(5)]
        given = [(encoder.x_output if half == "logical_x" else encoder.z_output)(q) for q in range(4)]
        if len(gates) > 1 and StabilizerCode.from_checks(checks).is_css:
            continue
        code = StabilizerCode.from_checks(checks, **{half: given})
        xs, zs = ([stim.PauliString(p.dense(6)) for p in part] for part in (code.logical_x, code.logical_z))
        assert given == (xs if half == "logical_x" else zs)
        pairs = [
            (i, j) for i, a in enumerate(xs + zs) for j, b in enumerate(xs + zs + checks) if not a.commutes(b)
        ]
        assert pairs == [(i, (i + 4) % 8) for i in range(8)]
