"""An error model with each check's detectors added up over time.

Faults that then look alike form a *class*. Some classes are *elementary*, such as an error on one qubit. The
others, such as hooks and Y errors, are sums of those, which the model's loops of three classes reveal.
"""

import numpy as np
import scipy.sparse
import stim
from scipy.sparse.csgraph import connected_components

from qldpc_surgery.dem.matrices import odd_entries
from qldpc_surgery.dem.pairs import column_digests, fixed_noise
from qldpc_surgery.dem.time_axis import detector_rounds
from qldpc_surgery.errors import InputError
from qldpc_surgery.sampling.faults import ScalableNoise

_TICKS_A_ROUND, _TICKS_A_TIME = 6, 3  # A fault happens at a tick, and a tube is centred on a time.
_FADING, _REACH = 2.5, 2  # A tube's boost falls by so many nats a round, and ends after so many rounds.
_NEARLY = 0.6  # The parts of a class are at least this likely, beside the class, wherever it can happen.
_MAX_LOOKUPS = 100_000_000


class TooManyClasses(Exception):
    """The summed model has too many classes to search, as when a large circuit has no coordinates."""


class SummedModel:
    """The classes of a model's faults, and when they happen.

    Attributes:
        classes: Each fault's class. A wrong result vanishes in the sum, so it gets a class for its check.
        ticks: When each fault happens.
        fading: For each time and tick, the share of a tube's boost that is left there.
        masses: For each time and class, the mean number of its faults, weighted by `fading`.
        checks: For each class, the summed checks that it flips.
        effects: For each class, a digest of the observables that it flips. Digests add up as those do.
        results: For each summed check, the class of its wrong results.
        elementary: The elementary classes.
        parts: For each class, the elementary classes that add up to it.
        loops: Rows of an elementary class and two others that add up to it, in both orders.
    """

    def __init__(self, noise: ScalableNoise, dem: stim.DetectorErrorModel) -> None:
        checks = noise.checks.astype(np.int32)
        rounds, sites, effects = _sites(noise, dem)
        joined = scipy.sparse.csr_matrix((~noise.heralds, (np.arange(len(sites)), sites)), dtype=np.int32)
        sums = odd_entries(checks @ joined).astype(np.int32)
        keys = column_digests(sums.T, fixed_noise("sites", sums.shape[1], np.uint64)) ^ effects
        self._classify(noise, keys, sites)
        real = np.flatnonzero(keys)
        firsts = real[np.unique(keys[real], return_index=True)[1]]
        self.faults, self.checks, self.effects = firsts, sums[firsts], effects[firsts]

        times = checks @ rounds / np.maximum(checks.getnnz(axis=1), 1)
        self.ticks = np.round(_TICKS_A_ROUND * times).astype(np.int64)
        every = np.arange(self.ticks.max() + 1)
        lags = abs(every[::_TICKS_A_TIME, None] - every) / _TICKS_A_ROUND
        self.fading = np.exp(-_FADING * lags) * (lags <= _REACH)
        shape = self.results[-1] + 1, len(every)
        by_tick = scipy.sparse.csr_matrix((noise.means, (self.classes, self.ticks)), shape)
        self.masses = np.ascontiguousarray((by_tick @ self.fading.T).T)
        self._decompose(keys[firsts])

    def _classify(self, noise: ScalableNoise, keys: np.ndarray, sites: np.ndarray) -> None:
        names = np.unique(keys[keys > 0])
        self.results = len(names) + np.arange(sites.max() + 1)
        self.classes = np.searchsorted(names, keys)
        vanished = np.flatnonzero(keys == 0)
        first_detectors = noise.checks.indices[noise.checks.indptr[vanished]]
        self.classes[vanished] = self.results[sites[first_detectors]]
        # An erasure that happens to do nothing blinds the decoder no less, so it joins another outcome.
        outcomes = noise.checks[:, noise.heralds].tocoo()
        harmful, harmless = keys[outcomes.row] > 0, keys[outcomes.row] == 0
        of_herald = self.results[sites[noise.heralds]]
        of_herald[outcomes.col[harmful]] = self.classes[outcomes.row[harmful]]
        self.classes[outcomes.row[harmless]] = of_herald[outcomes.col[harmless]]

    def _decompose(self, keys: np.ndarray) -> None:
        """Take the classes from the simplest up. One is elementary unless it is the sum of earlier ones."""
        masses = self.masses[:, : len(keys)].T
        usual = masses >= masses.max(axis=1, keepdims=True, initial=0) / 2
        parts: dict[int, frozenset[int]] = {}
        sums: dict[int, list[tuple[int, int]]] = {each: [] for each in range(len(keys))}
        loops = [np.zeros((0, 3), np.int64)]
        for each in np.lexsort((-masses.sum(axis=1), self.checks.getnnz(axis=1))).tolist():
            least = _NEARLY * masses[each] * usual[each]
            # A hook on three qubits may flip fewer checks, and so come sooner, than the hook on two of them.
            ways = [parts[other] ^ {one} for one, other in sums[each] if other in parts] or [
                parts[last] ^ {one} ^ {second}
                for one, other in sums[each]
                for second, last in sums[other]
                if last in parts
            ]
            likely = (way for way in ways if (masses[list(way)] >= least).all())
            parts[each] = min(likely, key=len, default=frozenset([each]))
            if each in parts[each]:
                if len(loops) * len(keys) > _MAX_LOOKUPS:
                    raise TooManyClasses
                others = np.searchsorted(keys, keys ^ keys[each]) % len(keys)
                found = np.flatnonzero(keys[others] == keys ^ keys[each])
                loops.append(np.column_stack([np.full(len(found), each), found, others[found]]))
                for whole, other in loops[-1][:, 1:].tolist():
                    sums[whole].append((each, other))
        self.loops = np.concatenate(loops)
        self.elementary = np.array(sorted(each for each in parts if each in parts[each]), np.int64)
        entries = np.array([(each, part) for each in parts for part in parts[each]]).reshape(-1, 2)
        shape = (self.masses.shape[1],) * 2
        self.parts = scipy.sparse.csr_matrix((np.ones(len(entries), np.uint8), entries.T), shape)


