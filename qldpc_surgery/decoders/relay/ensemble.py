"""Settling a shot's doubts: every lane propagates on one region at a time, each with its own random priors.

Each correction that a lane or OSD finds is offered to the shot's own, and votes for the faults that it does
not dispute. Runs go on only where checks are unexplained, faults lack votes, or a rival is close.
"""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import correction, osd, propagation, regions
from qldpc_surgery.decoders.relay.clusters import add_to
from qldpc_surgery.decoders.relay.correction import RIVALS, Correction
from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import LANES, inlined, int64, lowest_bit, pasted, routine
from qldpc_surgery.decoders.relay.plan import Plan
from qldpc_surgery.decoders.relay.propagation import Beliefs
from qldpc_surgery.decoders.relay.references import by_address
from qldpc_surgery.decoders.relay.regions import Region

OSD_VOTES = 3  # it searches more widely than a lane, which has one
WIDE_RUN = 2  # its regions are the largest, in case the first propagation was wrong about where to look
FORGET = 4  # the most that one run can add to a fault's distance
CROWD = 200  # in a region with more held faults, OSD is dear and iterations help more
SHORT, LONG = 8, 20  # a rival this short is as light as it will get; one this long is pursued in full
ALL_LANES = (1 << LANES) - 1
_DONE = 1 << 40
_COUNTS = np.dtype([(name, np.int64) for name in ("inside", "changes", "legs")])


class Search(NamedTuple):
    """Room to search regions."""

    tally: np.ndarray  # one record, with the shot's `changes` when `inside` was listed
    state: Beliefs
    work: osd.Elimination
    region: Region
    inside: np.ndarray  # the region's held faults
    found: np.ndarray  # a correction of the region
    difference: np.ndarray
    seeds: np.ndarray
    left: np.ndarray  # each lane's number of unsatisfied checks


def new_search(graph: Graph) -> Search:
    """Room for a region as large as the graph."""
    faults, checks = len(graph.prior) + 1, len(graph.check_start)
    return Search(
        tally=np.zeros(1, _COUNTS),
        state=propagation.new_beliefs(graph),
        work=osd.new_elimination(graph),
        region=regions.new_region(graph),
        inside=np.zeros(faults, np.uint32),
        found=np.zeros(2 * faults, np.uint32),
        difference=np.zeros(3 * faults, np.uint32),
        seeds=np.zeros(checks, np.uint32),
        left=np.zeros(LANES, np.int64),
    )


@pasted
def settle(whole: Graph, plan: Plan, shot: Correction, search: Search, lowest: np.ndarray) -> None:
    """Work on the shot until nothing is in doubt, or the plan is spent."""
    region = search.region
    search.tally[0].legs = 0
    for fault in range(len(whole.prior)):
        region.length[fault] = regions.length_of(lowest[fault], whole.prior[fault])
    for run in range(plan.runs):
        seeds = _list_seeds(whole, plan, shot, search, run)
        if not seeds:
            return
        reach = plan.reach + (4 + 2 * run if run else 0)
        size = plan.largest if run == WIDE_RUN else min(plan.size * (1 + 3 * run), plan.largest)
        for fault in shot.listed[: shot.tally[0].listed]:
            region.length[fault] = 0
        for seed in search.seeds[:seeds]:
            if region.is_seed[seed]:
                if size >= len(whole.prior):
                    regions.take_all(whole, region)
                else:
                    regions.grow(whole, shot, region, int64(seed), reach, size)
                graph = by_address(regions.cut_out(whole, shot, region, search.state.syndrome))
                _search(whole, graph, plan, shot, search, run)
                _remeasure(whole, region, search.state)
                regions.release(region)
        for row in range(RIVALS):
            shot.rivals[row].age += 1


@inlined
def _remeasure(whole: Graph, region: Region, state: Beliefs) -> None:
    """Let the next regions grow along the faults that any lane has just suspected."""
    for place in range(region.tally[0].faults):
        least, fault = np.int8(127), region.faults[place]
        for lane in range(LANES):
            least = min(least, state.history[place, lane])
        length = regions.length_of(least, whole.prior[fault])
        region.length[fault] = min(length, region.length[fault] + FORGET)


@inlined
def _list_seeds(graph: Graph, plan: Plan, shot: Correction, search: Search, run: int) -> int:
    count, size = shot.tally[0], int64(0)
    for check in shot.open[: count.open]:
        if shot.unexplained[check]:
            size = _seed(search, check, size)
    for fault in shot.listed[: count.listed]:
        if shot.need[fault] > 0 and (shot.held[fault] or not run):
            for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
                size = _seed(search, graph.fault_checks[edge], size)
    for row in range(RIVALS):
        rival = shot.rivals[row]
        spent = (rival.age + 1) * (1 if rival.gap < plan.margin else 3) * (LONG - SHORT)
        if rival.gap < 2 * plan.margin and spent < (plan.patience + 1) * (min(rival.size, LONG) - SHORT):
            for fault in correction.rival_faults(shot, row):
                correction.enlist(shot, fault)
                for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
                    size = _seed(search, graph.fault_checks[edge], size)
    return size


@inlined
def _seed(search: Search, check: int, size: int) -> int:
    search.seeds[size] = check
    size += 1 - search.region.is_seed[check]
    search.region.is_seed[check] = 1
    return size


