"""Mending: finishing a nearly converged run by bit flipping, which clears its last unsatisfied checks.

Without it a run lasts as long as its slowest spot, and a long circuit nearly always has a slow one.
"""

import numpy as np

from qldpc_surgery.decoders.relay.graph import Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine
from qldpc_surgery.decoders.relay.propagation import Beliefs

# How a run is mended: not at all, with faults whose checks are all unsatisfied, or with any that gains.
NEVER, EXACTLY, GREEDILY = range(3)


@routine
def mend(graph: Graph, state: Beliefs, lane: int, style: int, flipped: np.ndarray) -> int:
    """List in `flipped` faults that clear the lane's unsatisfied checks, and count them; or return -1.

    Each flip leaves fewer checks unsatisfied, so there are no more flips than checks.
    """
    check = count = int64(0)
    while check < len(state.unsatisfied):
        if not state.unsatisfied[check] >> lane & 1:
            check += 1
            continue
        fault = _best_flip(graph, state, lane, check, style)
        if fault < 0:
            return -1
        for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
            state.unsatisfied[graph.fault_checks[edge]] ^= 1 << lane
            check = min(check, int64(graph.fault_checks[edge]))
        flipped[count] = fault
        count += 1
    return count


@inlined
def _best_flip(graph: Graph, state: Beliefs, lane: int, check: int, style: int) -> int:
    """The check's fault that clears most checks, and is most in doubt among equals; -1 if none will do."""
    best, best_score = int64(-1), int64(0)
    for edge in range(graph.check_start[check], graph.check_start[check + 1]):
        fault, gain = graph.check_faults[edge], int64(0)
        start, stop = graph.fault_start[fault], graph.fault_start[fault + 1]
        for other in range(start, stop):
            gain += 2 * (state.unsatisfied[graph.fault_checks[other]] >> lane & 1) - 1
        if gain == int64(stop - start) or (gain > 0 and style == GREEDILY):
            score = 256 * gain - abs(int64(state.belief[fault, lane]))
            if score > best_score:
                best, best_score = int64(fault), score
    return best


@inlined
def toggle(correction: np.ndarray, size: int, fault: int) -> int:
    """Add a fault to the first `size` of `correction`, or take it out. Returns the new size."""
    for item in range(size):
        if correction[item] == fault:
            correction[item] = correction[size - 1]
            return size - 1
    correction[size] = fault
    return size + 1
