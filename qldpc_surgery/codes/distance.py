"""The distance of any stabiliser code: a proved lower bound, and an upper bound with its witness."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qldpc_surgery.algebra.pauli import Pauli, product
from qldpc_surgery.codes.basis import Syndromes
from qldpc_surgery.codes.loading import CodeLike, load_code
from qldpc_surgery.codes.stabilizer import Permutation, StabilizerCode
from qldpc_surgery.distance.bounds import Bounds
from qldpc_surgery.distance.search import check_budget, minimum_weight
from qldpc_surgery.errors import InputError

_QUICK_STEPS = 20
_DUALITY_FROM = 200  # with fewer qubits, the second sector takes less time than importing igraph
_LETTERS = "XZY"  # fault i·n + q is letter i on qubit q


@dataclass(frozen=True, kw_only=True)
class Distance:
    """No logical operator acts on fewer than `lower` qubits, and `witness` is one that acts on `upper`."""

    lower: int
    upper: int
    witness: Pauli
    share: float = field(default=0.0, compare=False)  # roughly how much of weight `lower` has been ruled out


def code_distance(
    code: CodeLike,
    *,
    seconds: float | None = None,
    steps: int | None = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Distance], None] | None = None,
) -> Distance | None:
    """Bounds on a code's distance. The search ends when they meet, or with its budget.

    Args:
        code: A `StabilizerCode`, or a name or path that `load_code` takes.
        seconds: A budget on the clock. With neither budget the search has a minute.
        steps: A budget in steps of a few hundredths of a second. Given alone, it repeats exactly.
        checkpoint: A file to resume from, and to keep up to date.
        progress: Called with the bounds after each step.

    Returns:
        A proved `lower` bound, and an `upper` one with its `witness`. None if there is no logical qubit.

    Examples:
        >>> distance = qs.code_distance("gb62")
        >>> distance.lower, distance.upper
        (6, 6)
    """
    check_budget(seconds, steps)
    code = load_code(code)
    if not code.k:
        return None
    syndromes, effects = _faults(code)
    first = _first_bounds(code, syndromes, effects)
    report = (lambda bounds: progress(_distance(code, bounds))) if progress else None
    budget: dict[str, Any] = {
        "seconds": seconds,
        "steps": steps,
        "checkpoint": checkpoint,
        "progress": report,
    }
    bounds = minimum_weight(syndromes, effects, symmetries=_symmetries(code), resume=first, **budget)
    return _distance(code, bounds or first)


@functools.lru_cache(maxsize=32)
def quick_distance(code: StabilizerCode) -> Distance:
    """Bounds from half a second's search, the same on every machine. The code must have a logical qubit."""
    syndromes, effects = _faults(code)
    first = _first_bounds(code, syndromes, effects)
    return _distance(code, minimum_weight(syndromes, effects, steps=_QUICK_STEPS, resume=first) or first)


def evident_distance(code: StabilizerCode) -> Distance | None:
    """Loose bounds with no search: weights 1 and 2 are tried, and the witness is a seed or basis operator."""
    return _distance(code, _first_bounds(code, *_faults(code))) if code.k else None


def _faults(code: StabilizerCode) -> tuple[list[int], list[int]]:
    """The checks and the logical operators that each single-qubit error anticommutes with."""

    def flipped(operators: tuple[Pauli, ...]) -> list[int]:
        flips = Syndromes(operators, code.n)
        return flips.of_x + flips.of_z + [x ^ z for x, z in zip(flips.of_x, flips.of_z, strict=True)]

    return flipped(code.checks), flipped(code.logical_x + code.logical_z)


def _first_bounds(code: StabilizerCode, syndromes: list[int], effects: list[int]) -> Bounds:
    if not code.k:
        raise InputError(f"{code.name} has no logical qubit, so it has no distance")
    first: dict[int, int] = {}
    pairs: list[tuple[int, ...]] = []
    for fault, (syndrome, effect) in enumerate(zip(syndromes, effects, strict=True)):
        if effect and not syndrome:
            return Bounds(lower=1, witness=(fault,))
        if effects[first.setdefault(syndrome, fault)] != effect:
            pairs.append((first[syndrome], fault))
    if pairs:
        return Bounds(lower=2, witness=pairs[0])
    lightest = min(code.logical_x + code.logical_z + code.seeds, key=lambda operator: operator.weight)
    faults = (_LETTERS.index(lightest.letter(qubit)) * code.n + qubit for qubit in lightest.support)
    return Bounds(lower=3, witness=tuple(sorted(faults)))


def _distance(code: StabilizerCode, bounds: Bounds) -> Distance:
    operator = product(Pauli.on(_LETTERS[fault // code.n], [fault % code.n]) for fault in bounds.witness)
    witness = Pauli(operator.x, operator.z)
    return Distance(lower=bounds.lower, upper=witness.weight, witness=witness, share=bounds.share)


def _symmetries(code: StabilizerCode) -> list[list[int]]:
    """The code's symmetries, and its duality if it has one, as permutations of the faults."""
    moves = [(symmetry, (0, 1, 2)) for symmetry in code.symmetries]
    if code.n >= _DUALITY_FROM and (duality := _duality(code)):
        moves.append((duality, (1, 0, 2)))
    return [[letter * code.n + qubit for letter in letters for qubit in move] for move, letters in moves]


def _duality(code: StabilizerCode) -> Permutation | None:
    """A permutation of the qubits that swaps the X checks with the Z checks, as every bicycle code has."""
    weights = [
        sorted(check.weight for check in code.checks if bool(check.x) == is_x) for is_x in (False, True)
    ]
    if not code.is_css or weights[0] != weights[1]:
        return None
    import igraph

    edges = [(qubit, code.n + index) for index, check in enumerate(code.checks) for qubit in check.support]
    graph = igraph.Graph(n=code.n + len(code.checks), edges=edges)
    colours = [
        [0] * code.n + [1 + (bool(check.x) == is_x) for check in code.checks] for is_x in (False, True)
    ]
    found, mapping, _ = graph.isomorphic_bliss(
        graph, return_mapping_12=True, color1=colours[0], color2=colours[1]
    )
    return tuple(mapping[: code.n]) if found else None
