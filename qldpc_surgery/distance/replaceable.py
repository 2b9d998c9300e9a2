"""Pairs of faults that the search for a lightest error can do without."""

from collections.abc import Sequence

import numpy as np

from qldpc_surgery.algebra.groups import orbit
from qldpc_surgery.distance.cases import Pair
from qldpc_surgery.distance.faults import Faults, scrambled

_MAX_PAIRS_TRIED = 300_000_000  # a few seconds; past it, the search goes without them
_MAX_EXCHANGED = 2500  # faults; all their pairs are listed


def needless_pairs(
    syndromes: Sequence[int], effects: Sequence[int], faults: Faults, symmetries: Sequence[Sequence[int]]
) -> list[Pair]:
    """Pairs such that some lightest error has none of them, and nor have its images."""
    pairs = _replaceable(syndromes, effects, faults)
    if len(effects) <= _MAX_EXCHANGED:
        pairs += _exchangeable(syndromes, effects, faults, symmetries)
    return list(dict.fromkeys(pairs))


def _exchangeable(
    syndromes: Sequence[int], effects: Sequence[int], faults: Faults, symmetries: Sequence[Sequence[int]]
) -> list[Pair]:
    """Pairs that equal a cheaper pair. The cheapest of the lightest errors has none.

    Any cost is sound if the symmetries keep it. Light syndromes are made cheap, since they prune sooner.
    """
    costs = np.zeros(len(effects), np.int64)
    for fault, tie in enumerate(scrambled(len(effects)).tolist()):
        if not costs[fault]:
            costs[orbit(fault, symmetries)] = (1 + syndromes[fault].bit_count() ** 2 << 24) + (tie >> 44)
    hashes = faults.hashes()
    ones, others = np.triu_indices(len(effects), 1)
    sums = hashes[ones] ^ hashes[others]
    order = np.argsort(sums)
    equal = sums[order[1:]] == sums[order[:-1]]
    order = np.sort(order[np.append(equal, False) | np.append(False, equal)]) if len(order) else order
    prices = costs[ones[order]] + costs[others[order]]
    cheapest: dict[tuple[int, int], int] = {}
    pairs = []
    for price, one, other in sorted(
        zip(*(x.tolist() for x in (prices, ones[order], others[order])), strict=True)
    ):
        if (
            cheapest.setdefault((syndromes[one] ^ syndromes[other], effects[one] ^ effects[other]), price)
            < price
        ):
            pairs.append((one, other))
    return pairs


def _replaceable(syndromes: Sequence[int], effects: Sequence[int], faults: Faults) -> list[Pair]:
    """Neighbouring faults that together equal one other fault. No lightest error has such a pair."""
    by_check, hashes = faults.by_check(), faults.hashes()
    if (np.diff(by_check.starts).astype(np.int64) ** 2).sum() > 2 * _MAX_PAIRS_TRIED:
        return []
    sieve = np.zeros(16 << len(hashes).bit_length(), np.bool_)
    # Two sets of bits of a hash must both be marked, which leaves few pairs to check exactly.
    low, high = ((hashes >> np.uint64(shift)).astype(np.int64) & len(sieve) - 1 for shift in (0, 32))
    sieve[low] = sieve[high] = True
    likely = [np.zeros(0, np.int64)]
    for row in np.split(by_check.items.astype(np.int64), by_check.starts[1:-1]):
        ones, others = (row[side] for side in np.nonzero(sieve[low[row, None] ^ low[row]]))
        keep = (ones < others) & sieve[high[ones] ^ high[others]]
        ones, others = ones[keep], others[keep]
        likely.append(ones * len(hashes) + others)
    ones, others = np.divmod(np.unique(np.concatenate(likely)), len(hashes))
    keep = np.isin(hashes[ones] ^ hashes[others], hashes)
    known = set(zip(syndromes, effects, strict=True))
    return [
        (one, other)
        for one, other in zip(ones[keep].tolist(), others[keep].tolist(), strict=True)
        if (syndromes[one] ^ syndromes[other], effects[one] ^ effects[other]) in known
    ]
