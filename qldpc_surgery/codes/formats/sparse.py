"""Matrix Market and alist files."""

import re
from collections.abc import Sequence

from qldpc_surgery.algebra.gf2 import bits, mask, transpose
from qldpc_surgery.codes.convert import MAX_CHECKS, Matrix, require_size
from qldpc_surgery.codes.formats.plain import Line, content_lines, whole_numbers, words
from qldpc_surgery.errors import InputError

BANNER = re.compile(r"^[ \t\"]*%{1,2}MatrixMarket(.*)", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"^\W*%\W*Field:\W*(GF\([^)]*\)|\w+)", re.IGNORECASE | re.MULTILINE)
_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "complex": 2}  # for each entry


def matrix_market(text: str, banner: re.Match[str], where: str) -> list[Matrix]:
    """The matrix, or for QDistRnd's complex form its real and imaginary parts, which are X and Z.

    Complex entries and those declared over GF(2) are taken mod 2. Any others must be 0, 1 or −1.
    """
    header = words(banner[1].lower())
    if len(header) != 4 or header[1] not in ("coordinate", "array") or header[2] not in _VALUES:
        raise InputError(f"{where}: cannot read a Matrix Market file of the kind {' '.join(header)!r}")
    _, layout, kind, symmetry = header
    if symmetry != "general" and (symmetry != "symmetric" or kind == "complex"):
        raise InputError(f"{where}: cannot read a {symmetry} {kind} matrix; save it as general")
    field = _FIELD.search(text)
    if field and field[1].upper() not in ("GF(2)", "GF(2^1)"):
        raise InputError(f"{where} is over {field[1]}; only qubit codes, over GF(2), are supported")
    first = text.count("\n", 0, banner.start()) + 1
    lines = (line for line in content_lines(text, where) if line[0] > first)
    sizes = whole_numbers(next(lines, (first, "")), where)
    if len(sizes) != (3 if layout == "coordinate" else 2) or min(sizes) < 0:
        raise InputError(
            f"{where}: the line with the matrix's size is missing or malformed; is it cut short?"
        )
    height, width = sizes[:2]
    # Two columns may stand for one qubit; whoever knows that checks the limit again.
    _require_shape(height, width, sum(sizes[2:]), where)
    mirrored = symmetry == "symmetric"
    if mirrored and height != width:
        raise InputError(f"{where}: a symmetric matrix cannot be {height} by {width}")
    places = ((row, column) for column in range(width) for row in range(column if mirrored else 0, height))
    promised = (
        sizes[2] if layout == "coordinate" else height * (height + 1) // 2 if mirrored else height * width
    )
    parts = [[0] * height for _ in range(max(1, _VALUES[kind]))]
    seen, count = [0] * height, 0
    for count, line in enumerate(lines, 1):
        values, here = whole_numbers(line, where), f"{where}, line {line[0]}"
        if count > promised:
            raise InputError(f"{here}: there are more entries than the {promised} that the header promises")
        if len(values) != (expected := _VALUES[kind] + 2 * (layout == "coordinate")):
            raise InputError(
                f"{here}: expected {expected} numbers, not {len(values)}; is the file cut short?"
            )
        row, column = (values.pop(0) - 1, values.pop(0) - 1) if layout == "coordinate" else next(places)
        if not (0 <= row < height and 0 <= column < width):
            raise InputError(
                f"{here}: ({row + 1}, {column + 1}) is outside the {height} by {width} matrix, counted from 1"
            )
        if seen[row] >> column & 1:
            raise InputError(f"{here}: the entry ({row + 1}, {column + 1}) is given twice")
        seen[row] |= 1 << column
        for part, value in zip(parts, values or [1], strict=True):
            if abs(value) > 1 and not field and kind != "complex":
                raise InputError(f"{here}: the entry {value} is not binary")
            part[row] |= value % 2 << column
            if mirrored:
                part[column] |= value % 2 << row
    if count < promised:
        raise InputError(f"{where} is cut short: it has {count} of the {promised} entries that it promises")
    return [Matrix(tuple(part), width, where) for part in parts]


def _require_shape(height: int, width: int, entries: int, where: str) -> None:
    require_size(width if width > MAX_CHECKS else min(width, 1), checks=height, entries=entries, where=where)


def looks_like_alist(lines: Sequence[Line]) -> bool:
    """Whether the text starts with two pairs of numbers and goes on as no dense matrix could."""
    return (
        len(lines) > 3
        and [len(words(line[:100])) for _, line in lines[:2]] == [2, 2]
        and any(len(words(line[:100])) != 2 for _, line in lines[2:4])
    )


def alist(lines: Sequence[Line], where: str) -> tuple[Matrix, Matrix]:
    """The matrix if the file lists its columns first, as MacKay's do, and if it lists its rows first."""
    sizes = whole_numbers(lines[0], where)
    if len(sizes) != 2 or min(sizes) < 1:
        raise InputError(f"{where}, line {lines[0][0]}: an alist file starts with its two dimensions")
    _require_shape(min(sizes), max(sizes), 0, where)
    # Zeros only pad the lists, and the weights say where each ends, so the line breaks do not matter.
    numbers = [value for line in lines[1:] for value in whole_numbers(line, where)][2:]
    weights, members = numbers[: sum(sizes)], [value for value in numbers[sum(sizes) :] if value]
    if len(weights) < sum(sizes) or len(members) < sum(weights):
        raise InputError(f"{where} is cut short: it has fewer numbers than its header promises")
    if len(members) > sum(weights) or min(weights) < 0:
        raise InputError(f"{where}: the lists do not have the weights that the header gives them")
    lists, start = [], 0
    for index, weight in enumerate(weights):
        entries, limit = members[start : start + weight], sizes[index < sizes[0]]
        if not all(1 <= entry <= limit for entry in entries) or len(set(entries)) < weight:
            raise InputError(
                f"{where}: list {index + 1} is {entries[:20]}, not distinct numbers from 1 to {limit}"
            )
        lists.append(mask(entry - 1 for entry in entries))
        start += weight
    first, second = lists[: sizes[0]], lists[sizes[0] :]
    for index, (given, implied) in enumerate(zip(second, transpose(first, sizes[1]), strict=True)):
        if given != implied:
            place = f"({bits(given ^ implied)[0] + 1}, {index + 1})"
            raise InputError(f"{where}: the lists of rows and of columns disagree about the entry {place}")
    return Matrix(tuple(second), sizes[0], where), Matrix(tuple(first), sizes[1], where)
