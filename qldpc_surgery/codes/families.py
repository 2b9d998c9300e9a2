"""Families of codes, built from their parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qldpc_surgery.algebra.gf2 import bits, mask
from qldpc_surgery.algebra.groups import Permutation, closure, compose, inverse
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.algebra.polynomials import Word, parse_polynomial
from qldpc_surgery.codes.convert import MAX_QUBITS, as_matrix, require_size, require_whole
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError


def generalised_bicycle(
    lift: int, a: str | Iterable[int], b: str | Iterable[int], **options: Any
) -> StabilizerCode:
    """A generalised bicycle code, as in the paper.

    Args:
        lift: The order of x.
        a: A polynomial in x, or its exponents.
        b: The other polynomial.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code, with the cyclic shift as its symmetry.

    Examples:
        >>> qs.generalised_bicycle(31, "1+x^6+x^15", [0, 5, 7]).k
        10
    """
    texts = [part if isinstance(part, str) else "+".join(f"x^{e}" for e in part) or "0" for part in (a, b)]
    return _abelian({"x": lift}, texts[0], texts[1], {"name": f"gb:{lift},{texts[0]},{texts[1]}", **options})


def bivariate_bicycle(x_order: int, y_order: int, a: str, b: str, **options: Any) -> StabilizerCode:
    """The code with H_X = [A|B] and H_Z = [Bᵀ|Aᵀ] (Bravyi et al., arXiv:2308.07915).

    Args:
        x_order: The order of x.
        y_order: The order of y.
        a: A polynomial in x and y.
        b: The other polynomial.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code, with the shifts by x and by y as symmetries. The monomial x^i y^j is qubit i·y_order + j of
        its sector.

    Examples:
        >>> qs.bivariate_bicycle(12, 6, "x^3+y+y^2", "y^3+x+x^2").k
        12
    """
    return _abelian(
        {"x": x_order, "y": y_order}, a, b, {"name": f"bb:{x_order},{y_order},{a},{b}", **options}
    )


def toric(distance: int, **options: Any) -> StabilizerCode:
    """The [[2d², 2, d]] toric code.

    Args:
        distance: The side d.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code, with its two shifts as symmetries.

    Examples:
        >>> qs.toric(3).n
        18
    """
    require_whole(distance, "the distance", least=2)
    options = {"name": f"toric:{distance}", "nominal_distance": distance, **options}
    return bivariate_bicycle(distance, distance, "1+x", "1+y", **options)


def rotated_surface(distance: int, **options: Any) -> StabilizerCode:
    """The [[d², 1, d]] surface code, numbered row by row.

    Args:
        distance: The side d.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code. X0 is the first column and Z0 the first row.

    Examples:
        >>> qs.rotated_surface(3).logical_z
        (Pauli('Z0*Z1*Z2'),)
    """
    require_whole(distance, "the distance", least=2)
    require_size(distance**2)
    checks = []
    for row in range(-1, distance):
        for column in range(-1, distance):
            letter, along = ("Z", row) if (row + column) % 2 else ("X", column)
            if 0 <= along < distance - 1:  # X faces may overhang the top and bottom, Z faces the sides
                corners = [(r, c) for r in (row, row + 1) for c in (column, column + 1)]
                inside = [r * distance + c for r, c in corners if 0 <= r < distance and 0 <= c < distance]
                checks.append(Pauli.on(letter, inside))
    defaults = {
        "name": f"surface:{distance}",
        "nominal_distance": distance,
        "logical_x": [Pauli.on("X", range(0, distance**2, distance))],
        "logical_z": [Pauli.on("Z", range(distance))],
    }
    return StabilizerCode.from_checks(checks, n=distance**2, **{**defaults, **options})


def two_block(generators: Mapping[str, Sequence[int]], a: str, b: str, **options: Any) -> StabilizerCode:
    """The two-block group algebra code (Lin and Pryadko, arXiv:2306.16400) of any finite group.

    Args:
        generators: A permutation for each letter in the polynomials. In a product, the left factor is applied
            first.
        a: X check g acts on the qubits a·g of the left sector.
        b: And on the qubits g·b of the right sector.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code. Its symmetries are the multiplications that commute with the polynomial on their side.

    Examples:
        >>> qs.two_block(qs.metacyclic_group(3, 3, 1), "1+x", "1+y").k
        2
    """
    letters = {letter: tuple(permutation) for letter, permutation in generators.items()}
    points = len(next(iter(letters.values()), ()))
    if not points or any(sorted(permutation) != list(range(points)) for permutation in letters.values()):
        raise InputError("the group's generators must be permutations of 0, 1, 2, ..., all of one length")
    elements = closure(list(letters.values()), points, limit=MAX_QUBITS // 2)
    if elements is None:
        raise InputError(f"the group makes a code of more than the limit of {MAX_QUBITS:,} qubits")
    number = {element: index for index, element in enumerate(elements)}

    def value(word: Word) -> Permutation:
        result = elements[0]
        for letter, power in word:
            square = letters[letter]
            for digit in reversed(f"{power % len(elements):b}"):
                result = compose(result, square) if digit == "1" else result
                square = compose(square, square)
        return result

    def times(factor: Permutation, on_left: bool) -> Permutation:
        return tuple(number[compose(factor, g) if on_left else compose(g, factor)] for g in elements)

    sides, symmetries = [], []
    for text, on_left in ((a, True), (b, False)):
        terms = {
            elements[i] for i in bits(mask(number[value(w)] for w in parse_polynomial(text, list(letters))))
        }
        sides.append([times(term, on_left) for term in sorted(terms)])
        chosen: list[Permutation] = []
        reached = {elements[0]}
        for g in elements:
            if g not in reached and {compose(g, t) for t in terms} == {compose(t, g) for t in terms}:
                chosen.append(g)
                reached = set(closure(chosen, points, limit=len(elements)) or ())
        symmetries += [times(g, on_left) for g in chosen]
    return _two_sectors(
        len(elements), sides[0], sides[1], list(dict.fromkeys(symmetries)), {"name": "2bga", **options}
    )


def metacyclic_group(x_order: int, y_order: int, twist: int) -> dict[str, Permutation]:
    """Generators for `two_block` with x^x_order = y^y_order = 1 and y⁻¹xy = x^twist.

    Args:
        x_order: The order of x.
        y_order: The order of y.
        twist: 1 gives a product of cyclic groups, and `(m, 2, -1)` the dihedral group of order 2m.

    Returns:
        The permutations `x` and `y`.

    Examples:
        >>> qs.metacyclic_group(3, 2, -1)
        {'x': (1, 2, 0, 3, 4), 'y': (0, 2, 1, 4, 3)}
    """
    require_whole(x_order, "the order of x")
    require_whole(y_order, "the order of y")
    require_size(2 * x_order * y_order)
    if pow(twist, y_order, x_order) != 1 % x_order:
        raise InputError(f"no such group: the twist {twist} to the power {y_order} must be 1 mod {x_order}")
    return {
        "x": (*((i + 1) % x_order for i in range(x_order)), *range(x_order, x_order + y_order)),
        "y": (
            *(i * twist % x_order for i in range(x_order)),
            *(x_order + (j + 1) % y_order for j in range(y_order)),
        ),
    }


def hypergraph_product(first: Any, second: Any = None, **options: Any) -> StabilizerCode:
    """The code with H_X = [H₁⊗I | I⊗H₂ᵀ] and H_Z = [I⊗H₂ | H₁ᵀ⊗I].

    Args:
        first: The binary matrix H₁.
        second: H₂. The default is H₁.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code.

    Examples:
        >>> qs.hypergraph_product([[1, 1, 0], [0, 1, 1]]).n
        13
    """
    tables = []
    for given, what in (
        (first, "the first matrix"),
        (first if second is None else second, "the second matrix"),
    ):
        matrix = as_matrix(given, what=what)
        tables.append(([[(column, 0) for column in bits(row)] for row in matrix.rows], matrix.width))
    return _product(1, tables[0], tables[1], {"name": "hgp", **options})


def lifted_product(
    lift: int, first: Sequence[Sequence[str]], second: Sequence[Sequence[str]] | None = None, **options: Any
) -> StabilizerCode:
    """The hypergraph product of matrices of polynomials in x mod x^lift − 1 (arXiv:2012.04068).

    Args:
        lift: The order of x. Transposing also inverts x.
        first: Rows of polynomials.
        second: The other matrix. The default is the first.
        **options: Those of `StabilizerCode.from_checks`, such as `name` and `nominal_distance`.

    Returns:
        The code, with the cyclic shift as its symmetry.

    Examples:
        >>> qs.lifted_product(5, [["1", "x"]]).n
        25
    """
    require_whole(lift, "the lift")
    tables = []
    for table in (first, first if second is None else second):
        if len(widths := {len(row) for row in table}) != 1:
            raise InputError(f"a matrix needs rows of one width, and these have {sorted(widths) or 'none'}")
        rows = [
            [
                (j, sum(p for _, p in word))
                for j, text in enumerate(row)
                for word in parse_polynomial(text, "x")
            ]
            for row in table
        ]
        tables.append((rows, widths.pop()))
    return _product(lift, tables[0], tables[1], {"name": "lp", **options})


def _abelian(orders: Mapping[str, int], a: str, b: str, options: Mapping[str, Any]) -> StabilizerCode:
    """The two-block code of a product of cyclic groups, with the last letter's power running fastest."""
    for letter, order in orders.items():
        require_whole(order, f"the order of {letter}")
    size = math.prod(orders.values())
    require_size(2 * size)

    def shift(word: Word) -> Permutation:
        moved = [0]
        for letter, order in orders.items():
            power = sum(power for name, power in word if name == letter)
            moved = [start * order + (i + power) % order for start in moved for i in range(order)]
        return tuple(moved)

    polynomials = [parse_polynomial(text, list(orders)) for text in (a, b)]
    require_size(2 * size, entries=2 * size * sum(map(len, polynomials)))
    left, right = ([shift(word) for word in words] for words in polynomials)
    generators = [shift([(letter, 1)]) for letter, order in orders.items() if order > 1]
    return _two_sectors(size, left, right, generators, options)


