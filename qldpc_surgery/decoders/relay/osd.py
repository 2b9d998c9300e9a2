"""Ordered-statistics decoding, by bit-packed elimination that stops as soon as it can.

Faults are taken from the likeliest down. A check gets a row only when a fault first touches it, so the
work depends on the size of the error rather than of the model. The row operations so far are kept as a
sparse matrix, both by rows and by columns, so that a pivot visits only the words that it changes.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import bitrows
from qldpc_surgery.decoders.relay.bitrows import BIT, BitRows
from qldpc_surgery.decoders.relay.clusters import logical_effect
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, lowest_bit, routine
from qldpc_surgery.decoders.relay.propagation import Beliefs
from qldpc_surgery.decoders.relay.ranking import Ranking, copy_lane, new_ranking, rank_band

_ANY_WEIGHT = 1 << 60


class Elimination(NamedTuple):
    """Room for one elimination. Vectors have a bit for each row, and are zero between calls."""

    # What has become of each row's unit vector. The first is the syndrome, and the last the fault in hand.
    images: BitRows
    sources: BitRows  # the transpose
    places: np.ndarray  # two lists of words
    pivots: np.ndarray  # the rows that have a pivot
    pivot_fault: np.ndarray
    row_of: np.ndarray  # each check's row, or 0
    check_of: np.ndarray
    ranking: Ranking
    spare: np.ndarray  # the faults taken that are sums of pivots
    weight: np.ndarray  # each fault's, less what it saves by pairing with one in the solution


def new_elimination(graph: Graph) -> Elimination:
    """Room to eliminate on this graph."""
    faults, rows = len(graph.prior), len(graph.check_start)
    return Elimination(
        images=bitrows.new_rows(rows + 1, rows),
        sources=bitrows.new_rows(rows, rows),
        places=np.zeros((2, rows // 64 + 1), np.uint32),
        pivots=np.zeros(rows // 64 + 1, np.uint64),
        pivot_fault=np.zeros(rows, np.uint32),
        row_of=np.zeros(rows, np.uint32),
        check_of=np.zeros(rows, np.uint32),
        ranking=new_ranking(faults),
        spare=np.zeros(faults, np.uint32),
        weight=graph.weight.copy(),
    )


@routine
def solve(
    graph: Graph, work: Elimination, state: Beliefs, lane: int, extra: int, margin: int, out: np.ndarray
) -> tuple[int, int]:
    """Write to `out` faults that explain a lane's syndrome, taking them in the order of its history.

    After the faults that are needed, `extra` more are taken, and swapped in where that saves weight. The
    solution is followed by the lightest swap that flips an observable, if it costs less than `margin`.
    Returns where each ends. If there is no solution, the faults explain only some parts of the syndrome.
    """
    beliefs = work.ranking.beliefs[: copy_lane(work.ranking, state.history, len(graph.prior), lane)]
    rows = int64(1)
    for check in range(len(graph.check_start) - 1):
        if state.syndrome[check] >> lane & 1:
            _add_row(work, check, rows)
            bitrows.flip_bit(work.images, 0, rows)
            bitrows.flip_bit(work.sources, rows, 0)
            rows += 1

    spares = band = ranked = width = int64(0)
    solved = rows == 1
    for taken in range(len(graph.prior)):
        if solved:
            if extra == 0:
                break
            extra -= 1
        while taken == ranked:
            ranked = rank_band(work.ranking, beliefs, band, ranked)
            band += 1
        fault = work.ranking.order[taken]
        rows = _add_rows(graph, work, fault, rows)
        width = (rows + 63) >> 6
        if not _eliminate(graph, work, fault, width):
            work.spare[spares] = fault
            spares += 1
        elif not solved:
            solved = _explained(work, width)

    ends = _improve(graph, work, spares, width, margin, out)
    _reset(work, rows)
    return ends


@routine
def logical_errors(graph: Graph, work: Elimination, faults: np.ndarray, out: np.ndarray) -> int:
    """List in `out` those of these faults that make up undetected logical errors, and count them.

    Each error is listed whole, until `out` has as many entries as the graph has faults.
    """
    rows, count = int64(1), int64(0)
    for fault in faults:
        rows = _add_rows(graph, work, fault, rows)
        width = (rows + 63) >> 6
        if not _eliminate(graph, work, fault, width) and _swap(graph, work, fault, width, _ANY_WEIGHT)[1]:
            out[count] = fault
            end = _list_pivots(work, len(work.row_of), width, out, count + 1)
            if logical_effect(graph, out[count:end]):
                count = end
            if count >= len(graph.prior):
                break
    _reset(work, rows)
    return count


@inlined
def _reset(work: Elimination, rows: int) -> None:
    width = (rows + 63) >> 6
    for row in range(rows):
        bitrows.clear_row(work.images, row, width)
        bitrows.clear_row(work.sources, row, width)
        work.row_of[work.check_of[row]] = 0
    bitrows.clear_row(work.images, len(work.row_of), width)
    for word in range(width):
        work.pivots[word] = 0


@inlined
def _add_rows(graph: Graph, work: Elimination, fault: int, rows: int) -> int:
    for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
        check = int64(graph.fault_checks[edge])
        if not work.row_of[check]:
            _add_row(work, check, rows)
            rows += 1
    return rows


@inlined
def _add_row(work: Elimination, check: int, row: int) -> None:
    work.row_of[check], work.check_of[row] = row, check
    bitrows.flip_bit(work.images, row, row)
    bitrows.flip_bit(work.sources, row, row)


@inlined
def _reduce(graph: Graph, work: Elimination, fault: int, width: int) -> int:
    """Take a fault in hand and apply the row operations. Returns the length of its list in `places`."""
    hand = len(work.row_of)
    bitrows.clear_row(work.images, hand, width)
    for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
        bitrows.add(work.images, hand, work.row_of[graph.fault_checks[edge]], width)
    return bitrows.occupied(work.images, hand, width, work.places[0])


@inlined
def _eliminate(graph: Graph, work: Elimination, fault: int, width: int) -> bool:
    """Make the fault a pivot, unless it is a sum of pivots."""
    filled = _reduce(graph, work, fault, width)
    column, places = work.images.words[len(work.row_of)], work.places[0][:filled]
    pivot = int64(-1)
    for word in places:
        free = column[word] & ~work.pivots[word]
        if free:
            pivot = max(pivot, 64 * word + lowest_bit(free))  # a late row has been added to few others
    if pivot < 0:
        return False
    bit = BIT << np.uint64(pivot & 63)
    work.pivots[pivot >> 6] |= bit
    work.pivot_fault[pivot] = fault
    column[pivot >> 6] ^= bit
    source = work.sources.words[pivot]
    source_places = work.places[1][: bitrows.occupied(work.sources, pivot, width, work.places[1])]
    bitrows.add_to_each(work.images, source, source_places, column, places)
    bitrows.add_to_each(work.sources, column, places, source, source_places)
    return True


@inlined
def _explained(work: Elimination, width: int) -> bool:
    """Whether the syndrome is a sum of pivots."""
    while width and not work.images.words[0, width - 1] & ~work.pivots[width - 1]:
        width -= 1
    return not width


@routine
def _improve(
    graph: Graph, work: Elimination, spares: int, width: int, margin: int, out: np.ndarray
) -> tuple[int, int]:
    """Swap in the spare fault that saves most, while any does. Write out the solution and its rival."""
    first = work.ranking.order[: _list_pivots(work, int64(0), width, work.ranking.order, int64(0))]
    favour_mates(graph, work.weight, first, 1)

    count, rival = int64(0), int64(-1)
    while spares:
        best, best_change, kept = 0, 0, 0
        for index in range(spares):
            change, effect = _swap(graph, work, work.spare[index], width, margin)
            if effect != 0 and abs(change) < margin:
                rival, margin = int64(work.spare[index]), abs(change)
            if change < 0:  # a swap that saves nothing now is unlikely to later
                work.spare[kept] = work.spare[index]
                if change < best_change:
                    best, best_change = kept, change
                kept += 1
        if not kept:
            break
        out[count] = work.spare[best]
        _reduce(graph, work, out[count], width)
        bitrows.add(work.images, 0, len(work.row_of), width)
        count, spares = count + 1, kept - 1
        work.spare[best] = work.spare[spares]

    favour_mates(graph, work.weight, first, 0)
    size = _list_pivots(work, int64(0), width, out, count)
    if rival < 0:
        return size, size
    _reduce(graph, work, rival, width)
    out[size] = rival
    return size, _list_pivots(work, len(work.row_of), width, out, size + 1)


@inlined
def favour_mates(graph: Graph, weight: np.ndarray, faults: np.ndarray, on: int) -> None:
    """Lower each weight by the most that it saves by pairing with one of these faults, or put it back."""
    for fault in faults:
        for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
            other = graph.pair_other[edge]
            paired = min(weight[other], graph.weight[other] - graph.pair_saving[edge])
            weight[other] = paired if on else graph.weight[other]


@inlined
def _swap(graph: Graph, work: Elimination, fault: int, width: int, limit: int) -> tuple[int, np.uint64]:
    """The change in weight and the effect of swapping in a spare fault, or a change of `limit` or more."""
    filled = _reduce(graph, work, fault, width)
    column, places = work.images.words[len(work.row_of)], work.places[0][:filled]
    solution = work.images.words[0]
    change, effect = int64(work.weight[fault]), graph.effect[fault]
    for sign in range(-1, 2, 2):  # the pivots that leave the solution, then those that join it
        for word in places:
            bits = column[word] & (solution[word] if sign < 0 else ~solution[word])
            while bits and (sign < 0 or change < limit):
                other = work.pivot_fault[64 * word + lowest_bit(bits)]
                change += sign * work.weight[other]
                effect ^= graph.effect[other]
                bits &= bits - BIT
    return change, effect


@inlined
def _list_pivots(work: Elimination, row: int, width: int, out: np.ndarray, count: int) -> int:
    """Append the pivots in one of the `images` to the first `count` of `out`. Returns the new count."""
    for word in range(width):
        bits = work.images.words[row, word] & work.pivots[word]
        while bits:
            out[count] = work.pivot_fault[64 * word + lowest_bit(bits)]
            count += 1
            bits &= bits - BIT
    return count
