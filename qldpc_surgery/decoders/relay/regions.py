"""Regions: the parts of a shot that are in doubt, each cut out as a small graph.

Faults outside a region keep the value that they have, so the work on it does not depend on the size of the
circuit. It grows from *seeds*, the checks in doubt, along the faults that the first propagation thought
likeliest.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay.correction import Correction
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine

STEP = 6  # the distance from a fault to its checks
DISMISSED = 40  # beliefs above this say nothing more
UNEXPLAINED = 30  # no fault of an unexplained check is further than this
FURTHEST = 250  # so that a distance fits in a byte
_COUNTS = np.dtype([(name, np.int64) for name in ("faults", "checks", "queued")])


class Region(NamedTuple):
    """The region in hand."""

    tally: np.ndarray  # one record
    faults: np.ndarray
    checks: np.ndarray
    fault_place: np.ndarray  # for each fault of the model, one more than its number here, or 0
    check_place: np.ndarray
    pair_place: np.ndarray
    is_seed: np.ndarray  # by check, until a region takes it in
    length: np.ndarray  # by fault, its distance from its checks
    distance: np.ndarray  # by fault, one more than that at which it is queued, or 0
    queue: np.ndarray  # rows of a fault, or a check with its bits flipped, and the next row at that distance
    heads: np.ndarray  # by distance
    room: Graph


def new_region(graph: Graph) -> Region:
    """Room for a region as large as the graph. Only the part that is used takes up memory."""
    faults, checks = len(graph.prior), len(graph.check_start)
    room = Graph(*(np.zeros(array.shape, array.dtype) for array in graph))
    return Region(
        tally=np.zeros(1, _COUNTS),
        faults=np.zeros(faults, np.uint32),
        checks=np.zeros(checks, np.uint32),
        fault_place=np.zeros(faults, np.uint32),
        check_place=np.zeros(checks, np.uint32),
        pair_place=np.zeros(len(graph.pair_index) // 2, np.uint32),
        is_seed=np.zeros(checks, np.uint8),
        length=np.zeros(faults, np.uint8),
        distance=np.zeros(faults, np.uint8),
        queue=np.zeros((len(graph.check_faults) + checks + 1, 2), np.int32),
        heads=np.zeros(FURTHEST + 1, np.int32),
        room=room._replace(stages=np.zeros((2, 3), np.uint32)),
    )


@inlined
def _push(region: Region, item: int, distance: int) -> None:
    count = region.tally[0]
    count.queued += 1
    region.queue[count.queued, 0], region.queue[count.queued, 1] = item, region.heads[distance]
    region.heads[distance] = count.queued


@inlined
def _add_check(region: Region, check: int) -> None:
    count = region.tally[0]
    region.checks[count.checks] = check
    count.checks += 1
    region.check_place[check] = count.checks


@inlined
def _add_fault(region: Region, fault: int) -> None:
    count = region.tally[0]
    region.faults[count.faults] = fault
    count.faults += 1
    region.fault_place[fault] = count.faults


@inlined
def length_of(belief: int, prior: int) -> int:
    """A fault's distance from its checks, given the lowest belief in it."""
    return max(0, (3 * min(belief, DISMISSED) + prior) // 4 - 2)


@routine
def take_all(graph: Graph, region: Region) -> None:
    """Make the region the whole graph."""
    for check in range(len(graph.check_start) - 1):
        _add_check(region, check)
        region.is_seed[check] = 0
    for fault in range(len(graph.prior)):
        _add_fault(region, fault)


@routine
def grow(graph: Graph, shot: Correction, region: Region, seed: int, reach: int, size: int) -> None:
    """Take the faults within `reach` of a seed, and then the next nearest until there are `size`.

    A fault's distance from its checks is its `length`. Seeds that are met join in.
    """
    count, distance = region.tally[0], int64(0)
    region.is_seed[seed] = count.queued = 0
    _add_check(region, seed)
    _push(region, ~seed, 0)
    while distance < FURTHEST and (distance <= reach or count.faults < size):
        row = region.heads[distance]
        if not row:
            distance += 1
            continue
        item, region.heads[distance] = int64(region.queue[row, 0]), region.queue[row, 1]
        if item < 0:
            limit = UNEXPLAINED if shot.unexplained[~item] else FURTHEST
            for fault in graph.check_faults[graph.check_start[~item] : graph.check_start[~item + 1]]:
                further = min(distance + int64(region.length[fault]), limit)
                if np.uint8(region.distance[fault] - 1) > further:
                    region.distance[fault] = further + 1
                    _push(region, int64(fault), further)
        elif not region.fault_place[item]:
            _add_fault(region, item)
            further = min(distance + STEP, FURTHEST)
            for check in graph.fault_checks[graph.fault_start[item] : graph.fault_start[item + 1]]:
                if not region.check_place[check]:
                    _add_check(region, check)
                    _push(region, ~int64(check), 0 if region.is_seed[check] else further)
                    if region.is_seed[check]:
                        region.is_seed[check] = distance = 0
    for row in range(1, count.queued + 1):
        if region.queue[row, 0] >= 0:
            region.distance[region.queue[row, 0]] = 0
    for distance in range(len(region.heads)):
        region.heads[distance] = 0
    _add_mates(graph, shot, region)


@inlined
def _add_mates(graph: Graph, shot: Correction, region: Region) -> None:
    """A held fault makes the other parts of its pairs likelier, so the region needs it too."""
    for fault in region.faults[: region.tally[0].faults]:
        for other in graph.pair_other[graph.pair_start[fault] : graph.pair_start[fault + 1]]:
            if shot.held[other] and not region.fault_place[other]:
                _add_fault(region, other)
                for check in graph.fault_checks[graph.fault_start[other] : graph.fault_start[other + 1]]:
                    if not region.check_place[check]:
                        _add_check(region, check)


@routine
def cut_out(graph: Graph, shot: Correction, region: Region, syndrome: np.ndarray) -> Graph:
    """The region's own graph. `syndrome` gets all ones for each check that its faults must flip."""
    room, faults, checks = region.room, region.tally[0].faults, region.tally[0].checks
    for check in range(checks):
        syndrome[check] = -int64(shot.unexplained[region.checks[check]])
        room.check_start[check] = 0
    edges = links = pairs = int64(0)
    for place in range(faults):
        fault = region.faults[place]
        room.prior[place], room.weight[place] = graph.prior[fault], graph.weight[fault]
        room.effect[place] = graph.effect[fault]
        room.label[2 * place], room.label[2 * place + 1] = graph.label[2 * fault], graph.label[2 * fault + 1]
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            row = np.uint32(region.check_place[graph.fault_checks[edge]] - 1)
            room.fault_checks[edges] = row
            room.check_start[row] += 1
            syndrome[row] ^= -int64(shot.held[fault])
            edges += 1
        for edge in range(graph.pair_start[fault], graph.pair_start[fault + 1]):
            other, pair = int64(region.fault_place[graph.pair_other[edge]]) - 1, graph.pair_index[edge]
            if other > place:
                region.pair_place[pair] = pairs
                pairs += 1
            if other >= 0:
                room.pair_index[links], room.pair_other[links] = region.pair_place[pair], other
                room.pair_prior[links] = graph.pair_prior[edge]
                room.pair_saving[links] = graph.pair_saving[edge]
                links += 1
        room.fault_start[place + 1], room.pair_start[place + 1] = edges, links

    # Each check's list is filled from its end, which leaves `check_start` at its start.
    for check in range(1, checks):
        room.check_start[check] += room.check_start[check - 1]
    room.check_start[checks] = edges
    for place in range(faults - 1, -1, -1):
        for edge in range(room.fault_start[place], room.fault_start[place + 1]):
            row = room.fault_checks[edge]
            room.check_start[row] -= 1
            room.check_faults[room.check_start[row]] = place
    room.stages[1, 0], room.stages[1, 1], room.stages[1, 2] = checks, faults, faults
    return Graph(
        room.check_start[: checks + 1],
        room.check_faults,
        room.fault_start,
        room.fault_checks,
        room.stages,
        room.pair_start,
        room.pair_index[:links],
        room.pair_other[:links],
        room.pair_prior,
        room.pair_saving,
        room.prior[:faults],
        room.weight,
        room.label,
        room.effect,
        room.final,
    )


@inlined
def release(region: Region) -> None:
    """Empty the region."""
    count = region.tally[0]
    for fault in region.faults[: count.faults]:
        region.fault_place[fault] = 0
    for check in region.checks[: count.checks]:
        region.check_place[check] = 0
    count.faults = count.checks = 0
