"""The lightest rival among long strings, as a shortest path on which chosen faults weigh less than nothing.

Propagation seldom finds a rival that differs all the way along a long string, however much lighter it is.
A fault is *chosen* if it is in the correction. An edge is crossed by its own fault, or by a detour that has a
chosen one, if that is lighter. Each arc keeps the best walk found that ends with it. A walk takes no chosen
fault twice, or it could circle.
"""

import itertools
from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import correction
from qldpc_surgery.decoders.relay.clusters import discount_pairs
from qldpc_surgery.decoders.relay.correction import NO_RIVAL, RIVALS, Correction
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine
from qldpc_surgery.decoders.relay.tuning import Tuning
from qldpc_surgery.dem.strings import Strings

# `before` is the walk without its last edge.
_WALK = np.dtype([("length", np.int64), ("before", np.int32), ("edge", np.int32)])
_NONE, _EMPTY = range(2)
# How an edge is crossed: by a chosen fault, by one other, or by both. Either may be `_NO_FAULT`.
_CROSSING = np.dtype([("length", np.int64), ("chosen", np.int32), ("other", np.int32)])
_NO_FAULT = -1
_UNBEARABLE = 1 << 30  # a weight
SEARCHES = 4  # a string that is taken may only have mended a poor stretch, which the way back mends too


class Paths(NamedTuple):
    """Edge e is the arcs 2e and 2e + 1, which lead opposite ways."""

    faults: np.ndarray  # by edge, as is the next
    crossings: np.ndarray
    detour_start: np.ndarray  # by fault
    detours: np.ndarray  # rows of an edge and that fault's partner
    gain: np.ndarray  # by fault, the most that a string saves if it is chosen, in multiples of its weight
    escapes: np.ndarray  # by fault, the node that it is an escape from, or 0
    lightest: int  # no string weighs less
    node_start: np.ndarray
    arcs: np.ndarray  # out of each node
    visits: np.ndarray
    goals: np.ndarray
    walks: np.ndarray
    walk_of: np.ndarray  # by arc


def new_paths(graph: Graph, strings: Strings, detours: np.ndarray, escapes: np.ndarray) -> Paths:
    """A workspace to search these strings."""
    tails, depth = strings.nodes.ravel(), strings.depth
    inner = np.setdiff1d(np.arange(len(depth)), strings.goals)
    layers = [inner[depth[inner] == each] for each in range(depth.max() + 1)]
    # Each layer both ways, for steps within it, and then again after the one before, for steps back.
    parts = ([before, layer, layer[::-1]] * 2 for before, layer in itertools.pairwise(layers))
    visits = np.concatenate([inner[:0], *itertools.chain.from_iterable(parts)])
    node_start = np.searchsorted(np.sort(tails), np.arange(len(depth) + 1))
    walks = np.zeros(2 + np.diff(node_start)[visits].sum(), _WALK)
    walks[_NONE]["length"] = 2 * NO_RIVAL
    # A string crosses between each two layers, at no less than the weight of the lightest edge there.
    layers_of, gain = depth[strings.nodes], np.zeros(len(graph.prior), np.uint8)
    across, least = layers_of[:, 0] != layers_of[:, 1], np.full(depth.max(), NO_RIVAL)
    np.minimum.at(least, layers_of[across].min(axis=1), graph.weight[strings.faults[across]])
    detours = detours[np.argsort(detours[:, 1], kind="stable")]
    gain[detours[:, 1]] = 1
    gain[strings.faults] = 1 + across
    return Paths(
        faults=strings.faults.astype(np.uint32),
        crossings=np.zeros(len(strings.faults), _CROSSING),
        detour_start=np.searchsorted(detours[:, 1], np.arange(len(gain) + 1)).astype(np.uint32),
        detours=np.ascontiguousarray(detours[:, [0, 2]], np.uint32),
        gain=gain,
        escapes=escapes,
        lightest=int(least[: depth[strings.goals].min(initial=len(least))].sum()),
        node_start=node_start.astype(np.uint32),
        arcs=np.argsort(tails, kind="stable").astype(np.uint32),
        visits=visits.astype(np.uint32),
        goals=strings.goals.astype(np.uint32),
        walks=walks,
        walk_of=np.zeros(len(tails), np.uint32),
    )


@routine
def replace_escapes(graph: Graph, current: Correction, paths: Paths, spare: np.ndarray) -> None:
    """Replace each escape by the best walk from the strings' start, and forget the rivals that have one."""
    for fault in correction.touched_faults(current)[: len(current.touched) if len(paths.goals) else 0]:
        if paths.escapes[fault] and current.contains[fault]:
            _forget_rivals(current, paths)
            _search(graph, current, paths, spare[: correction.list_faults(current, spare)])
            walk = _best_into(paths, int64(paths.escapes[fault]), int64(_NO_FAULT))
            size, weight = _trace(paths, current.scratch.member, walk, spare), graph.weight[fault]
            spare[size], graph.weight[fault] = fault, _UNBEARABLE
            correction.offer(graph, current, spare[: size + 1], int64(0))
            graph.weight[fault] = weight
    _forget_rivals(current, paths)


