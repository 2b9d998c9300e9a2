"""Listing the likeliest logical errors of a summed model, which are called *operators* here.

The search walks over information sets. It differs from those of `distance/` in that it keeps hundreds of
thousands of errors, and notes which of them it met only once. It needs no symmetry, but where the checks have
one, each operator that it meets brings all its images.
"""

from typing import Any

import numpy as np
import scipy.sparse
from numba.extending import intrinsic
from scipy.sparse.csgraph import connected_components

from qldpc_surgery.algebra.gf2 import mask
from qldpc_surgery.algebra.groups import closure
from qldpc_surgery.jit import kernel
from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.tubes.summed import SummedModel

_BATCHES = 12  # of trials, which are far enough apart to be independent
_MOST_WORK = 30e9  # in nanoseconds, roughly, but counted and not timed
_WORK = 150  # times the cube of a problem's number of classes
_SPAN = 18  # An operator that is so many nats dearer than the cheapest is not kept.
_LONGEST = 64  # classes in an operator
_MAX_ORDER = 2048  # of a group of symmetries
_SLOTS = 8  # The table of operators has buckets of this size, and a full bucket drops its dearest.
_ONE = np.uint64(1)
_intrinsic: Any = intrinsic  # Callers leave out an intrinsic's first argument, which mypy cannot know.


def costs_of(masses: np.ndarray) -> np.ndarray:
    """Minus the logarithm of a class's factor in the Bhattacharyya bound on an operator's failures."""
    return -np.log(np.clip(4 * masses, 1e-200, 0.8)) / 2


