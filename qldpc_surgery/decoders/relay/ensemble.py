"""The relay decoder's kernel: it hands runs of belief propagation to the lanes, and judges their results.

A run depends only on its shot and its number, and a shot takes its runs' results in order. So the answer
does not depend on the batch, although idle lanes start later runs of the last shots ahead of need.

A *dispute* is a sign that the logical class is in doubt: two runs that differ by a logical error, or a rival
solution that OSD finds nearly as light. A shot ends after `agree` runs in a row without one.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import crossover, mending, osd, propagation, ranking
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import LANES, inlined, int64, lowest_bit
from qldpc_surgery.jit import kernel

# A slot holds a shot in progress. A lane is free when its slot is -1, and a slot when its shot is.
# A finished run's size is that of its correction, or -1 if it did not converge.
_LANE = np.dtype([(name, np.int64) for name in ("slot", "run", "leg", "iteration", "size")])
_SLOT = np.dtype([(name, np.int64) for name in ("shot", "started", "judged", "size", "agreeing")])


class Plan(NamedTuple):
    """The decoder's settings as the kernel reads them."""

    control: np.ndarray  # by run and leg, a lane's column of `Beliefs.control`
    legs: np.ndarray  # by run
    mending: np.ndarray  # by run, its style
    iterations: int
    agree: int
    trust_first: bool
    osd_order: int
    margin: int


class _Pool(NamedTuple):
    lanes: np.ndarray
    slots: np.ndarray
    found: np.ndarray  # each lane's correction
    beliefs: np.ndarray  # or its last beliefs, for OSD
    best: np.ndarray  # each slot's best correction
    flipped: np.ndarray  # the faults that mend the lane in hand


def decode_batch(graph: Graph, plan: Plan, events: np.ndarray, flips: np.ndarray, faults: np.ndarray) -> int:
    """Decode shots that each have an event. Returns the number of one that no faults explain, or -1.

    The corrections' observables are added to `flips`, and the corrections themselves to `faults` unless
    it has no rows. All three arrays have a bit-packed row a shot.
    """
    pool = _Pool(
        lanes=np.zeros(LANES, _LANE),
        slots=np.zeros(LANES, _SLOT),
        found=np.zeros((LANES, len(graph.prior)), np.uint32),
        beliefs=ranking.belief_rows(LANES, len(graph.prior)),
        best=np.zeros((LANES, len(graph.prior)), np.uint32),
        flipped=np.zeros(len(graph.check_start), np.uint32),
    )
    pool.lanes["slot"] = pool.slots["shot"] = -1
    room = propagation.new_beliefs(graph), crossover.new_marks(graph), osd.new_elimination(graph)
    return _decode(graph, plan, pool, *room, events, flips, faults)


@inlined
def _next_slot(pool: _Pool, runs: int, waiting: bool) -> int:
    """The slot for a free lane: one with no run, else a free one if shots wait, else the least served."""
    choice, least = -1, 2 * LANES + 1
    for place in range(LANES):
        slot = pool.slots[place]
        if waiting if slot.shot < 0 else slot.started < runs:
            rank = 1 if slot.shot < 0 else 2 * (slot.started - slot.judged)
            if rank < least:
                choice, least = place, rank
    return choice


@inlined
def _start_leg(plan: Plan, pool: _Pool, state: propagation.Beliefs, index: int) -> None:
    lane = pool.lanes[index]
    lane.iteration = 0
    for row in range(len(state.control)):
        state.control[row, index] = plan.control[lane.run, lane.leg, row]


@inlined
def _toggle_syndrome(state: propagation.Beliefs, events: np.ndarray, lanes: int) -> None:
    for byte in range(len(events)):
        bits = int64(events[byte])
        while bits:
            state.syndrome[8 * byte + lowest_bit(bits)] ^= lanes
            bits &= bits - 1


@inlined
def _keep_result(pool: _Pool, state: propagation.Beliefs, index: int, chosen: int, flipped: int) -> None:
    """Keep a lane's chosen faults with the `flipped` ones, or its beliefs if that count is negative."""
    size = 0 if flipped >= 0 else -1
    if flipped >= 0:
        for item in range(chosen):
            if state.chosen_lanes[item] >> index & 1:
                pool.found[index, size] = state.chosen[item]
                size += 1
        for fault in pool.flipped[:flipped]:
            size = mending.toggle(pool.found[index], size, fault)
    else:
        for fault in range(len(state.belief)):
            pool.beliefs[index, fault] = state.belief[fault, index]
    pool.lanes[index].size = size


