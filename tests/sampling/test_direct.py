import numpy as np
import pytest
import sinter
import stim

from qldpc_surgery.sampling.direct import OutcomeSampler
from tests.sweeps.toy_decoders import Guess


def sampler(circuit, decoder):
    task = sinter.Task(circuit=circuit, detector_error_model=circuit.detector_error_model(), decoder="x")
    return OutcomeSampler(task, decoder)


def test_counts_follow_the_flip_probabilities_beyond_64_observables():
    circuit = stim.Circuit(
        "X_ERROR(0.1) 0\nX_ERROR(0.3) 1\nX_ERROR(0.2) 2\nM 0 1 2\nOBSERVABLE_INCLUDE(3) rec[-3]\n"
        "OBSERVABLE_INCLUDE(68) rec[-2]\nOBSERVABLE_INCLUDE[outcome](69) rec[-1]"
    )
    stats = sampler(circuit, Guess()).sample(100_000, seed=1)
    rates = {key: count / stats.shots for key, count in {"any": stats.errors, **stats.custom_counts}.items()}
    expected = {"any": 1 - 0.9 * 0.7 * 0.8, "logical": 0.37, "outcome": 0.2, "both": 0.37 * 0.2}
    assert rates == pytest.approx(expected, abs=0.006)


def test_an_outcome_that_is_no_observable_has_no_count():
    circuit = stim.Circuit("X_ERROR(1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert dict(sampler(circuit, Guess()).sample(10).custom_counts) == {"logical": 10}


SEEN = stim.Circuit("X_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def test_a_decoder_may_discard_shots_as_in_sinter():
    class Discards(Guess):
        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.hstack([0 * bit_packed_detection_event_data, bit_packed_detection_event_data])

    stats = sampler(SEEN, Discards()).sample(10_000, seed=1)
    assert (stats.errors, stats.discards) == (0, pytest.approx(2500, abs=200))


def test_predictions_that_would_broadcast_are_refused():
    class OneRow(Guess):
        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.zeros((1, 1), dtype=np.uint8)

    with pytest.raises(ValueError, match=r"shape \(5, 1\), not uint8 of shape \(1, 1\)"):
        sampler(SEEN, OneRow()).sample(5)
