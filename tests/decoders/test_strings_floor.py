"""Faults along a long string are decoded, or fail for a reason that any decoder would share."""

import numpy as np
import pytest

import qldpc_surgery as qs
from experiments.checks.decoder_floor import decoded, judge_of
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.dem.matrices import FaultModel
from qldpc_surgery.dem.strings import find_strings
from qldpc_surgery.sampling.causes import excess_weights
from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.strings import StringProposal, strings_of


def planted_strings(judge, count):
    proposal, rng = StringProposal(judge.noise, strings_of(judge.noise)), np.random.default_rng(0)
    return proposal.draw(rng, proposal.pick(rng, count))


def far_too_heavy(**settings):
    """How many of some planted strings get a correction that is over 25 nats heavier than the truth."""
    judge = judge_of(settings, code="gb254", measure="X0")
    return np.count_nonzero(excess_weights(judge.noise, decoded(judge, planted_strings(judge, 150))) > 25)


def test_with_escapes_a_region_need_not_hold_a_string_through_all_the_rounds():
    assert far_too_heavy(largest_region=6000) == 0 < far_too_heavy(largest_region=6000, escape_length=99)


@pytest.mark.parametrize("settings", [{}, {"max_runs": 1}, {"escape_length": 1}, {"window": 14}], ids=str)
def test_escapes_leave_corrections_of_real_faults_that_agree_with_the_predictions(settings):
    keys = {"code": "gb62", "measure": "X0", "rounds": 16}
    judge = judge_of(**keys)
    events, flips = judge.noise.symptoms(planted_strings(judge, 200))
    compiled = qs.make_decoder("relay-bposd", settings).compile_decoder_for_dem(dem=judge.dem)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert (predicted != flips).any(axis=1).mean() < 0.3
    if "window" not in settings:
        found, model = compiled.corrections(events), compiled.model
        assert np.array_equal(pack(found @ model.checks.T % 2), events)
        assert np.array_equal(pack(found @ model.observables.T % 2), predicted)


@pytest.mark.parametrize("measure", ["X0", "Y0"])
def test_the_strings_of_a_wrong_outcome_are_found_with_all_detectors_too(measure):
    (task,) = qs.sinter_tasks(qs.make_sweep(code="gb30", measure=measure, basis="all", rounds=13, effort=0))
    model = FaultModel.from_dem(task.detector_error_model)
    strings = find_strings(model.checks, model.observables, model.priors, 12)
    assert strings.depth[strings.goals].tolist() == [13]


def test_four_faults_on_a_string_of_ten_rounds_are_decoded():
    """Among other noise, regions alone sometimes answer with the string's other eight faults."""
    flipped = [197, 270], [343, 413], [430, 434, 460, 493], [491, 564]
    failures = []
    for settings in ({}, {"shortest_string": 12}):
        judge = judge_of(settings, code="gb126", measure="X0")
        numbers = {tuple(row): fault for fault, row in enumerate(judge.noise.checks.tolil().rows)}
        sets = FaultSets.listed([[numbers[tuple(each)] for each in flipped]] * 300)
        sets = sets.plus(judge.noise.draw(np.random.default_rng(0), 300, 1.0))
        failures.append(np.count_nonzero(excess_weights(judge.noise, decoded(judge, sets)) > 6))
    assert failures[0] == 0 and failures[1] > 5
