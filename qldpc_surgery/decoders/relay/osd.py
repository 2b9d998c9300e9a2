"""Ordered-statistics decoding, by bit-packed elimination that stops as soon as it can.

Faults are taken from the likeliest down. A check gets a row only when a fault first touches it, so the
work depends on the size of the error rather than of the model. The row operations so far are kept as a
sparse matrix, both by rows and by columns, so that a pivot visits only the words that it changes.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import bitrows
from qldpc_surgery.decoders.relay.bitrows import BIT, BitRows
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, lowest_bit, routine
from qldpc_surgery.decoders.relay.ranking import Ranking, new_ranking, rank_band


class Elimination(NamedTuple):
    """Room for one elimination. Vectors have a bit for each row, and are zero between calls."""

    # What has become of each row's unit vector. The first is the syndrome, and the last the fault in hand.
    images: BitRows
    sources: BitRows  # the transpose
    places: np.ndarray  # two lists of words
    pivots: np.ndarray  # the rows that have a pivot
    pivot_fault: np.ndarray
    row_of: np.ndarray  # each check's row, or 0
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
        ranking=new_ranking(faults),
        spare=np.zeros(faults, np.uint32),
        weight=graph.weight.copy(),
    )


@routine
def solve(
    graph: Graph,
    work: Elimination,
    events: np.ndarray,
    beliefs: np.ndarray,
    extra: int,
    margin: int,
    out: np.ndarray,
) -> tuple[int, bool]:
    """Write to `out` faults that explain the bit-packed `events`, given one of `ranking.belief_rows`.

    After the faults that are needed, `extra` more are taken, and swapped in where that saves weight.
    Returns the number written, or -1 if there is no solution, and whether some swap flips an observable
    for a change in weight of less than `margin`.
    """
    images, sources = work.images, work.sources
    for check in range(len(work.row_of)):
        work.row_of[check] = 0
    rows = int64(1)
    for byte in range(len(events)):
        bits = int64(events[byte])
        while bits:
            _add_row(work, 8 * byte + lowest_bit(bits), rows)
            bitrows.flip(images, 0, rows)
            bitrows.flip(sources, rows, 0)
            rows += 1
            bits &= bits - 1

    spares = band = ranked = width = int64(0)
    solved = False
    for taken in range(len(graph.prior)):
        if solved:
            if extra == 0:
                break
            extra -= 1
        while taken == ranked:
            ranked = rank_band(work.ranking, beliefs, band, ranked)
            band += 1
        fault = work.ranking.order[taken]
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            check = int64(graph.fault_checks[edge])
            if not work.row_of[check]:
                _add_row(work, check, rows)
                rows += 1
        width = (rows + 63) >> 6
        if not _eliminate(graph, work, fault, width):
            work.spare[spares] = fault
            spares += 1
        elif not solved:
            solved = _explained(work, width)

    result = _improve(graph, work, spares, width, margin, out) if solved else (int64(-1), False)
    width = (rows + 63) >> 6
    for row in range(rows):
        bitrows.clear(images, row, width)
        bitrows.clear(sources, row, width)
    bitrows.clear(images, len(work.row_of), width)
    for word in range(width):
        work.pivots[word] = 0
    return result


@inlined
def _add_row(work: Elimination, check: int, row: int) -> None:
    work.row_of[check] = row
    bitrows.flip(work.images, row, row)
    bitrows.flip(work.sources, row, row)


@inlined
def _reduce(graph: Graph, work: Elimination, fault: int, width: int) -> int:
    """Take a fault in hand and apply the row operations. Returns the length of its list in `places`."""
    hand = len(work.row_of)
    bitrows.clear(work.images, hand, width)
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
) -> tuple[int, bool]:
    """Swap in the spare fault that saves most, while any does, and write out the solution."""
    first = work.ranking.order[: _list_solution(work, width, work.ranking.order, int64(0))]
    for fault in first:
        for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
            other = graph.pair_other[edge]
            work.weight[other] = min(work.weight[other], graph.weight[other] - graph.pair_saving[edge])

    count, close = int64(0), False
    while spares:
        best, best_change, kept = 0, 0, 0
        for index in range(spares):
            change, effect = _swap(graph, work, work.spare[index], width, margin)
            close |= effect != 0 and abs(change) < margin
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

    for fault in first:
        for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
            work.weight[graph.pair_other[edge]] = graph.weight[graph.pair_other[edge]]
    return _list_solution(work, width, out, count), close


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
def _list_solution(work: Elimination, width: int, out: np.ndarray, count: int) -> int:
    """Append the solution's pivots to the first `count` faults of `out`, and return the new count."""
    for word in range(width):
        bits = work.images.words[0, word]
        while bits:
            out[count] = work.pivot_fault[64 * word + lowest_bit(bits)]
            count += 1
            bits &= bits - BIT
    return count
