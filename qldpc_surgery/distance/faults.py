"""Faults packed into the arrays that the minimum-weight kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qldpc_surgery.errors import InputError


class Lists(NamedTuple):
    """Many lists in one array: list i is `items[starts[i] : starts[i + 1]]`.

    The indices are unsigned, which spares the kernels a test for negative ones.
    """

    starts: np.ndarray
    items: np.ndarray

    @classmethod
    def from_pairs(cls, owners: np.ndarray, items: np.ndarray, count: int) -> "Lists":
        """`count` lists, with each item in its owner's, in the order given."""
        starts = np.zeros(count + 1, np.uint32)
        starts[1:] = np.cumsum(np.bincount(owners, minlength=count))
        return cls(starts, items[np.argsort(owners, kind="stable")].astype(np.uint32))

    def at(self, index: int) -> list[int]:
        """One of the lists."""
        return self.items[self.starts[index] : self.starts[index + 1]].tolist()

    @property
    def owners(self) -> np.ndarray:
        """For each item, the list it is in."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class Faults(NamedTuple):
    """The checks that each fault flips, its effect as 64-bit words, and the number of checks."""

    checks: Lists
    effects: np.ndarray
    check_count: int

    @classmethod
    def pack(cls, syndromes: Sequence[int], effects: Sequence[int]) -> "Faults":
        """From bit masks. Checks that no fault flips are left out, and the others keep their order."""
        check_lengths(syndromes, effects)
        octets = _words(syndromes).view(np.uint8)
        owners, columns = np.nonzero(octets)
        entries, offsets = np.nonzero(np.unpackbits(octets[owners, columns, None], axis=1, bitorder="little"))
        used, checks = np.unique(8 * columns[entries] + offsets, return_inverse=True)
        return cls(Lists.from_pairs(owners[entries], checks, len(syndromes)), _words(effects), len(used))

    @property
    def trial_work(self) -> int:
        """About how many nanoseconds a random trial takes, from sizes, so that no clock steers a search."""
        checks = self.check_count
        return 5000 + len(self.effects) * (240 + 40 * (checks // 64)) + checks**2 * (2 + checks // 256)

    @property
    def node_work(self) -> int:
        """The same for a node of the exhaustive search."""
        return 300 + 16 * len(self.checks.items) // max(self.check_count, 1)

    def by_check(self) -> Lists:
        """The faults that flip each check."""
        return Lists.from_pairs(self.checks.items, self.checks.owners, self.check_count)

    def hashes(self) -> np.ndarray:
        """A 64-bit hash of each syndrome. The hash of a sum is the sum of the hashes."""
        hashes = np.zeros(len(self.effects), np.uint64)
        np.bitwise_xor.at(hashes, self.checks.owners, scrambled(self.check_count)[self.checks.items])
        return hashes


def check_lengths(syndromes: Sequence[int], effects: Sequence[int]) -> None:
    """Refuse lists that do not have one entry each for every fault."""
    if len(syndromes) != len(effects):
        raise InputError(f"{len(syndromes)} syndromes need as many effects, not {len(effects)}")


def scrambled(count: int, *, skip: int = 0) -> np.ndarray:
    """Random-looking 64-bit words (SplitMix64) that depend on no library's generator."""
    words = np.arange(skip + 1, skip + count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


def _words(vectors: Sequence[int]) -> np.ndarray:
    width = max(1, (max(vectors, default=0).bit_length() + 63) // 64)
    data = bytearray(b"".join([vector.to_bytes(8 * width, "little") for vector in vectors]))
    return np.frombuffer(data, "<u8").reshape(len(vectors), width)
