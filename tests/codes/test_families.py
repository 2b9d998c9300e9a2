import itertools

import numpy as np
import pytest

from qldpc_surgery import InputError, load_code
from qldpc_surgery.algebra.groups import closure, compose
from qldpc_surgery.codes import families
from qldpc_surgery.codes.distance import code_distance
from qldpc_surgery.codes.loading import anchored
from qldpc_surgery.codes.seeds.coverage import seed_coverage
from qldpc_surgery.codes.seeds.orbits import Orbits, group_elements
from tests.codes.oracles import matrices


def cyclic(size, power):
    return np.roll(np.eye(size, dtype=int), power, axis=1)


def assert_matrices(code, hx, hz):
    for ours, theirs in zip(matrices(code), (hx, hz), strict=True):
        np.testing.assert_array_equal(ours, theirs % 2)


def test_the_gross_code_is_built_as_bravyi_et_al_define_it():
    def term(i, j):
        return np.kron(cyclic(12, i), cyclic(6, j))

    a, b = term(3, 0) + term(0, 1) + term(0, 2), term(0, 3) + term(1, 0) + term(2, 0)
    assert_matrices(load_code("gross"), np.hstack([a, b]), np.hstack([b.T, a.T]))
    assert [shift[0] for shift in group_elements(load_code("gross"))] == list(range(72))


@pytest.mark.parametrize(
    "a",
    ["x³+y+y²", "x**3 + y + y**2", "x^{3}+y^{-5}+y*y", "x3+y+y2", "x^15 y^6+y+y^(2)+1+1", "x·x²+y⁻⁵+y^2+0"],
)
def test_polynomials_are_read_as_papers_write_them(a):
    assert load_code(f"bb:12,6,{a},y^3+x+x^2").checks == load_code("gross").checks


def test_products_match_their_kronecker_formulas():
    h1, h2 = np.array([[1, 1, 0], [0, 1, 1]]), np.array([[1, 1, 1, 0], [0, 1, 1, 1], [1, 0, 0, 1]])
    i2, i3, i4 = (np.eye(size, dtype=int) for size in (2, 3, 4))
    hx, hz = np.hstack([np.kron(h1, i4), np.kron(i2, h2.T)]), np.hstack([np.kron(i3, h2), np.kron(h1.T, i3)])
    assert_matrices(families.hypergraph_product(h1, h2), hx, hz)
    assert_matrices(load_code("hgp:[1,1,0;0,1,1],[1110;0111;1001]"), hx, hz)
    a, b, c, o = cyclic(5, 0) + cyclic(5, 1), cyclic(5, 2), cyclic(5, 3), np.zeros((5, 5), int)
    hx = np.block([[a, o, b, o, c.T], [o, a, o, b, a.T]])
    hz = np.block([[c, a, o, o, a.T], [o, o, c, a, b.T]])
    assert_matrices(load_code("lp:5,[1+x,x^2],[x^3,1+x]"), hx, hz)


@pytest.mark.parametrize(
    ("spec", "parameters"),
    [
        ("surface:2", (4, 1, 2)),
        ("surface:4", (16, 1, 4)),
        ("surface:5", (25, 1, 5)),
        ("toric:2", (8, 2, 2)),
        ("toric:4", (32, 2, 4)),
        ("hgp:[0001111;0110011;1010101]", (58, 16, 3)),
        ("gb:23,1+x^5+x^8+x^12,1+x+x^5+x^7", (46, 2, 9)),
        ("2bga:6,6,1,x^3+y+y^2,y^3+x+x^2", (72, 12, 6)),
        ("simplex:5", (62, 10, 6)),
    ],
)
def test_known_parameters(spec, parameters):
    code = load_code(spec)
    distance = code_distance(code, steps=200)
    assert (code.n, code.k, distance.lower) == parameters and distance.upper == distance.lower


