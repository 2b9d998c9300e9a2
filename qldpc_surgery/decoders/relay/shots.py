"""The relay decoder's kernel. Each shot is propagated in a lane of its own, then goes through the stages.

Nothing passes from one shot to another, and all sums are of integers. So a shot's answer does not depend on
its batch, its lane or the processor.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import correction, degeneracy, ensemble, osd, paths, propagation, screening
from qldpc_surgery.decoders.relay.correction import Correction
from qldpc_surgery.decoders.relay.graph import Graph, ModelGraph, OwnPriors
from qldpc_surgery.decoders.relay.lanes import LANES, inlined, int64, lowest_bit, pasted, routine
from qldpc_surgery.decoders.relay.propagation import Beliefs
from qldpc_surgery.decoders.relay.references import by_address
from qldpc_surgery.decoders.relay.settings import STAGES
from qldpc_surgery.decoders.relay.tuning import SHARE, Tuning
from qldpc_surgery.jit import kernel

PROPAGATION, SCREENING, ENSEMBLE, WHOLE_OSD, STRINGS, DEGENERACY = (1 << bit for bit in range(len(STAGES)))
# What a shot's confidence is made from: its rivals' `gap`, as `degeneracy.decide` gives it, the most votes
# that a fault still needs, and the iterations of its first propagation.
EVIDENCE = np.dtype([(name, np.int64) for name in ("gap", "need", "iterations")])


class Lanes(NamedTuple):
    """What each lane of the first propagation is doing."""

    shot: np.ndarray
    iterations: np.ndarray
    handover: np.ndarray  # the most unsatisfied checks with which its shot is screened
    retry: np.ndarray  # the same, or fewer after screening has failed


class Workspace(NamedTuple):
    """A workspace for each stage. They share only the correction, and can all be used again."""

    graph: Graph  # a copy, which has a shot's own priors while that shot is in hand
    lanes: Lanes
    state: Beliefs
    current: Correction
    screen: screening.Screen
    ensemble: ensemble.Ensemble
    paths: paths.Paths
    loops: degeneracy.Loops
    faults: np.ndarray  # a list


def new_workspace(layout: ModelGraph, *, own_priors: bool) -> Workspace:
    """A workspace to decode on this graph."""
    graph = layout.graph
    state, work = propagation.new_beliefs(graph, own_priors=own_priors), osd.new_elimination(graph)
    return Workspace(
        graph._replace(prior=graph.prior.copy(), weight=graph.weight.copy(), discounted=graph.weight.copy()),
        Lanes(*np.zeros((4, LANES), np.int64)),
        state,
        correction.new_correction(graph),
        screening.new_screen(graph, state.history, work),
        ensemble.new_ensemble(graph, work),
        paths.new_paths(graph, layout.strings, layout.detours, layout.escapes),
        degeneracy.new_loops(graph),
        np.zeros(len(graph.prior) + 1, np.uint32),
    )


class Batch(NamedTuple):
    """Shots, with a bit-packed row each, and their answers, which start as zeros."""

    events: np.ndarray  # in 64-bit words
    priors: OwnPriors
    stages: int  # a bit for each one that is to run
    given: np.ndarray  # by shot, any number of corrections to start from, with a byte for each fault
    outputs: np.ndarray  # by fault
    flips: np.ndarray  # the sum of the rows of `outputs` for the faults of the correction
    faults: np.ndarray  # the correction, unless this has no columns
    evidence: np.ndarray


@kernel
def decode_batch(tuning: Tuning, space: Workspace, batch: Batch) -> int:
    """Fill in a batch's answers. Returns a shot that no faults explain, which spoils the workspace, or -1."""
    return _decode(tuning, by_address(space), by_address(batch))


@routine
def _decode(tuning: Tuning, space: Workspace, batch: Batch) -> int:
    graph, state, current, lanes = space.graph, space.state, space.current, space.lanes
    propagation.set_uniform(state, tuning.first_memory, tuning.first_scaling)
    taken = busy = int64(0)
    while True:
        going, ready = busy, int64(0)
        for check in range(len(state.syndrome)):
            state.syndrome[check] &= going
        for lane in range(LANES):
            if not busy >> lane & 1 and taken < len(batch.events):
                lanes.shot[lane], lanes.iterations[lane] = taken, 0
                events = _load_events(state, batch.events[taken], lane)
                lanes.handover[lane] = lanes.retry[lane] = events * tuning.handover // SHARE
                _toggle_offsets(graph, state, batch.priors, taken, lane)
                busy, taken = busy | 1 << lane, taken + 1
        if not busy:
            return -1
        chosen = propagation.iterate(graph, state, going, busy, int64(0))[0]
        propagation.count_unsatisfied(graph, state, busy)
        for lane in range(LANES):
            lanes.iterations[lane] += 1
            if (
                state.violations[lane] <= lanes.retry[lane]
                or lanes.iterations[lane] >= tuning.first_iterations
            ):
                ready |= busy & 1 << lane
        screening.list_suspects(tuning, space.screen, ready, lanes.iterations)
        for lane in range(LANES):
            if ready >> lane & 1:
                shot = lanes.shot[lane]
                _exchange_priors(graph, batch.priors, shot)
                finished = _run_stages(tuning, space, batch, lane, chosen)
                _exchange_priors(graph, batch.priors, shot)
                if finished:
                    if batch.stages & WHOLE_OSD and not correction.is_complete(current):
                        return shot
                    _write_answer(space, batch, shot)
                    _toggle_offsets(graph, state, batch.priors, shot, lane)
                    busy ^= 1 << lane
                correction.clear(current)


