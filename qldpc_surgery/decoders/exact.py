"""The relay decoder, and then an exact search around each unlikely cluster of its correction."""

import dataclasses

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from qldpc_surgery.decoders.base import CompiledDecoder, Decoder, pack, setting
from qldpc_surgery.decoders.relay.decoder import RelayBpOsd
from qldpc_surgery.dem.matrices import FaultModel


@dataclasses.dataclass(frozen=True, kw_only=True)
class ExactRelay(Decoder):
    """HiGHS finds the lightest faults of a region that explain its detectors. That takes seconds a region."""

    revision = RelayBpOsd.revision
    library = "scipy"

    rarity: float = setting(RelayBpOsd.rarity, 0, 1)
    nodes: int = setting(1000, 1, 10**9)  # of the search tree, after which the best so far is taken
    gain: float = setting(3.0, 0, 1000)  # in nats. Degeneracy may justify a correction that is less heavy.

    def compile(self, model: FaultModel) -> "CompiledExact":
        """Prepare to decode shots of this fault model."""
        return CompiledExact(self, model)


class CompiledExact(CompiledDecoder):
    """That decoder for one model."""

    def __init__(self, settings: ExactRelay, model: FaultModel) -> None:
        super().__init__(model)
        self._relay = RelayBpOsd(rarity=settings.rarity).compile(model)
        self._settings, self._checks, self._weights = settings, model.checks.astype(np.int32), model.weights

    def predict(self, events: np.ndarray) -> np.ndarray:
        """The flips made by each shot's correction."""
        found = (self.corrections(events[start : start + 256]) for start in range(0, len(events), 256))
        return np.vstack([pack(each @ self.model.observables.T % 2) for each in found])

    def corrections(self, events: np.ndarray) -> np.ndarray:
        """For the same shots as `predict`, a row each with a 0 or 1 for every fault of the model."""
        found, limit = self._relay.corrections(events), self._relay.unlikely_weight
        for correction in found:
            if self._weights[faults := np.flatnonzero(correction)].sum() > limit:
                clusters = connected_components(self._checks[:, faults].T @ self._checks[:, faults])[1]
                for cluster in np.flatnonzero(np.bincount(clusters, self._weights[faults]) > limit):
                    self._search(correction, faults[clusters == cluster])
        return found

    def _search(self, correction: np.ndarray, cluster: np.ndarray) -> None:
        """Decide again every fault whose detectors are all within one fault of the cluster's."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        checks = self._checks
        near = checks[checks[:, cluster].getnnz(axis=1) > 0].getnnz(axis=0) > 0
        inside = checks[:, near].getnnz(axis=1) > 0
        region = np.flatnonzero(checks[~inside].getnnz(axis=0) == 0)
        part, weights = checks[inside][:, region], self._weights[region]
        syndrome, count = part @ correction[region] % 2, part.shape[0]
        # A whole number for each detector takes up the pairs of its faults.
        parities = scipy.sparse.hstack([part, -2 * scipy.sparse.eye(count)])
        result = milp(
            np.append(weights, np.zeros(count)),
            constraints=LinearConstraint(parities, syndrome, syndrome),
            integrality=1,
            bounds=Bounds(0, np.append(np.ones(len(region)), part.getnnz(axis=1) // 2)),
            options={"node_limit": self._settings.nodes},
        )
        if result.x is not None and result.fun + self._settings.gain < weights @ correction[region]:
            correction[region] = np.rint(result.x[: len(region)])