def _sites(noise: ScalableNoise, dem: stim.DetectorErrorModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each detector's round and summed check, and the digest of each fault's effect on the observables.

    Two detectors are added only if a wrong result joins them, so an undetected error of the summed model
    stands for one of the circuit. An outcome holds the results of one round. Detectors are added to such an
    observable until no wrong result flips it, which changes the effect of no undetected error.
    """
    count = dem.num_detectors
    effects = column_digests(noise.observables.T, fixed_noise("observables", dem.num_observables, np.uint64))
    try:
        rounds = detector_rounds(dem).astype(np.int64)
    except InputError:
        return np.zeros(count), np.arange(count), effects
    places = dem.get_detector_coordinates()
    pairs = np.flatnonzero(noise.checks.getnnz(axis=1) == 2)
    ends = np.sort(noise.checks[pairs].indices.reshape(-1, 2), axis=1)
    added, links = np.zeros(count, np.uint64), np.arange(count)
    for row in np.lexsort((-noise.means[pairs], ends[:, 1])).tolist():
        early, late = ends[row].tolist()
        differences = sum(one != other for one, other in zip(places[early], places[late], strict=False))
        if rounds[early] < rounds[late] and differences == 1 and links[late] == late:
            links[late], added[late] = early, added[early] ^ effects[pairs[row]]
    graph = scipy.sparse.csr_matrix((np.ones(count), (np.arange(count), links)), (count, count))
    sites = connected_components(graph, directed=False)[1]
    return rounds, sites, effects ^ column_digests(noise.checks.T, added)
