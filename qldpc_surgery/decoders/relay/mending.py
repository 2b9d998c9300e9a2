"""Mending: clearing a nearly converged run's last unsatisfied checks by bit flipping.

A long circuit nearly always has a few such spots, and flipping a fault costs far less than a region does.
"""

import numpy as np

from qldpc_surgery.decoders.relay.graph import TYPICAL_PRIOR, Graph
from qldpc_surgery.decoders.relay.lanes import inlined, int64, routine
from qldpc_surgery.decoders.relay.propagation import Beliefs

UNLIKELY = 2 * TYPICAL_PRIOR  # two typical faults are as likely, so such a fault needs a search


@routine
def mend(graph: Graph, state: Beliefs, lane: int, flipped: np.ndarray) -> int:
    """List in `flipped` faults all of whose checks the lane left unsatisfied, and count them."""
    count = int64(0)
    for check in range(len(state.unsatisfied)):
        fault = _best_flip(graph, state, lane, check) if state.unsatisfied[check] >> lane & 1 else -1
        if fault >= 0:
            for edge in range(graph.fault_start[fault], graph.fault_start[fault + 1]):
                state.unsatisfied[graph.fault_checks[edge]] ^= 1 << lane
            flipped[count] = fault
            count += 1
    return count


@inlined
def _best_flip(graph: Graph, state: Beliefs, lane: int, check: int) -> int:
    """The check's fault that clears most checks, and is most in doubt among equals; -1 if none will do."""
    best, best_score = int64(-1), int64(0)
    for edge in range(graph.check_start[check], graph.check_start[check + 1]):
        fault, cleared = graph.check_faults[edge], int64(0)
        start, stop = graph.fault_start[fault], graph.fault_start[fault + 1]
        for other in range(start, stop):
            cleared += state.unsatisfied[graph.fault_checks[other]] >> lane & 1
        score = 256 * cleared - abs(int64(state.belief[fault, lane]))
        if cleared == int64(stop - start) and score > best_score and graph.prior[fault] <= UNLIKELY:
            best, best_score = int64(fault), score
    return best
