"""Choosing a block's fixed gadgets, and the bridges that join them in a chain.

The *working* logical qubits are the first half of a block's. The shifts of one X seed reach each of their X
operators, and those of one Z seed each Z operator. So a block needs k/2 *generators*, which are gadgets at
shifts of one seed whose products give all the operators of that letter, and one *lone* gadget for the other
letter. The gadgets are placed so that no qubit or check of the code gains more than two couplers.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qldpc_surgery.algebra.gf2 import Span, bits, mask
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.bicycles import Bicycle, bicycle_of
from qldpc_surgery.codes.seeds.orbits import Orbits
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, brief
from qldpc_surgery.memo import cached_by_design
from qldpc_surgery.surgery.bridges import bridge
from qldpc_surgery.surgery.cycles import complete_cycles
from qldpc_surgery.surgery.gadget import Gadget, expanding_gadget

VertexPairs = tuple[tuple[int, int], ...]

_MOST_EDGES = 5  # at a vertex, whose port and two bridges then make eight couplers
_MAX_TRIES = 5_000_000  # partial sets of generators. The 2,300,000 of gb510 take three seconds.


class Station(NamedTuple):
    """A seed's gadget at its place in the chain, wired to the code at a shift of that seed."""

    gadget: Gadget
    seed: int
    shift: int
    # Its vertices that anticommute with a vertex of the next station, because they share a qubit.
    clashes: VertexPairs = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Chain:
    """A block's stations in the order in which they are bridged."""

    bicycle: Bicycle
    stations: tuple[Station, ...]
    lone: int  # the place of the one station that measures its letter


class Link(NamedTuple):
    """A fixed bridge. Its `cycles` are over the first gadget's edges, then the second's, then its own."""

    pairs: VertexPairs
    cycles: tuple[int, ...]


def working_qubits(block: StabilizerCode) -> int:
    """How many of a block's logical qubits the fixed construction reaches. They are the first."""
    return block.k // 2


@cached_by_design
def chain_of(block: StabilizerCode) -> Chain:
    """A block's chain. The generators measure Z, or X where no set of Z gadgets fits, as on gb30."""
    seeds = [_working_seed(block, letter) for letter in "ZX"]
    bicycle = bicycle_of(block)
    for generating, lone in (seeds, seeds[::-1]):
        generators, singles = (_placements(bicycle, block.seeds[seed]) for seed in (generating, lone))
        for shifts in _spread_bases(generators, working_qubits(block)):
            placed = _lone_shift(block, [generators[shift] for shift in shifts], singles)
            if placed is None:
                continue
            # The generators that share a qubit with the lone gadget are its neighbours, in the middle.
            shifts.sort(key=lambda shift: not generators[shift].qubits & singles[placed].qubits)
            middle = len(shifts) // 2
            before, after = (
                [*shifts[2:][: middle - 1], *shifts[:1]],
                [*shifts[1:2], *shifts[2:][middle - 1 :]],
            )
            order = [(generating, shift) for shift in before] + [(lone, placed)]
            order += [(generating, shift) for shift in after]
            return Chain(bicycle=bicycle, stations=_stations(block, bicycle, order), lone=len(before))
    raise InputError(
        f"the search found no fixed gadgets for {brief(block.name)} that add at most two couplers to each "
        "qubit and check"
    )


@functools.lru_cache(maxsize=64)
def link_between(first: Gadget, second: Gadget, clashes: VertexPairs, distance: int | None) -> Link:
    """The bridge between two stations. Two copies of a gadget are joined vertex by vertex, in squares.

    A bridge needs only as many edges as the code's `distance`. Beyond that, crowded vertices are left out.
    """
    if first == second:
        degrees = Counter(vertex for edge in first.edges for vertex in bits(edge))
        spare = degrees.most_common(max(0, first.size - (distance or first.size)))
        crowded = [vertex for vertex, degree in spare if degree > _MOST_EDGES]
        pairs = tuple((vertex, vertex) for vertex in range(first.size) if vertex not in crowded)
    else:
        pairs = bridge(first, second, min(first.size, second.size), clashes).pairs
    edges = [*first.edges, *(edge << first.size for edge in second.edges)]
    edges += (mask([u, first.size + v]) for u, v in pairs)
    known = [*first.cycles, *(cycle << len(first.edges) for cycle in second.cycles)]
    return Link(pairs, complete_cycles(edges, known))


