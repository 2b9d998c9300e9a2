"""Groups of permutations, small enough to list."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

Permutation = tuple[int, ...]  # point q goes to position permutation[q]

# A listed group holds order × points entries, of 8 bytes each.
MAX_GROUP_ENTRIES = 1 << 25


def compose(first: Permutation, second: Permutation) -> Permutation:
    """The permutation that applies `first` and then `second`."""
    return tuple(map(second.__getitem__, first))


def inverse(permutation: Permutation) -> Permutation:
    """The permutation that undoes this one."""
    return tuple(sorted(range(len(permutation)), key=permutation.__getitem__))


def closure(generators: Sequence[Permutation], points: int, *, limit: int) -> list[Permutation] | None:
    """Every element of the generated group, or None if there are more than `limit` (Dimino's algorithm).

    The identity is first. For independent commuting generators x and y, with y of order m, x^a y^b is
    element a·m + b.

    >>> closure([(1, 2, 0)], 3, limit=10)
    [(0, 1, 2), (1, 2, 0), (2, 0, 1)]
    """
    elements = [tuple(range(points))]
    seen = set(elements)
    for start in reversed(range(len(generators))):
        subgroup = list(elements)
        leaders = [elements[0]]
        for leader in leaders:
            for generator in generators[start:]:
                if (new := compose(leader, generator)) in seen:
                    continue
                if len(elements) + len(subgroup) > limit:
                    return None
                coset = [compose(member, new) for member in subgroup]
                leaders.append(new)
                elements += coset
                seen.update(coset)
    return elements


def orbit(
    first: Any, generators: Sequence[Any], act: Callable[[Any, Any], Any] = operator.getitem
) -> list[Any]:
    """The images of a point, or of anything that `act(generator, member)` moves, with `first` first."""
    members, seen = [first], {first}
    for member in members:
        for generator in generators:
            if (image := act(generator, member)) not in seen:
                seen.add(image)
                members.append(image)
    return members
