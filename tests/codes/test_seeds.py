import dataclasses
import itertools
import random

import pytest

from qldpc_surgery import InputError, Pauli, StabilizerCode, load_code
from qldpc_surgery.algebra.groups import closure
from qldpc_surgery.algebra.pauli import product
from qldpc_surgery.codes.seeds import representatives, sumsets
from qldpc_surgery.codes.seeds import search as seed_search
from qldpc_surgery.codes.seeds.automorphisms import MAX_ORDER, find_automorphisms
from qldpc_surgery.codes.seeds.coverage import seed_coverage
from qldpc_surgery.codes.seeds.orbits import factor, group_elements
from qldpc_surgery.codes.seeds.seeding import with_seeds
from qldpc_surgery.codes.seeds.sumsets import Sumset
from tests.codes.oracles import action, code_state


@pytest.fixture(autouse=True)
def short_searches(monkeypatch, tmp_path):
    monkeypatch.setattr(seed_search, "_POOL_WORK", seed_search._POOL_WORK // 20)
    monkeypatch.setattr(seed_search, "_CHOICE_WORK", seed_search._CHOICE_WORK // 20)
    monkeypatch.setattr(representatives, "_WORK", representatives._WORK // 100)
    monkeypatch.setenv("QLDPC_SURGERY_CACHE", str(tmp_path))
    yield
    representatives.light_representative.cache_clear()


def multiplied(code, parts):
    assert len({part.seed for part in parts}) == len(parts)
    total = product(code.seeds[part.seed].moved(part.permutation) for part in parts)
    return Pauli(total.x, total.z)


def assert_factors(code, count):
    rng, state = random.Random(0), code_state(code)
    for _ in range(count):
        logical = Pauli(rng.getrandbits(code.k), rng.getrandbits(code.k))
        assert action(state, code, multiplied(code, factor(code, logical)), logical) != 0


@pytest.mark.parametrize("limit", [20, 3])
@pytest.mark.parametrize("seed", range(40))
def test_sums_agree_with_trying_every_choice(seed, limit, monkeypatch):
    monkeypatch.setattr(sumsets, "MAX_DIMENSION", limit)
    rng = random.Random(seed)
    orbits = [
        {vector << offset: shift for shift, vector in enumerate(rng.sample(range(1, 16), rng.randint(1, 5)))}
        for offset in rng.choices([0, 0, 2, 4], k=rng.randint(1, 5))
    ]
    fewest = {}
    for choice in itertools.product(*([0, *orbit] for orbit in orbits)):
        total = product(Pauli(vector) for vector in choice).x
        fewest[total] = min(fewest.get(total, 99), sum(map(bool, choice)))
    sums = Sumset(orbits)
    solved = {target: terms for target in range(256) if (terms := sums.solve(target)) is not None}
    assert sums.size == len(solved)
    for target, terms in solved.items():
        assert len(dict(terms)) == len(terms)
        assert product(Pauli(list(orbits[number])[shift]) for number, shift in terms).x == target
    if limit == 20:
        assert {target: len(terms) for target, terms in solved.items()} == fewest


def test_every_x_and_z_part_of_gb62_factors_into_its_sectors_seeds():
    code = load_code("gb62")
    for part in range(1024):
        for first, logical in enumerate([Pauli(x=part), Pauli(z=part)]):
            parts = factor(code, logical)
            assert [p.seed for p in parts] == [first] * bool(part % 32) + [first + 2] * bool(part // 32)
            assert code.logical_class(multiplied(code, parts)) == logical


@pytest.mark.parametrize("name", ["gb62", "gb126", "gb510", "bb90", "gross"])
def test_random_paulis_factor_as_stim_sees_them(name):
    assert_factors(load_code(name), 50)


def test_missing_seeds_are_counted_and_priced():
    code = load_code("gb62")
    assert factor(load_code("steane"), Pauli(1)) is None
    three = code.replace_seeds(code.seeds[:3])
    assert factor(three, Pauli.on("Z", [5])) is None
    coverage = seed_coverage(three)
    assert (coverage.complete, coverage.reached, coverage.total) == (False, 32**3 - 1, 4**10 - 1)
    assert len(coverage.missed) == 8 and all(6 <= vertices < edges for vertices, edges in coverage.missed)
    assert "reach 3.12% of the 4^10 - 1" in coverage.describe()


@pytest.mark.parametrize(
    "checks",
    [["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ", "ZZXIX"], ["XXXX", "ZZZZ", "XXXX"]]
    + [["XXXXXX", "ZZIIII", "-IIZZII", "IIIIZZ"], ["XYII", "IIXZ"], ["ZZIII", "ZZIII", "IIZZI"]],
)
def test_automorphisms_agree_with_trying_every_permutation(checks):
    code = StabilizerCode.from_checks(checks)
    expected = [
        order
        for order in itertools.permutations(range(code.n))
        if sorted(str(check.moved(order)) for check in code.checks) == sorted(map(str, code.checks))
    ]
    assert sorted(closure(find_automorphisms(code), code.n, limit=1000)) == expected


@pytest.mark.parametrize(("name", "weight"), [("gb30", 4), ("gb62", 6), ("gb126", 10)])
def test_shuffled_checks_give_four_seeds_as_light_as_the_papers(name, weight):
    paper, rng = load_code(name), random.Random(2)
    order = rng.sample(range(paper.n), paper.n)
    bare = StabilizerCode.from_checks([check.moved(order) for check in rng.sample(paper.checks, paper.n)])
    code = with_seeds(bare)
    assert [(seed.weight, bool(seed.x)) for seed in code.seeds] == [(weight, True), (weight, False)] * 2
    assert (code.logical_x, code.logical_z) == (bare.logical_x, bare.logical_z)
    assert seed_coverage(code).complete
    assert_factors(code, 20)


@pytest.mark.parametrize(
    "spec", ["five-qubit", "toric:3", "hgp:[0001111;0110011;1010101]", "lp:3,[1,x,x^2,1,x;1,1,x,x^2,0]"]
)
def test_other_codes_get_complete_seeds(spec):
    code = with_seeds(load_code(spec))
    assert seed_coverage(code).complete
    assert_factors(code, 20)


def test_a_group_too_large_to_list_gives_way_to_a_subgroup():
    code = with_seeds(StabilizerCode.from_checks(["X" * 10, "Z" * 10]))
    assert 1 < len(group_elements(code)) <= MAX_ORDER
    assert seed_coverage(code).complete and len(code.seeds) < 2 * code.k


def test_an_orbit_that_spans_too_much_is_reported_as_incomplete():
    # x^29 - 1 has one factor of degree 28, so the shifts of any seed span 28 dimensions.
    everything = "+".join(f"x^{power}" for power in range(29))
    code = with_seeds(load_code(f"gb:29,{everything},{everything}"))
    assert not seed_coverage(code).complete
    moved = code.seeds[0].moved(group_elements(code)[3])
    assert multiplied(code, factor(code, code.logical_class(moved))) == moved


def test_a_cap_on_the_seeds_gives_the_share_that_listing_does():
    code = with_seeds(load_code("bb90"), max_seeds=4)
    orbits = [{code.logical_class(s.moved(g)) for g in group_elements(code)} | {Pauli()} for s in code.seeds]
    reached = {product(choice).vector(code.k) for choice in itertools.product(*orbits)}
    assert len(code.seeds) == 4 and seed_coverage(code).reached == len(reached) - 1 < 4**8 - 1


def test_blocks_keep_their_seeds_or_get_their_own():
    code = with_seeds(load_code("gb30+steane"))
    assert code.blocks[0] == load_code("gb30")
    assert [seed.weight for seed in code.seeds] == [4, 4, 4, 4, 3, 3] and seed_coverage(code).complete


def test_the_search_is_repeatable_and_can_replace_heavy_seeds(monkeypatch, tmp_path):
    paper = load_code("gb30")
    heavy = dataclasses.replace(paper, seeds=tuple(s * paper.checks[7 + 15 * bool(s.z)] for s in paper.seeds))
    assert with_seeds(heavy) == heavy
    first = with_seeds(heavy, afresh=True)
    monkeypatch.setenv("QLDPC_SURGERY_CACHE", str(tmp_path / "other"))
    assert with_seeds(heavy, afresh=True) == first and {seed.weight for seed in first.seeds} == {4}
    for options in {"effort": 0}, {"effort": 10**6}, {"max_seeds": 0}:
        with pytest.raises(InputError, match="must be"):
            with_seeds(paper, **options)
