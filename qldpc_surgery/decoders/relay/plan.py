"""The relay decoder's settings as the kernel reads them, and the constants that were tuned with them."""

from typing import Any, NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import propagation as rows
from qldpc_surgery.decoders.relay.graph import NAT, Graph
from qldpc_surgery.decoders.relay.lanes import LANES, ONE
from qldpc_surgery.decoders.relay.pairs import fixed_noise

KICK = 90  # near the largest belief, so that a run starts as if no fault were suspected
NOISES = (0, 3, 7, 15)  # by lane. Dense errors are best decoded with little, and sparse ones with much.
# Loops overrate the class of a rival that is further than this, and of any whose faults have pairs.
CLOSE = 7
KEYS = 256  # legs with keys of their own


class Plan(NamedTuple):
    """Weights are in units of NAT. A *run* is one pass of all the lanes over each region of a shot."""

    first: np.ndarray  # `Beliefs.control` for a shot's first propagation
    control: np.ndarray  # and for each leg of its runs
    first_iterations: int
    suspect: int  # a fault whose belief falls below this in the first propagation may be in a rival
    mend: bool
    iterations: int
    legs: int
    runs: int
    votes: int  # that a new part of the correction needs
    solves: int  # the lanes of a leg that OSD finishes
    probes: int  # the converged lanes that it may examine in their place, for rivals
    osd_order: int
    margin: int  # a rival this close is pursued for `patience` runs, and one twice as far for a third of them
    patience: int
    close: int  # a rival this close has its whole class weighed
    reach: int  # see `regions.grow`
    size: int  # of a region in the first run
    largest: int  # the size of a region in the wide run


def make_plan(settings: Any, graph: Graph) -> Plan:
    """The plan of a `RelayBpOsd` for this graph."""
    faults = len(graph.prior)
    shape = KEYS, len(rows.CONTROLS), LANES
    control = fixed_noise("legs", int(np.prod(shape)), np.int8).reshape(shape)  # random, for the keys' sake
    control[:, rows.MEMORY_LOW] = round(settings.memory_low * ONE)
    control[:, rows.MEMORY_HIGH] = round(settings.memory_high * ONE)
    control[:, rows.SCALING] = round(settings.scaling * ONE)
    control[:, rows.KICK] = KICK
    control[:, rows.NOISE] = np.resize(NOISES, LANES)
    control[:, rows.SHIFT] = -(control[:, rows.NOISE] // 2)
    first = np.repeat(control[0, :, :1], LANES, axis=1)
    first[rows.KICK] = 0
    first[rows.MEMORY_HIGH] = round((2 * settings.memory_low + settings.memory_high) / 3 * ONE)
    return Plan(
        first=first,
        control=control,
        first_iterations=settings.iterations * (5 if settings.trust_first else 3) // 2,
        suspect=0 if settings.trust_first else min(round(1.2 * settings.margin), 64),
        mend=faults > settings.mend_above,
        iterations=settings.iterations,
        legs=settings.legs,
        runs=settings.max_runs,
        votes=max(settings.agree + 1, 4 * settings.agree - 8),
        solves=min(4, 1 + settings.agree // 2),
        probes=settings.agree // 8,
        osd_order=min(faults, settings.osd_order),
        margin=round(settings.margin * NAT),
        patience=settings.agree,
        close=0 if len(graph.pair_index) else round(min(settings.margin, CLOSE) * NAT),
        reach=min(14 + settings.agree, 30),
        size=max(60 * settings.agree, 125 * settings.agree - 250),
        largest=max(5000 * settings.agree, 20_000 * settings.agree - 30_000),
    )