@pasted
def _run_stages(tuning: Tuning, space: Workspace, batch: Batch, lane: int, chosen: int) -> bool:
    """Turn a lane's beliefs into its shot's correction. Returns False if it had better propagate further."""
    graph, state, current, lanes = space.graph, space.state, space.current, space.lanes
    shot, violations = lanes.shot[lane], state.violations[lane]
    _start_correction(space, batch, lane, chosen)
    if batch.stages & SCREENING and violations <= lanes.handover[lane]:
        screening.screen_shot(graph, tuning, current, space.screen, lane)
    if (
        violations
        and lanes.iterations[lane] < tuning.first_iterations
        and not correction.is_complete(current)
    ):
        lanes.retry[lane] = violations // 2
        return False
    if batch.stages & ENSEMBLE:
        ensemble.settle(graph, tuning, current, space.ensemble, state.history[:, lane])
    if batch.stages & WHOLE_OSD and not correction.is_complete(current):
        screening.explain_the_rest(graph, tuning, current, space.screen, lane)
    paths.replace_escapes(graph, current, space.paths, space.faults)
    if batch.stages & STRINGS:
        own = batch.priors.start[shot + 1] > batch.priors.start[shot]
        paths.offer_strings(graph, tuning, current, space.paths, space.faults, own)
    evidence = batch.evidence[shot]
    evidence.iterations = lanes.iterations[lane]
    for fault in correction.touched_faults(current):
        evidence.need = max(evidence.need, current.votes_needed[fault] * current.contains[fault])
    within = tuning.weigh_within if batch.stages & DEGENERACY else int64(0)
    evidence.gap = degeneracy.decide(graph, current, space.loops, min(within, tuning.margin))
    return True


@pasted
def _start_correction(space: Workspace, batch: Batch, lane: int, chosen: int) -> None:
    """Start from the faults that the lane believes in, or none, and cross them with any that are given."""
    state, current, faults = space.state, space.current, space.faults
    if batch.stages & PROPAGATION:
        correction.flip(current, faults[: propagation.chosen_by(state, chosen, lane, faults)])
        for check in state.violated[lane, : state.violations[lane]]:
            correction.open_check(current, check)
    else:
        for event in range(len(state.syndrome)):
            if state.syndrome[event] >> lane & 1:
                correction.open_check(current, np.uint32(event))
    for number in range(batch.given.shape[1]):
        size = int64(0)
        for fault in range(batch.given.shape[2]):
            faults[size] = fault
            size += batch.given[space.lanes.shot[lane], number, fault] ^ current.contains[fault]
        correction.offer(space.graph, current, faults[:size], int64(0))


@inlined
def _load_events(state: Beliefs, events: np.ndarray, lane: int) -> int:
    """Put a shot's detection events into a lane, and count them."""
    count = int64(0)
    for word in range(len(events)):
        bits = events[word]
        while bits:
            state.syndrome[np.uint64(64 * word + lowest_bit(bits))] |= 1 << lane
            bits, count = bits & (bits - osd.BIT), count + 1
    return count


@inlined
def _toggle_offsets(graph: Graph, state: Beliefs, own: OwnPriors, shot: int, lane: int) -> None:
    """Give a lane its shot's own priors, or take them away again."""
    for entry in range(own.start[shot], own.start[shot + 1]):
        state.offset[own.faults[entry], lane] ^= own.prior[entry] - graph.prior[own.faults[entry]]


@inlined
def _exchange_priors(graph: Graph, own: OwnPriors, shot: int) -> None:
    """Give the graph a shot's own priors, or take them back."""
    for entry in range(own.start[shot], own.start[shot + 1]):
        fault = own.faults[entry]
        graph.prior[fault], own.prior[entry] = own.prior[entry], graph.prior[fault]
        graph.weight[fault], own.weight[entry] = own.weight[entry], graph.weight[fault]
        graph.discounted[fault] = graph.weight[fault]


@inlined
def _write_answer(space: Workspace, batch: Batch, shot: int) -> None:
    for fault in space.faults[: correction.list_faults(space.current, space.faults)]:
        for byte in range(batch.flips.shape[1]):
            batch.flips[shot, byte] ^= batch.outputs[fault, byte]
        if batch.faults.shape[1]:
            batch.faults[shot, fault >> 3] ^= 1 << (fault & 7)