def test_a_two_block_code_of_a_group_that_is_not_abelian():
    x, y = (1, 2, 0, 3), (1, 0, 3, 2)
    group = closure([x, y], 4, limit=12)
    assert sorted(group) == [
        p for p in itertools.permutations(range(4)) if np.linalg.det(np.eye(4)[list(p)]) > 0
    ]
    a = [group[0], x, y, compose(compose(compose(x, x), y), x)]
    b = [group[0], x, y, compose(y, x)]
    left = np.array([[sum(compose(t, g) == h for t in a) for h in group] for g in group])
    right = np.array([[sum(compose(g, t) == h for t in b) for h in group] for g in group])
    code = families.two_block({"x": x, "y": y}, "1+x+y+x^-1yx", "1+x+y+yx")
    assert_matrices(code, np.hstack([left, right]), np.hstack([right.T, left.T]))


def test_metacyclic_groups_obey_their_relation():
    x, y = families.metacyclic_group(7, 3, 2).values()
    assert len(closure([x, y], 10, limit=100)) == 21
    assert compose(x, y) == compose(y, compose(x, x))


def test_a_larger_member_of_the_papers_family_is_covered_by_four_seeds():
    code = load_code("simplex:9")
    assert (code.n, code.k, code.nominal_distance) == (1022, 18, None)
    orbits = Orbits(code)
    seeds = []
    for operators in code.logical_x, code.logical_z:
        first = orbits.orbit(operators[0])
        seeds += [operators[0], next(p for p in operators if orbits.classes.of(p) not in first)]
    assert seed_coverage(code.replace_seeds(seeds)).complete


def test_a_plus_may_join_terms_blocks_or_a_files_name(tmp_path, monkeypatch):
    folder = tmp_path / "a+b,c"
    folder.mkdir()
    (folder / "h.txt").write_text("0001111\n0110011\n1010101\n")
    monkeypatch.chdir(tmp_path)
    spec = "gb:15,1+x^6+x^13,1+x+x^4+a+b,c/h.txt,a+b,c/h.txt+toric:3+lp:3,[1+x,x]+shor+hgp:a+b,c/h.txt"
    names = ["gb:15,1+x^6+x^13,1+x+x^4", "h.txt,h.txt", "toric:3", "lp:3,[1+x,x]", "shor", "hgp:h.txt"]
    code = load_code(spec)
    assert [block.name for block in code.blocks] == names
    monkeypatch.chdir(folder)
    assert load_code(anchored(spec, tmp_path)) == code


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gb63", "did you mean 'gb62'"),
        ("surfase:3", "did you mean 'surface:d'"),
        ("gb:15,1+x,1+x+gb63", "unknown code 'gb63'"),
        ("", "missing"),
        ("gb62+", "missing"),
        ("surface", "write surface:d"),
        ("surface:3,3", "write surface:d"),
        ("surface:five", "d must be a whole number"),
        ("surface:1", "at least 2"),
        ("surface:100000", "limit of 20,000"),
        pytest.param("+".join(["gb510"] * 40), "limit of 20,000", id="blocks"),
        ("gb:1000000000,1+x,1+x", "limit of 20,000"),
        ("lp:1000000000,1+x", "limit of 20,000"),
        ("2bga:100000,100000,1,x,y", "limit of 20,000"),
        ("simplex:1000000000", "limit of 20,000"),
        ("gb:0,1+x,1+x", "at least 1"),
        ("gb:15,1+x^,1+x", "malformed term 'x\\^'"),
        ("gb:15,1+x^1 2,1+x", "malformed term"),
        ("gb:15,1+y,1+x", "uses y"),
        ("gb:15,1,1+x", "k = 0"),
        ("2bga:5,2,2,1+x,1+y", "no such group"),
        ("lp:5,[1,x;1]", "one width"),
        ("lp:5,[1,x", "bracket"),
        ("hgp:[1,2]", "not binary"),
        ("hgp:[]", "entry 1|not binary|0 rows|no "),
        ("missing.mtx", "cannot read missing.mtx: No such file"),
        ("a.mtx,b.mtx,c.mtx", "neither one file nor two"),
    ],
)
def test_bad_names_are_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_code(spec)
