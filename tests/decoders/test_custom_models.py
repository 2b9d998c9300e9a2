import numpy as np
import pytest
import sinter
import stim

from qldpc_surgery.decoders.external.custom import model_for
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.models.detectors import error_model


def task_of(circuit):
    return sinter.Task(circuit=circuit, detector_error_model=error_model(circuit), decoder="x")


def test_correlated_matching_gets_the_model_that_it_needs(surface_code):
    pytest.importorskip("pymatching", minversion="2.3")
    task = task_of(surface_code(5, 0.006, rounds=5))
    sampler = task.circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(4000, separate_observables=True, bit_packed=True)

    def failures(decoder):
        compiled = decoder.compile_decoder_for_dem(dem=model_for(decoder, task))
        return np.sum(compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips)

    plain, correlated = (sinter.BUILT_IN_DECODERS[name] for name in ("pymatching", "pymatching-correlated"))
    assert 0 < failures(correlated) < failures(plain)
    assert model_for(make_decoder("pymatching"), task) == task.detector_error_model


def test_a_model_that_does_not_decompose_is_given_whole():
    task = task_of(stim.Circuit("X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3))
    assert model_for(sinter.BUILT_IN_DECODERS["vacuous"], task) == task.detector_error_model
