"""Sets of faults: their sums, their clusters, and what flipping them does to a correction's weight.

A *cluster* is a part of a set that shares no check with the rest. So where two corrections differ, each
cluster can be taken from either, and a run that is right in one place and wrong in another still helps.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine

_SINGLE, _PAIRED = 1, 2  # in `Marks.member`, while faults are being paired up


class Marks(NamedTuple):
    """Room to work on sets. `member` and `owner` are zero between calls."""

    member: np.ndarray  # by fault
    owner: np.ndarray  # by check, one more than the place in the set of a fault that flips it
    root: np.ndarray
    link: np.ndarray
    items: np.ndarray


def new_marks(graph: Graph) -> Marks:
    """Room for sets on this graph."""
    faults, checks = len(graph.prior), len(graph.check_start)
    sizes = (
        (faults, np.uint32),
        (checks, np.uint32),
        (faults, np.uint32),
        (faults, np.int32),
        (faults, np.uint32),
    )
    return Marks(*(np.zeros(*each) for each in sizes))


@routine
def add_to(member: np.ndarray, faults: np.ndarray, size: int, others: np.ndarray) -> int:
    """Add `others` modulo 2 to the first `size` of `faults`, in place. Returns the new size."""
    for fault in others:
        member[fault] ^= 1
    kept = int64(0)
    for fault in faults[:size]:
        faults[kept] = fault
        kept += 1 - member[fault]
        member[fault] = 0
    for fault in others:
        if member[fault]:
            faults[kept], member[fault] = fault, 0
            kept += 1
    return kept


@routine
def overlap(member: np.ndarray, faults: np.ndarray, others: np.ndarray) -> bool:
    """Whether two sets share a fault."""
    for fault in others:
        member[fault] = 1
    shared = 0
    for fault in faults:
        shared |= member[fault]
    for fault in others:
        member[fault] = 0
    return shared != 0


@inlined
def logical_effect(graph: Graph, faults: np.ndarray) -> np.uint64:
    """The digest of the observables that these faults flip, or 0 if none of the faults is final."""
    effect, final = np.uint64(0), 0
    for fault in faults:
        effect ^= graph.effect[fault]
        final |= graph.final[fault]
    return effect if final else np.uint64(0)


@inlined
def _root(root: np.ndarray, place: int) -> int:
    while root[place] != place:
        root[place] = root[root[place]]
        place = int64(root[place])
    return place


@inlined
def _join(root: np.ndarray, place: int, other: int) -> None:
    place, other = _root(root, place), _root(root, other)
    root[max(place, other)] = min(place, other)


@routine
def split(graph: Graph, marks: Marks, faults: np.ndarray, ends: np.ndarray) -> int:
    """Reorder faults by the clusters that checks and pairs make. Lists where those end, and counts them."""
    root, link = marks.root, marks.link
    for place in range(len(faults)):
        fault = marks.items[place] = faults[place]
        root[place], link[place], marks.member[fault] = place, -1, place + 1
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            check = graph.fault_checks[edge]
            if marks.owner[check]:
                _join(root, place, int64(marks.owner[check]) - 1)
            marks.owner[check] = place + 1
        for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
            if marks.member[graph.pair_other[edge]]:
                _join(root, place, int64(marks.member[graph.pair_other[edge]]) - 1)
    for place in range(len(faults)):
        fault, first = faults[place], _root(root, place)
        marks.member[fault] = 0
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            marks.owner[graph.fault_checks[edge]] = 0
        if first != place:
            link[place], link[first] = link[first], place
    size = count = int64(0)
    for first in range(len(faults)):
        if root[first] == first:
            place = int64(first)
            while place >= 0:
                faults[size], place = marks.items[place], int64(link[place])
                size += 1
            ends[count] = size
            count += 1
    return count


@routine
def weight_change(graph: Graph, marks: Marks, held: np.ndarray, faults: np.ndarray) -> int:
    """What flipping these faults would add to the weight of the correction `held`."""
    change = int64(0)
    for fault in faults:
        change += -graph.weight[fault] if held[fault] else graph.weight[fault]
    if not len(graph.pair_other):
        return change
    done, size = int64(0), len(faults)
    for place in range(size):
        marks.items[place], marks.member[faults[place]] = faults[place], _SINGLE
    while done < size:  # gather the held faults whose pairing could change
        fault = marks.items[done]
        done += 1
        for other in graph.pair_other[graph.pair_start[fault] : graph.pair_start[fault + 1]]:
            if held[other] and not marks.member[other]:
                marks.items[size], marks.member[other] = other, _SINGLE
                size += 1
    for sign in range(1, -2, -2):
        change += sign * _pair_up(graph, marks, held, marks.items[:size])
        for fault in faults:
            held[fault] ^= 1
    for fault in marks.items[:size]:
        marks.member[fault] = 0
    return change


@inlined
def _pair_up(graph: Graph, marks: Marks, held: np.ndarray, faults: np.ndarray) -> int:
    """The weight saved by pairing the held ones of these faults, each at most once.

    The pairing is greedy, and then each pair is undone if its parts do better with two unpaired faults.
    """
    member, mates, savings, total = marks.member, marks.root, marks.link, int64(0)
    for fault in faults:
        savings[fault] = 0
        if held[fault] and member[fault] == _SINGLE:
            mate, saving = _best_mate(graph, member, held, fault)
            if saving:
                member[fault] = member[mate] = _PAIRED
                mates[fault], savings[fault] = mate, saving
                total += saving
    for fault in faults:
        if savings[fault]:
            left, left_saving = _best_mate(graph, member, held, fault)
            member[left] = _PAIRED
            right, right_saving = _best_mate(graph, member, held, mates[fault])
            if left_saving + right_saving > savings[fault]:
                member[right] = _PAIRED
                total += left_saving + right_saving - savings[fault]
            elif left_saving:
                member[left] = _SINGLE
    for fault in faults:
        member[fault] = _SINGLE
    return total


@inlined
def _best_mate(graph: Graph, member: np.ndarray, held: np.ndarray, fault: int) -> tuple[int, int]:
    """The held, unpaired fault with which this one saves most, and that saving; else itself and 0."""
    mate, saving = fault, 0
    for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
        other = graph.pair_other[edge]
        if member[other] == _SINGLE and held[other] and graph.pair_saving[edge] > saving:
            mate, saving = other, graph.pair_saving[edge]
    return mate, saving
