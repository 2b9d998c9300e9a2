"""Asking a decoder which fault sets it fails on, in work that can be paused and taken up again."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse
import sinter

from qldpc_surgery.circuit.parsing import has_uneven_readout
from qldpc_surgery.decoders.base import CompiledDecoder, pack
from qldpc_surgery.dem.matrices import column_keys
from qldpc_surgery.dem.pairs import find_pairs
from qldpc_surgery.errors import InputError
from qldpc_surgery.sampling.direct import LOGICAL, OutcomeSampler
from qldpc_surgery.sampling.faults import FaultSets, ScalableNoise, herald_only_detectors

_CHUNK_SECONDS = 4  # about the longest that a pause has to wait
_CHUNK_BYTES = 1 << 26
_CLOSE = 2.0  # A preview passes a set whose rival is within so many nats, since degeneracy may favour that.


class Paused(Exception):
    """The judge's time is up. Its journal holds what the unfinished step has decoded."""


class Verdicts(NamedTuple):
    """How each set failed, and where."""

    kinds: np.ndarray  # a sum of LOGICAL and OUTCOME, so 0 for no failure
    # The *logical error*: the part of the true faults plus the correction that flips an observable.
    # It is empty unless it was asked for, of a decoder that names its corrections.
    errors: FaultSets

    @classmethod
    def stacked(cls, parts: "Sequence[Verdicts]") -> "Verdicts":
        """One batch after another."""
        parts = [cls(np.zeros(0, np.uint8), FaultSets.empty(0)), *parts]
        return cls(np.concatenate([kinds for kinds, _ in parts]), FaultSets.stacked([e for _, e in parts]))

    def take(self, rows: np.ndarray) -> "Verdicts":
        """Those of these sets."""
        return Verdicts(self.kinds[rows], self.errors.take(rows))


