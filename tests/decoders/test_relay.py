import hashlib

import numpy as np
import pymatching
import pytest
import stim

from experiments.benchmarks.decoders.shots import built, in_basis
from qldpc_surgery.decoders.base import ImpossibleShot, pack
from qldpc_surgery.decoders.registry import decoder_metadata, make_decoder
from qldpc_surgery.decoders.relay import decoder, graph
from qldpc_surgery.dem.detectors import error_model
from qldpc_surgery.dem.matrices import FaultModel
from qldpc_surgery.dem.pairs import find_pairs
from qldpc_surgery.errors import InputError

PRESETS = ["relay-bposd", "relay-bposd-fast", "relay-bposd-best"]


def random_model(rng, detectors, faults, *, largest=0.2):
    lines = []
    for _ in range(faults):
        targets = [f"D{d}" for d in rng.choice(detectors, rng.randint(1, min(detectors, 4) + 1), False)]
        targets += [f"L{k}" for k in range(2) if rng.random() < 0.3]
        lines.append(f"error({rng.uniform(0.005, largest)}) {' '.join(targets)}")
    return FaultModel.from_dem(stim.DetectorErrorModel("\n".join([*lines, "logical_observable L1"])))


def depolarising_model(rng, qubits=5):
    """X, Y and Z errors under random checks, so that with products most faults are pairs."""
    parts = [
        [f"D{base + q} D{base + (q + 1) % qubits}" + f" L{base // qubits}" * (q == 0) for q in range(qubits)]
        for base in (0, qubits)
    ]
    faults = (
        parts[0]
        + parts[1]
        + [f"{parts[0][q]} {parts[1][(q + s) % qubits]}" for q in range(qubits) for s in range(3)]
    )
    return FaultModel.from_dem(
        stim.DetectorErrorModel("\n".join(f"error({rng.uniform(0.003, 0.04)}) {f}" for f in faults))
    )


def joint_distribution(model):
    """The exact probability of each observable pattern (row) with each syndrome (column)."""
    rows = np.vstack([model.checks.toarray(), model.observables.toarray()]).astype(int)
    outcomes = np.arange(1 << len(rows))
    probability = (outcomes == 0).astype(float)
    for symptom, p in zip((1 << np.arange(len(rows))) @ rows, model.priors, strict=True):
        probability = (1 - p) * probability + p * probability[outcomes ^ symptom]
    return probability.reshape(-1, 1 << model.checks.shape[0])


def failure_rates(name, model, **settings):
    """The exact failure rates of a decoder and of maximum likelihood."""
    joint = joint_distribution(model)
    syndromes = np.flatnonzero(joint.sum(axis=0))
    events = pack(syndromes[:, None] >> np.arange(model.checks.shape[0]) & 1)
    answers = predictions(name, model, events, **settings)
    return 1 - joint[answers[:, 0], syndromes].sum(), 1 - joint.max(axis=0).sum()


def predictions(name, model, events, **settings):
    return (
        make_decoder(name, settings)
        .compile(model)
        .decode_shots_bit_packed(bit_packed_detection_event_data=events)
    )


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize(
    "settings",
    [{}, {"iterations": 1, "osd_order": 0}, {"memory_low": -1, "memory_high": 1}, {"handover": 1}],
)
def test_every_correction_explains_its_syndrome(name, settings):
    rng = np.random.RandomState(1)
    sizes = [(1, 1), (3, 9), (9, 4), (63, 150), (64, 64), (65, 200), (200, 500), (4, 300)]
    for model in [*(random_model(rng, *size) for size in sizes), depolarising_model(rng)]:
        syndromes = (model.checks @ (rng.random((len(model.priors), 40)) < 0.3).astype(np.uint8) % 2).T
        syndromes = syndromes[syndromes.any(axis=1)]
        compiled, events = make_decoder(name, settings).compile(model), np.ascontiguousarray(pack(syndromes))
        corrections = compiled.corrections(events)
        assert np.array_equal((model.checks @ corrections.T % 2).T, syndromes)
        assert np.array_equal(pack((model.observables @ corrections.T % 2).T), compiled.predict(events))


