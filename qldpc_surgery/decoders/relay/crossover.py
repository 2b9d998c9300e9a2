"""Combining two corrections of one shot into the best of both.

Where they differ falls into clusters that share no check, so each cluster can be taken from either. A run
that is right in one place and wrong in another still helps, which matters more the longer the circuit.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine

_PAIRED = 2  # in `Marks.held`, while faults are being paired up


class Marks(NamedTuple):
    """Room for one crossover. `held` and `differs` are zero between calls."""

    held: np.ndarray  # the faults of the best correction
    differs: np.ndarray  # the faults of just one correction that are in no cluster yet
    cluster: np.ndarray
    mate: np.ndarray
    mate_saving: np.ndarray


def new_marks(graph: Graph) -> Marks:
    """Room to combine corrections on this graph."""
    return Marks(
        *(np.zeros(len(graph.prior), kind) for kind in (np.uint8, np.uint8, np.uint32, np.uint32, np.int32))
    )


@routine
def cross(graph: Graph, marks: Marks, best: np.ndarray, size: int, other: np.ndarray) -> tuple[int, bool]:
    """Improve the first `size` faults of `best` in place, with each cluster in which `other` is lighter.

    Returns the new size, and whether some cluster, taken or not, flips an observable.
    """
    held, differs = marks.held, marks.differs
    for fault in best[:size]:
        held[fault] = differs[fault] = 1
    for fault in other:
        differs[fault] ^= 1
        if not held[fault]:
            best[size] = fault
            size += 1
    faults = best[:size]

    disputed, saved = False, _pair_up(graph, marks, faults)
    for seed in faults:
        if not differs[seed]:
            continue
        cluster = marks.cluster[: _grow(graph, marks, seed)]
        change, effect = 0, np.uint64(0)
        for fault in cluster:
            held[fault] ^= 1
            change += graph.weight[fault] if held[fault] else -graph.weight[fault]
            effect ^= graph.effect[fault]
        disputed |= effect != 0
        would_save = _pair_up(graph, marks, faults)
        if change < would_save - saved:
            saved = would_save
        else:
            for fault in cluster:
                held[fault] ^= 1

    size = 0
    for fault in faults:
        if held[fault]:
            held[fault], best[size] = 0, fault
            size += 1
    return size, disputed


@inlined
def _grow(graph: Graph, marks: Marks, seed: int) -> int:
    """Move the differing faults that checks or pairs connect to `seed` into `cluster`, and count them."""
    marks.cluster[0], marks.differs[seed] = seed, 0
    done, count = 0, int64(1)
    while done < count:
        fault = marks.cluster[done]
        done += 1
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            count = _take(marks, graph.check_start, graph.check_faults, graph.fault_checks[edge], count)
        count = _take(marks, graph.pair_start, graph.pair_other, fault, count)
    return count


@inlined
def _take(marks: Marks, starts: np.ndarray, faults: np.ndarray, row: int, count: int) -> int:
    for edge in range(starts[row], starts[row + 1]):
        if marks.differs[faults[edge]]:
            marks.cluster[count], marks.differs[faults[edge]] = faults[edge], 0
            count += 1
    return count


@routine
def _pair_up(graph: Graph, marks: Marks, faults: np.ndarray) -> int:
    """The weight saved by pairing the held ones of these faults, each at most once.

    The pairing is greedy, and then each pair is undone if its parts do better with two unpaired faults.
    """
    if not len(graph.pair_other):
        return 0
    held, total = marks.held, 0
    for fault in faults:
        marks.mate_saving[fault] = 0
        if held[fault] == 1:
            mate, saving = _best_mate(graph, held, fault)
            if saving:
                held[fault] = held[mate] = _PAIRED
                marks.mate[fault], marks.mate_saving[fault] = mate, saving
                total += saving
    for fault in faults:
        if marks.mate_saving[fault]:
            left, left_saving = _best_mate(graph, held, fault)
            held[left] = _PAIRED
            right, right_saving = _best_mate(graph, held, marks.mate[fault])
            if left_saving + right_saving > marks.mate_saving[fault]:
                held[right] = _PAIRED
                total += left_saving + right_saving - marks.mate_saving[fault]
            elif left_saving:
                held[left] = 1
    for fault in faults:
        held[fault] = min(held[fault], 1)
    return total


@inlined
def _best_mate(graph: Graph, held: np.ndarray, fault: int) -> tuple[int, int]:
    """The held, unpaired fault with which this one saves most, and that saving; else itself and 0."""
    mate, saving = fault, 0
    for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
        if held[graph.pair_other[edge]] == 1 and graph.pair_saving[edge] > saving:
            mate, saving = graph.pair_other[edge], graph.pair_saving[edge]
    return mate, saving
