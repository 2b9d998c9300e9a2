"""Splitting against exact rates, and its parts against brute force."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
import stim

import qldpc_surgery as qs
from experiments.checks.splitting_coverage import (
    MODELS,
    Misleading,
    Quirky,
    Vote,
    binomial,
    judge_of,
    majority,
    repetition,
    trial,
)
from qldpc_surgery.sampling import pilot
from qldpc_surgery.sampling.estimates import estimate
from qldpc_surgery.sampling.faults import ScalableNoise, herald_only_detectors
from qldpc_surgery.sampling.judge import Paused
from qldpc_surgery.sampling.methods import Methods
from qldpc_surgery.sampling.pilot import run_pilot
from qldpc_surgery.sampling.runs import independent_runs, make_run
from qldpc_surgery.sampling.splitting import Replay, resampled, sample_directly
from qldpc_surgery.sampling.thinning import moved, thinned


def scaled(p, scale):
    return (1 - (1 - 2 * p) ** scale) / 2


def test_thinnings_intervals_hold_an_exact_rate():
    judge, rate = judge_of(repetition((5, 0.01), thick=1), Vote()), majority((5, 0.01))
    found = [trial(judge, seed, tubes=False, precision=0.5).rate for seed in range(12)]
    assert sum(each.low <= rate <= each.high for each in found) >= 10
    assert np.mean([each.best for each in found]) == pytest.approx(rate, rel=0.12)


def test_the_runs_that_thin_make_up_for_those_that_do_not():
    judge, rate = judge_of(repetition((5, 0.01), thick=1), Vote()), majority((5, 0.01))
    plan = run_pilot(methods := Methods(judge), Replay(judge=judge, seed=0))
    plan = dataclasses.replace(plan, annealings={}, checked=0.25)
    runs = [make_run(methods, plan, Replay(judge=judge, seed=seed))[0] for seed in range(400)]
    assert 70 < sum(bool(run.levels) for run in runs) < 130
    assert np.mean([run.counts["any"][0] for run in runs]) == pytest.approx(rate, rel=0.3)
    assert np.mean([run.levels[-1].rate for run in runs if run.levels]) == pytest.approx(rate, rel=0.2)


@pytest.mark.parametrize(("decoder", "trusted"), [(Vote, False), (Misleading, True)])
def test_thinning_is_cut_short_only_for_a_nearly_optimal_decoder(monkeypatch, decoder, trusted):
    monkeypatch.setattr(pilot, "_CHECK_WORK", 1)  # as on a large circuit
    judge = judge_of(repetition((15, 0.004), thick=1), decoder())
    plan = run_pilot(methods := Methods(judge), Replay(judge=judge, seed=0))
    assert (plan.members, plan.checked) == (8, 0.25) if trusted else plan.members > 200 and plan.checked == 1
    starved = dataclasses.replace(plan, members=1, shots=4, checked=1)
    runs = [make_run(methods, starved, Replay(judge=judge, seed=seed))[0] for seed in range(4)]
    assert estimate(runs).needs == (None if trusted else "larger runs")


@pytest.mark.parametrize(
    ("name", "settings", "trusted"),
    [
        ("relay-bposd", {}, True),
        ("relay-bposd-best", {}, True),
        ("relay-bposd", {"max_runs": 24}, True),
        ("relay-bposd", {"max_runs": 2}, False),
        ("relay-bposd", {"osd_order": 0}, False),
        ("relay-bposd", {"shortest_string": 1000}, False),
        ("relay-bposd-best", {"scaling": 0.1}, False),
        ("relay-bposd-fast", {}, False),
        ("pymatching", {}, False),
    ],
)
def test_only_settings_from_the_default_to_the_best_count_as_nearly_optimal(name, settings, trusted):
    assert judge_of(repetition((201, 0.01)), qs.make_decoder(name, settings)).nearly_optimal == trusted


def test_only_tubes_find_a_weak_spot_that_strong_noise_hides():
    codes = (13, 0.004), (3, 2e-6)
    judge, rate = judge_of(repetition(*codes, thick=2), Vote()), majority(*codes)
    assert trial(judge, 0, tubes=False, precision=0.5).rate.high < rate / 100
    found, needs = trial(judge, 0, precision=0.5)
    assert found.low < rate < found.high < 1.3 * rate and not needs


@pytest.mark.parametrize(
    "name",
    [
        "decoder not monotone",
        "heralded erasure",
        "strings and others",
        "mostly strings",
        "misleading preview",
    ],
)
def test_exact_rates(name):
    circuit, decoder, rate, tubes = MODELS[name]
    found = [trial(judge_of(circuit, decoder()), seed, tubes=tubes, precision=0.4) for seed in range(3)]
    assert sum(each.low < rate < each.high < 2 * rate and not needs for each, needs in found) >= 2


def test_tubes_and_strings_on_the_same_failures_count_them_once():
    codes = (21, 0.004), (9, 0.004)
    judge, rate = judge_of(repetition(*codes, thick=1), Vote()), majority(*codes)
    assert set(run_pilot(Methods(judge), Replay(judge=judge, seed=0)).annealings) == {"tubes", "strings"}
    assert trial(judge, 0).rate.best == pytest.approx(rate, rel=0.1)


def test_a_sporadic_weakness_is_found_by_thinning_and_joins_the_tubes():
    circuit, decoder, rate, _ = MODELS["sporadic weakness"]
    judge = judge_of(circuit, decoder())
    runs = [run for run, _ in itertools.islice(independent_runs(judge, precision=0.25, seed=0), 8)]
    found = estimate(runs).rate
    assert found.low < rate < found.high and 71 in {len(error) for run in runs for error in run.found}


@pytest.mark.parametrize("most", [1, 3])
def test_a_starved_estimate_is_bounds_that_hold(most):
    circuit, decoder, rate, _ = MODELS["two equal spots"]
    found, needs = trial(judge_of(circuit, decoder()), 0, most=most)
    assert needs == "more runs" and found.low < rate / 20 < rate < found.high


@pytest.mark.parametrize(
    ("decoder", "failing"), [(Vote, range(9, 18)), (Quirky, [7, 9, *range(11, 18)])], ids=["guided", "blind"]
)
def test_moves_keep_the_distribution_and_thinning_gives_the_lower_one(decoder, failing):
    judge, rng = judge_of(repetition((17, 0.1)), decoder()), np.random.default_rng(0)
    population = resampled(sample_directly(judge, rng, 4.0, 100_000), rng, 20_000)
    for _ in range(4):
        population = moved(judge, rng, population, 4.0)
    for scale, each in ((4, population), (3, thinned(judge, rng, population, 4.0, 3.0))):
        odd = each.sets.odd()
        found = np.bincount(odd.sums(np.ones(len(odd.faults))).astype(int), each.masses, minlength=18)
        exact = [binomial(17, scaled(0.1, scale), [w]) * (w in failing) for w in range(18)]
        assert found == pytest.approx(exact, abs=0.06 * sum(exact))  # four standard errors


def test_resampling_with_scores_keeps_every_members_mean_mass():
    judge, rng = judge_of(repetition((9, 0.3), (3, 0.1)), Vote()), np.random.default_rng(0)
    population = sample_directly(judge, rng, 1.0, 60)
    population = population.times(rng.random(population.sets.count))
    scores, total = rng.random(population.sets.count) + 0.2, np.zeros(population.sets.count)
    for _ in range(2000):
        new = resampled(population, rng, 5, scores)
        np.add.at(total, new.families, new.masses / 2000)
    assert total == pytest.approx(population.masses, abs=0.05 * population.masses.max())


def test_scaled_noise_gives_stims_own_shots():
    circuit = stim.Circuit(
        """HERALDED_ERASE(0.45) 0 1
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        X_ERROR(0.8) 0
        DEPOLARIZE2(0.3) 0 1
        M(0.1) 0 1
        DETECTOR rec[-1] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]"""
    )
    assert herald_only_detectors(circuit) == [0, 1]
    noise = ScalableNoise(circuit.detector_error_model(approximate_disjoint_errors=True), [0, 1])
    ours = noise.symptoms(noise.happened(noise.draw(np.random.default_rng(0), 200_000, 1.0)))
    stims = circuit.compile_detector_sampler(seed=0).sample(
        200_000, bit_packed=True, separate_observables=True
    )
    counts = [np.bincount((events + 8 * flips).ravel(), minlength=16) for events, flips in (ours, stims)]
    assert counts[0] / 200_000 == pytest.approx(counts[1] / 200_000, abs=0.005)


def test_a_run_that_is_paused_at_every_chance_gives_the_same_answer():
    judge = judge_of(repetition((5, 0.01)), qs.make_decoder("pymatching"))
    plan = run_pilot(methods := Methods(judge), Replay(judge=judge, seed=1))
    whole, done, pauses = make_run(methods, plan, Replay(judge=judge, seed=2))[0], [], 0
    judge.deadline = -math.inf
    while True:
        try:
            assert make_run(methods, plan, Replay(judge=judge, seed=2, done=done))[0] == whole and pauses > 3
            return
        except Paused:
            judge.begin(judge.journal)
            pauses += 1


@pytest.mark.parametrize(("harmless", "flipped"), [(0.7, 0.2), (0.1, 0.8), (0.45, 0.55)])
def test_a_likely_herald_draws_only_what_its_channel_can_make(harmless, flipped):
    circuit = stim.Circuit(
        f"HERALDED_PAULI_CHANNEL_1({harmless}, {flipped}, 0, 0) 0\nDETECTOR rec[-1]\n"
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    judge, rng = judge_of(circuit, qs.make_decoder("bposd")), np.random.default_rng(0)
    sets = judge.noise.draw(rng, 20_000, 1.0)
    events, flips = judge.noise.symptoms(judge.noise.happened(sets))
    shares = np.bincount(events[:, 0] + 2 * flips[:, 0], minlength=4) / sets.count
    assert shares[2] == 0 and shares[[1, 3]] == pytest.approx([harmless, flipped], abs=0.015)
    # The decoder's model takes the likely outcome for granted, and its corrections are counted from there.
    some = sets.take(np.arange(300))
    assert judge(some, locate=True).kinds.tolist() == judge(some).kinds.tolist() and judge(some).kinds.any()