class _Placement(NamedTuple):
    """A shift of a seed, as bit masks."""

    qubits: int
    checks: int  # those that its gadget deforms
    logical: int  # its class, as a `Pauli.vector`


def _working_seed(block: StabilizerCode, letter: str) -> int:
    """The seed whose shifts are exactly the working qubits' operators of one letter."""
    count, start = working_qubits(block), block.k * (letter == "Z")
    for number, seed in enumerate(block.seeds):
        classes = Orbits(block).orbit(seed)
        inside = all(vector >> start < 1 << count and not vector % (1 << start) for vector in classes)
        if inside and len(classes) == (1 << count) - 1 and not (seed.x if letter == "Z" else seed.z):
            return number
    raise InputError(
        f"--construction fixed needs a seed whose shifts give every {letter} operator on the first half of "
        f"the logical qubits, as gb30 to gb510 have; {brief(block.name)} has none"
    )


def _placements(bicycle: Bicycle, seed: Pauli) -> list[_Placement]:
    code = bicycle.code
    touched = [index for index, check in enumerate(code.checks) if check.x & seed.z or check.z & seed.x]
    placements = []
    for shift, element in enumerate(bicycle.elements):
        operator, checks = seed.moved(element), bicycle.moved_checks(shift)
        logical = code.logical_class(operator).vector(code.k)
        placements.append(_Placement(operator.x | operator.z, mask(checks[c] for c in touched), logical))
    return placements


def _spread_bases(placements: Sequence[_Placement], count: int) -> Iterator[list[int]]:
    """Sets of `count` shifts with independent classes, of which no three deform one check.

    Three that shared a qubit would share its checks too. Shifting a whole set changes nothing, so each has 0.
    """
    checks, tries = [each.checks for each in placements], itertools.count()

    def extended(chosen: list[int], once: int, twice: int, candidates: list[int]) -> Iterator[list[int]]:
        if len(chosen) == count:
            if Span(placements[shift].logical for shift in chosen).rank == count:
                yield chosen
            return
        for place, shift in enumerate(candidates):
            if next(tries) > _MAX_TRIES or len(chosen) + len(candidates) - place < count:
                return
            full = twice | once & checks[shift]
            rest = [other for other in candidates[place + 1 :] if not checks[other] & full]
            yield from extended([*chosen, shift], once | checks[shift], full, rest)

    return extended([0], checks[0], 0, list(range(1, len(placements))))


def _lone_shift(
    code: StabilizerCode, generators: Sequence[_Placement], placements: Sequence[_Placement]
) -> int | None:
    """The shift of the lone gadget that shares the fewest qubits with the generators, if any will do.

    The two vertices on a shared qubit anticommute, so a bridge edge must join them, and only two generators
    can be its neighbours. That edge is coupled to the checks that the lone gadget deforms at the qubit.
    """
    options = []
    for shift, lone in enumerate(placements):
        shared = [common for each in generators if (common := each.qubits & lone.qubits)]
        qubits = [qubit for each in shared for qubit in bits(each)]
        if len(shared) <= 2 and len(set(qubits)) == len(qubits):
            supports = (code.checks[check].x | code.checks[check].z for check in bits(lone.checks))
            if all((support & mask(qubits)).bit_count() <= 1 for support in supports):
                options.append((len(qubits), shift))
    return min(options)[1] if options else None


def _stations(
    code: StabilizerCode, bicycle: Bicycle, order: Sequence[tuple[int, int]]
) -> tuple[Station, ...]:
    """The stations for some seeds, each with its shift."""
    supports = [
        [bicycle.elements[shift][qubit] for qubit in code.seeds[seed].support] for seed, shift in order
    ]
    stations = []
    for place, (seed, shift) in enumerate(order):
        meets_other_letter = place + 1 < len(order) and order[place + 1][0] != seed
        beyond = supports[place + 1] if meets_other_letter else []
        clashes = tuple(
            (u, beyond.index(qubit)) for u, qubit in enumerate(supports[place]) if qubit in beyond
        )
        stations.append(Station(expanding_gadget(code, code.seeds[seed]), seed, shift, clashes))
    return tuple(stations)
