"""The relay decoder's kernel. Each shot is propagated once in a lane of its own, then its doubts are settled.

Nothing passes from one shot to another, and all sums are of integers. So a shot's answer does not depend on
its batch, its lane or the processor.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import correction, degeneracy, ensemble, mending, osd, paths, propagation
from qldpc_surgery.decoders.relay import lanes as v
from qldpc_surgery.decoders.relay.clusters import add_to
from qldpc_surgery.decoders.relay.correction import Correction
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import LANES, inlined, int64, lowest_bit, pasted, routine
from qldpc_surgery.decoders.relay.plan import Plan
from qldpc_surgery.decoders.relay.propagation import Beliefs
from qldpc_surgery.decoders.relay.references import by_address
from qldpc_surgery.decoders.strings import Strings
from qldpc_surgery.jit import kernel

# What a shot's confidence is made from: its rivals' `gap`, as `degeneracy.decide` gives it, the most votes
# that a fault still needs, and the iterations of its first propagation.
EVIDENCE = np.dtype([(name, np.int64) for name in ("gap", "need", "iterations")])
PEELS = 3


class Room(NamedTuple):
    """All that the kernel works in. It can be used again."""

    state: Beliefs
    shot: Correction
    search: ensemble.Search
    loops: degeneracy.Loops
    paths: paths.Paths
    shots: np.ndarray  # by lane, as are the next three
    iterations: np.ndarray
    sizes: np.ndarray
    suspects: np.ndarray
    degree: np.ndarray  # by check, and zero between shots


def new_room(graph: Graph, plan: Plan, strings: Strings) -> Room:
    """Room to decode on this graph."""
    state = propagation.new_beliefs(graph)
    state.control[:] = plan.first
    return Room(
        state=state,
        shot=correction.new_correction(graph),
        search=ensemble.new_search(graph),
        loops=degeneracy.new_loops(graph),
        paths=paths.new_paths(graph, strings),
        shots=np.zeros(LANES, np.int64),
        iterations=np.zeros(LANES, np.int64),
        sizes=np.zeros(LANES, np.int64),
        suspects=np.zeros((LANES, len(graph.prior)), np.uint32),
        degree=np.zeros(len(graph.check_start), np.int32),
    )


class Batch(NamedTuple):
    """Shots and their answers, with a bit-packed row each."""

    events: np.ndarray
    flips: np.ndarray  # the sum of the rows of `outputs` for the faults of the correction
    faults: np.ndarray  # the correction, unless this has no columns
    evidence: np.ndarray
    outputs: np.ndarray  # by fault


@kernel
def decode_batch(graph: Graph, plan: Plan, room: Room, batch: Batch) -> int:
    """Fill in a batch's answers, which start as zeros. Returns a shot that no faults explain, or -1."""
    return _decode(by_address(graph), by_address(plan), by_address(room), by_address(batch))


@routine
def _decode(graph: Graph, plan: Plan, room: Room, batch: Batch) -> int:
    events, flips, faults, evidence = batch.events, batch.flips, batch.faults, batch.evidence
    state, shot, taken, busy = room.state, room.shot, 0, int64(0)
    shot.tally[0].votes = plan.votes
    for check in range(len(state.syndrome)):
        state.syndrome[check] = 0
    while True:
        same = busy
        for lane in range(LANES):
            if not busy >> lane & 1 and taken < len(events):
                room.shots[lane], room.iterations[lane] = taken, 0
                _toggle_syndrome(state, events[taken], lane)
                busy |= 1 << lane
                taken += 1
        if not busy:
            return -1
        chosen, unsatisfied = propagation.iterate(graph, state, same, same, busy, int64(0))
        finished = ~unsatisfied
        for lane in range(LANES):
            room.iterations[lane] += 1
            finished |= int64(room.iterations[lane] >= plan.first_iterations) << lane
        finished &= busy
        busy ^= finished
        _list_suspects(plan, room, finished if plan.mend else finished & ~unsatisfied)
        while finished:
            lane = lowest_bit(finished)
            finished &= finished - 1
            number = room.shots[lane]
            possible = _finish(
                graph, plan, room, lane, chosen, unsatisfied >> lane & 1, evidence[number : number + 1]
            )
            for fault in shot.listed[: shot.tally[0].listed]:
                if shot.held[fault]:
                    for byte in range(flips.shape[1]):
                        flips[number, byte] ^= batch.outputs[fault, byte]
                    if faults.shape[1]:
                        faults[number, fault >> 3] ^= 1 << (fault & 7)
            correction.clear(shot)
            if not possible:
                return number
            _toggle_syndrome(state, events[number], lane)


