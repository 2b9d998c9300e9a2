"""The relay decoder: an ensemble of belief propagations with memory, on vector instructions, and OSD."""

import dataclasses
import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from qldpc_surgery.decoders.base import CompiledDecoder, Decoder, ImpossibleShot, choice, setting
from qldpc_surgery.errors import InputError
from qldpc_surgery.models.matrices import FaultModel

if TYPE_CHECKING:
    from qldpc_surgery.decoders.relay.ensemble import Plan
FIRST_MEMORY = 0.125  # of every fault, in the first leg of the first run
KICK = 90  # near the largest belief, so that a run starts as if no fault were suspected
OSD_FAULTS = 8192  # on a larger model OSD's order grows in proportion


@dataclasses.dataclass(frozen=True, kw_only=True)
class RelayBpOsd(Decoder):
    """The tuned decoder. docs/decoders.md explains the method and each setting."""

    revision: ClassVar[int] = 2

    agree: int = setting(4, 1, 1000)
    max_runs: int = setting(24, 1, 1000)
    trust_first: bool = choice(False, True)
    iterations: int = setting(6, 1, 10_000)
    legs: int = setting(3, 1, 1000)
    mend_above: int = setting(10_000, 0, math.inf)
    memory_low: float = setting(0.0, -1, 1)
    memory_high: float = setting(0.2, -1, 1)
    scaling: float = setting(0.9, 0.1, 1)
    osd_order: int = setting(200, 0, math.inf)
    margin: float = setting(6.0, 0, 1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.memory_low > self.memory_high:
            raise InputError(
                f"decoder setting memory_low ({self.memory_low}) is above memory_high ({self.memory_high})"
            )

    def compile(self, model: FaultModel) -> "CompiledRelay":
        """Prepare to decode shots of this fault model."""
        return CompiledRelay(model, self)


class CompiledRelay(CompiledDecoder):
    """The relay decoder for one model."""

    def __init__(self, model: FaultModel, settings: RelayBpOsd) -> None:
        from qldpc_surgery.decoders.relay.graph import build_graph

        super().__init__(model)
        self._graph, self._columns = build_graph(model)
        self._plan = _plan(settings, len(self._columns))
        self.predict(np.zeros((0, len(self._detectors)), np.uint8))  # so that loading the kernel is set-up

    def predict(self, events: np.ndarray) -> np.ndarray:
        """The flips made by each shot's correction."""
        return self._decode(events, np.zeros((0, 0), np.uint8))

    def corrections(self, events: np.ndarray) -> np.ndarray:
        """For the same shots as `predict`, a row each with a 0 or 1 for every fault of the model."""
        packed = np.zeros((len(events), -(-len(self._columns) // 8)), np.uint8)
        self._decode(events, packed)
        corrections = np.zeros((len(events), len(self.model.priors)), np.uint8)
        corrections[:, self._columns] = np.unpackbits(packed, 1, len(self._columns), "little")
        return corrections

    def _decode(self, events: np.ndarray, faults: np.ndarray) -> np.ndarray:
        from qldpc_surgery.decoders.relay.ensemble import decode_batch

        flips = np.zeros((len(events), self._graph.flips.shape[1]), np.uint8)
        if (shot := decode_batch(self._graph, self._plan, events, flips, faults)) >= 0:
            raise ImpossibleShot(shot)
        return flips


def _plan(settings: RelayBpOsd, faults: int) -> "Plan":
    from qldpc_surgery.decoders.relay import ensemble, graph, lanes, mending, pairs
    from qldpc_surgery.decoders.relay import propagation as rows

    runs, shape = np.arange(settings.max_runs), (settings.legs, len(rows.CONTROLS))
    # Random throughout, for the keys' sake. A run's keys do not depend on how many runs may follow.
    control = np.array(
        [pairs.fixed_noise(f"run {run}", math.prod(shape), np.int8).reshape(shape) for run in runs]
    )
    control[..., rows.MEMORY_LOW] = round(settings.memory_low * lanes.ONE)
    control[..., rows.MEMORY_HIGH] = round(settings.memory_high * lanes.ONE)
    control[..., rows.SCALING] = round(settings.scaling * lanes.ONE)
    control[..., rows.KICK] = KICK
    control[0, 0, [rows.MEMORY_LOW, rows.MEMORY_HIGH]] = round(FIRST_MEMORY * lanes.ONE)
    control[0, 0, rows.KICK] = 0
    early, relayed = runs < settings.agree, (runs >= settings.agree) & (runs % 2 == 0)
    # OSD finds lighter corrections than mending does, so half of a hard shot's runs are left to it.
    styles = np.where(early | relayed, mending.GREEDILY, mending.NEVER)
    styles[0] = mending.NEVER if settings.trust_first else mending.EXACTLY
    return ensemble.Plan(
        control=control,
        legs=np.where(relayed, settings.legs, 1),
        mending=styles if faults > settings.mend_above else np.full_like(styles, mending.NEVER),
        iterations=settings.iterations,
        agree=settings.agree,
        trust_first=settings.trust_first,
        osd_order=min(faults, settings.osd_order * max(faults, OSD_FAULTS) // OSD_FAULTS),
        margin=round(settings.margin * graph.NAT),
    )
