import itertools
import random

import pytest

from experiments.checks.circuit_bounds import comparisons, without_luck
from qldpc_surgery.algebra.gf2 import Span, combine, mask
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes import distance as code_distances
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.distance import stages
from qldpc_surgery.distance.bounds import is_logical_error
from qldpc_surgery.distance.collapse import collapse
from qldpc_surgery.distance.search import minimum_weight


def repeated_problem(seed):
    """A small cyclic code over some rounds, with late syndromes, missing faults, and maybe an outcome."""
    rng = random.Random(seed)
    size, rounds = rng.choice([(3, 2), (3, 4), (4, 3), (5, 2), (5, 3), (7, 1), (7, 2)])
    shapes = [[(e, rng.random() < 0.3) for e in rng.sample(range(size), rng.choice([2, 3]))] for _ in "ab"]
    marks, share = [rng.randrange(4) * (rng.random() < 0.4) for _ in range(2 * size)], rng.uniform(0.3, 0.7)
    faults = [
        (mask((shift + e) % size + size * (time + late) for e, late in shape), mark)
        for time in range(rounds)
        for (shape, shift), mark in zip(itertools.product(shapes, range(size)), marks, strict=True)
        if rng.random() < share
    ]
    faults += [(1 << check | 1 << check + size, 0) for check in range(size * rounds) if rng.random() < 0.8]
    if seed % 2:
        faults += [(1 << rng.randrange(size), 4), (1 << size * rounds + rng.randrange(size), 0)]
    checks = range(size * (rounds + 1))
    groups = [check % size if seed % 5 else rng.randrange(size + 2) for check in checks]
    return [s for s, _ in faults], [e for _, e in faults], groups


def lightest(syndromes, effects):
    cycles = [(0, 0)]
    for relation in Span(syndromes).relations:
        flips = combine(effects, relation)
        cycles += [(cycle ^ relation, effect ^ flips) for cycle, effect in cycles]
    return min((cycle.bit_count() for cycle, effect in cycles if effect), default=None)


def test_every_stage_agrees_with_brute_force(monkeypatch):
    seen, go_to = set(), stages.Attempt._go_to

    def spy(self, stage):
        seen.add("list" if stage % 2 else "fall back" if self._stage % 2 and not self.finished else "next")
        go_to(self, stage)

    monkeypatch.setattr(stages.Attempt, "_go_to", spy)
    monkeypatch.setattr("qldpc_surgery.distance.problem.shortest_cycle", lambda *_: None)
    weights = set()
    for seed in range(400):
        *problem, groups = repeated_problem(seed)
        expected = lightest(*problem)
        with without_luck():
            bounds = minimum_weight(*problem, groups=groups)
        assert (bounds and (bounds.lower, bounds.upper)) == (expected and (expected, expected)), seed
        assert not bounds or is_logical_error(*problem, bounds.witness)
        weights.add(expected)
    assert weights >= {None, 2, 3, 4, 5, 6, 7} and seen == {"list", "fall back", "next"}


def test_a_search_resumed_after_every_step_ends_the_same(monkeypatch):
    monkeypatch.setattr("qldpc_surgery.distance.tightening._STEP", 100_000)
    positions = set()
    for seed in range(60):
        *problem, groups = repeated_problem(seed)
        bounds = minimum_weight(*problem, groups=groups, steps=0)
        while bounds and bounds.lower < bounds.upper and bounds.steps < 200:
            bounds = minimum_weight(*problem, groups=groups, steps=2, resume=bounds)
            positions.add(bounds.position[1:2])
        assert (bounds and bounds.lower) == lightest(*problem), seed
    assert len(positions) > 2


@pytest.mark.parametrize("rounds", [3, 6])
def test_a_run_of_wrong_results_sets_the_reach(rounds):
    # One check, with a wrong result in each round. Only the first of those is in the outcome.
    syndromes = [mask(t for t in (time - 1, time) if 0 <= t < rounds - 1) for time in range(rounds)]
    problems, reach = collapse(syndromes, [1] + [0] * (rounds - 1), [0] * (rounds - 1))
    assert (len(problems), reach) == (0, rounds)


def test_small_circuits_agree_with_brute_force():
    for seed, expected, bounds in itertools.islice(comparisons(), 8):
        assert bounds == (expected, expected), seed


def test_duality_loses_no_error(monkeypatch):
    monkeypatch.setattr(code_distances, "_DUALITY_FROM", 0)
    weights = []
    for seed in range(60):
        rng = random.Random(seed)
        size = rng.choice([6, 7, 9, 10, 12])
        a, b = (rng.sample(range(size), rng.choice([2, 3, 4])) for _ in "ab")
        checks = [
            Pauli.on(letter, [(q + sign * e) % size + size * half for half in (0, 1) for e in pair[half]])
            for letter, sign, pair in (("X", 1, (a, b)), ("Z", -1, (b, a)))
            for q in range(size)
        ]
        if (code := StabilizerCode.from_checks(checks, allow_trivial=True)).k:
            problem, (duality,) = code_distances._faults(code), code_distances._symmetries(code)
            with without_luck():
                weights.append(minimum_weight(*problem, symmetries=[duality]).lower)
            sides = ([column[start : start + code.n] for column in problem] for start in (0, code.n))
            assert weights[-1] == min(lightest(*side) for side in sides), seed
    assert set(weights) >= {2, 3, 4}