@inlined
def _toggle_syndrome(state: Beliefs, events: np.ndarray, lane: int) -> None:
    for byte in range(len(events)):
        bits = int64(events[byte])
        while bits:
            state.syndrome[8 * byte + lowest_bit(bits)] ^= 1 << lane
            bits &= bits - 1


@inlined
def _list_suspects(plan: Plan, room: Room, wanted: int) -> None:
    for lane in range(LANES):
        room.sizes[lane] = 0
    limit = v.splat(plan.suspect)
    for fault in range(len(room.state.history) if wanted and plan.suspect else 0):
        lanes = v.sign_bits(v.subtract(v.load(room.state.history, fault), limit)) & wanted
        while lanes:
            lane = lowest_bit(lanes)
            room.suspects[lane, room.sizes[lane]] = fault
            room.sizes[lane] += 1
            lanes &= lanes - 1


@pasted
def _finish(
    graph: Graph, plan: Plan, room: Room, lane: int, chosen: int, stuck: int, out: np.ndarray
) -> bool:
    """Turn a lane's beliefs into its shot's correction. Returns whether there is one."""
    state, shot, search, evidence = room.state, room.shot, room.search, out[0]
    count, found = shot.tally[0], search.found
    correction.flip(shot, found[: propagation.chosen_by(state, chosen, lane, found)])
    if stuck and plan.mend:
        correction.flip(shot, found[: mending.mend(graph, state, lane, found)])
    for check in range(len(state.syndrome) if stuck else 0):
        if state.unsatisfied[check] >> lane & 1:
            shot.unexplained[check], shot.open[count.open] = 1, check
            count.open += 1
    doubted = int64(0)
    if not count.open:
        suspects = room.suspects[lane, : room.sizes[lane]]
        core = suspects[: _peel(graph, room.degree, suspects)]
        doubted = osd.logical_errors(graph, search.work, core, found)
        for fault in found[:doubted]:
            correction.enlist(shot, fault)
            shot.need[fault] = plan.votes
    evidence.gap, evidence.iterations = correction.NO_RIVAL, room.iterations[lane]
    if count.open or doubted:
        ensemble.settle(graph, plan, shot, search, state.history[:, lane])
    if not _explained(shot):  # no region was large enough
        for fault in range(len(graph.prior)):
            search.work.weight[fault] = graph.weight[fault]
        size = osd.solve(graph, search.work, state, lane, plan.osd_order, int64(0), found)[0]
        held = int64(0)
        for fault in shot.listed[: count.listed]:
            search.inside[held] = fault
            held += shot.held[fault]
        correction.offer(graph, shot, found[: add_to(shot.marks.member, found, size, search.inside[:held])])
    offered = paths.offer_strings(graph, shot, room.paths, plan.margin, search.difference)
    if not (count.open or doubted or offered):
        return True
    for fault in shot.listed[: count.listed]:
        evidence.need = max(evidence.need, shot.need[fault] * shot.held[fault])
    evidence.gap = degeneracy.decide(graph, shot, room.loops, plan.close)
    return _explained(shot)


@inlined
def _explained(shot: Correction) -> bool:
    left = 0
    for check in shot.open[: shot.tally[0].open]:
        left |= shot.unexplained[check]
    return not left


@inlined
def _peel(graph: Graph, degree: np.ndarray, faults: np.ndarray) -> int:
    """Drop faults that are alone on a check, and so in no undetected error. Most shots have few others."""
    for fault in faults:
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            degree[graph.fault_checks[edge]] += 1
    for peel in range(PEELS + 1):  # the last pass only empties `degree`
        kept = int64(0)
        for fault in faults:
            start, stop, alone = graph.fault_start[fault], graph.fault_start[fault + 1], False
            for edge in range(start, stop):
                alone |= degree[graph.fault_checks[edge]] == 1
            alone &= peel < PEELS
            if alone or peel == PEELS:
                for edge in range(start, stop):
                    degree[graph.fault_checks[edge]] -= 1
            faults[kept] = fault
            kept += 1 - alone
        faults = faults[:kept]
    return len(faults)
