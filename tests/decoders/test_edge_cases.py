"""Every decoder gives the right answer, or a clear error, on the models at the edges."""

import numpy as np
import pytest
import stim

from qldpc_surgery.decoders.base import ImpossibleShot, pack
from qldpc_surgery.decoders.registry import make_decoder, sinter_decoders
from qldpc_surgery.errors import InputError

CHAIN = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1"
MANY = "\n".join(f"error(0.1) D{k} L{k}" for k in range(70))

CASES = {
    "nothing at all": ("", [[]], [[]]),
    "no faults": ("detector D1\nlogical_observable L0", [[0, 0]], [[0]]),
    "no detectors": ("error(0.1) L0\nerror(0.9) L1", [[], []], [[0, 1], [0, 1]]),
    "no observables": ("error(0.1) D0", [[1]], [[]]),
    "an empty batch": (CHAIN, [], []),
    "one fault": ("error(0.1) D0 L0", [[1], [0]], [[1], [0]]),
    "more detectors than faults": (
        "error(0.1) D0 D1 L0\nerror(0.1) D3 D4\ndetector D8",
        [[1, 1, 0, 1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0, 0, 0, 0]],
        [[1], [0]],
    ),
    "a prior of 0": ("error(0) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1", [[1, 0]], [[0]]),
    "a needless prior of 1e-30": ("error(1e-30) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1", [[1, 0]], [[0]]),
    "a needed prior of 1e-30": ("error(1e-30) D0 L0\nerror(0.1) D1", [[1, 1], [0, 1]], [[1], [0]]),
    "a prior of 0.5": ("error(0.5) D0 D1 L0\nerror(0.1) D0\nerror(0.2) D1", [[1, 0], [0, 1]], [[1], [0]]),
    "only priors of 0.5": ("error(0.5) D0 D1 L0\nerror(0.5) D1", [[1, 0], [0, 1]], [[1], [0]]),
    "a prior of 0.9": ("error(0.9) D0 L0\nerror(0.3) D0", [[0], [1]], [[1], [1]]),
    "a prior of 1": ("error(1) D0 L0\nerror(0.1) D0 L1", [[1], [0]], [[1, 0], [1, 1]]),
    "twins, the first likelier": ("error(0.2) D0 L0\nerror(0.1) D0 L1", [[1]], [[1, 0]]),
    "twins, the last likelier": ("error(0.1) D0 L0\nerror(0.2) D0 L1", [[1]], [[0, 1]]),
    "duplicates add up": ("error(0.1) D0 L0\nerror(0.15) D0 L1\nerror(0.1) L0 D0", [[1]], [[1, 0]]),
    "parts cancel": ("error(0.1) D0 D1 L0 L1 ^ D1 D2 L1\nerror(0.1) D1", [[1, 0, 1]], [[1, 0]]),
    "a repeat block": (
        "error(0.1) D0 L0\nrepeat 4 {\nerror[tag](0.1) D0 D1\nshift_detectors 1\n}\nerror(0.1) D0",
        [[0, 1, 0, 0, 0], [0, 0, 0, 1, 0]],
        [[1], [0]],
    ),
    "70 observables": (MANY, np.eye(70, dtype=int)[::3], np.eye(70, dtype=int)[::3].tolist()),
}

IMPOSSIBLE = {
    "no faults": ("detector D0\nlogical_observable L0", [[0], [1]]),
    "a silent detector": ("error(0.1) D0 L0\ndetector D1", [[1, 0], [1, 1]]),
    "a prior of 0": ("error(0) D0 L0", [[0], [1]]),
    "a prior of 1": ("error(1) D0 L0", [[1], [0]]),
    "odd parity": (
        "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D0 D2",
        [[0, 0, 0], [1, 1, 1], [1, 1, 0]],
    ),
    "half a fault": ("error(0.1) D0 D1 L0", [[1, 1], [1, 0]]),
}


@pytest.fixture(params=list(sinter_decoders()))
def name(request):
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_answer(decode, name, case):
    dem, syndromes, expected = CASES[case]
    assert decode(name, dem, syndromes) == expected


@pytest.mark.parametrize("case", IMPOSSIBLE)
def test_an_impossible_syndrome_is_refused_with_its_shot(decode, name, case):
    with pytest.raises(ImpossibleShot, match="shot 1 "):
        decode(name, *IMPOSSIBLE[case])


@pytest.mark.parametrize("case", ["odd parity", "half a fault"])  # the others never reach a decoder
def test_an_impossible_syndrome_gets_no_correction(name, case):
    dem, syndromes = IMPOSSIBLE[case]
    compiled = make_decoder(name).compile_decoder_for_dem(dem=stim.DetectorErrorModel(dem))
    with pytest.raises(ImpossibleShot, match="shot 1 "):
        compiled.corrections(pack(np.array(syndromes, np.uint8)))


def test_exact_twins_get_one_of_their_answers(decode, name):
    assert decode(name, "error(0.1) D0 L0\nerror(0.1) D0 L1", [[1]]) in ([[1, 0]], [[0, 1]])


@pytest.mark.parametrize(
    ("decoder", "settings"),
    [
        ("relay-bposd", {"iterations": 1, "osd_order": 10**30}),
        ("relay-bposd-fast", {"iterations": 1, "osd_order": 10**30}),
        ("bposd", {"max_iter": 1, "osd_order": 10**30}),
        ("bposd", {"max_iter": 1, "osd_order": 15, "osd_method": "osd_e"}),
    ],
)
def test_an_osd_order_larger_than_the_model(decode, decoder, settings):
    dem, _, _ = CASES["a repeat block"]
    assert decode(decoder, dem, np.eye(5)[[0, 1, 3, 4]], **settings) == [[1], [1], [0], [0]]


@pytest.mark.parametrize(
    "events", [np.zeros((2, 2), np.uint8), np.zeros((2, 1), bool), np.zeros(1, np.uint8)]
)
def test_a_batch_of_the_wrong_shape_is_refused(name, events):
    compiled = make_decoder(name).compile_decoder_for_dem(dem=stim.DetectorErrorModel(CHAIN))
    with pytest.raises(InputError, match=r"2 detectors need a uint8 array of shape \(shots, 1\)"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def test_padding_bits_and_strides_are_ignored_and_the_batch_is_left_alone(name):
    compiled = make_decoder(name).compile_decoder_for_dem(dem=stim.DetectorErrorModel(CHAIN))
    events = np.array([[0b11111101, 9], [0b100, 9]], np.uint8)[:, :1]
    events.flags.writeable = False
    assert compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events).tolist() == [[1], [0]]


def test_corrections_explain_the_events_and_make_the_predictions(name, surface_code):
    circuit = surface_code(3, 0.01)
    compiled = make_decoder(name).compile_decoder_for_dem(dem=circuit.detector_error_model())
    events = circuit.compile_detector_sampler(seed=1).sample(40, bit_packed=True)
    assert not events.any(axis=1).all()
    model, corrections = compiled.model, compiled.corrections(events)
    predictions = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert np.array_equal(pack((model.checks @ corrections.T % 2).T), events)
    assert np.array_equal(pack((model.observables @ corrections.T % 2).T), predictions)