def cheapest_operators(
    model: SummedModel, rng: np.random.Generator, most: int
) -> tuple[FaultSets, np.ndarray]:
    """At most so many operators, as sets of classes, and whether the search met each in only one batch."""
    costs, size = costs_of(model.masses[:, model.elementary].max(axis=0)), (most // 5 + 1) * _SLOTS
    names = rng.integers(1, 2**63, size=len(costs), dtype=np.uint64)
    spent, members, batches = (
        np.full(size, np.inf),
        np.zeros((size, _LONGEST), np.uint16),
        np.zeros((size, 2), np.int32),
    )
    table = (
        np.zeros(size, np.uint64),
        spent,
        members,
        batches,
    )  # It keeps each operator's first and last batch.
    states = [
        (*_systematic(model, each[np.argsort(costs[each], kind="stable")]), images)
        for each, images in _problems(model)
    ]
    states = [state for state in states if state[3].any()]
    wanted = np.array([_WORK * float(len(state[0]) + len(state[1])) ** 3 for state in states])
    symmetric = np.array([len(state[4]) > 1 for state in states], np.int64)  # These have a budget apart.
    works = wanted * np.minimum(1, _MOST_WORK / np.bincount(symmetric, wanted)[symmetric]) / _BATCHES
    limit = np.inf
    for batch in range(-4, _BATCHES):  # The first few are short, and only find the limit on the cost.
        for state, work in zip(states, works, strict=True):
            trials = int(work / (2000 + len(state[1]) * (len(state[1]) + len(state[0]) * state[2].shape[1])))
            _walk(
                state,
                costs,
                names,
                model.effects[model.elementary],
                limit,
                1 + (trials >> -2 * min(batch, 0)),
                batch,
                rng.integers(2**31),
                table,
            )
        limit = min(spent.min() + _SPAN, np.partition(spent, most)[most])
    kept = np.argsort(spent, kind="stable")[: min(most, (spent < min(limit + 1e-9, np.inf)).sum())]
    owners, places = np.nonzero(rows := members[kept])
    operators = FaultSets(len(kept), owners, model.elementary[rows[owners, places] - 1])
    return operators, batches[kept, 0] == batches[kept, 1]


def _problems(model: SummedModel) -> list[tuple[np.ndarray, np.ndarray]]:
    """Elementary classes that happen together, by their places in `model.elementary`, with their symmetries.

    There is a problem for each stretch of time and each connected part. A wrong outcome's first and last
    faults seem to cancel in the sum, and this keeps them apart. A part of another problem is searched only
    for its symmetry, as the bare code is beside a merged one. A few Y errors would join the bare code's two
    bases and hide that symmetry, so each stretch is also taken without the classes that flip most checks.
    """
    masses, found = model.masses[:, model.elementary], set()
    sizes = model.checks[model.elementary].getnnz(axis=1)
    stretches = np.unique(masses >= masses.max(axis=0) / 4, axis=0)
    small = sizes <= np.median(sizes.tolist() or [0])
    for present in map(np.flatnonzero, [*stretches, *(stretches & small)]):
        checks = model.checks[model.elementary[present]]
        graph = scipy.sparse.bmat([[None, checks], [checks.T, None]])
        labels = connected_components(graph, directed=False)[1][: len(present)]
        for label in np.unique(labels[model.effects[model.elementary[present]] > 0]):
            found.add(frozenset(present[labels == label].tolist()))
    problems = [(np.array(each), _symmetries(model, np.array(each))) for each in sorted(map(sorted, found))]
    return [
        (one, images)
        for one, images in problems
        if not any(set(one) < set(other) and len(more) >= len(images) for other, more in problems)
    ]


def _symmetries(model: SummedModel, problem: np.ndarray) -> np.ndarray:
    """A row of each elementary class's image, for every permutation of a problem that keeps its checks."""
    import igraph

    checks = model.checks[model.elementary[problem]].tocoo()
    rows = len(problem) + np.unique(checks.col, return_inverse=True)[1]
    graph = igraph.Graph(
        int(rows.max(initial=len(problem) - 1)) + 1, np.column_stack([checks.row, rows]).tolist()
    )
    generators = graph.automorphism_group(color=[int(node < len(problem)) for node in range(graph.vcount())])
    group = closure([tuple(each[: len(problem)]) for each in generators], len(problem), limit=_MAX_ORDER)
    images = np.tile(np.arange(len(model.elementary), dtype=np.int32), (len(group or [0]), 1))
    if group:
        images[:, problem] = problem[np.array(list(group))]
    return images


def _systematic(model: SummedModel, order: np.ndarray) -> tuple[np.ndarray, ...]:
    """A basis, the other classes, the members of the basis that cancel each, and the effect of them all."""
    pivots: dict[int, tuple[int, int, int]] = {}
    basis: list[int] = []
    others, columns, effects = [], [], []
    for each in order.tolist():
        syndrome, members = mask(model.checks[model.elementary[each]].indices.tolist()), 0
        effect = int(model.effects[model.elementary[each]])
        while pivot := pivots.get(syndrome.bit_length()):
            syndrome, members, effect = syndrome ^ pivot[0], members ^ pivot[1], effect ^ pivot[2]
        if syndrome:
            pivots[syndrome.bit_length()] = syndrome, members | 1 << len(basis), effect
            basis.append(each)
        else:
            others.append(each)
            columns.append(members)
            effects.append(effect)
    packed = np.zeros((len(others), len(basis) // 64 + 1), np.uint64)
    for row, members in enumerate(columns):
        packed[row] = np.frombuffer(members.to_bytes(8 * packed.shape[1], "little"), "<u8")
    return np.array(basis, np.int64), np.array(others, np.int64), packed, np.array(effects, np.uint64)


@_intrinsic
def _ones(_: Any, word: Any) -> Any:
    from numba import types

    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@kernel
def _walk(
    state: Any,
    costs: np.ndarray,
    names: np.ndarray,
    flips: np.ndarray,
    limit: float,
    trials: int,
    batch: int,
    seed: int,
    table: Any,
) -> None:
    """Enter in the table the operators within `limit` that have one or two classes outside a basis."""
    basis, others, columns, effects, images = state
    digests, spent, words, batches = table
    np.random.seed(seed)
    size, width = columns.shape
    typical = 0.0
    for row in basis:
        typical += costs[row] / len(basis)
    heaviest = min(limit / max(typical, 0.1) + 2, _LONGEST - 2)
    members = np.zeros(len(basis) + 2, np.int64)
    for _ in range(trials):
        for _ in range(len(basis) // 2):
            column, row = np.random.randint(size), np.random.randint(len(basis))
            word, bit = row >> 6, _ONE << np.uint64(row & 63)
            if columns[column, word] & bit and np.random.random() < np.exp(
                costs[basis[row]] - costs[others[column]]
            ):
                columns[column, word] ^= bit
                for other in range(size):
                    chosen = np.uint64(0) - np.uint64(columns[other, word] & bit != 0)
                    for part in range(width):
                        columns[other, part] ^= columns[column, part] & chosen
                    effects[other] ^= effects[column] & chosen
                columns[column, word] ^= bit
                basis[row], others[column] = others[column], basis[row]
        for one in range(size):
            for other in range(one + 1):
                paired = np.uint64(0) - np.uint64(other != one)
                weight = _ones(columns[one, 0] ^ columns[other, 0] & paired)
                if weight >= heaviest:
                    continue
                shared = ~paired | columns[one, 0] & columns[other, 0]
                for part in range(1, width):
                    weight += _ones(columns[one, part] ^ columns[other, part] & paired)
                    shared |= columns[one, part] & columns[other, part]
                if weight >= heaviest or not shared or effects[one] == effects[other] & paired:
                    continue
                members[0], members[1], weight = others[one], others[other], 1 + (other != one)
                for part in range(width):
                    rest = columns[one, part] ^ columns[other, part] & paired
                    while rest:
                        members[weight] = basis[64 * part + _ones(rest - _ONE & ~rest)]
                        rest, weight = rest & rest - _ONE, weight + 1
                for number, image in enumerate(images):  # The first is the identity.
                    cost, digest, effect = 0.0, np.uint64(0), np.uint64(0)
                    for index in range(weight):
                        member = image[members[index]]
                        cost, digest, effect = (
                            cost + costs[member],
                            digest ^ names[member],
                            effect ^ flips[member],
                        )
                    if cost > limit and not number:
                        break
                    slot = first = int(np.int64(digest) % (len(spent) // _SLOTS) * _SLOTS)
                    for place in range(first, first + _SLOTS):
                        if digests[slot] != digest and (
                            digests[place] == digest or spent[place] > spent[slot]
                        ):
                            slot = place
                    if digests[slot] == digest:
                        if batches[slot, 1] == batch and not number:
                            break  # This batch has entered the operator's images already.
                        batches[slot, 1] = batch
                    elif effect and cost < spent[slot]:
                        digests[slot], spent[slot], batches[slot, 0], batches[slot, 1] = (
                            digest,
                            cost,
                            batch,
                            batch,
                        )
                        for index in range(_LONGEST):
                            words[slot, index] = image[members[index]] + 1 if index < weight else 0
