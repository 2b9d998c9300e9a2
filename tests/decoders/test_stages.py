"""Each stage of the relay decoder alone, its regions against maximum likelihood, and a shot's own priors."""

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim

from experiments.benchmarks.decoders.shots import built, in_basis
from experiments.checks import decoder_floor
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.decoders.relay import decoder
from qldpc_surgery.decoders.relay.tuning import NEVER, rare_cluster_size
from qldpc_surgery.dem.detectors import error_model
from qldpc_surgery.dem.matrices import FaultModel
from qldpc_surgery.errors import InputError


def model_of(lines):
    return FaultModel.from_dem(stim.DetectorErrorModel("\n".join(lines)))


def explained(model, corrections, events):
    return (pack((model.checks @ corrections.T % 2).T) == events).all(axis=1)


@pytest.fixture(scope="module")
def memory():
    return FaultModel.from_dem(error_model(in_basis(built("gb62", p=0.004))))


def test_each_searching_stage_explains_shots_alone(memory, seeded_shots):
    events, compiled = seeded_shots(memory, 200)[0], make_decoder("relay-bposd").compile(memory)

    def share(*stages):
        return explained(memory, compiled.corrections(events, stages=stages), events).mean()

    assert share() == 0
    assert 0.05 < share("propagation") < share("propagation", "screening") < 1
    assert share("ensemble") > 0.98
    assert share("whole_osd") == 1
    with pytest.raises(InputError, match="did you mean 'ensemble'"):
        share("ensembel")


def test_crossover_takes_the_lighter_of_each_cluster():
    model = model_of(f"error({p}) D{d}{flip}" for d in (0, 1) for p, flip in ((0.1, ""), (0.01, " L0")))
    light = np.flatnonzero(model.priors > 0.05)
    heavy = np.flatnonzero(model.priors < 0.05)
    given = [np.isin(range(4), [light[d], heavy[1 - d]])[None].astype(np.uint8) for d in (0, 1)]
    found = (
        make_decoder("relay-bposd")
        .compile(model)
        .corrections(pack(np.ones((1, 2), int)), stages=(), given=given)
    )
    assert np.flatnonzero(found).tolist() == light.tolist()


def test_strings_alone_replace_a_long_string_by_its_complement(monkeypatch):
    monkeypatch.setattr(decoder, "TINY_FAULTS", 0)
    chain = ["error(0.01) D0 L0", *(f"error(0.01) D{d} D{d + 1}" for d in range(19)), "error(0.01) D19"]
    model = model_of([*chain, *(f"error(0.2) D{d} D{d + 1} D{d + 2}" for d in range(20, 30))])
    on_chain = model.priors < 0.1
    heavy = (on_chain & (np.cumsum(on_chain) <= 15))[None].astype(np.uint8)
    events, compiled = pack((model.checks @ heavy.T % 2).T), make_decoder("relay-bposd").compile(model)
    assert (compiled.corrections(events, stages=(), given=[heavy]) == heavy).all()
    assert (compiled.corrections(events, stages=["strings"], given=[heavy]) == heavy ^ on_chain).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_search_makes_a_heavy_correction_as_light_as_matchings(seed):
    noise = {"after_clifford_depolarization": 0.002, "before_measure_flip_probability": 0.002}
    dem = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=3, **noise
    ).detector_error_model()
    model, rng = FaultModel.from_dem(dem), np.random.default_rng(seed)
    heavy = (rng.random(len(model.priors)) < 0.6).astype(np.uint8)
    syndrome, compiled = model.checks @ heavy % 2, make_decoder("relay-bposd-exact").compile(model)
    compiled._relay.corrections = lambda events: heavy[None].copy()
    (found,) = compiled.corrections(pack(syndrome[None]))
    least = model.weights @ pymatching.Matching(model.checks, weights=model.weights).decode(syndrome)
    assert np.array_equal(model.checks @ found % 2, syndrome)
    assert model.weights @ found == pytest.approx(least, abs=0.01) and least + 10 < model.weights @ heavy


def test_degeneracy_alone_prefers_the_likelier_class_to_the_lightest_correction():
    ways = [f"error(0.2) {ends}" for d in range(1, 5) for ends in (f"D0 D{d}", f"D{d}")]
    model = model_of(["error(0.1) D0 L0", *ways])
    lone = (model.priors < 0.15)[None].astype(np.uint8)
    other = ((model.checks[1].toarray() > 0) & (model.priors > 0.15)).astype(np.uint8)
    compiled, events = make_decoder("relay-bposd").compile(model), pack(np.eye(1, 5, dtype=int))
    assert (compiled.corrections(events, stages=(), given=[lone, other]) == lone).all()
    assert (compiled.corrections(events, stages=["degeneracy"], given=[lone, other]) == other).all()


def banded_model(rng, detectors, width=5):
    """Each fault flips up to three of `width` neighbouring detectors, so exact sums can run along it."""
    lines = []
    for first in np.repeat(range(detectors - width + 1), 3):
        others = first + 1 + rng.choice(width - 1, rng.randint(1, 3), False)
        targets = " ".join(f"D{d}" for d in (first, *others)) + " L0" * (rng.random() < 0.3)
        lines.append(f"error({rng.uniform(0.0003, 0.004)}) {targets}")
    return model_of(lines)


