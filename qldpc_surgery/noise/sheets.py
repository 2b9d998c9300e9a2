"""Calibration tables in CSV, as spreadsheets save them, read into a hardware file's own tables."""

import copy
import csv
import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.files import decode_text, read_bytes
from qldpc_surgery.noise.calibration import chip_numbers
from qldpc_surgery.noise.channels import PAULIS
from qldpc_surgery.noise.values import QUBIT_TABLES, TABLES, Clock, as_table, rule_fields

# A coupler's row has its second qubit under `partner`, since a spreadsheet would take 3-70 for a date.
_LABELS = ("qubit", "partner", "role", "note")
_NOTES = ("notes", "comment", "comments", "remark", "remarks", "date", "name")
_ALIASES = {"t1": "idle.t1", "t2": "idle.t2"} | dict.fromkeys(_NOTES, "note")
_COLUMNS = {
    f"{table}.{key}".lower(): (table, *key.split("."))
    for table in (*QUBIT_TABLES, "two_qubit")
    for qubits, keys in [TABLES[table]]
    for key in (*keys, *(f"pauli.{pauli}" for pauli in PAULIS[qubits]))
    if key != "pauli"
} | {"x": ("x",), "y": ("y",)}
_HEADING = re.compile(r"^(.*?)\s*(?:[(\[](.*)[)\]])?$")
_VALUE = re.compile(r"([-+]?(?:[\d.,]*\d[.,]?(?:e[-+]?\d+)?|inf))\s*(\D*)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")


def with_sheets(document: Mapping[str, Any], path: Path) -> tuple[dict[str, Any], dict[int, str]]:
    """A hardware file's tables with those of the CSV files that it names, and the roles of their qubits."""
    names = document.get("calibration", [])
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{path}: calibration must be a CSV file's name, or a list of them")
    merged = copy.deepcopy(dict(document))
    if names:
        merged["calibration"] = []  # the values identify a machine, and the files' names do not
    seen: dict[frozenset[int], str] = {}
    roles = {}
    for name in names:
        for where, row in _rows(path.parent / name):
            qubits = tuple(
                _qubit(row.pop(key, ""), f"{where}: {key}") for key in _LABELS[: 1 + ("partner" in row)]
            )
            kind, spelling = "qubit" if len(qubits) == 1 else "coupler", "-".join(map(str, qubits))
            chip_numbers(spelling, len(qubits), f"{where}: the row")
            if frozenset(qubits) in seen:
                raise InputError(
                    f"{where}: {kind} {spelling} is repeated; it is in {seen[frozenset(qubits)]} too"
                )
            seen[frozenset(qubits)], role = where, row.pop("role", "")
            if kind == "qubit":
                roles[qubits[0]] = " ".join(role.lower().split())
            for column, value in row.items():
                keys = _COLUMNS[column]
                if (keys[0] == "two_qubit") != (kind == "coupler"):
                    raise InputError(
                        f"{where}: a {kind} has no {column}; a coupler's row is one with a partner"
                    )
                if keys[0] in TABLES:  # checked here too, where the line is known
                    rule_fields(_nested(keys[1:], value), *TABLES[keys[0]], Clock(), f"{where}: {keys[0]}")
                table = merged
                for key in (kind, spelling, *keys[kind == "coupler" : -1]):
                    table = table.setdefault(key, {})
                    as_table(table, f"{path}: {key}")
                if keys[-1] in table:
                    raise InputError(
                        f"{where}: {column} of {kind} {spelling} is repeated; it is in {path} too"
                    )
                table[keys[-1]] = value
    return merged, roles


def _nested(keys: tuple[str, ...], value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value


def _qubit(cell: str, key: str) -> int:
    if not (match := re.fullmatch(r"[qQ]?([0-9]{1,9})(?:[.,]0*)?", cell)):
        raise InputError(f"{key} must be a chip number, not {cell!r}" if cell else f"{key} is missing")
    return int(match[1])


def _rows(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place, and its cells that are not blank. Titles above the header are skipped."""
    (_, header), *body = _cells(path)
    columns = [_column(cell, f"{path}, header") for cell in header]
    names = [name for name, _ in columns if name not in ("", "note")]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: the column {repeated[0]} is repeated")
    if not body:
        raise InputError(f"{path} has a header and no rows")
    numbers = [match[1] for _, cells in body for cell in cells if (match := _VALUE.fullmatch(cell))]
    commas = any(re.fullmatch(r"[^,.]*,[^,.]*", text) and not _THOUSANDS.fullmatch(text) for text in numbers)
    for number, cells in body:
        where, row = f"{path}, line {number}", dict[str, Any]()
        if cells == header:
            continue
        for cell, (name, unit) in zip(cells, columns + [("", "")] * len(cells), strict=False):
            if cell and not name:
                raise InputError(f"{where}: {cell!r} is in a column that has no name")
            if cell and name != "note":
                row[name] = cell if name in _LABELS else _value(cell, unit, name, commas, where)
        if row:
            yield where, row


def _cells(path: Path) -> list[tuple[int, list[str]]]:
    """The header and the rows under it, each with its line."""
    # Of what matters, only µ is not ASCII, and the Western code pages agree on it.
    text = decode_text(read_bytes(path, limit=1 << 26), where=str(path), any_accents=True)
    text = text.replace("\u00a0", " ").replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    found = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
        rows = [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("#")]
        starts = [index for index, (_, cells) in enumerate(rows) if "qubit" in map(str.lower, cells)]
        found += [rows[start:] for start in starts[:1]]
    if not found:
        raise InputError(
            f"{path} has no header with a column `qubit`; `chip CODE -o FILE.toml` writes a template"
        )
    return max(found, key=lambda rows: len(rows[0][1]))


def _column(heading: str, where: str) -> tuple[str, str]:
    """A heading's name and unit, as in `T1 (us)`."""
    name, unit = _HEADING.findall(" ".join(heading.split()))[0]
    name = _ALIASES.get(name.lower(), name.lower())
    plain = {re.sub(r"[._ -]", "", column): column for column in _COLUMNS}
    name = plain.get(re.sub(r"[._ -]", "", name), name)
    if name and name not in _COLUMNS:
        usual = [column for column in _COLUMNS if ".pauli." not in column]
        check_choice("column", name, [*_LABELS, *usual], where=where)
    return name, unit.strip()


def _value(cell: str, unit: str, column: str, commas: bool, where: str) -> float | str:
    """A number, or a time with its unit as the hardware file would write it."""
    match = _VALUE.fullmatch(cell)
    if match and _THOUSANDS.fullmatch(match[1]) and (mark := "." if commas else ",") in match[1]:
        raise InputError(
            f"{where}: the {mark!r} in {column} = {cell!r} may mark thousands or decimals; leave it out"
        )
    try:
        number = float(match[1].replace(",", ".") if match else "")
    except ValueError:
        raise InputError(f"{where}: {column} must be a number, not {cell!r}") from None
    assert match
    if column in ("x", "y") and not match[2]:  # lengths are in any one unit
        return number
    unit = match[2] or unit
    if column.endswith(("duration", "t1", "t2")):
        return f"{number!r} {unit}" if unit else number
    if unit not in ("", "%") or column in ("x", "y"):
        raise InputError(f"{where}: {column} takes no unit {unit!r}")
    return float(f"{number / 100:.15g}") if unit else number
