"""PyMatching, for models in which every fault is an edge or splits into edges."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
import stim

from qldpc_surgery.algebra.gf2 import bits, mask
from qldpc_surgery.decoders.base import CompiledDecoder, Decoder, ImpossibleShot
from qldpc_surgery.errors import InputError
from qldpc_surgery.models.matrices import FaultModel

MAX_SPLIT_DETECTORS = 8

Edge = tuple[tuple[int, ...], int]  # its one or two detectors, and its observables as a bit mask


@dataclasses.dataclass(frozen=True, kw_only=True)
class Matching(Decoder):
    """Minimum-weight perfect matching. A model that is not matchable is refused."""

    library = "pymatching"

    def compile(self, model: FaultModel) -> CompiledDecoder:
        """Prepare to decode shots of this fault model."""
        return _Compiled(model)


class _Compiled(CompiledDecoder):
    def __init__(self, model: FaultModel) -> None:
        import pymatching

        super().__init__(model)
        detectors, observables = model.checks.shape[0], model.observables.shape[0]
        # Of parallel edges PyMatching keeps the first one's observables, so the likeliest goes first.
        faults = _faults(model)
        edges = sorted(_edges(faults).items(), key=lambda item: -item[1])
        lines = [f"error({p!r}) {_targets(edge)}" for edge, p in edges]
        columns = {fault: column for column, (fault, _) in enumerate(faults)}
        self._columns = {frozenset(edge[0]): columns[edge] for edge, _ in reversed(edges)}
        lines += [f"detector D{detectors - 1}"] * (detectors > 0)
        lines += [f"logical_observable L{observables - 1}"] * (observables > 0)
        self._matching = pymatching.Matching.from_detector_error_model(
            stim.DetectorErrorModel("\n".join(lines))
        )

    def predict(self, events: np.ndarray) -> np.ndarray:
        try:
            return self._matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        except ValueError as error:
            if "No perfect matching" not in str(error):
                raise
        if len(events) == 1:
            raise ImpossibleShot(0)
        for shot in range(len(events)):
            try:
                self.predict(events[shot : shot + 1])
            except ImpossibleShot:
                break
        raise ImpossibleShot(shot)

    def corrections(self, events: np.ndarray) -> np.ndarray:
        """For the same shots as `predict`, a row each with a 1 for every matched edge's own fault."""
        self.predict(events)  # which refuses an impossible shot
        corrections = np.zeros((len(events), len(self.model.priors)), np.uint8)
        syndromes = np.unpackbits(events, 1, self.model.checks.shape[0], "little")
        for correction, syndrome in zip(corrections, syndromes, strict=True):
            for ends in self._matching.decode_to_edges_array(syndrome).tolist():
                correction[self._columns[frozenset(ends) - {-1}]] ^= 1
        return corrections


def _faults(model: FaultModel) -> list[tuple[Edge, float]]:
    return [
        ((tuple(detectors), mask(observables)), p)
        for detectors, observables, p in zip(
            model.checks.T.tolil().rows, model.observables.T.tolil().rows, model.priors.tolist(), strict=True
        )
    ]


def _edges(faults: list[tuple[Edge, float]]) -> dict[Edge, float]:
    """The probability of each edge, with every larger fault shared out to edges that the model has."""
    edges = {fault: p for fault, p in faults if len(fault[0]) <= 2}
    for parts, p in _split_faults(faults):
        for edge in parts:
            edges[edge] += p - 2 * p * edges[edge]
    return edges


def decomposed(model: FaultModel) -> stim.DetectorErrorModel:
    """The model with `^` between the edges of each larger fault. One that does not split is refused."""
    faults = _faults(model)
    edges = [([fault], p) for fault, p in faults if len(fault[0]) <= 2]
    lines = [
        f"error({p!r}) " + " ^ ".join(map(_targets, parts)) for parts, p in [*edges, *_split_faults(faults)]
    ]
    return stim.DetectorErrorModel("\n".join(lines)) + model.to_dem()[len(faults) :]


def _targets(edge: Edge) -> str:
    return " ".join([f"D{d}" for d in edge[0]] + [f"L{k}" for k in bits(edge[1])])


def _split_faults(faults: list[tuple[Edge, float]]) -> Iterator[tuple[list[Edge], float]]:
    """Each fault that is no edge, as the likeliest edges that make it, with its probability."""
    own = {fault: p for fault, p in faults if len(fault[0]) <= 2}
    effects: dict[tuple[int, ...], list[int]] = {}
    for ends, flips in own:
        effects.setdefault(ends, []).append(flips)

    def splits(detectors: tuple[int, ...], flips: int) -> Iterator[list[Edge]]:
        if not detectors:
            yield from [[]] * (flips == 0)
            return
        for ends in itertools.chain(((detectors[0], d) for d in detectors[1:]), [detectors[:1]]):
            for effect in effects.get(ends, ()):
                for rest in splits(tuple(d for d in detectors if d not in ends), flips ^ effect):
                    yield [(ends, effect), *rest]

    for fault, p in faults:
        if fault in own:
            continue
        ways = splits(*fault) if len(fault[0]) <= MAX_SPLIT_DETECTORS else ()
        parts = max(ways, key=lambda way: np.prod([own[edge] for edge in way]), default=None)
        if parts is None:
            raise InputError(
                f"pymatching cannot decode this circuit: a fault flips {len(fault[0])} detectors "
                f"({' '.join(f'D{d}' for d in fault[0])}) and does not split into faults that flip "
                "at most two; use relay-bposd"
            )
        yield parts, p
