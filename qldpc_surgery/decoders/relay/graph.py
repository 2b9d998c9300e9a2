"""A fault model as the flat integer arrays that the kernels read.

The graph has some faults that the model lacks. An *escape* is a path from a detector on a string to the
string's nearer end, at a weight that does not grow with its length. Propagation often takes the wrong half of
a string's faults, and is left with one event in the middle. Without an escape, a region could explain that
only by a huge cluster. The search along strings replaces every escape in the end.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.sparse

from qldpc_surgery.decoders.relay.settings import RelaySettings
from qldpc_surgery.dem.matrices import FaultModel, odd_entries
from qldpc_surgery.dem.pairs import column_digests, find_pairs, fixed_noise
from qldpc_surgery.dem.strings import Strings, find_detours, find_strings, ways_out
from qldpc_surgery.errors import InputError

MAX_DETECTORS = 200_000  # OSD reserves two bits for each two detectors
NAT = 256  # the unit of the weights by which solutions are compared
TYPICAL_PRIOR = 16  # the 8-bit belief in a typical fault
STAGE_CHECKS = 32  # few enough that their faults stay in the processor's cache
DETOURS_FROM = 16  # edges in a string. Detours cost time, and first lower the rate on longer ones.


class Graph(NamedTuple):
    """The Tanner graph. Each `*_start` array says where the rows of a sparse matrix begin."""

    check_start: np.ndarray
    check_faults: np.ndarray
    fault_start: np.ndarray
    fault_checks: np.ndarray
    stages: np.ndarray  # see `_stages`
    pair_start: np.ndarray  # for each fault, the pairs that it is a part of
    pair_index: np.ndarray  # pairs are numbered in the order in which propagation meets them
    pair_other: np.ndarray  # the pair's other part
    pair_prior: np.ndarray
    pair_weight: np.ndarray
    prior: np.ndarray  # log-likelihood ratios in 8 bits
    weight: np.ndarray  # and in units of NAT
    discounted: np.ndarray  # the weights again, which `clusters.discount_pairs` lowers for a while
    label: np.ndarray  # two random bytes for each fault
    effect: np.ndarray  # a linear digest of the observables that it flips
    final: np.ndarray  # 0 for a fault that a later window will decide again


class OwnPriors(NamedTuple):
    """The priors in which shots differ from their graph, as a sparse matrix with a row for each shot."""

    start: np.ndarray
    faults: np.ndarray
    prior: np.ndarray
    weight: np.ndarray


class ModelGraph(NamedTuple):
    """A model's graph, and how the two are related."""

    graph: Graph
    strings: Strings
    detours: np.ndarray  # as `find_detours` gives them
    escapes: np.ndarray  # for each fault of the graph, the node of the strings that it leaves, or 0
    sums: scipy.sparse.csr_matrix  # for each fault of the graph, the columns of the model that it stands for
    parts: scipy.sparse.csr_matrix  # for each column of the model, the one or two faults that make it up
    typical_weight: float  # of a fault that happens, in nats
    branching: float  # the mean number of other faults that happen on the checks of one that does


