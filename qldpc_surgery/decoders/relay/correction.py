"""The correction of the shot in hand, and its *rivals*: logical errors that would add little to its weight.

The correction need not explain every check yet. It improves by taking clusters from other corrections.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import clusters
from qldpc_surgery.decoders.relay.clusters import Marks, add_to, logical_effect, overlap, weight_change
from qldpc_surgery.decoders.relay.graph import NAT, Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, pasted, routine

RIVALS = 12
FURTHEST = 40 * NAT  # a rival that adds more is forgotten
NO_RIVAL = 1 << 40  # the gap of an empty row
SMALL = 5  # a lane that is stuck on so few faults, or has a logical error of twice as many, disputes nothing

# A rival's gap is the weight that it adds, and is stale if the correction has changed under it.
_RIVAL = np.dtype([*((name, np.int64) for name in ("size", "gap", "age", "stale")), ("effect", np.uint64)])
_COUNTS = np.dtype([(name, np.int64) for name in ("listed", "open", "changes", "votes")])


class Correction(NamedTuple):
    """The arrays by fault and by check are zero between shots."""

    tally: np.ndarray  # one record, with the `votes` that a new fault needs
    held: np.ndarray  # 1 for each fault of the correction
    need: np.ndarray  # the votes that each still needs
    disputed: np.ndarray  # 1 for each held fault that the last offer would have dropped
    is_listed: np.ndarray
    listed: np.ndarray  # every fault that has been held or doubted
    unexplained: np.ndarray  # 1 for each check that it leaves unsatisfied
    open: np.ndarray  # the checks that were so at first
    parity: np.ndarray  # by check
    rivals: np.ndarray
    rival_faults: np.ndarray
    spare: np.ndarray  # four lists of faults
    marks: Marks


_ENDS, _STALE, _LOOPS, _LOOP_ENDS = range(4)


def new_correction(graph: Graph) -> Correction:
    """Room for a correction on this graph."""
    faults, checks = len(graph.prior) + 1, len(graph.check_start)
    return Correction(
        tally=np.zeros(1, _COUNTS),
        held=np.zeros(faults, np.uint8),
        need=np.zeros(faults, np.int32),
        disputed=np.zeros(faults, np.uint8),
        is_listed=np.zeros(faults, np.uint8),
        listed=np.zeros(faults, np.uint32),
        unexplained=np.zeros(checks, np.uint8),
        open=np.zeros(checks, np.uint32),
        parity=np.zeros(checks, np.uint8),
        rivals=np.array([(0, NO_RIVAL, 0, 0, 0)] * RIVALS, _RIVAL),
        rival_faults=np.zeros((RIVALS, faults), np.uint32),
        spare=np.zeros((4, faults), np.uint32),
        marks=clusters.new_marks(graph),
    )


@inlined
def enlist(shot: Correction, fault: int) -> None:
    """Put a fault on the list, unless it is there."""
    count = shot.tally[0]
    shot.listed[count.listed] = fault
    count.listed += 1 - shot.is_listed[fault]
    shot.is_listed[fault] = 1


@inlined
def flip(shot: Correction, faults: np.ndarray) -> None:
    """Add these faults to the correction, modulo 2."""
    for fault in faults:
        shot.held[fault] ^= 1
        enlist(shot, fault)


@pasted
def rival_faults(shot: Correction, row: int) -> np.ndarray:
    """The faults of one rival."""
    return shot.rival_faults[row, : shot.rivals[row].size]


@inlined
def _copy(target: np.ndarray, faults: np.ndarray) -> int:
    for place in range(len(faults)):
        target[place] = faults[place]
    return len(faults)


@routine
def offer(graph: Graph, shot: Correction, difference: np.ndarray) -> None:
    """Learn from another correction, given as its `difference` from this one, which is then reordered."""
    age = int64(0)
    for _ in range(4 * RIVALS):  # with pairs, weights are estimates, and might lead round in a circle
        ends, start = shot.spare[_ENDS], int64(0)
        for end in ends[: clusters.split(graph, shot.marks, difference, ends)]:
            _consider(graph, shot, difference[start:end], age)
            start = int64(end)
        row = int64(0)
        while row < RIVALS and not shot.rivals[row].stale:
            row += 1
        if row == RIVALS:
            break
        rival = shot.rivals[row]
        difference, age = shot.spare[_STALE, : _copy(shot.spare[_STALE], rival_faults(shot, row))], rival.age
        rival.size, rival.gap, rival.stale = 0, NO_RIVAL, 0


@pasted
def _consider(graph: Graph, shot: Correction, cluster: np.ndarray, age: int) -> None:
    """Take a cluster that explains more checks or saves weight. Keep a logical error as a rival."""
    explains = spoils = int64(0)
    for fault in cluster:
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            shot.parity[graph.fault_checks[edge]] ^= 1
    for fault in cluster:
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            check = graph.fault_checks[edge]
            explains += shot.parity[check] & shot.unexplained[check]
            spoils += shot.parity[check] & (1 - shot.unexplained[check])
            shot.parity[check] = 0
    closed = not (explains or spoils)
    effect = logical_effect(graph, cluster) if closed else np.uint64(0)
    change = weight_change(graph, shot.marks, shot.held, cluster) if closed else int64(0)
    if not spoils and (explains or change < 0):
        _take(graph, shot, cluster, explains, effect)
        age = int64(0)
    elif (effect != 0 and len(cluster) > 2 * SMALL) or (spoils and len(cluster) > SMALL):
        for fault in cluster:
            shot.disputed[fault] = shot.held[fault]
    if effect and abs(change) < FURTHEST:
        _keep_rival(graph, shot, cluster, effect, abs(change), age)


@inlined
def _take(graph: Graph, shot: Correction, cluster: np.ndarray, explains: int, effect: np.uint64) -> None:
    count = shot.tally[0]
    need = count.votes if explains else 2 * count.votes if effect else int64(0)
    for fault in cluster:
        need = max(need, shot.need[fault] * shot.held[fault])
    flip(shot, cluster)
    count.changes += 1
    for fault in cluster:
        shot.need[fault] = need
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            shot.unexplained[graph.fault_checks[edge]] ^= 1
    for row in range(RIVALS):
        rival = shot.rivals[row]
        if rival.size and overlap(shot.marks.member, rival_faults(shot, row), cluster):
            rival.stale, rival.age = 1, 0 if effect else rival.age
            if not explains:  # so that it stands for the same correction as before
                rival.size = add_to(shot.marks.member, shot.rival_faults[row], rival.size, cluster)
                rival.effect ^= effect


@pasted
def _keep_rival(
    graph: Graph, shot: Correction, cluster: np.ndarray, effect: np.uint64, gap: int, age: int
) -> None:
    """Let a logical error improve the rival that it resembles, or else take the place of the furthest."""
    chosen = int64(0)
    for row in range(RIVALS):
        rival = shot.rivals[row]
        if (
            rival.size
            and rival.effect == effect
            and overlap(shot.marks.member, rival_faults(shot, row), cluster)
        ):
            _cross(graph, shot, row, cluster)
            chosen, age = row, rival.age
            break
        if rival.gap > shot.rivals[chosen].gap:
            chosen = row
    rival = shot.rivals[chosen]
    if gap < rival.gap:
        rival.size = _copy(shot.rival_faults[chosen], cluster)
        rival.gap, rival.age, rival.stale, rival.effect = gap, age, 0, effect


@inlined
def _cross(graph: Graph, shot: Correction, row: int, other: np.ndarray) -> None:
    """Give a rival each loop by which `other`, of the same class, is lighter."""
    rival, marks, ends = shot.rivals[row], shot.marks, shot.spare[_LOOP_ENDS]
    _copy(shot.spare[_LOOPS], rival_faults(shot, row))
    loops = shot.spare[_LOOPS, : add_to(marks.member, shot.spare[_LOOPS], rival.size, other)]
    flip(shot, rival_faults(shot, row))
    start = int64(0)
    for end in ends[: clusters.split(graph, marks, loops, ends)]:
        loop, start = loops[start:end], int64(end)
        if not logical_effect(graph, loop) and weight_change(graph, marks, shot.held, loop) < 0:
            flip(shot, loop)
            rival.size, rival.stale = add_to(marks.member, shot.rival_faults[row], rival.size, loop), 1
    flip(shot, rival_faults(shot, row))
    if rival.stale:
        rival.gap = weight_change(graph, marks, shot.held, rival_faults(shot, row))


@inlined
def clear(shot: Correction) -> None:
    """Make ready for the next shot."""
    count = shot.tally[0]
    for fault in shot.listed[: count.listed]:
        shot.held[fault] = shot.is_listed[fault] = shot.disputed[fault] = shot.need[fault] = 0
    for check in shot.open[: count.open]:
        shot.unexplained[check] = 0
    for row in range(RIVALS):
        rival = shot.rivals[row]
        rival.size, rival.gap, rival.stale = 0, NO_RIVAL, 0
    count.listed = count.open = 0
