"""Tubes and strings: their lists against brute force, and their odds against what they draw."""

import itertools

import numpy as np
import pytest
import stim

from experiments.benchmarks.decoders.shots import built, in_basis
from experiments.checks.splitting_coverage import judge_of, repetition
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.dem.strings import find_strings
from qldpc_surgery.sampling.faults import FaultSets, ScalableNoise
from qldpc_surgery.sampling.methods import Methods
from qldpc_surgery.sampling.pilot import run_pilot
from qldpc_surgery.sampling.runs import make_run
from qldpc_surgery.sampling.splitting import Replay, sample_directly
from qldpc_surgery.sampling.strings import StringProposal, detours
from qldpc_surgery.sampling.tubes.mixture import Tubes, list_operators
from qldpc_surgery.sampling.tubes.search import _problems
from qldpc_surgery.sampling.tubes.summed import SummedModel


def graph_with_detours():
    """A path can go round the triangle, cross it to a dead end, or leave it by either of two faults.

    Any two of faults 9 to 11 make a side of the triangle. The rest are a noisy code.
    """
    faults = ["D0 L0", "D1 L0", "D2 L0", "D0 D1", "D1 D2", "D0 D2", "D0 D3", "D1 D4", "D3"]
    faults += [f"D{d} D5 D6" for d in range(3)]
    lines = [f"error({0.04 + 0.005 * number}) {fault}" for number, fault in enumerate(faults)]
    noise = ScalableNoise(
        stim.DetectorErrorModel("\n".join(lines + [f"error(0.49) D7 D8 D{d}" for d in (9, 10, 11)]))
    )
    return noise, find_strings(noise.checks.T, noise.observables.T, noise.priors, 1)


def test_a_detours_fault_stands_beside_one_edge_with_its_likeliest_partner():
    noise, strings = graph_with_detours()
    edges, faults, partners = detours(noise, strings).T
    assert (faults.tolist(), partners.tolist()) == ([9, 10, 11], [11, 11, 10])
    assert strings.faults[edges].tolist() == [5, 4, 4]


def small_tubes():
    dem = repetition((3, 0.05), (4, 0.1)).detector_error_model()
    model = SummedModel(noise := ScalableNoise(dem), dem)
    return Tubes(noise, model, list_operators(model, np.random.default_rng(0)), FaultSets.empty(0))


@pytest.mark.parametrize(
    "make", [small_tubes, lambda: StringProposal(*graph_with_detours())], ids=["tubes", "strings"]
)
def test_dividing_by_the_odds_gives_back_the_noise(make):
    proposal, rng, count = make(), np.random.default_rng(0), 200_000
    sets = proposal.draw(rng, labels := proposal.pick(rng, count))
    odds = proposal.odds(rng, sets, FaultSets.empty(count), labels)
    patterns = (odd := sets.odd()).sums((odd.faults < 7) * 2.0**odd.faults).astype(int)
    weights = (odds.counted | (np.bincount(sets.owners, minlength=count) == 0)) * np.exp(
        -np.maximum(odds.logs, -5)
    )
    found, every = np.bincount(patterns, weights, 128) / count, np.arange(128)[:, None] >> np.arange(7) & 1
    exact = np.where(every, proposal.noise.priors[:7], 1 - proposal.noise.priors[:7]).prod(axis=1)
    errors = np.sqrt(np.bincount(patterns, weights**2, 128)) / count
    often = np.bincount(patterns, minlength=128) * every.any(axis=1) > 100
    assert often.sum() > 30 and (abs(found - exact) < 4.5 * errors)[often].all()


def test_the_list_holds_every_lightest_logical_operator_of_the_code():
    code = load_code("gb30")
    judge = judge_of(in_basis(built("gb30", basis="X", p=0.001, rounds=3)), make_decoder("relay-bposd"))
    model = SummedModel(judge.noise, judge.dem)
    errors = list_operators(model, np.random.default_rng(0)).errors
    checks, logicals = (
        np.array([[pauli.letter(q) == "X" for q in range(30)] for pauli in paulis], int)
        for paulis in (code.checks, code.logical_x)
    )
    every = np.array(list(itertools.combinations(range(30), 4)))
    logical = ~(checks[:, every].sum(axis=2) % 2).any(axis=0) & (logicals[:, every].sum(axis=2) % 2).any(
        axis=0
    )
    assert len(model.elementary) == 30
    assert (np.bincount(errors.owners) == 4).sum() == logical.sum() > 0


@pytest.mark.filterwarnings("error")
def test_a_model_of_wrong_results_alone_has_no_operator():
    dem = stim.DetectorErrorModel(
        "detector(0, 0) D0\ndetector(0, 1) D1\nerror(0.01) D0 D1\nlogical_observable L0"
    )
    assert not list_operators(SummedModel(ScalableNoise(dem), dem), np.random.default_rng(0)).errors.count


def test_the_search_sees_the_bare_codes_symmetry_in_both_bases_with_all_detectors():
    dem = built("gb62", measure="Y0*Y5", basis="all", p=0.001, rounds=3).detector_error_model()
    problems = _problems(SummedModel(ScalableNoise(dem), dem))
    assert [len(classes) for classes, images in problems if len(images) % 31 == 0].count(62) >= 2


@pytest.mark.parametrize(
    "options",
    [{"basis": "Z"}, {"measure": "X0*Z1", "basis": "all"}],
    ids=["memory", "a product with all detectors"],
)
def test_runs_agree_with_direct_samples(options):
    judge = judge_of(built("gb30", p=0.0004, rounds=3, **options), make_decoder("relay-bposd"))
    theirs, noise = sample_directly(judge, np.random.default_rng(0), 1.0, 600_000).moments()
    plan = run_pilot(methods := Methods(judge), Replay(judge=judge, seed=0))
    # One run is skewed, and understates its own variance when it is low.
    runs = [make_run(methods, plan, Replay(judge=judge, seed=seed))[0] for seed in range(1, 5)]
    values = [run.counts["any"][0] for run in runs]
    ours, variance = np.mean(values), np.var(values, ddof=1) / len(runs)
    assert all(run.tubes for run in runs) and np.mean([run.rest[0] for run in runs]) < 0.7 * ours
    assert abs(ours - theirs) < 3 * (variance + noise) ** 0.5 < 0.75 * theirs
