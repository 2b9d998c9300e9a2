"""Dividing an exhaustive search into cases, each of which rules something out for the later ones."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qldpc_surgery.algebra.groups import orbit
from qldpc_surgery.distance.faults import Faults, Lists

Pair = tuple[int, int]
_MAX_PAIRS_TRIED = 300_000_000  # a few seconds; past it, the search goes without `replaceable_pairs`


class Cases(NamedTuple):
    """Case c is the errors that have fault `firsts[c]`, and `seconds[c]` unless that is negative."""

    firsts: np.ndarray
    seconds: np.ndarray
    retired: Lists  # for each case, the faults that neither it nor a later one uses
    partners: Lists  # for each fault, those that it is not used with
    since: np.ndarray  # for each of those entries, the first case that it holds for; rising in each list


def start_cases(faults: Faults, starts: Iterable[int], *, never: Sequence[Pair] = ()) -> Cases:
    """Cases that cover each error with one of `starts` once, unless it has a pair in `never`."""
    firsts = _heaviest_first(faults, starts)
    retired = [(case + 1, fault) for case, fault in enumerate(firsts)]
    return _cases(
        len(faults.effects), [(fault, -1) for fault in firsts], retired, [(*pair, 0) for pair in never]
    )


def orbit_cases(
    faults: Faults,
    starts: Iterable[int],
    symmetries: Sequence[Sequence[int]],
    *,
    never: Sequence[Pair] = (),
) -> Cases:
    """Cases that cover some image, under the symmetries, of each irreducible error that `start_cases` would.

    A case is a fault and a neighbour. If no error has both, none has any image of the pair. Once all the
    neighbours on one check are done, no error has the fault, or any image of it.
    """
    cases: list[Pair] = []
    retired: dict[int, int] = {}
    since, by_check = dict.fromkeys(never, 0), faults.by_check()
    for first in _heaviest_first(faults, starts):
        if first in retired:
            continue
        checks = faults.checks.at(first)
        if not checks:
            cases.append((first, -1))
        for second in by_check.at(checks[0]) if checks else ():
            pair = _pair(first, second)
            if second != first and second not in retired and pair not in since:
                cases.append((first, second))
                for image in orbit(pair, symmetries, lambda move, two: _pair(move[two[0]], move[two[1]])):
                    since.setdefault(image, len(cases))
        retired.update(dict.fromkeys(orbit(first, symmetries), len(cases)))
    bans = [(*pair, case) for pair, case in since.items()]
    return _cases(len(faults.effects), cases, [(case, fault) for fault, case in retired.items()], bans)


def replaceable_pairs(syndromes: Sequence[int], effects: Sequence[int], faults: Faults) -> list[Pair]:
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


def _heaviest_first(faults: Faults, starts: Iterable[int]) -> list[int]:
    """A fault with a heavy syndrome is soon finished, and is then out of the way for the rest."""
    weights = np.diff(faults.checks.starts).tolist()
    return sorted(set(starts), key=lambda fault: (-weights[fault], fault))


def _pair(one: int, other: int) -> Pair:
    return (one, other) if one < other else (other, one)


def _cases(
    count: int, cases: Sequence[Pair], retired: Sequence[Pair], bans: Sequence[tuple[int, int, int]]
) -> Cases:
    """From (first, second), (case, fault retired) and (fault, partner, case), the last in order of case."""
    firsts, seconds = np.array(cases, np.int64).reshape(-1, 2).T
    when, faults = np.array(retired, np.int64).reshape(-1, 2).T
    table = np.array(bans, np.int64).reshape(-1, 3)
    owners = table[:, :2].ravel()
    return Cases(
        firsts.astype(np.uint32),
        seconds.copy(),
        Lists.from_pairs(when, faults, len(cases) + 1),
        Lists.from_pairs(owners, table[:, 1::-1].ravel(), count),
        Lists.from_pairs(owners, table[:, 2].repeat(2), count).items,
    )