def _two_sectors(
    size: int,
    a: Sequence[Permutation],
    b: Sequence[Permutation],
    symmetries: Sequence[Permutation],
    options: Mapping[str, Any],
) -> StabilizerCode:
    """H_X = [A|B] and H_Z = [Bᵀ|Aᵀ] for sums of permutation matrices; a symmetry moves both sectors alike."""
    checks = [
        Pauli.on(letter, [term[row] for term in left] + [size + term[row] for term in right])
        for letter, left, right in (("X", a, b), ("Z", list(map(inverse, b)), list(map(inverse, a))))
        for row in range(size)
    ]
    both = [(*moved, *(size + qubit for qubit in moved)) for moved in symmetries]
    return StabilizerCode.from_checks(checks, n=2 * size, **{"symmetries": both, **options})


# A matrix of polynomials: for each row the column and power of each term, and the number of columns.
_Table = tuple[list[list[tuple[int, int]]], int]


def _product(lift: int, first: _Table, second: _Table, options: Mapping[str, Any]) -> StabilizerCode:
    (rows1, n1), (rows2, n2) = first, second
    m1, m2 = len(rows1), len(rows2)
    n = lift * (n1 * n2 + m1 * m2)
    entries = lift * (sum(map(len, rows1)) * (n2 + m2) + sum(map(len, rows2)) * (n1 + m1))
    require_size(n, checks=lift * (m1 * n2 + n1 * m2), entries=entries)
    columns1, columns2 = _conjugate(first), _conjugate(second)
    right = n1 * n2
    x_rows = [
        [(c * n2 + j, p) for c, p in rows1[i]] + [(right + i * m2 + r, p) for r, p in columns2[j]]
        for i in range(m1)
        for j in range(n2)
    ]
    z_rows = [
        [(i * n2 + c, p) for c, p in rows2[j]] + [(right + r * m2 + j, p) for r, p in columns1[i]]
        for i in range(n1)
        for j in range(m2)
    ]
    checks = [
        Pauli.on(letter, [cell * lift + (power + step) % lift for cell, power in row])
        for letter, rows in (("X", x_rows), ("Z", z_rows))
        for row in rows
        for step in range(lift)
    ]
    shifts = [tuple(qubit - qubit % lift + (qubit + 1) % lift for qubit in range(n))] if lift > 1 else []
    return StabilizerCode.from_checks(checks, n=n, **{"symmetries": shifts, **options})


def _conjugate(table: _Table) -> list[list[tuple[int, int]]]:
    rows, width = table
    columns: list[list[tuple[int, int]]] = [[] for _ in range(width)]
    for index, row in enumerate(rows):
        for column, power in row:
            columns[column].append((index, -power))
    return columns