@pytest.mark.parametrize("settings", [{}, {"iterations": 1, "osd_order": 10**6}])
def test_corrections_explain_a_long_circuit(settings, surface_code, seeded_shots):
    """Its vectors in OSD take many blocks."""
    model = FaultModel.from_dem(error_model(surface_code(5, 0.01, rounds=180)))
    assert model.checks.shape[0] > 4096
    events = np.ascontiguousarray(seeded_shots(model, 3)[0])
    corrections = make_decoder("relay-bposd", settings | {"max_runs": 3}).compile(model).corrections(events)
    assert np.array_equal(pack((model.checks @ corrections.T % 2).T), events)


@pytest.mark.parametrize(
    ("name", "settings", "allowed"),
    [
        ("relay-bposd", {}, 1.05),
        ("relay-bposd-fast", {}, 1.15),
        ("relay-bposd-best", {}, 1.03),
    ],
)
@pytest.mark.parametrize("paired", [False, True])
def test_accuracy_is_close_to_maximum_likelihood(name, settings, allowed, paired):
    rng = np.random.RandomState(2)
    models = [
        depolarising_model(rng) if paired else random_model(rng, 9, 24, largest=0.05) for _ in range(20)
    ]
    assert all(len(find_pairs(model)) == 15 * paired for model in models)
    ours, best = np.sum([failure_rates(name, model, **settings) for model in models], axis=0)
    assert best <= ours <= allowed * best


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("name", "allowed"), [("relay-bposd", 1.08), ("relay-bposd-fast", 1.25)])
def test_the_search_for_large_models_is_close_to_maximum_likelihood_too(name, allowed, paired, monkeypatch):
    monkeypatch.setattr(decoder, "TINY_FAULTS", 0)
    test_accuracy_is_close_to_maximum_likelihood(name, {}, allowed, paired)


def test_a_wide_margin_does_not_overrate_heavy_rivals(surface_code, seeded_shots):
    """Their loops overlap, and to count each one's saving would double the failures."""
    model = FaultModel.from_dem(error_model(surface_code(3, 0.006)))
    events, flips = seeded_shots(model, 10_000)
    usual, wide = ((predictions("relay-bposd", model, events, margin=m) != flips).sum() for m in (10, 40))
    assert usual > 100 and wide < 1.05 * usual


def test_more_runs_do_not_mislead_the_pairing(monkeypatch):
    monkeypatch.setattr(decoder, "TINY_FAULTS", 0)
    rng = np.random.RandomState(2)
    models = [depolarising_model(rng) for _ in range(10)]
    few, many = (sum(failure_rates("relay-bposd", model, agree=n)[0] for model in models) for n in (2, 24))
    assert many < few


def test_exactly_the_syndromes_outside_the_span_are_refused():
    model = random_model(np.random.RandomState(3), 7, 5)
    possible = joint_distribution(model).sum(axis=0) > 0
    compiled, refused = make_decoder("relay-bposd").compile(model), []
    for syndrome in range(len(possible)):
        try:
            compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.array([[syndrome]], np.uint8))
        except ImpossibleShot:
            refused.append(syndrome)
    assert refused == np.flatnonzero(~possible).tolist() != []


@pytest.mark.parametrize("name", PRESETS)
def test_a_correction_depends_on_neither_batch_nor_lane(name, surface_code, seeded_shots):
    model = FaultModel.from_dem(error_model(surface_code(p=0.02)))
    events = np.ascontiguousarray(seeded_shots(model, 200)[0])
    events = events[events.any(axis=1)]
    compiled = make_decoder(name).compile(model)
    together = compiled.corrections(events)
    order = np.random.RandomState(0).permutation(len(events))
    assert np.array_equal(compiled.corrections(events[order]), together[order])
    for size in (1, 33):
        apart = [compiled.corrections(events[start : start + size]) for start in range(0, len(events), size)]
        assert np.array_equal(np.concatenate(apart), together)


