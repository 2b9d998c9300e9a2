"""The relay decoder: an ensemble of belief propagations with memory, on vector instructions, and OSD."""

import dataclasses
import functools
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
import scipy.sparse
import stim

from qldpc_surgery.decoders.base import ImpossibleShot, pack
from qldpc_surgery.decoders.confidence import ConfidentDecoder, failure_probabilities
from qldpc_surgery.decoders.relay.settings import STAGES, THOROUGH, TINY, TINY_FAULTS, RelaySettings
from qldpc_surgery.decoders.windows import CompiledWindows
from qldpc_surgery.dem.matrices import FaultModel, odd_entries
from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.startup import rare_collections

if TYPE_CHECKING:
    from qldpc_surgery.decoders.relay.shots import Batch

_PREVIEW_RUNS = 3


@dataclasses.dataclass(frozen=True, kw_only=True)
class RelayBpOsd(RelaySettings):
    """The tuned decoder. docs/decoders.md explains the method."""

    revision: ClassVar[int] = 7

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> ConfidentDecoder:
        """Prepare to decode shots of this error model."""
        with rare_collections():
            if not self.window:
                return self.compile(FaultModel.from_dem(dem))
            compiler = functools.partial(CompiledRelay, self)
            compiled = CompiledWindows(dem, compiler, self.window, self.stride or max(1, self.window // 3))
            compiled.discard_above = self.discard_above
            return compiled

    def compile(self, model: FaultModel) -> "CompiledRelay":
        """Prepare to decode whole shots of this fault model."""
        if self.window:
            raise InputError("windows need the detectors' rounds, so use compile_decoder_for_dem")
        return CompiledRelay(self, model)


class CompiledRelay(ConfidentDecoder):
    """The relay decoder for one model.

    For a window, `final` marks the faults that no later one will decide again, and `outputs` stands in for
    the observables in its predictions.
    """

    def __init__(
        self,
        settings: RelayBpOsd,
        model: FaultModel,
        final: np.ndarray | None = None,
        outputs: scipy.sparse.csc_matrix | None = None,
    ) -> None:
        from qldpc_surgery.decoders.relay import graph, tuning

        super().__init__(model)
        self.discard_above, self.undetected = settings.discard_above, model.undetected
        self._layout = layout = graph.lay_out(model, settings, final)
        self._size, self._tiny = len(layout.escapes), len(layout.escapes) <= TINY_FAULTS
        outputs = model.observables if outputs is None else outputs
        self._outputs = np.ascontiguousarray(pack(odd_entries(layout.sums @ outputs.T).toarray()))
        least = TINY if self._tiny else THOROUGH
        more: dict[str, Any] = {name: max(value, getattr(settings, name)) for name, value in least.items()}
        thorough = dataclasses.replace(settings, **more, handover=0, deep_from=0, trust_first=False)
        usual = thorough if self._tiny else settings
        brief = dataclasses.replace(usual, max_runs=min(usual.max_runs, _PREVIEW_RUNS), weigh_within=0)
        crossing = dataclasses.replace(brief, first_iterations=1)
        self._usual, self._thorough, self._brief, self._crossing = (
            tuning.make_tuning(each, layout) for each in (usual, thorough, brief, crossing)
        )
        self.nearly_optimal = settings.nearly_optimal
        self.unlikely_weight = self._usual["unlikely_weight"] / graph.NAT  # of a cluster, in nats
        # Idle workspaces, without and with own priors. Threads that decode at once take one each.
        self._idle: tuple[list[Any], ...] = [], []
        self.predict(np.zeros((0, len(self._detectors)), np.uint8))  # so that loading the kernel is set-up

    @property
    def _plain(self) -> Any:
        """The tuning that `predict` uses."""
        return self._thorough if self.discards else self._usual

    def assess(self, events: np.ndarray, *, thorough: bool) -> tuple[np.ndarray, np.ndarray]:
        """The flips made by each shot's correction, and its failure probability."""
        firsts: Any = slice(None)
        rows = firsts
        if self._tiny and len(events) > 1:  # few of its shots differ
            _, firsts, rows = np.unique(
                np.ascontiguousarray(events).view(f"V{events.shape[1]}").ravel(), True, True
            )
        try:
            batch = self._decode(events[firsts], self._thorough if thorough else self._usual)
        except ImpossibleShot as error:
            raise ImpossibleShot(int(np.arange(len(events))[firsts][error.shot])) from None
        probabilities = failure_probabilities(batch.evidence) if thorough else np.zeros(len(batch.flips))
        return batch.flips[rows], probabilities[rows]

    def decode_with_priors(self, events: np.ndarray, priors: scipy.sparse.spmatrix) -> np.ndarray:
        """Decode shots that each have their own priors, as when a flag shows that an atom was lost.

        Args:
            events: The detection events, with a bit-packed row a shot.
            priors: A sparse matrix with a row for each shot and a column for each fault of `model`. Each
                stored entry, from 0 to 1/2, replaces that fault's probability in that shot.

        Returns:
            The predicted flips of the observables, with a bit-packed row a shot.
        """
        shape = len(events), len(self.model.priors)
        if not scipy.sparse.issparse(priors) or priors.shape != shape:
            raise InputError(f"priors must be a sparse matrix of {shape[0]} shots by {shape[1]} faults")
        rows = scipy.sparse.csr_matrix(priors, copy=True)
        rows.sum_duplicates()
        if rows.dtype.kind not in "fiu" or not ((rows.data >= 0) & (rows.data <= 0.5)).all():
            raise InputError("each of a shot's own priors must be a probability from 0 to 0.5")
        with self._eventful(events) as (predictions, shots, eventful):
            predictions[shots] ^= self._decode(eventful, self._plain, priors=rows[shots]).flips
        return predictions

    def corrections(
        self, events: np.ndarray, *, stages: Collection[str] = STAGES, given: Sequence[np.ndarray] = ()
    ) -> np.ndarray:
        """For the same shots as `predict`, a row each with a 0 or 1 for every fault of the model.

        Args:
            events: The detection events, with a bit-packed row a shot.
            stages: Those of `STAGES` that are to run. Without `propagation`, its beliefs still guide the
                others, but the correction starts empty. Without `whole_osd`, it may leave events unexplained.
            given: Corrections like the result, with which each shot's is crossed before it is screened.
        """
        for stage in stages:
            check_choice("stage", stage, STAGES)
        starts = np.zeros((len(events), len(given), self._size), np.uint8)
        for number, each in enumerate(given):
            starts[:, number] = each @ self._layout.parts % 2
        packed = self._decode(events, self._plain, stages=stages, given=starts).faults
        return self._in_model(packed).toarray()

    def preview(
        self, events: np.ndarray, truth: scipy.sparse.csr_matrix
    ) -> tuple[scipy.sparse.csr_matrix, np.ndarray]:
        """A quick forecast of which shots will fail. It is shown their true faults, so it is no decoding.

        Returns:
            The corrections that the first few runs reach without the truth, and may leave incomplete; and for
            each shot the weight that another class adds to the true one, of those classes that its
            correction or a string belongs to.
        """
        from qldpc_surgery.decoders.relay.graph import NAT

        starts, stages = np.zeros((len(events), 2, self._size), np.uint8), set(STAGES) - {"whole_osd"}
        packed = self._decode(events, self._brief, stages=stages, given=starts[:, :0]).faults
        starts[:, 0] = odd_entries(truth @ self._layout.parts).toarray()
        starts[:, 1] = np.unpackbits(packed, 1, self._size, "little")
        crossed = self._decode(events, self._crossing, stages=["strings"], given=starts)
        wrong = (crossed.flips != pack((truth @ self.model.observables.T).toarray() % 2)).any(axis=1)
        return self._in_model(packed), np.where(wrong, -1, 1) * crossed.evidence["gap"] / NAT

    def _in_model(self, packed: np.ndarray) -> scipy.sparse.csr_matrix:
        """The kernel's bit-packed corrections, with a column for each fault of the model."""
        shots, columns = np.nonzero(packed)
        entries, bits = np.nonzero(np.unpackbits(packed[shots, columns, None], 1, bitorder="little"))
        places = shots[entries], 8 * columns[entries] + bits
        chosen = scipy.sparse.csr_matrix(
            (np.ones(len(places[0]), np.uint8), places), (len(packed), self._size)
        )
        return odd_entries(chosen @ self._layout.sums)

    def stream(self, *, confidence: bool = False) -> NoReturn:
        """Only a decoder with a window takes rounds as they arrive."""
        raise InputError("a stream needs the decoder setting window, such as the code's distance")

    def rest(self) -> None:
        """Free the memory that the kernel works in, until it is needed again."""
        self._idle = [], []

    def _decode(
        self,
        events: np.ndarray,
        tuning: Any,
        *,
        priors: scipy.sparse.csr_matrix | None = None,
        stages: Collection[str] = STAGES,
        given: np.ndarray | None = None,
    ) -> "Batch":
        """Run the kernel. It writes out the corrections only if `given` is there, even with none in it."""
        from qldpc_surgery.decoders.relay import graph, shots

        count, own = len(events), priors is not None
        words = np.zeros((count, -(-events.shape[1] // 8) * 8), np.uint8)
        words[:, : events.shape[1]] = events
        batch = shots.Batch(
            events=words.view("<u8"),
            priors=graph.own_priors(self._layout, self.model, priors) if own else graph.usual_priors(count),
            stages=sum(1 << bit for bit, stage in enumerate(STAGES) if stage in stages),
            given=np.zeros((count, 0, 0), np.uint8) if given is None else given,
            outputs=self._outputs,
            flips=np.zeros((count, self._outputs.shape[1]), np.uint8),
            faults=np.zeros((count, 0 if given is None else -(-given.shape[2] // 8)), np.uint8),
            evidence=np.zeros(count, shots.EVIDENCE),
        )
        try:
            space = self._idle[own].pop()
        except IndexError:
            space = shots.new_workspace(self._layout, own_priors=own)
        if (shot := shots.decode_batch(tuning, space, batch)) >= 0:
            raise ImpossibleShot(shot)
        self._idle[own].append(space)
        return batch