@inlined
def _judge(
    graph: Graph,
    plan: Plan,
    pool: _Pool,
    marks: crossover.Marks,
    work: osd.Elimination,
    events: np.ndarray,
    index: int,
) -> bool:
    """Fold a lane's finished run into its shot's best correction, and say whether the shot is done."""
    lane = pool.lanes[index]
    slot, best, found = pool.slots[lane.slot], pool.best[lane.slot], pool.found[index]
    slot.judged += 1
    size, close, disputed = lane.size, False, False
    if size < 0:
        size, close = osd.solve(graph, work, events, pool.beliefs[index], plan.osd_order, plan.margin, found)
    if size < 0 or lane.run == 0:
        slot.size = size
        for item in range(size):
            best[item] = found[item]
        if size < 0 or (plan.trust_first and lane.size >= 0):
            return True
    else:
        slot.size, disputed = crossover.cross(graph, marks, best, slot.size, found[:size])
    slot.agreeing = 1 if close or disputed else slot.agreeing + 1
    return slot.agreeing >= plan.agree or slot.judged == len(plan.legs)


@inlined
def _report(graph: Graph, correction: np.ndarray, shot: int, flips: np.ndarray, faults: np.ndarray) -> None:
    for fault in correction:
        for byte in range(flips.shape[1]):
            flips[shot, byte] ^= graph.flips[fault, byte]
        if len(faults):
            faults[shot, fault >> 3] ^= 1 << (fault & 7)


@kernel
def _decode(
    graph: Graph,
    plan: Plan,
    pool: _Pool,
    state: propagation.Beliefs,
    marks: crossover.Marks,
    work: osd.Elimination,
    events: np.ndarray,
    flips: np.ndarray,
    faults: np.ndarray,
) -> int:
    taken = 0
    busy = same_leg = int64(0)  # a bit for each lane
    while True:
        same_run = busy
        for index in range(LANES):
            lane = pool.lanes[index]
            place = _next_slot(pool, len(plan.legs), taken < len(events)) if lane.slot < 0 else -1
            if place < 0:
                continue
            slot = pool.slots[place]
            if slot.shot < 0:
                slot.shot, slot.started, slot.judged, slot.agreeing = taken, 0, 0, 0
                taken += 1
            lane.slot, lane.run, lane.leg = place, slot.started, 0
            slot.started += 1
            _toggle_syndrome(state, events[slot.shot], 1 << index)
            _start_leg(plan, pool, state, index)
            busy |= 1 << index
        if not busy:
            return -1

        chosen, unsatisfied = propagation.iterate(graph, state, same_leg & same_run, same_run, busy)

        same_leg = busy
        for index in range(LANES):
            if not busy >> index & 1:
                continue
            lane = pool.lanes[index]
            flipped = -1 if unsatisfied >> index & 1 else 0
            # After a single iteration the beliefs are too rough to mend from.
            if flipped < 0 and lane.iteration and plan.mending[lane.run] != mending.NEVER:
                flipped = mending.mend(graph, state, index, plan.mending[lane.run], pool.flipped)
            lane.iteration += 1
            if flipped >= 0 or lane.iteration == plan.iterations:
                lane.leg += 1
                same_leg ^= 1 << index
                if flipped >= 0 or lane.leg == plan.legs[lane.run]:
                    _keep_result(pool, state, index, chosen, flipped)
                    busy ^= 1 << index
                else:
                    _start_leg(plan, pool, state, index)

        index = int64(0)
        while index < LANES:
            place = pool.lanes[index].slot
            if place < 0 or busy >> index & 1 or pool.lanes[index].run != pool.slots[place].judged:
                index += 1
                continue
            slot = pool.slots[place]
            done = _judge(graph, plan, pool, marks, work, events[slot.shot], index)
            if slot.size < 0:
                return slot.shot
            freed = int64(0)
            for other in range(LANES):
                if other == index or (done and pool.lanes[other].slot == place):
                    pool.lanes[other].slot = -1
                    freed |= 1 << other
            _toggle_syndrome(state, events[slot.shot], freed)
            busy &= ~freed
            if done:
                _report(graph, pool.best[place, : slot.size], slot.shot, flips, faults)
                slot.shot = -1
            elif slot.started > slot.judged:  # its next run may be waiting in an earlier lane
                index = int64(0)