@pasted
def _search(whole: Graph, graph: Graph, plan: Plan, shot: Correction, search: Search, run: int) -> None:
    """One run on one region. The first is short, and ends as soon as the lanes agree."""
    state, count, busy, chosen = search.state, search.tally[0], int64(0), int64(0)
    count.changes = -1
    for fault in range(len(graph.prior)):
        search.work.weight[fault] = graph.weight[fault]
    crowd = min(max(_list_inside(shot, search), CROWD), 3 * CROWD)
    iterations = (plan.iterations - (0 if run else plan.iterations // 4)) * (crowd + CROWD) // (2 * CROWD)
    for _ in range(min(plan.legs, 1 + run // 4)):
        _start_leg(graph, plan, state, count.legs)
        count.legs += 1
        relayed, busy, converged = busy, int64(ALL_LANES), int64(0)
        for iteration in range(iterations):
            same = int64(ALL_LANES if iteration else 0)
            chosen, unsatisfied = propagation.iterate(graph, state, same, same | relayed, busy, int64(1))
            done, busy = busy & ~unsatisfied, busy & unsatisfied
            while done:
                size = propagation.chosen_by(state, chosen, lowest_bit(done), search.found)
                _count_in(whole, shot, search, size, int64(1))
                converged, done = converged + 1, done & (done - 1)
                if not (run or plan.probes) and converged >= plan.votes // 2 and not _in_doubt(shot, search):
                    return
            if not busy:
                break
        _finish(whole, graph, plan, shot, search, run, busy, chosen)


@inlined
def _start_leg(graph: Graph, plan: Plan, state: Beliefs, leg: int) -> None:
    """New keys, and a new order of the checks, since one order tends to fall into the same traps."""
    for row in range(len(state.control)):
        for lane in range(LANES):
            state.control[row, lane] = plan.control[leg % len(plan.control), row, lane]
    noise = np.uint64(leg + 1) * np.uint64(0x9E3779B97F4A7C15)
    for check in range(len(graph.check_start) - 1):
        noise = noise * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        place = (noise >> np.uint64(32)) * np.uint64(check + 1) >> np.uint64(32)
        state.schedule[check] = state.schedule[place]
        state.schedule[place] = check


@pasted
def _finish(
    whole: Graph, graph: Graph, plan: Plan, shot: Correction, search: Search, run: int, busy: int, chosen: int
) -> None:
    """Take what is sound from the lanes that did not converge, and finish the nearest to it by OSD."""
    state, left = search.state, search.left
    for lane in range(LANES):
        left[lane] = 0 if busy >> lane & 1 else _DONE - (lane < plan.probes)
        if busy >> lane & 1:
            size = propagation.chosen_by(state, chosen, lane, search.found)
            _count_in(whole, shot, search, size, int64(1))
    for check in range(len(graph.check_start) - 1):
        lanes = int64(state.unsatisfied[check]) & busy
        while lanes:
            left[lowest_bit(lanes)] += 1
            lanes &= lanes - 1
    usual = plan.solves if run else (plan.solves + 1) // 2
    solves = max(1, usual * CROWD // max(search.tally[0].inside, CROWD))
    for _ in range(solves if run or plan.probes or _in_doubt(shot, search) else 0):
        lane = int64(0)
        for other in range(LANES):
            if left[other] < left[lane]:
                lane = other
        if left[lane] == _DONE:
            break
        left[lane] = _DONE
        extra = plan.osd_order + search.tally[0].inside * (plan.osd_order > 0)
        size, end = osd.solve(graph, search.work, state, lane, extra, plan.margin * 5 // 4, search.found)
        _count_in(whole, shot, search, size, OSD_VOTES * usual // solves)
        if end > size:
            _count_in(whole, shot, search, end, int64(0))


@inlined
def _list_inside(shot: Correction, search: Search) -> int:
    count, region = search.tally[0], search.region
    if count.changes != shot.tally[0].changes:
        size = int64(0)
        for fault in region.faults[: region.tally[0].faults]:
            search.inside[size] = fault
            size += shot.held[fault]
        count.inside, count.changes = size, shot.tally[0].changes
    return count.inside


@routine
def _in_doubt(shot: Correction, search: Search) -> bool:
    for fault in search.inside[: _list_inside(shot, search)]:
        if shot.need[fault] > 0:
            return True
    for check in search.region.checks[: search.region.tally[0].checks]:  # noqa: SIM110 (numba has no `any`)
        if shot.unexplained[check]:
            return True
    return False


@routine
def _count_in(whole: Graph, shot: Correction, search: Search, size: int, votes: int) -> None:
    """Offer the first `size` faults of `found`, and give their votes."""
    inside, difference = search.inside[: _list_inside(shot, search)], search.difference
    found = difference[len(inside) : len(inside) + size]
    for place in range(len(inside)):
        difference[place], shot.disputed[inside[place]] = inside[place], 0
    for place in range(size):
        found[place] = search.region.faults[search.found[place]]
    correction.offer(whole, shot, difference[: add_to(shot.marks.member, difference, len(inside), found)])
    for fault in inside:
        if not shot.disputed[fault]:
            shot.need[fault] -= votes
