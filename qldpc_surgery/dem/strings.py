"""Strings: logical errors whose faults flip at most two detectors each, in a model where most flip more.

A wrong outcome is one. It runs through the rounds of a gadget's checks, from the first to the last, and is a
path in a graph whose nodes are detectors and whose edges are faults.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, shortest_path

from qldpc_surgery.dem.pairs import column_digests, fixed_noise

_MAX_SHARE = 1 / 3  # of the noise. Graphs with more are the code itself, and want a matching decoder.


class Strings(NamedTuple):
    """Graphs that share node 0, where every string starts. Each has one of the `goals`, where they end."""

    faults: np.ndarray  # by edge
    nodes: np.ndarray  # two for each edge
    depth: np.ndarray  # by node, the fewest edges from node 0
    goals: np.ndarray


def find_strings(
    checks: scipy.sparse.csc_matrix, observables: scipy.sparse.csc_matrix, priors: np.ndarray, shortest: int
) -> Strings:
    """The graphs of strings that flip each observable, where none is shorter than `shortest`.

    The matrices have a column for each fault, which may be an edge of several graphs. With all detectors, Y
    errors join the ends of a gadget's graph to another graph, through which a string would seem to be short.
    So the faults whose two detectors can each be flipped alone are left out, if that makes strings longer.
    """
    sizes, graphs, size = checks.getnnz(axis=0), {}, 0
    alone = checks[:, sizes == 1].getnnz(axis=1) > 0
    apart = (checks @ scipy.sparse.diags((sizes != 2) | (alone.astype(int) @ checks < 2), dtype=bool)).tocsc()
    rows = observables.tocsr()
    for flips in (rows[[each]].tocsc() for each in np.unique(observables[:, sizes <= 2].indices)):
        both = (_graphs(each, flips, priors, shortest) for each in (checks, apart))
        if not (sound := [graph for graph in both if _ends_decide(graph, flips)]):
            continue
        faults, nodes, depth, goals = max(sound, key=lambda graph: graph.depth[graph.goals].max(initial=0))
        sides = frozenset(faults[np.isin(nodes, side).any(axis=1)].tobytes() for side in (0, goals))
        if sides not in graphs:
            graphs[sides] = faults, np.where(nodes, nodes + size, 0), depth[1:], goals + size
            size += len(depth) - 1
    nothing = np.zeros(0, int), np.zeros((0, 2), int), np.zeros(1, int), np.zeros(0, int)
    return Strings(*map(np.concatenate, zip(nothing, *graphs.values(), strict=True)))


def ways_out(strings: Strings, fewest: int) -> dict[int, list[int]]:
    """For each node that is at least so many edges from both ends, a shortest path from it to an end."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in strings.depth]
    for fault, (one, other) in zip(strings.faults.tolist(), strings.nodes.tolist(), strict=True):
        neighbours[one].append((other, fault))
        neighbours[other].append((one, fault))
    queue = [0, *strings.goals.tolist()]
    paths: dict[int, list[int]] = {end: [] for end in queue}
    for node in queue:  # which grows
        for other, fault in neighbours[node]:
            if other not in paths:
                paths[other] = [fault, *paths[node]]
                queue.append(other)
    return {node: path for node, path in paths.items() if len(path) >= fewest}


def find_detours(checks: scipy.sparse.spmatrix, strings: Strings) -> np.ndarray:
    """Rows of an edge and two faults, in both orders, that together flip just that edge's detectors.

    An error on a code's qubit, before and after a gadget's check reads it, is such a *detour*. Two edges are
    not one, since the graph holds them already. The matrix has a column for each fault.
    """
    digests = column_digests(checks, fixed_noise("detectors", checks.shape[0], np.uint64))
    edges, faults = (checks[:, strings.faults].T @ checks).nonzero()
    wanted, order = digests[strings.faults[edges]] ^ digests[faults], np.argsort(digests, kind="stable")
    partners = order[np.searchsorted(digests[order], wanted) % len(order)]
    rows = np.column_stack([edges, faults, partners])[digests[partners] == wanted]
    rows = rows[~np.isin(rows[:, 1:], strings.faults).all(axis=1)]
    return np.vstack([rows, rows[:, [0, 2, 1]]])


def _ends_decide(graph: Strings, flips: scipy.sparse.csc_matrix) -> bool:
    """Whether the graph has no loop that flips the observable, so that only a path's ends decide that."""
    # In this double cover, the two copies of node 0 are joined only by such a loop.
    ends = np.array([2 * graph.nodes[:, 0], 2 * graph.nodes[:, 1] + flips[:, graph.faults].getnnz(axis=0)])
    ends = np.hstack([ends, ends ^ 1])
    cover = scipy.sparse.csr_matrix((np.ones(ends.shape[1]), ends), (2 * len(graph.depth),) * 2)
    return len(set(connected_components(cover, directed=False)[1][:2])) == 2


def _graphs(
    checks: scipy.sparse.csc_matrix, observables: scipy.sparse.csc_matrix, priors: np.ndarray, shortest: int
) -> Strings:
    """The connected graphs that flip these observables, joined at node 0."""
    edges = np.flatnonzero(np.isin(np.diff(checks.indptr), (1, 2)))
    ends = np.column_stack([checks.indices[checks.indptr[edges + last] - last] for last in (0, 1)])
    parts = connected_components(_adjacency(ends, checks.shape[0]), directed=False)[1][ends[:, 0]]
    labels = fixed_noise("observables", observables.shape[0], np.uint64)
    effects = column_digests(observables, labels)[edges]
    faults, nodes, depths, goals = [edges[:0]], [ends[:0]], [np.zeros(1, np.int64)], []
    logical = np.isin(parts, parts[effects != 0]) & (np.bincount(parts)[parts] >= shortest)
    minor = priors[edges[logical]].sum() <= _MAX_SHARE * priors.sum()
    for part in np.unique(parts[logical & minor]):
        own = parts == part
        local = _between_boundaries(ends[own], effects[own])
        goal, before = local.max(), sum(map(len, depths)) - 1
        depth = shortest_path(_adjacency(local, goal + 1), directed=False, unweighted=True, indices=0)
        if not (local == 0).any() or depth[goal] < shortest:
            continue
        faults.append(edges[own])
        nodes.append(np.where(local, local + before, 0))
        depths.append(depth[1:].astype(np.int64))
        goals.append(before + goal)
    return Strings(np.hstack(faults), np.vstack(nodes), np.hstack(depths), np.array(goals, np.int64))


def _between_boundaries(ends: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """A connected graph's nodes from 1. A fault with one detector leads to 0, or else to a last node.

    Those to 0 flip the same observables as the first, once the path between them is added. If all do, there
    is no string, and none leads to 0.
    """
    nodes = 1 + np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    goal, single = nodes.max() + 1, np.flatnonzero(nodes[:, 0] == nodes[:, 1])
    effect_of = {frozenset(pair): effect for pair, effect in zip(nodes.tolist(), effects, strict=True)}
    order, parents = breadth_first_order(_adjacency(nodes, goal), 1, directed=False)
    flipped = np.zeros(goal, np.uint64)  # by the path from node 1
    for node in order[1:].tolist():
        flipped[node] = flipped[parents[node]] ^ effect_of[frozenset((node, int(parents[node])))]
    sides = flipped[nodes[single, 0]] ^ effects[single]
    other = sides != sides[:1]
    nodes[single, 1] = np.where(other | ~other.any(), goal, 0)
    return nodes


def _adjacency(ends: np.ndarray, size: int) -> scipy.sparse.csr_matrix:
    return scipy.sparse.csr_matrix((np.ones(len(ends)), ends.T), (size, size))
