import hashlib
import subprocess
import sys

import pytest

from qldpc_surgery import Pauli, StabilizerCode, load_code
from qldpc_surgery.codes.catalogue import catalogue_names
from qldpc_surgery.codes.seeds.coverage import seed_coverage
from qldpc_surgery.codes.seeds.orbits import factor, group_elements
from tests.codes.oracles import code_state

# n and k as published, and a digest of the checks and the logical basis. Users' Paulis and stored statistics
# refer to these: if a digest changes, mend the code and not the digest.
PINNED = {
    "gb30": (30, 8, "2f6760b569e4397b"),
    "gb62": (62, 10, "60fa6b615dd2b525"),
    "gb126": (126, 12, "771fbbd5705a0e2d"),
    "gb254": (254, 14, "d17e207a80e4678b"),
    "gb510": (510, 16, "9a68a36a9f696d4a"),
    "bb72": (72, 12, "1ff60d07b35b99c7"),
    "bb90": (90, 8, "58bbf3e2082010f1"),
    "bb108": (108, 8, "a7df4e41eeb1e15f"),
    "gross": (144, 12, "5357b24552d97997"),
    "bb288": (288, 12, "8ea6f95454f2a331"),
    "five-qubit": (5, 1, "c713de3b4352a370"),
    "steane": (7, 1, "3b0734d026bb90cd"),
    "shor": (9, 1, "bd9ce1693d8f37ab"),
    "surface:3": (9, 1, "1d69f31aa586a400"),
    "surface:4": (16, 1, "e70277343628dfdc"),
    "toric:3": (18, 2, "9ca47a88eb3f5f6e"),
    "simplex:9": (1022, 18, "5ee94387a0bcb3a0"),
    "hgp:[1,1,0;0,1,1]": (13, 1, "8b9662f53de5bdbf"),
    "lp:7,[1,x,x^3;1,x^2,x^6]": (91, 11, "acaf320a374a84d4"),
    "2bga:6,2,-1,1+x,1+xy": (24, 2, "073abfbec815864c"),
}
BICYCLES = [name for name in catalogue_names() if name[1] == "b" or name == "gross"]


def test_every_name_is_pinned():
    assert set(catalogue_names()) <= PINNED.keys()


@pytest.mark.parametrize("name", PINNED)
def test_codes_and_their_bases_never_change(name):
    code = load_code(name)
    text = " ".join(map(str, code.checks + code.logical_x + code.logical_z))
    assert (code.n, code.k, hashlib.sha256(text.encode()).hexdigest()[:16]) == PINNED[name]
    code_state(code)


@pytest.mark.parametrize("name", BICYCLES)
def test_seeds_are_complete_and_each_basis_operator_takes_one(name):
    code = load_code(name)
    StabilizerCode.from_checks(code.checks, seeds=code.seeds)
    assert seed_coverage(code).complete
    for letter, operators in (("X", code.logical_x), ("Z", code.logical_z)):
        for qubit, operator in enumerate(operators):
            (only,) = factor(code, Pauli.on(letter, [qubit]))
            assert code.seeds[only.seed].weight == operator.weight


@pytest.mark.parametrize("name", ["gb30", "gb62", "gb126", "gb254", "gb510"])
def test_the_basis_holds_the_seeds_and_keeps_the_sectors_apart(name):
    code = load_code(name)
    half = code.k // 2
    assert code.seeds == (code.logical_x[0], code.logical_z[0], code.logical_x[half], code.logical_z[half])
    sector = range(1, 2**half)
    expected = [{Pauli(x=v) for v in sector}, {Pauli(z=v) for v in sector}]
    expected += [{Pauli(p.x << half, p.z << half) for p in orbit} for orbit in expected]
    for seed, orbit in zip(code.seeds, expected, strict=True):
        assert {code.logical_class(seed.moved(shift)) for shift in group_elements(code)} == orbit


def test_gb62_is_numbered_as_in_the_paper():
    code = load_code("gb62")
    assert str(code.checks[1]) == "X1*X7*X16*X32*X37*X39"
    assert str(code.checks[31]) == "Z0*Z24*Z26*Z31*Z47*Z56"
    assert str(code.logical_z[5]) == "Z0*Z16*Z32*Z34*Z36*Z41"
    assert [(shift[0], shift[31]) for shift in group_elements(code)] == [(s, 31 + s) for s in range(31)]


def test_loading_needs_no_search_and_no_slow_library():
    script = (
        "import sys; from qldpc_surgery import load_code\n"
        "from qldpc_surgery.codes.seeds import search; search._search = None\n"
        f"for name in {catalogue_names()}: load_code(name)\n"
        "print({'numba', 'scipy', 'numpy', 'igraph'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
