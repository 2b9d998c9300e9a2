"""Recorded shots as text: lines of bits with or without a header, and Qiskit's bit strings."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from qldpc_surgery.errors import InputError
from qldpc_surgery.files import MAX_FILE_BYTES

_SEPARATORS = str.maketrans("", "", " \t,;|\"'\u00a0")
_LABELS = ("", "shot", "shots", "shot_id", "index", "id", "unnamed: 0")
_COUNTS = ("count", "counts")
_BITS = {"true": "1", "false": "0", "1.0": "1", "0.0": "0", "1,0": "1", "0,0": "0"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's error, which would hide a shot
_NUMBERED = re.compile(r"(\D*)(\d{1,9})(\D*)")

Shot = tuple[int, int]  # the results with the first in the lowest bit, and how many shots gave them


def packed_shots(shots: Iterable[Shot], count: int, where: str) -> np.ndarray:
    """A row of bytes for each shot."""
    width, rows, size = (count + 7) // 8, [], 0
    for results, repeats in shots:
        if (size := size + width * repeats) > MAX_FILE_BYTES:
            raise InputError(f"{where} holds more than the limit of {MAX_FILE_BYTES // width:,} shots")
        rows.append(results.to_bytes(width, "little") * repeats)
    return np.frombuffer(b"".join(rows), np.uint8).reshape(-1, width)


def table_shots(text: str, count: int, where: str, *, first_is_last: bool = False) -> Iterator[Shot]:
    """A shot for each line. A header may number the results' columns, and name an index and a count."""
    lines = [(number, _COMMENT.sub("", line)) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.translate(_SEPARATORS)]
    start, header = 0, None
    for number, line in itertools.takewhile(lambda each: _is_heading(each[1]), lines[:20]):
        start, header = start + 1, _Header(line, count, f"{where}, line {number}")
        if header.columns:  # what comes before is a title, and the rows below may hold words
            break
    for number, line in lines[start:]:
        place = f"{where}, line {number}"
        bits, repeats = header.read(line, place) if header and header.columns else (_plain(line), 1)
        backwards = first_is_last and not (header and header.numbered)
        yield _results(bits if backwards else bits[::-1], count, place), repeats


def qiskit_shots(value: Any, count: int, where: str) -> Iterator[Shot]:
    """Qiskit's counts, or its list of bit strings. Each has the first result last, or is hexadecimal."""
    if isinstance(value, Mapping) and value.keys() & {"memory", "counts"}:
        value = value.get("memory") or value.get("counts")
    if not isinstance(value, Mapping | list | tuple):
        raise InputError(f"{where} must hold Qiskit's counts, or a list of its bit strings")
    entries = value.items() if isinstance(value, Mapping) else ((text, 1) for text in value)
    for number, (text, repeats) in enumerate(entries, 1):
        place = f"{where}, entry {number}"
        if not isinstance(text, str):
            raise InputError(f"{place} is not a bit string")
        if isinstance(repeats, bool) or not isinstance(repeats, int | np.integer) or repeats < 0:
            raise InputError(f"{place}: {repeats!r} is not a number of shots")
        if re.fullmatch("0x[0-9a-fA-F]+", text):
            text = f"{int(text, 16):0{count}b}"
        yield _results(text.translate(_SEPARATORS), count, place), int(repeats)


def _plain(line: str) -> str:
    bits = line.translate(_SEPARATORS)
    if bits.strip("01"):
        return "".join(_BITS.get(cell.lower(), cell) for cell in re.split(r"[\s,;|\"']+", line))
    return bits


def _results(bits: str, count: int, place: str) -> int:
    """Bits that are written with the first result last."""
    if stray := bits.rstrip("01")[-1:]:
        hint = "" if stray.isprintable() else "; give --format b8 if the file is binary"
        raise InputError(f"{place}: {stray!r} is neither 0 nor 1{hint}")
    if len(bits) != count:
        raise InputError(f"{place}: {len(bits)} results, but the circuit measures {count}")
    return int(bits, 2)


def _is_heading(line: str) -> bool:
    """Whether a line has words, or the column numbers that pandas writes."""
    cells = [cell.lower() for cell in re.split(r"[\s,;|\"']+", line) if cell]
    if len(cells) > 2 and cells in ([str(n + first) for n in range(len(cells))] for first in (0, 1)):
        return True
    return (
        any(cell not in _BITS and cell[0].isalpha() for cell in cells)
        and line.replace("\t", "").isprintable()
    )


class _Header:
    """A line of names. Where the results' columns are numbered, any others are passed over."""

    def __init__(self, line: str, count: int, place: str) -> None:
        self.delimiter = max("\t;,|", key=line.count) if re.search("[\t;,|]", line) else None
        names = [name.lower() for name in self._cells(line)]
        self.width = len(names)
        self.repeats = next((index for index, name in enumerate(names) if name in _COUNTS), None)
        self.columns = [index for index, name in enumerate(names) if name not in _LABELS + _COUNTS]
        families = defaultdict(list)
        for index in self.columns:
            if match := _NUMBERED.fullmatch(names[index]):
                families[match[1], match[3]].append((int(match[2]), index))
        family = max(map(sorted, families.values()), key=len) if families else []
        self.numbered = len(family) == count > 1
        if self.numbered:
            if [number for number, _ in family] not in (list(range(count)), list(range(1, count + 1))):
                raise InputError(f"{place}: the columns must be numbered by record, from 0 to {count - 1}")
            self.columns = [index for _, index in family]
        elif len(self.columns) > max(1, count / 2) and len(self.columns) != count and self.delimiter:
            raise InputError(
                f"{place}: {len(self.columns)} columns of results, but the circuit measures {count}"
            )
        elif len(self.columns) not in (1, count) or not any(names[1:]):
            self.columns = []  # only a title

    def _cells(self, line: str) -> list[str]:
        line = re.sub('"[^"]*"', lambda quoted: quoted[0].replace(self.delimiter or " ", "\u00a0"), line)
        return [cell.strip(" \"'\u00a0") for cell in line.split(self.delimiter)]

    def read(self, line: str, place: str) -> tuple[str, int]:
        cells = self._cells(line)
        if len(cells) <= max(*self.columns, self.repeats or 0) or any(cells[self.width :]):
            raise InputError(f"{place}: {len(cells)} cells, but the header has {self.width}")
        bits = [_BITS.get(cells[index].lower(), cells[index]) for index in self.columns]
        if len(bits) > 1 and set(map(len, bits)) != {1}:
            raise InputError(f"{place}: {next(bit for bit in bits if len(bit) != 1)!r} is neither 0 nor 1")
        repeats = "1" if self.repeats is None else cells[self.repeats]
        if not re.fullmatch("[0-9]{1,18}", repeats):
            raise InputError(f"{place}: {repeats!r} is not a number of shots")
        return "".join(bits).translate(_SEPARATORS), int(repeats)
