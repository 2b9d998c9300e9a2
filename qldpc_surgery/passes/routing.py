"""The pass that moves atoms, so that one pulse makes exactly a step's two-qubit gates.

Each atom has a *home*, which is its qubit's coordinates on the array's lattice. For a gate, its second atom
is at home and its first is *docked* beside that one. The docks change sides from one pulse to the next, so an
atom never arrives where another has yet to leave. A docked atom with no next gate is *parked* between two
rows.

A pick-up lifts every atom at the crossings of its rows and columns, and those keep their order as they move.
"""

import bisect
import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qldpc_surgery.circuit.layers import LayeredCircuit
from qldpc_surgery.errors import InputError
from qldpc_surgery.machine.atoms import AtomArray

Point = tuple[float, float]  # in µm
_DOCK = 0.6  # the distance from a docked atom to its partner, in radii


class Move(NamedTuple):
    """One atom's part in a pick-up."""

    qubit: int
    start: Point
    end: Point


class PickUp(NamedTuple):
    """Atoms that are lifted, moved and released together."""

    moves: tuple[Move, ...]
    flight: float  # the time of the longest move, without the two transfers


class Router:
    """The atoms of one circuit. Give it each step's gates in the order in which they run."""

    def __init__(self, circuit: LayeredCircuit, array: AtomArray) -> None:
        sites = {
            qubit: each.args
            for layer, _ in circuit.counted()
            for each in layer.instructions
            if each.name == "QUBIT_COORDS"
            for qubit in each.qubits
        }
        used = {q for layer, _ in circuit.counted() for each in layer.operations for q in each.qubits}
        places = [sites.get(qubit, ()) for qubit in range(1 + max(used | sites.keys(), default=-1))]
        if len(set(places)) < len(places) or any(len(at) != 2 or at[0] % 1 or at[1] % 1 for at in places):
            raise InputError("on an atom array, every qubit needs its own two whole numbers as coordinates")
        self.homes = homes_of(places, array)
        self._array, self._places, self._side = array, self.homes, 1

    def route(self, pairs: Sequence[int]) -> tuple[PickUp, ...]:
        """The pick-ups that bring these pairs of qubits together, and part all others."""
        self._side = -self._side
        self._places, pickups = routed(self._array, self.homes, self._places, tuple(pairs), self._side)
        return pickups


def homes_of(sites: Iterable[Sequence[float]], array: AtomArray) -> tuple[Point, ...]:
    """The points of these sites of the lattice."""
    return tuple((float(x * array.spacing), float(y * array.spacing)) for x, y in sites)


@functools.lru_cache(maxsize=256)
def routed(
    array: AtomArray, homes: tuple[Point, ...], places: tuple[Point, ...], pairs: tuple[int, ...], side: int
) -> tuple[tuple[Point, ...], tuple[PickUp, ...]]:
    """Where atoms at these `places` are for a pulse on some pairs, and the pick-ups that take them there."""
    ends, taken = list(places), set(places)
    for qubit, (x, y) in enumerate(places):
        if (x, y) != homes[qubit] and round(2 * y / array.spacing) % 2 == 0:  # docked
            parking = x, y + array.spacing / 2
            ends[qubit] = homes[qubit] if parking in taken else parking
    for mover, sitter in zip(pairs[::2], pairs[1::2], strict=True):
        x, y = ends[sitter] = homes[sitter]
        ends[mover] = x + side * _DOCK * array.radius, y
    moves = [Move(q, *way) for q, way in enumerate(zip(places, ends, strict=True)) if way[0] != way[1]]
    return tuple(ends), tuple(_pickups(array, moves, taken))


def _pickups(array: AtomArray, moves: Sequence[Move], occupied: set[Point]) -> Iterable[PickUp]:
    """Greedily, the longest moves first. Atoms of one row that go the same way always go together."""
    by_way: dict[tuple[float, float, float], list[Move]] = defaultdict(list)
    for move in moves:
        (x, y), (new_x, new_y) = move.start, move.end
        by_way[round(new_x - x, 9), round(new_y - y, 9), y].append(move)
    waiting = sorted(by_way, key=lambda way: (-array.flight(*way[:2]), way))
    while waiting:
        grid, flight = _Grid(occupied), array.flight(*waiting[0][:2])
        waiting = [way for way in waiting if not grid.lift(by_way[way])]
        occupied = occupied - {move.start for move in grid.moves} | {move.end for move in grid.moves}
        yield PickUp(tuple(sorted(grid.moves)), flight)


class _Grid:
    """The rows and columns of one pick-up, each with where it goes."""

    def __init__(self, occupied: set[Point]) -> None:
        self.moves: list[Move] = []
        self._left_behind = set(occupied)
        self._lines: tuple[list[Point], list[Point]] = (
            [],
            [],
        )  # for x and y, the sorted starts with their ends

    def lift(self, moves: Sequence[Move]) -> bool:
        """Add some atoms of one row that go the same way, if the pick-up stays legal."""
        new = [{(move.start[axis], move.end[axis]) for move in moves} for axis in (0, 1)]
        if not all(_keeps_order(self._lines[axis], line) for axis in (0, 1) for line in new[axis]):
            return False
        columns, rows = (sorted({*self._lines[axis], *new[axis]}) for axis in (0, 1))
        starts = {move.start for move in moves}
        crossings = {(x, y) for x, _ in new[0] for y, _ in rows} | {
            (x, y) for x, _ in columns for y, _ in new[1]
        }
        if crossings & self._left_behind != starts:
            return False
        self.moves += moves
        self._left_behind -= starts
        self._lines = columns, rows
        return True


def _keeps_order(lines: list[Point], line: Point) -> bool:
    """Whether a row or column can join some others without crossing, meeting or leaving any of them."""
    place = bisect.bisect_left(lines, line)
    if lines[place : place + 1] == [line]:
        return True
    below = all(start < line[0] and end < line[1] for start, end in lines[max(0, place - 1) : place])
    return below and all(start > line[0] and end > line[1] for start, end in lines[place : place + 1])
