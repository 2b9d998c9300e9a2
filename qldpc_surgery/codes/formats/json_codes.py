"""Codes in JSON files: supports, matrices, Pauli strings and saved designs."""

from typing import Any

from qldpc_surgery.algebra.gf2 import mask
from qldpc_surgery.codes.convert import MAX_QUBITS, Matrix, require_size, require_whole
from qldpc_surgery.codes.formats.design import FORMAT, read_design
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, located


def json_code(value: Any, name: str, where: str) -> StabilizerCode:
    """The code that a file's JSON value describes. Keys that say nothing about its checks are ignored."""
    table = value if isinstance(value, dict) else {"checks": value}
    if table.get("format") == FORMAT:
        return read_design(table, where)
    with located(where):
        code = _code(table, name)
    for key, actual in (("n", code.n), ("k", code.k)):
        if table.get(key) not in (None, actual):
            raise InputError(f"{where} says {key} = {table[key]!r}, but its checks give {key} = {actual}")
    return code


def _code(table: dict[str, Any], name: str) -> StabilizerCode:
    n, checks, distance = table.get("n"), table.get("checks"), table.get("distance", table.get("d"))
    if n is not None:
        require_whole(n, "n")
        require_size(n)
    if isinstance(distance, dict):
        distance = distance.get("d", distance.get("upper"))
    options: dict[str, Any] = {"name": name, "nominal_distance": distance}
    matrices = {key.lower().replace("_", ""): item for key, item in table.items()}
    if isinstance(checks, list):
        bases: dict[str, Any] = {key: table.get(key) for key in ("logical_x", "logical_z")}
        code = StabilizerCode.from_checks(checks, n=n, **bases, **options)
    elif isinstance(checks, dict) and sorted(key.upper() for key in checks) == ["X", "Z"]:
        rows = {key.upper(): _supports(item, key, n) for key, item in checks.items()}
        width = n or max((row.bit_length() for row in rows["X"] + rows["Z"]), default=0)
        code = StabilizerCode.from_css(Matrix(rows["X"], width), Matrix(rows["Z"], width), **options)
    elif {"hx", "hz"} <= matrices.keys():
        return StabilizerCode.from_css(matrices["hx"], matrices["hz"], **options)
    else:
        raise InputError(
            'expected "checks", as Pauli strings or as {"X": supports, "Z": supports}, '
            'or the matrices "hx" and "hz"'
        )
    if n is None:
        require_first_qubit_checked(code)
    return code


def require_first_qubit_checked(code: StabilizerCode) -> None:
    """Refuse what is almost surely a code counted from 1, where no width was given to show it."""
    if not any((check.x | check.z) & 1 for check in code.checks):
        raise InputError("no check acts on qubit 0; qubits are counted from 0")


def _supports(lists: Any, letter: str, n: int | None) -> tuple[int, ...]:
    if not isinstance(lists, list):
        raise InputError(f"the {letter} checks must be a list of lists of qubits")
    require_size(1, checks=len(lists))
    for index, support in enumerate(lists):
        if not isinstance(support, list) or any(type(qubit) is not int for qubit in support):
            raise InputError(f"{letter} check {index} is not a list of whole numbers")
        if len(set(support)) < len(support):
            raise InputError(
                f'{letter} check {index} names a qubit twice; rows of 0s and 1s go under "hx" and "hz"'
            )
        for qubit in (qubit for qubit in support if not 0 <= qubit < (n or MAX_QUBITS)):
            reason = (
                f"the qubits are numbered 0 to {n - 1}"
                if n
                else f"the limit is {MAX_QUBITS:,} qubits, from 0"
            )
            raise InputError(f"{letter} check {index} acts on qubit {qubit}, but {reason}")
    return tuple(map(mask, lists))
