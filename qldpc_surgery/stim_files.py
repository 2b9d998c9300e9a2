"""Reading Stim circuits, from files and as text."""

import functools
import os
import re
from pathlib import Path
from typing import NamedTuple, Protocol, Self, TypeAlias, runtime_checkable

import stim

from qldpc_surgery.errors import InputError, expect
from qldpc_surgery.files import read_text

# Stim nests by recursion and unrolls blocks to sample, so a few lines can ask for more than any machine has.
MAX_NESTING = 100
MAX_QUBITS = 1 << 20
MAX_UNROLLED_WORDS = 10**10

_CODE = re.compile(r"(?:[^#\[]|\[[^\]]*\]?)*")  # a line up to its comment; a tag may hold a #
_LINE = re.compile(r"(\w+)(?:\[([^\]]*)\])?(?:\(([^)]*)\))? ?(.*)")
_QUBIT = re.compile(r"(?<![\[\-\d])\d+")  # but not the number in rec[-1] or sweep[0]
_TAG = re.compile(r"^(\w+)\[[^\]]*\]")
_REPEAT = re.compile(r"REPEAT(?:\[[^\]]*\])?\s+(\d{1,30})\s*\{", re.IGNORECASE)
_LOOKBACK = re.compile(r"rec\[-(\d+)\]")


@runtime_checkable
class HasCircuit(Protocol):
    """What `build` or `compile_experiment` returns."""

    @property
    def circuit(self) -> stim.Circuit:
        """The circuit."""


CircuitLike: TypeAlias = stim.Circuit | HasCircuit | str | os.PathLike[str]
_gate_data = functools.cache(stim.gate_data)


def read_circuit(path: CircuitLike) -> stim.Circuit:
    """Read a circuit. A file that Stim could not parse or run is refused with its line.

    Args:
        path: A `stim.Circuit`, what `build` or `compile_experiment` returns, or a `.stim` file's path.

    Returns:
        The `stim.Circuit`.

    Examples:
        >>> stim.Circuit("M 0 1").to_file("two.stim")
        >>> qs.read_circuit("two.stim").num_measurements
        2
    """
    if isinstance(path, stim.Circuit | HasCircuit):
        return path if isinstance(path, stim.Circuit) else path.circuit
    expect(path, str | os.PathLike, "a circuit", "give a stim.Circuit, a built circuit or a file's path")
    return parse_circuit(read_text(Path(path)), where=str(path))


class Line(NamedTuple):
    """An instruction as Stim prints it. Reading text is many times faster than visiting Stim's objects."""

    gate: stim.GateData
    tag: str
    arguments: str
    targets: str
    qubits: tuple[int, ...]

    @classmethod
    def parse(cls, line: str) -> Self:
        """Split a line into its parts."""
        name, tag, arguments, targets = _LINE.findall(line)[0]
        return cls(_gate_data(name), tag, arguments, targets, qubits_in(targets))


def qubits_in(targets: str) -> tuple[int, ...]:
    """The qubits among an instruction's targets."""
    return tuple(map(int, _QUBIT.findall(targets)))


def parse_circuit(text: str, *, where: str) -> stim.Circuit:
    """The circuit that `text` spells, checked line by line so that a refusal can say where."""
    blocks: list[tuple[int, int, int]] = []  # for each open block: its line, its count, the records before
    records = words = 0
    repeats = 1
    lines = text.replace("\u00a0", " ").split("\n")  # no-break spaces come with text copied from a page
    for number, line in enumerate(lines, 1):
        code = (_CODE.findall(line)[0] if "#" in line else line).strip()
        try:
            while code.startswith("}") or _REPEAT.match(code):
                if header := _REPEAT.match(code):
                    stim.Circuit(f"{header[0]}\n}}")
                    blocks.append((number, int(header[1]), records))
                    repeats *= int(header[1])
                    if len(blocks) > MAX_NESTING:
                        raise ValueError(f"REPEAT blocks are nested more than {MAX_NESTING} deep")
                elif not blocks:
                    raise ValueError("this } closes no REPEAT block")
                else:
                    _, count, before = blocks.pop()
                    records = before + count * (records - before)
                    repeats //= count
                code = code[header.end() if header else 1 :].strip()
            if code:
                records += _checked(code, records).num_measurements
                words += repeats * len(code.split())
                if words > MAX_UNROLLED_WORDS:
                    raise ValueError(
                        f"unrolled, the circuit passes the limit of {MAX_UNROLLED_WORDS:,} targets"
                    )
        except (ValueError, IndexError) as error:
            cause = "it is not Stim text" if isinstance(error, UnicodeError) else " ".join(str(error).split())
            raise InputError(f"{where}, line {number}: {cause[:300]}") from None
    if blocks:
        raise InputError(f"{where}, line {blocks[-1][0]}: this REPEAT block is never closed")
    if not words:
        raise InputError(f"{where} holds no Stim instructions")
    try:
        return stim.Circuit("\n".join(lines) + "\n")
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def _checked(code: str, records: int) -> stim.Circuit:
    """One instruction, which comes after `records` measurements."""
    if code.count("[") > code.count("]") and not _TAG.match(code):
        raise ValueError("a [ is never closed")
    instruction = stim.Circuit(code + "\n")
    if instruction.num_qubits > MAX_QUBITS:
        raise ValueError(f"qubit {instruction.num_qubits - 1} is past the limit of {MAX_QUBITS:,} qubits")
    for lookback in map(int, _LOOKBACK.findall(_TAG.sub(r"\1", code))):
        if not 0 < lookback <= records:
            raise ValueError(f"rec[-{lookback}] is not among the {records} measurements made so far")
    return instruction
