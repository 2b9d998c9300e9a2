"""A sinter sampler that counts the outcome's errors apart from the other logical qubits'."""

import collections
import os
import re
import time

import numpy as np
import sinter
import stim

_OUTCOME = re.compile(r"^\s*OBSERVABLE_INCLUDE\[outcome\]\((\d+)\)", re.MULTILINE)
_STIM_BATCH = 4096  # beyond this Stim's frames leave the processor's cache
_MAX_BATCH_BYTES = 1 << 25


def outcome_observables(circuit: stim.Circuit) -> list[int]:
    """The observables that are tagged as a logical measurement's outcome."""
    return sorted({int(index) for index in _OUTCOME.findall(str(circuit))})


def _core_seconds() -> float:
    times = os.times()  # a decoder may run another program
    return time.process_time() + times.children_user + times.children_system


class OutcomeSampler(sinter.CompiledSampler):
    """Samples with Stim, then decodes. A shot is an error if any observable is wrong.

    The custom count `outcome` is of the shots with a wrong outcome, `logical` of those with another
    observable wrong, and `both` of their overlap. With no outcome among the observables, there is only
    `logical`. The seconds are processor time.
    """

    def __init__(self, task: sinter.Task, decoder: sinter.Decoder) -> None:
        self._circuit = circuit = task.circuit
        self._decoder = decoder.compile_decoder_for_dem(dem=task.detector_error_model)
        is_outcome = np.zeros(circuit.num_observables, dtype=bool)
        is_outcome[outcome_observables(circuit)] = True
        self._outcomes = np.packbits(is_outcome, bitorder="little")
        self._others = np.packbits(~is_outcome, bitorder="little")
        self._max_shots = max(1, _MAX_BATCH_BYTES // (circuit.num_detectors // 8 + len(self._others) + 32))

    def warm_up(self) -> None:
        """Decode one shot with detection events, so that compiling kernels does not count as sampling."""
        events = self._circuit.compile_detector_sampler().sample(256, bit_packed=True)
        row = int(events.any(axis=1).argmax())
        self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events[row : row + 1])

    def sample(self, suggested_shots: int, *, seed: int | None = None) -> sinter.AnonTaskStats:
        """Take that many shots, or as many as fit in memory."""
        start = _core_seconds()
        shots = min(suggested_shots, self._max_shots)
        sampler = self._circuit.compile_detector_sampler(seed=seed)
        batches = [
            sampler.sample(min(_STIM_BATCH, shots - taken), bit_packed=True, separate_observables=True)
            for taken in range(0, shots, _STIM_BATCH)
        ]
        events, flips = map(np.concatenate, zip(*batches, strict=True))
        predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)

        width = flips.shape[1]
        if getattr(predicted, "dtype", None) != np.uint8 or predicted.shape not in (
            (shots, width),
            (shots, width + 1),
        ):
            found = f"{getattr(predicted, 'dtype', type(predicted).__name__)} of shape {np.shape(predicted)}"
            raise ValueError(f"it must return packed bits, uint8 of shape {flips.shape}, not {found}")
        kept = ~predicted[:, width:].any(axis=1)  # sinter's decoders ask for a discard in an extra byte
        wrong = (predicted[:, :width] ^ flips)[kept]
        outcome, logical = (wrong & self._outcomes).any(axis=1), (wrong & self._others).any(axis=1)
        counts = {"logical": logical}
        if self._outcomes.any():
            counts |= {"outcome": outcome, "both": outcome & logical}
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(np.count_nonzero(outcome | logical)),
            discards=shots - len(wrong),
            seconds=max(0.0, _core_seconds() - start),
            custom_counts=collections.Counter({k: int(np.count_nonzero(v)) for k, v in counts.items()}),
        )
