import dataclasses
import itertools
import random
from collections import Counter
from fractions import Fraction

import igraph
import pytest

import qldpc_surgery as qs
from experiments.checks.merged_codes import fewest_added_edges
from qldpc_surgery.algebra.gf2 import Span, bits, combine, mask
from qldpc_surgery.memo import recording
from qldpc_surgery.surgery import expansion
from qldpc_surgery.surgery.boosting import boost
from qldpc_surgery.surgery.bridges import bridge, skip_tree
from qldpc_surgery.surgery.cycles import complete_cycles
from qldpc_surgery.surgery.expansion import cheeger, weak_cuts
from qldpc_surgery.surgery.gadget import bare_gadget, expanding_gadget


def random_graph(seed, size, extra, degrees=(2,)):
    rng = random.Random(seed)
    tree = [mask([vertex, rng.randrange(vertex)]) for vertex in range(1, size)]
    return tuple(tree + [mask(rng.sample(range(size), rng.choice(degrees))) for _ in range(extra)])


def ratio(edges, side):
    return Fraction(sum(len(set(bits(edge)) & set(side)) % 2 for edge in edges), len(side))


def brute_cheeger(size, edges):
    sides = (side for count in range(1, size // 2 + 1) for side in itertools.combinations(range(size), count))
    return min(ratio(edges, side) for side in sides)


@pytest.mark.parametrize("seed", range(8))
def test_cheeger_constant_matches_brute_force(seed, monkeypatch):
    monkeypatch.setattr(expansion, "_BLOCK", 3)
    size = 4 + seed
    edges = random_graph(seed, size, 70 if seed == 3 else seed, degrees=(2, 2, 4))
    found = cheeger(size, edges)
    assert found.lower == found.upper == ratio(edges, found.witness) == brute_cheeger(size, edges)


@pytest.mark.parametrize("seed", range(4))
def test_a_graph_too_big_to_settle_gets_true_bounds(seed, monkeypatch):
    monkeypatch.setattr(expansion, "MAX_EXACT_VERTICES", 5)
    edges = random_graph(100 + seed, 10, 8, degrees=(2, 2, 2, 4))
    found = cheeger(10, edges)
    assert 0 < found.lower <= brute_cheeger(10, edges) <= found.upper == ratio(edges, found.witness)
    assert found.lower < found.upper


@pytest.mark.parametrize("seed", range(6))
def test_boosting_adds_as_few_edges_as_brute_force(seed):
    edges = random_graph(seed, 8, 0)
    added = boost(8, lambda pairs: weak_cuts(8, edges + tuple(map(mask, pairs))))
    assert brute_cheeger(8, edges + tuple(map(mask, added))) >= 1
    if added:
        fewer = itertools.combinations_with_replacement(itertools.combinations(range(8), 2), len(added) - 1)
        assert all(weak_cuts(8, edges + tuple(map(mask, pairs))) for pairs in fewer)


def test_the_papers_gadgets():
    for name, qubits in (("gb62", 19), ("gb126", 31)):
        code = qs.load_code(name)
        gadgets = [expanding_gadget(code, seed) for seed in code.seeds]
        assert {(g.qubits, g.added_edges, g.expansion.upper) for g in gadgets} == {(qubits, 0, 1)}
    code = qs.load_code("gb254")
    bare = [bare_gadget(code, seed) for seed in code.seeds]
    assert {gadget.expansion.upper for gadget in bare} == {Fraction(1, 2), Fraction(3, 7)}
    assert [fewest_added_edges(gadget) for gadget in bare] == list(qs.count_overhead(code).added_edges)


def test_a_saved_boost_that_falls_short_is_refused():
    code = qs.load_code("gb254")
    with recording() as found:
        expanding_gadget(code, code.seeds[0])
    for wrong in ([[0, 1]], [[0, 99]], "edges"):
        with pytest.raises(qs.InputError, match="do not give h >= 1"):
            expanding_gadget(dataclasses.replace(code, searches=dict.fromkeys(found, wrong)), code.seeds[0])


@pytest.mark.parametrize("seed", range(6))
def test_cycles_are_a_minimum_basis(seed):
    edges = random_graph(seed, 14, 12)
    cycles = complete_cycles(edges)
    assert all(combine(edges, cycle) == 0 for cycle in cycles)
    assert Span(cycles).rank == len(cycles) == 12
    least = igraph.Graph([bits(edge) for edge in edges]).minimum_cycle_basis()
    assert sum(cycle.bit_count() for cycle in cycles) == sum(map(len, least))


def test_cycles_of_a_hypergraph_complete_the_known_ones():
    edges = random_graph(1, 9, 9, degrees=(2, 4, 6))
    known = Span(edges).relations[-2:]
    cycles = complete_cycles(edges, known)
    assert all(combine(edges, cycle) == 0 for cycle in cycles)
    assert Span([*known, *cycles]).rank == len(cycles) + 2 == 9


@pytest.mark.parametrize("seed", range(10))
def test_skip_tree_walks_are_short_and_spread(seed):
    tree = igraph.Graph([bits(edge) for edge in random_graph(seed, 25, 0)])
    order = skip_tree(tree.get_adjlist(), seed)
    walks = [tree.get_shortest_path(u, v, output="epath") for u, v in itertools.pairwise(order)]
    assert sorted(order) == list(range(25))
    assert max(map(len, walks)) <= 3
    assert max(Counter(itertools.chain(*walks)).values()) <= 2


def test_a_bridge_is_a_matching_with_the_required_pairs():
    code = qs.load_code("gb126")
    first, second = (expanding_gadget(code, seed) for seed in code.seeds[:2])
    pairs = bridge(first, second, 8, [(9, 0), (3, 7)]).pairs
    assert {(9, 0), (3, 7)} <= set(pairs)
    assert len({u for u, _ in pairs}) == len({v for _, v in pairs}) == len(pairs) == 8