def test_all_detectors_do_as_well_as_correlated_matching(surface_code, seeded_shots):
    circuit = surface_code(5, 0.008, rounds=4)
    model = FaultModel.from_dem(error_model(circuit))
    events, flips = seeded_shots(model, 3000)
    dem = circuit.detector_error_model(decompose_errors=True)
    theirs = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True).decode_batch(
        events, bit_packed_shots=True, bit_packed_predictions=True, enable_correlations=True
    )
    assert 50 < (predictions("relay-bposd", model, events) != flips).sum() <= (theirs != flips).sum()


@pytest.mark.parametrize(
    ("name", "settings", "digest"),
    [
        ("relay-bposd", {}, "40a5ae59971f"),
        ("relay-bposd-fast", {}, "75987058f612"),
        ("relay-bposd-best", {}, "71aae59fb37c"),
    ],
)
def test_the_answers_of_revision_7(name, settings, digest, seeded_shots):
    """They must be the same on every processor. If they are meant to change, raise the revision."""
    rng, found = np.random.RandomState(4), hashlib.sha256()
    for model in (random_model(rng, 60, 200, largest=0.1), depolarising_model(rng, 9)):
        events = np.ascontiguousarray(seeded_shots(model, 200)[0])
        found.update(
            make_decoder(name, settings).compile(model).corrections(events[events.any(axis=1)]).tobytes()
        )
    assert (decoder_metadata(make_decoder(name))["revision"], found.hexdigest()[:12]) == ("7", digest)


OTHER_VALUES = {
    "first_iterations": 3,
    "first_memory": 0.5,
    "first_scaling": 0.5,
    "handover": 0,
    "trust_first": True,
    "suspect_below": 28,
    "suspect_growth": 0,
    "suspect_limit": 8,
    "suspect_gap": 1,
    "repair_below": 0,
    "largest_repair": 0,
    "max_runs": 1,
    "agree": 1,
    "iterations": 2,
    "memory_low": -0.3,
    "memory_high": 0.7,
    "scaling": 0.5,
    "osd_lanes": 1,
    "osd_order": 0,
    "margin": 0,
    "patience": 0,
    "region_size": 1,
    "region_growth": 1,
    "largest_region": 500,
    "reach": 60,
    "reach_growth": 30,
    "crowd": 2,
    "deep_from": 1000,
    "deep_osd_order": 0,
    "rarity": 1,
    "weigh_within": 0,
}


def test_each_setting_reaches_the_kernel(seeded_shots):
    tested_elsewhere = {
        "runs_per_decade",
        "paired_below",
        "paired_growth",
        "shortest_string",
        "escape_length",
        "discard_above",
        "window",
        "stride",
        "revision",
    }
    assert OTHER_VALUES.keys() == decoder_metadata(make_decoder("relay-bposd")).keys() - tested_elsewhere
    unseen = dict(OTHER_VALUES)
    for p, shots in ((0.008, 12), (0.004, 150), (0.002, 1500)):
        model = FaultModel.from_dem(error_model(in_basis(built("gb62", p=p))))
        events = np.ascontiguousarray(seeded_shots(model, shots)[0])
        usual = make_decoder("relay-bposd").compile(model).corrections(events)
        for name, value in list(unseen.items()):
            if (make_decoder("relay-bposd", {name: value}).compile(model).corrections(events) != usual).any():
                del unseen[name]
    assert not unseen


def test_rivals_made_of_y_errors_are_suspected(seeded_shots):
    model = FaultModel.from_dem(error_model(built("gb30", measure="X0*Z1", basis="all", p=0.001, rounds=3)))
    events, flips = seeded_shots(model, 6000)
    usual, narrow = (
        (predictions("relay-bposd", model, events, **settings) != flips).any(axis=1).sum()
        for settings in ({}, {"paired_below": 0, "paired_growth": 0})
    )
    assert usual < 0.95 * narrow


def test_too_many_detectors_are_refused():
    dem = stim.DetectorErrorModel(f"error(0.1) D{graph.MAX_DETECTORS}")
    with pytest.raises(InputError, match="at most 200,000 detectors, not 200,001"):
        make_decoder("relay-bposd").compile_decoder_for_dem(dem=dem)
