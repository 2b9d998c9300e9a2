import dataclasses
import itertools
import random

import pytest
import stim

import qldpc_surgery as qs
from qldpc_surgery import memo
from qldpc_surgery.distance.search import minimum_weight
from qldpc_surgery.pipeline.design import with_searches
from qldpc_surgery.schedules.colouring import coloured_steps
from qldpc_surgery.schedules.hooks import LogicalAction, hook_faults
from qldpc_surgery.schedules.round import Round
from qldpc_surgery.schedules.scheduler import schedule_round
from qldpc_surgery.schedules.squeeze import squeezed


def measures_its_checks(round_, steps):
    n = 1 + max(qubit for _, qubit in round_.gates)
    ancillas = " ".join(str(n + check) for check in range(len(round_.checks)))
    order = sorted(range(len(steps)), key=steps.__getitem__)
    gates = (f"C{round_.letters[g]} {n + round_.gates[g][0]} {round_.gates[g][1]}" for g in order)
    circuit = stim.Circuit("\n".join([f"RX {ancillas}", *gates, f"MX {ancillas}"]))
    flows = [
        stim.Flow(input=stim.PauliString(c.dense(n)), measurements=[i]) for i, c in enumerate(round_.checks)
    ]
    return circuit.has_all_flows(flows, unsigned=True)


def test_the_ordering_rule_agrees_with_stim():
    round_ = Round([qs.Pauli.parse(text, 4) for text in ("XXXX", "ZZZZ", "YY__")], gathered=False)
    rng, verdicts = random.Random(0), set()
    for _ in range(100):
        steps = rng.sample(range(10), 10)
        verdicts.add(round_.allows(steps))
        assert round_.allows(steps) == measures_its_checks(round_, steps)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("name", "layers"), [("gb62", 12), ("surface:5", 8), ("five-qubit", 16)])
def test_colouring_is_valid_and_as_shallow_as_its_groups(name, layers):
    round_ = Round(qs.load_code(name).checks, gathered=False)
    steps = coloured_steps(round_)
    assert round_.allows(steps) and measures_its_checks(round_, steps)
    assert max(steps) + 1 == layers


def test_squeezing_matches_brute_force():
    round_ = Round([qs.Pauli.parse(text, 3) for text in ("ZZZ", "ZZ_")], gathered=False)
    steps = [0, 3, 5, 4, 1]

    def orders(timing):
        return [sorted(gates, key=timing.__getitem__) for gates in round_.by_check + round_.by_qubit]

    def cost(timing):
        return sum(timing[order[-1]] - timing[order[0]] for order in orders(timing)[:2]), sum(timing)

    timings = map(list, itertools.product(range(6), repeat=5))
    assert squeezed(round_, steps) == min(
        (t for t in timings if round_.allows(t) and orders(t) == orders(steps)), key=cost
    )


def hook_distance(merged, **options):
    round_ = Round([merged.aligned(check) for check in merged.checks], gathered=False)
    steps = [gate.step for gate in schedule_round(merged, **options).gates]
    model = LogicalAction(round_.checks, merged.n)
    faults = (list(hook_faults(round_, steps, side)) for side in model.sides)
    return min(minimum_weight(*model.columns(side), steps=200).lower for side in faults)


def test_the_search_keeps_the_distance_that_colouring_loses():
    for name, distance in (("gb62", 6), ("surface:5", 5)):
        bare = qs.MergedCode(code=qs.load_code(name))
        assert hook_distance(bare, method="colouring") < hook_distance(bare) == distance


def test_a_code_with_no_stated_symmetry_reaches_its_circuit_distance():
    code = qs.load_code("surface:5+surface:5")
    ideal = qs.measurement_circuit(qs.merge(code, "X0*X1"), basis="Z")
    noisy = qs.noise_model("uniform", p=0.001).apply(ideal)
    limits = {
        "dont_explore_detection_event_sets_with_size_above": 3,
        "dont_explore_edges_with_degree_above": 3,
    }
    errors = noisy.search_for_undetectable_logical_errors(
        **limits, dont_explore_edges_increasing_symptom_degree=True
    )
    assert len(errors) == 5


@pytest.mark.parametrize("gathered", [False, True])
@pytest.mark.parametrize("name", ["gb30", "gb62", "gb126", "gross"])
def test_the_catalogue_needs_no_search(name, gathered, monkeypatch):
    monkeypatch.setattr("qldpc_surgery.schedules.scheduler._search", None)
    monkeypatch.setattr(memo, "cache_dir", None)
    code = qs.load_code(name)
    assert with_searches(code, gathered=gathered).searches
    shifted = code.logical_class(code.seeds[0].moved(code.symmetries[0]))
    bare = schedule_round(qs.MergedCode(code=code), gathered=gathered)
    assert schedule_round(qs.merge(code, shifted), gathered=gathered).period <= bare.period + 2


def test_a_saved_schedule_that_is_wrong_is_refused():
    code = with_searches(qs.load_code("steane"))
    for wrong in ([[0] * 24, 3], [[0], 3], None):
        broken = dataclasses.replace(code, searches=dict.fromkeys(code.searches, wrong))
        with pytest.raises(qs.InputError, match="does not measure its checks"):
            schedule_round(qs.MergedCode(code=broken))


def test_a_design_saved_from_python_gives_the_same_circuits(tmp_path):
    code = qs.with_seeds(qs.load_code("steane"))
    qs.save_design(code, tmp_path / "steane.json", effort=2)
    loaded = qs.load_code(str(tmp_path / "steane.json"))
    assert loaded.searches
    assert qs.measurement_circuit(qs.merge(loaded, "X0")) == qs.measurement_circuit(
        qs.merge(code, "X0"), effort=2
    )