class Judge:
    """A task's decoder, with its priors fixed at the task's own noise. It is shown only detection events.

    A step that is paused starts again from its seed, and gets its earlier verdicts back from the journal.
    So no set is dropped for being slow to decode, which would bias the rate.
    """

    def __init__(self, task: sinter.Task, sampler: OutcomeSampler) -> None:
        if has_uneven_readout(task.circuit):
            raise InputError(
                "readout that errs differently for 0 and 1 depends on the results, so it can only be sampled "
                "directly; for splitting and explain, give the mean as measure.flip"
            )
        self.noise = ScalableNoise(task.detector_error_model, herald_only_detectors(task.circuit))
        self.dem, self._sampler = task.detector_error_model, sampler
        self._faults: np.ndarray | None = None  # the noise's number for each fault of the decoder's model
        decoder = sampler.decoder
        if isinstance(decoder, CompiledDecoder) and hasattr(decoder, "corrections"):
            keys = column_keys(scipy.sparse.vstack([decoder.model.checks, decoder.model.observables]))
            self._faults = np.array([self.noise.numbers[key] for key in keys], np.int64)
            self._corrections, self._usual_events = decoder.corrections, pack(decoder.model.usual_detectors)
            entries = np.ones(len(keys), np.uint8), (self._faults, np.arange(len(keys)))
            self._columns = scipy.sparse.csr_matrix(entries, (self.noise.size, len(keys)))
            self._joiner = _Joiner(self.noise, self._faults[find_pairs(decoder.model)])
        self._may_discard = sampler.may_discard()
        self.discards = self._may_discard or sampler.postselection is not None
        self.tripping = 0.0  # the mean number of faults in a shot that flip a post-selected detector
        if sampler.postselection is not None:
            chosen = np.flatnonzero(np.unpackbits(sampler.postselection, bitorder="little"))
            self.tripping = float(self.noise.means[self.noise.checks[:, chosen].getnnz(axis=1) > 0].sum())
        self.previews = self.locates and hasattr(decoder, "preview") and not self._may_discard
        self.previews &= not len(self.noise.likely_outcomes)
        self.nearly_optimal = self.previews and getattr(decoder, "nearly_optimal", False)
        self._chunks = [16, 16]  # without and with `preview`
        self.deadline = math.inf
        self.begin(Verdicts.stacked([]))

    @property
    def locates(self) -> bool:
        """Whether verdicts can hold logical errors."""
        return self._faults is not None

    def begin(self, journal: Verdicts) -> None:
        """Start a step, which may have been started before."""
        self._old, self._replayed = journal, 0
        self._new: list[Verdicts] = []

    @property
    def journal(self) -> Verdicts:
        """Every verdict of the step in hand."""
        return Verdicts.stacked([self._old, *self._new])

    def __call__(self, sets: FaultSets, *, locate: bool = False, preview: bool = False) -> Verdicts:
        """Decode every set, or raise `Paused`. With `preview`, give a quick forecast if the judge can."""
        preview &= self.previews
        done = min(sets.count, len(self._old.kinds) - self._replayed)
        parts = [self._old.take(np.arange(self._replayed, self._replayed + done))]
        self._replayed += done
        while done < sets.count:
            if (start := time.monotonic()) > self.deadline and self._new:
                raise Paused
            rows = np.arange(done, min(done + self._chunks[preview], sets.count))
            chunk = sets.take(rows)
            self._new.append(
                self._preview(chunk) if preview else self._decode(chunk, locate and self.locates)
            )
            parts.append(self._new[-1])
            done += len(rows)
            affordable = _CHUNK_SECONDS * len(rows) / max(time.monotonic() - start, 1e-6)
            most = min(4 * self._chunks[preview], affordable, _CHUNK_BYTES / (self.noise.size + 1))
            self._chunks[preview] = int(max(1, most))
        return Verdicts.stacked(parts)

    def kept(self, sets: FaultSets) -> np.ndarray:
        """For each set, whether neither post-selection nor the decoder discards it."""
        events, flips = self.noise.symptoms(self.noise.happened(sets))
        return (
            self._sampler.verdicts(events, flips)[1] if self._may_discard else self._sampler.selected(events)
        )

    def _decode(self, sets: FaultSets, locate: bool) -> Verdicts:
        events, flips = self.noise.symptoms(sets := self.noise.happened(sets))
        if not locate or self._faults is None:
            return Verdicts(self._sampler.score(events, flips)[0], FaultSets.empty(sets.count))
        selected = self._sampler.selected(events)  # the others are shown to the decoder as uneventful
        owners, columns = np.nonzero(
            self._corrections((events ^ self._usual_events) * selected[:, None]).view(bool)
        )
        corrections = FaultSets(sets.count, owners, self._faults[columns])
        if len(likely := self.noise.likely_outcomes):
            assumed = FaultSets(1, np.zeros_like(likely), likely).take(np.zeros(sets.count, np.int64))
            corrections = corrections.plus(assumed).odd()
        if self._may_discard:  # which a correction does not show
            kinds = self._sampler.score(events, flips)[0]
        else:
            kinds = self._sampler.kinds(self.noise.effects(sets.plus(corrections))) * selected
        return self._located(kinds, sets, corrections)

    def _preview(self, sets: FaultSets) -> Verdicts:
        """Pass the sets on which the decoder's first runs or a string give a close rival, or a lighter one.

        Where the first runs are wrong and far heavier than the truth, the decoder itself is asked. So its own
        weaknesses pass too.
        """
        assert self._faults is not None, "only a judge that locates has previews"
        events, _ = self.noise.symptoms(happened := self.noise.happened(sets).odd())
        selected = self._sampler.selected(events)
        truth = happened.only(selected[happened.owners]).matrix(self.noise.size) @ self._columns
        found, gaps = self._sampler.decoder.preview((events ^ self._usual_events) * selected[:, None], truth)
        owners, columns = found.nonzero()
        corrections = FaultSets(sets.count, owners, self._faults[columns])
        close = selected & (gaps < _CLOSE)
        asked = np.flatnonzero(selected & ~close & self.noise.effects(happened.plus(corrections)).any(axis=1))
        order = np.arange(sets.count)
        order[asked] = sets.count + np.arange(len(asked))
        passed = self._located(LOGICAL * close.astype(np.uint8), happened, corrections)
        return Verdicts.stacked([passed, self._decode(sets.take(asked), True)]).take(order)

    def _located(self, kinds: np.ndarray, sets: FaultSets, corrections: FaultSets) -> Verdicts:
        sets, corrections = (each.only(kinds[each.owners] > 0) for each in (sets, corrections))
        return Verdicts(kinds, self.noise.logical_part(sets.plus(self._joiner(corrections)).odd()))


class _Joiner:
    """Names a Y error as one fault where a correction names its X and Z parts, as relay and matching do.

    Left apart, the parts would make nearly every correction look heavier than the truth.
    """

    def __init__(self, noise: ScalableNoise, pairs: np.ndarray) -> None:
        """`pairs` has rows of a fault and its two parts."""
        savings = noise.weights[pairs] @ [-1, 1, 1]
        self._pairs = pairs[np.argsort(-savings, kind="stable")[: (savings > 0).sum()]]
        numbers, shape = np.arange(len(self._pairs)), (noise.size, len(self._pairs))
        entries = np.ones(2 * len(numbers), np.uint8), (self._pairs[:, 1:].ravel(), numbers.repeat(2))
        self._parts = scipy.sparse.csr_matrix(entries, shape)

    def __call__(self, sets: FaultSets) -> FaultSets:
        if not len(self._pairs):
            return sets
        held = (sets.matrix(self._parts.shape[0]) @ self._parts).sorted_indices().tocoo()
        owners, pairs = held.row[held.data == 2], self._pairs[held.col[held.data == 2]]
        used: set[tuple[int, int]] = set()
        taken = np.zeros(len(owners), bool)
        for row, (owner, (_, one, other)) in enumerate(zip(owners.tolist(), pairs.tolist(), strict=True)):
            if used.isdisjoint(parts := ((owner, one), (owner, other))):  # the greatest savings come first
                used.update(parts)
                taken[row] = True
        return sets.plus(FaultSets(sets.count, owners[taken].repeat(3), pairs[taken].ravel())).odd()