def flip_probabilities(model, syndromes, width=5):
    """Exactly, for each shot, by a transfer matrix over the open detectors and the observable."""
    checks, states = model.checks.toarray().astype(int), np.arange(2 << width)
    firsts, sums = checks.argmax(axis=0), np.tile(states == 0, (len(syndromes), 1)).astype(float)
    flips = model.observables.toarray()[0].astype(int)
    for detector in range(len(checks)):
        for fault in np.flatnonzero(firsts == detector):
            band = checks[detector : detector + width, fault]
            symptom = band @ (2 << np.arange(len(band))) + flips[fault]
            sums += model.priors[fault] * (sums[:, states ^ symptom] - sums)
        closed = sums.reshape(len(sums), -1, 2, 2)[np.arange(len(sums)), :, syndromes[:, detector]]
        sums = np.hstack([closed.reshape(len(sums), -1), np.zeros((len(sums), 1 << width))])
        sums /= sums.sum(axis=1, keepdims=True)
    return sums[:, 1]


@pytest.mark.parametrize(("name", "allowed"), [("relay-bposd", 1.1), ("relay-bposd-best", 1.05)])
def test_regions_are_close_to_maximum_likelihood_on_a_model_of_many_regions(name, allowed, seeded_shots):
    model = banded_model(np.random.RandomState(6), 700)
    small = {"region_size": 60, "largest_region": 300}
    assert len(model.priors) > 5 * small["largest_region"]
    events = seeded_shots(model, 1500)[0]
    exact = flip_probabilities(model, np.unpackbits(events, axis=1, count=700, bitorder="little"))
    flipped = make_decoder(name, small).compile(model).predict(events)[:, 0]
    best = np.minimum(exact, 1 - exact).sum()
    assert 50 < best <= np.where(flipped, 1 - exact, exact).sum() <= allowed * best


def test_the_rare_cluster_size_agrees_with_a_simulated_branching_process():
    rng = np.random.default_rng(0)
    sizes = growing = np.ones(200_000, int)
    while growing.any():
        growing = rng.poisson(0.4 * growing)
        sizes = sizes + growing
    assert rare_cluster_size(0.4, (sizes >= 10).mean()) == pytest.approx(10, abs=0.2)
    assert rare_cluster_size(1.2, 0.001) == NEVER


def test_own_priors_decode_erasures_as_well_as_matching_with_those_weights(surface_code):
    model = FaultModel.from_dem(error_model(in_basis(surface_code(5, 0.003, rounds=4))))
    rng, shape = np.random.default_rng(1), (400, len(model.priors))
    erased = rng.random(shape) < 0.08
    priors = np.where(erased, 0.5, model.priors)
    faults = (rng.random(shape) < priors).astype(np.uint8)
    syndromes, flips = ((matrix @ faults.T % 2).T for matrix in (model.checks, model.observables))
    theirs = [
        pymatching.Matching(
            model.checks, weights=np.log((1 - row) / row), faults_matrix=model.observables
        ).decode(each)
        for row, each in zip(priors, syndromes, strict=True)
    ]
    compiled, own = make_decoder("relay-bposd").compile(model), scipy.sparse.csr_matrix(0.5 * erased)
    events = np.ascontiguousarray(pack(syndromes))
    blind = compiled.predict(events)
    told = compiled.decode_with_priors(events, own)
    assert (told != flips).sum() <= (theirs != flips).sum() + 3 < (blind != flips).sum() / 3
    order = rng.permutation(len(events))[:70]
    assert np.array_equal(compiled.decode_with_priors(events[order], own[order]), told[order])
    assert np.array_equal(compiled.decode_with_priors(events, scipy.sparse.csr_matrix(shape)), blind)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (np.zeros((1, 1)), "sparse matrix"),
        (scipy.sparse.csr_matrix((2, 1)), "1 shots by 1 faults"),
        (scipy.sparse.csr_matrix([[0.7]]), "from 0 to 0.5"),
        (scipy.sparse.csr_matrix([[np.nan]]), "from 0 to 0.5"),
    ],
)
def test_bad_own_priors_are_refused(priors, message):
    compiled = make_decoder("relay-bposd").compile(model_of(["error(0.1) D0 L0"]))
    with pytest.raises(InputError, match=message):
        compiled.decode_with_priors(np.ones((1, 1), np.uint8), priors)


@pytest.mark.parametrize("weakened", [False, True])
def test_the_hunt_finds_a_floor_only_in_a_weakened_decoder(weakened):
    settings = {"trust_first": True, "max_runs": 1, "region_size": 1, "reach": 0, "osd_order": 0}
    judge = decoder_floor.judge_of(settings if weakened else {}, code="gb62", basis="X", rounds=2, padding=0)
    assert (decoder_floor.hunt(judge, 0, 1, most=1) >= decoder_floor.MATTERS) == weakened
