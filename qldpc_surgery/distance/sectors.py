"""Splitting a problem into sectors that can be searched apart, such as the X and Z errors of a CSS code."""

import contextlib
from collections.abc import Iterator, Sequence

from qldpc_surgery.algebra.gf2 import Span, bits, transpose
from qldpc_surgery.errors import InputError

_MAX_GENERATORS = 16


def sectors(syndromes: Sequence[int], effects: Sequence[int]) -> list[list[int]]:
    """Lists of faults, at least one of which holds a lightest logical error.

    The checks and observables are divided so that each fault's part in each sector is itself a fault.
    Replacing the faults of any logical error by their parts in some sector then gives one no heavier.

    >>> sectors([0b01, 0b10, 0b11], [0b01, 0b10, 0b11])
    [[0], [1]]
    """
    shift = max(effects, default=0).bit_length()
    vectors = [syndrome << shift | effect for syndrome, effect in zip(syndromes, effects, strict=True)]
    known = set(vectors)
    sector_of = [1 << bit for bit in range(max(vectors, default=0).bit_length())]  # a mask for each bit

    def touched(vector: int) -> Iterator[int]:
        while vector:
            yield (sector := sector_of[vector.bit_length() - 1])
            vector ^= vector & sector

    # Light faults come first, so that a Y is judged once its X and its Z have shaped their sectors.
    ordered = sorted(vectors, key=int.bit_count)
    settled = False
    while not settled:
        settled = True
        for vector in ordered:
            if any(vector & sector not in known for sector in touched(vector)):
                joined, settled = sum(touched(vector)), False
                for bit in bits(joined):
                    sector_of[bit] = joined
    members: dict[int, list[int]] = {}
    for fault, vector in enumerate(vectors):
        if vector and vector & (sector := sector_of[vector.bit_length() - 1]) == vector:
            members.setdefault(sector.bit_length(), []).append(fault)
    return [faults for faults in members.values() if any(effects[fault] for fault in faults)]


def check_symmetries(
    syndromes: Sequence[int], effects: Sequence[int], symmetries: Sequence[Sequence[int]]
) -> None:
    """Refuse a permutation that does not map logical errors to logical errors: it would fake a proof."""
    for number, symmetry in enumerate(symmetries):
        if sorted(symmetry) != list(range(len(syndromes))):
            raise InputError(f"symmetry {number} is not a permutation of the {len(syndromes)} faults")
    spanned = Span()
    for columns in (syndromes, effects) if symmetries else ():
        width = max(columns, default=0).bit_length()
        rows = set(transpose(columns, width))
        for row in rows:
            spanned.add(row)
        for number, symmetry in enumerate(symmetries):
            moved = transpose([columns[fault] for fault in symmetry], width)
            if not all(row in rows or row in spanned for row in moved):
                raise InputError(f"symmetry {number} does not map logical errors to logical errors")


def distinct_sectors(
    members: Sequence[list[int]], symmetries: Sequence[Sequence[int]]
) -> Iterator[tuple[list[int], list[list[int]]]]:
    """The sectors that are not images of earlier ones, each with the symmetries that move its own faults."""
    covered: set[frozenset[int]] = set()
    for faults in members:
        images = [frozenset(symmetry[fault] for fault in faults) for symmetry in symmetries]
        own = frozenset(faults)
        if own not in covered:
            place = {fault: index for index, fault in enumerate(faults)}
            kept = (symmetry for symmetry, image in zip(symmetries, images, strict=True) if image == own)
            moves = ([place[symmetry[fault]] for fault in faults] for symmetry in kept)
            yield faults, [move for move in moves if move != sorted(move)]
        covered.update(images)


def found_symmetries(syndromes: Sequence[int], effects: Sequence[int]) -> list[list[int]]:
    """Generators of the Tanner graph's automorphisms (igraph's BLISS), less those that fail the check."""
    import igraph

    count, width = len(syndromes), max(syndromes).bit_length()
    edges = [(fault, count + check) for fault, syndrome in enumerate(syndromes) for check in bits(syndrome)]
    generators = igraph.Graph(count + width, edges).automorphism_group(color=[0] * count + [1] * width)
    moves = [move[:count] for move in generators if move[:count] != list(range(count))]
    kept = []
    for move in moves[:_MAX_GENERATORS]:
        with contextlib.suppress(InputError):
            check_symmetries(syndromes, effects, [move])
            kept.append(move)
    return kept
