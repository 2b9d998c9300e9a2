"""Faults that cannot happen together, because they are outcomes of one noise channel.

`channels[fault]` lists the channels that can make a fault. A fault that is not listed is free: it has a
channel with no other outcome, or one in which any two outcomes equal a third.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

Channels: TypeAlias = Mapping[int, Sequence[int]]
_Choice = TypeVar("_Choice", bound=Hashable)


def distinct_choices(options: Sequence[Iterable[_Choice]]) -> list[_Choice] | None:
    """One of each list, all different, or None if that cannot be done.

    >>> distinct_choices(["ab", "a"]), distinct_choices(["a", "a"])
    (['b', 'a'], None)
    """
    holder: dict[_Choice, int] = {}

    def place(index: int, tried: set[_Choice]) -> bool:
        for choice in sorted(options[index], key=holder.__contains__):
            if choice not in tried:
                tried.add(choice)
                if choice not in holder or place(holder[choice], tried):
                    holder[choice] = index
                    return True
        return False

    if not all(place(index, set()) for index in range(len(options))):
        return None
    return sorted(holder, key=holder.__getitem__)


def can_happen(error: Iterable[int], channels: Channels) -> bool:
    """Whether the faults can each come from a different channel."""
    return distinct_choices([channels[fault] for fault in error if fault in channels]) is not None


def usable_faults(syndromes: Sequence[int], channels: Channels) -> list[int]:
    """All but the faults on a check that only one channel can flip, such as a herald: nothing cancels it."""
    usable = list(range(len(syndromes)))
    while channels:
        shared = 0
        alone: dict[int, int] = defaultdict(int)
        for fault in usable:
            if len(sources := channels.get(fault, ())) == 1:
                alone[sources[0]] |= syndromes[fault]
            else:
                shared |= syndromes[fault]
        seen = 0
        for checks in alone.values():
            shared |= seen & checks
            seen |= checks
        if not (lone := seen & ~shared):
            break
        usable = [fault for fault in usable if not syndromes[fault] & lone]
    return usable


def outcomes(faults: Iterable[int], channels: Channels) -> tuple[list[int], list[tuple[int, int]]]:
    """The faults, once for each of their channels, and the places in that list which exclude each other."""
    listed: list[int] = []
    places = defaultdict(list)
    for fault in faults:
        for channel in channels.get(fault, ()):
            places[channel].append(len(listed))
            listed.append(fault)
        if fault not in channels:
            listed.append(fault)
    return listed, [pair for group in places.values() for pair in itertools.combinations(group, 2)]
