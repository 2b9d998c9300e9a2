"""Putting faults in order of belief, a band at a time, since OSD seldom gets past the first few."""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay import lanes as v

# The least belief of each band, and the end of the last. No belief reaches it.
BANDS = (-128, 12, 24, 40, 56, 72, 84, 96, 127)


class Ranking(NamedTuple):
    """Room to rank the faults of one run."""

    order: np.ndarray  # the faults ranked so far, likeliest first
    band: np.ndarray
    bucket: np.ndarray
    beliefs: np.ndarray  # of the lane in hand


def new_ranking(faults: int) -> Ranking:
    """Room to rank this many faults."""
    order, band, bucket = (np.zeros(count, np.uint32) for count in (faults, faults, 4 * 256))
    return Ranking(order, band, bucket, np.zeros(faults + v.LANES, np.int8))


@v.inlined
def copy_lane(ranking: Ranking, belief: np.ndarray, faults: int, lane: int) -> int:
    """Copy a lane's beliefs, padded to whole vectors with a value in no band. Returns the length."""
    row = ranking.beliefs[: (faults + v.LANES - 1) // v.LANES * v.LANES]
    for fault in range(faults):
        row[fault] = belief[fault, lane]
    for fault in range(faults, len(row)):
        row[fault] = BANDS[-1]
    return len(row)


@v.routine
def rank_band(ranking: Ranking, beliefs: np.ndarray, band: int, ranked: int) -> int:
    """Append a band to the `ranked` faults of `order`, by a counting sort. Returns their new number."""
    low, high = BANDS[band], BANDS[band + 1]
    bucket, size = ranking.bucket[: 4 * (high - low)], 0
    for key in range(len(bucket)):
        bucket[key] = 0
    for vector in range(len(beliefs) // v.LANES):
        values = v.load(beliefs, vector)
        below_low = v.sign_bits(v.subtract(values, v.splat(low)))
        inside = v.int64(v.sign_bits(v.subtract(values, v.splat(high))) ^ below_low)
        while inside:
            fault = v.LANES * vector + v.lowest_bit(inside)
            ranking.band[size] = fault
            bucket[_key(beliefs, fault, low)] += 1
            size += 1
            inside &= inside - 1
    for key in range(len(bucket)):
        bucket[key], ranked = ranked, ranked + bucket[key]
    for fault in ranking.band[:size]:
        place = _key(beliefs, fault, low)
        ranking.order[bucket[place]] = fault
        bucket[place] += 1
    return ranked


@v.inlined
def _key(beliefs: np.ndarray, fault: int, low: int) -> np.uint64:
    """Many beliefs are equal, so four counters for each take turns to hide their latency."""
    return np.uint64(4 * (beliefs[np.uint64(fault)] - low) + (fault & 3))