@routine
def _forget_rivals(current: Correction, paths: Paths) -> None:
    for row in range(RIVALS):
        for fault in correction.rival_faults(current, row):
            if paths.escapes[fault]:
                current.rivals[row].size, current.rivals[row].gap = 0, NO_RIVAL


@routine
def offer_strings(
    graph: Graph, tuning: Tuning, current: Correction, paths: Paths, spare: np.ndarray, own: bool
) -> None:
    """Offer the correction each graph's best string, if it adds less than the margin.

    A correction with little weight on the graphs has no such string, unless the shot has its `own` priors.
    """
    for _ in range(SEARCHES if len(paths.goals) else 0):
        chosen, changes, along = spare[: correction.list_faults(current, spare)], current.counts[0].changes, 0
        for fault in chosen:
            along += graph.weight[fault] * paths.gain[fault]
        if along + tuning.margin * (2 if len(graph.pair_index) else 1) < paths.lightest and not own:
            return
        _search(graph, current, paths, chosen)
        for goal in paths.goals:
            walk = _best_into(paths, goal, int64(_NO_FAULT))
            if paths.walks[walk].length < tuning.margin:
                size = _trace(paths, current.scratch.member, walk, spare)
                correction.offer(graph, current, spare[:size], tuning.votes)
        if current.counts[0].changes == changes:
            return


@routine
def _search(graph: Graph, current: Correction, paths: Paths, chosen: np.ndarray) -> None:
    """Find the best walk to every node."""
    discount_pairs(graph, chosen, int64(1))
    _measure(graph, current, paths, chosen)
    discount_pairs(graph, chosen, int64(0))
    _explore(paths)


@inlined
def _measure(graph: Graph, current: Correction, paths: Paths, chosen: np.ndarray) -> None:
    """Find the lightest way to cross each edge."""
    for edge in range(len(paths.faults)):
        crossing, fault = paths.crossings[edge], int64(paths.faults[edge])
        crossing.length = _change(graph, current, fault)
        crossing.chosen = fault if current.contains[fault] else _NO_FAULT
        crossing.other = _NO_FAULT if current.contains[fault] else fault
        paths.walk_of[2 * edge] = paths.walk_of[2 * edge + 1] = _NONE
    for fault in chosen:
        for row in range(paths.detour_start[fault], paths.detour_start[fault + 1]):
            crossing, partner = paths.crossings[paths.detours[row, 0]], int64(paths.detours[row, 1])
            length = _change(graph, current, partner) - graph.discounted[fault]
            if length < crossing.length:
                crossing.length, crossing.chosen, crossing.other = length, fault, partner


@inlined
def _change(graph: Graph, current: Correction, fault: int) -> int:
    """What flipping a fault adds to the correction's weight."""
    return graph.discounted[fault] * (1 - 2 * int64(current.contains[fault]))


@inlined
def _explore(paths: Paths) -> None:
    count = int64(2)
    for node in paths.visits:
        best = _best_into(paths, node, int64(_NO_FAULT)) if node else int64(_EMPTY)
        for arc in paths.arcs[paths.node_start[node] : paths.node_start[node + 1]]:
            crossing, before = paths.crossings[arc >> 1], best
            longest = min(paths.walks[paths.walk_of[arc]].length, NO_RIVAL) - crossing.length
            if paths.walks[best].length < longest and _takes(paths, best, int64(crossing.chosen)):
                before = _best_into(paths, node, int64(crossing.chosen))
            if paths.walks[before].length < longest:
                walk, paths.walk_of[arc] = paths.walks[count], count
                walk.length = paths.walks[before].length + crossing.length
                walk.before, walk.edge = before, arc >> 1
                count += 1


@inlined
def _best_into(paths: Paths, node: int, avoided: int) -> int:
    """The shortest walk to a node that does not take this chosen fault."""
    best = int64(_NONE)
    for arc in paths.arcs[paths.node_start[node] : paths.node_start[node + 1]]:
        walk = int64(paths.walk_of[arc ^ 1])
        if paths.walks[walk].length < paths.walks[best].length and not _takes(paths, walk, avoided):
            best = walk
    return best


@inlined
def _takes(paths: Paths, walk: int, chosen: int) -> bool:
    while chosen != _NO_FAULT and walk > _EMPTY:
        if paths.crossings[paths.walks[walk].edge].chosen == chosen:
            return True
        walk = int64(paths.walks[walk].before)
    return False


@inlined
def _trace(paths: Paths, member: np.ndarray, walk: int, out: np.ndarray) -> int:
    """List the faults that a walk takes an odd number of times, and count them."""
    size = int64(0)
    for listing in range(2):
        step = walk
        while step > _EMPTY:
            crossing, step = paths.crossings[paths.walks[step].edge], int64(paths.walks[step].before)
            for fault in (crossing.chosen, crossing.other):
                if fault != _NO_FAULT:
                    out[size] = fault
                    size += listing & member[fault]
                    member[fault] = 0 if listing else 1 - member[fault]
    return size
