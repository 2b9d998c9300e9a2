"""From an error of a collapsed problem back to the circuit: a time for each of its faults."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence

from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.distance.collapse import Collapsed

_MAX_NODES = 300_000  # about a second


class TooManyWays(Exception):
    """The search was given up, so it rules nothing out."""


class Lifting:
    """An exhaustive search among the circuit's faults that a collapsed error stands for."""

    def __init__(self, syndromes: Sequence[int], effects: Sequence[int], collapsed: Collapsed) -> None:
        self._syndromes, self._effects, self._sources = syndromes, effects, collapsed.sources
        pairs = zip(collapsed.syndromes, collapsed.sources, strict=True)
        unseen = [fault for syndrome, sources in pairs if not syndrome for fault in sources]
        self._unseen = self._by_check([*collapsed.vanished, *unseen])
        self._class = functools.cache(lambda number: self._by_check(collapsed.sources[number]))
        self.nodes = 0

    def lifted(self, error: Sequence[int], spare: int) -> tuple[int, ...] | None:
        """A logical error, if an irreducible one has one fault of each class, and up to `spare` others.

        The others are faults that the sums do not see, such as wrong results.
        """
        stop = self.nodes + _MAX_NODES
        classes = {number: self._class(number) for number in error}

        def grow(fault: int, syndrome: int, effect: int, left: list[int], spare: int) -> list[int] | None:
            self.nodes += 1
            if self.nodes > stop:
                raise TooManyWays
            syndrome, effect = syndrome ^ self._syndromes[fault], effect ^ self._effects[fault]
            if not syndrome:
                return [fault] if effect else None
            fewest: list[tuple[int, int]] = []
            for check in bits(syndrome):
                options = [(other, number) for number in left for other in classes[number].get(check, ())]
                options += [(other, -1) for other in self._unseen.get(check, ())] if spare else []
                if not options:
                    return None
                fewest = min(fewest or options, options, key=len)
            for other, number in fewest:
                rest = [each for each in left if each != number]
                if found := grow(other, syndrome, effect, rest, spare - (number < 0)):
                    return [fault, *found]
            return None

        first, *rest = sorted(error, key=lambda number: len(self._sources[number]))
        for fault in self._sources[first]:
            if found := grow(fault, 0, 0, rest, spare):
                return tuple(sorted(each for each in set(found) if found.count(each) % 2))
        return None

    def _by_check(self, faults: Iterable[int]) -> dict[int, list[int]]:
        listed = defaultdict(list)
        for fault in faults:
            for check in bits(self._syndromes[fault]):
                listed[check].append(fault)
        return dict(listed)