def lay_out(model: FaultModel, settings: RelaySettings, final: np.ndarray | None = None) -> ModelGraph:
    """The graph of a model. By default all of its faults are `final`."""
    if model.checks.shape[0] > MAX_DETECTORS:
        raise InputError(
            f"the relay decoders take at most {MAX_DETECTORS:,} detectors, not {model.checks.shape[0]:,}; "
            "the decoder setting window takes a few rounds at a time"
        )
    pairs, weights = find_pairs(model), model.weights
    kept = np.setdiff1d(np.arange(len(weights)), pairs[:, 0])
    # Weighted by probability, so that a crowd of negligible faults does not coarsen the rest.
    typical = max(np.average(weights[kept], weights=model.priors[kept]) if len(kept) else 0, 1)
    checks, detours = model.checks[:, kept], np.zeros((0, 3), np.int64)
    strings = find_strings(checks, model.observables[:, kept], model.priors[kept], settings.shortest_string)
    if strings.depth[strings.goals].max(initial=0) >= DETOURS_FROM:
        detours = np.unique(find_detours(checks, strings), axis=0)
    strings = strings._replace(faults=kept[strings.faults])
    columns, escapes, sums = _with_escapes(model, kept, ways_out(strings, settings.escape_length))
    by_fault = odd_entries(model.checks @ sums.T).tocsc()
    by_check = by_fault.tocsr()

    prior, weight = _quantised(weights, typical)
    own_prior, own_weight = _quantised(
        np.where(escapes, settings.escape_length * typical, weights[columns]), typical
    )
    parts = np.searchsorted(columns, pairs[:, 1:])
    order = np.argsort(parts.ravel(), kind="stable")
    pair = order // 2

    labels = fixed_noise("observables", model.observables.shape[0], np.uint64)
    graph = Graph(
        check_start=by_check.indptr.astype(np.uint32),
        check_faults=by_check.indices.astype(np.uint32),
        fault_start=by_fault.indptr.astype(np.uint32),
        fault_checks=by_fault.indices.astype(np.uint32),
        stages=_stages(by_fault),
        pair_start=np.searchsorted(parts.ravel()[order], np.arange(len(columns) + 1)).astype(np.uint32),
        pair_index=np.argsort(np.argsort(parts.min(axis=1), kind="stable"))[pair].astype(np.uint32),
        pair_other=parts.ravel()[order ^ 1].astype(np.uint32),
        pair_prior=prior[pairs[pair, 0]],
        pair_weight=weight[pairs[pair, 0]],
        prior=own_prior,
        weight=own_weight,
        discounted=own_weight.copy(),
        label=fixed_noise("faults", 2 * len(columns), np.uint8),
        effect=column_digests(odd_entries(model.observables @ sums.T).tocsc(), labels),
        final=np.ones(len(columns), np.uint8) if final is None else (sums @ final > 0).astype(np.uint8),
    )
    places = np.append(kept, pairs[:, 0].repeat(2)), np.append(np.searchsorted(columns, kept), parts)
    made_of = scipy.sparse.csr_matrix((np.ones(len(places[0])), places), (len(weights), len(columns)))
    rates = model.priors @ made_of
    beside = ((by_check @ rates) ** 2).sum() - (by_check @ rates**2).sum()
    strings = strings._replace(faults=np.searchsorted(columns, strings.faults))
    detours[:, 1:] = np.searchsorted(columns, kept[detours[:, 1:]])
    branching = beside / max(rates.sum(), 1e-300)
    return ModelGraph(graph, strings, detours, escapes, sums, made_of, typical, branching)


def _with_escapes(
    model: FaultModel, kept: np.ndarray, paths: dict[int, list[int]]
) -> tuple[np.ndarray, np.ndarray, scipy.sparse.csr_matrix]:
    """The graph's faults: the first column of each, and `escapes` and `sums`. They stay in order of time."""
    nodes = np.array([*[0] * len(kept), *paths], np.uint32)
    starts = np.cumsum([0, *[1] * len(kept), *map(len, paths.values())])
    members = np.append(kept, np.fromiter(itertools.chain(*paths.values()), np.int64))
    shape = len(nodes), len(model.priors)
    sums = scipy.sparse.csr_matrix((np.ones(len(members), np.int32), members, starts), shape)
    order = np.argsort(firsts := members[starts[:-1]], kind="stable")
    return firsts[order], nodes[order], sums[order]


def own_priors(layout: ModelGraph, model: FaultModel, priors: scipy.sparse.csr_matrix) -> OwnPriors:
    """The kernel's form of a matrix of shots by the model's faults, whose entries replace their priors.

    What a pair gains is given to each of its parts, as if those were independent. A pair cannot lose.
    """
    changes = priors.astype(float)
    changes.data -= model.priors[changes.indices]
    changes.data[(changes.data < 0) & (np.diff(layout.parts.indptr) > 1)[changes.indices]] = 0
    changes = changes @ layout.parts
    changed = np.clip((layout.sums @ model.priors)[changes.indices] + changes.data, 1e-30, 0.5)
    prior, weight = _quantised(np.log1p(-changed) - np.log(changed), layout.typical_weight)
    return OwnPriors(changes.indptr.astype(np.int64), changes.indices.astype(np.uint32), prior, weight)


def usual_priors(shots: int) -> OwnPriors:
    """The same for shots that have no priors of their own."""
    return OwnPriors(np.zeros(shots + 1, np.int64), np.zeros(0, np.uint32), *_quantised(np.zeros(0), 1))


def _quantised(weights: np.ndarray, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """Weights in nats as a graph's `prior` and `weight`."""
    prior = np.clip(np.rint(weights * TYPICAL_PRIOR / typical), 1, 127)
    return prior.astype(np.int8), np.rint(weights * NAT).astype(np.int32)


def _stages(checks: scipy.sparse.csc_matrix) -> np.ndarray:
    """Rows of three counts, from zeros up to the totals, that split an iteration into stages.

    The counts are the checks done, the faults that they need, and the faults that no later check changes.
    Stim lists both in order of time, so the last two stay close.
    """
    count = checks.shape[0]
    done = np.append(np.arange(0, count, STAGE_CHECKS), count)
    first, last = (end.reduceat(checks.indices, checks.indptr[:-1]) for end in (np.minimum, np.maximum))
    needed = np.searchsorted(np.minimum.accumulate(first[::-1])[::-1], done)
    finished = np.searchsorted(np.maximum.accumulate(last), done)
    return np.column_stack([done, needed, finished]).astype(np.uint32)
