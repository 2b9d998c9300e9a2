"""Turning a circuit's heralded erasures into detectors, with the other records kept in place."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.noise.blocks import aligned_blocks, unrolled_lines
from qldpc_surgery.stim_files import Line
from qldpc_surgery.synthesis.steps import HERALD

ERASE = "HERALDED_ERASE("
HERALD_KIND = 3  # a herald's fourth coordinate, after those of X, Z and mixed checks
MAX_RECORDS = 5_000_000
_LOOKBACK = re.compile(r"rec\[(-\d+)\]")


class Heralded(NamedTuple):
    """A circuit with a detector for each herald. Without erasure nothing moves, and the lists are empty."""

    text: str
    records: Sequence[int] = ()  # where the former records now are
    detectors: Sequence[int] = ()  # and the former detectors


def with_heralds(text: str) -> Heralded:
    """The circuit whose lookbacks so far ignore its erasures' records.

    It is unrolled, since a lookback that leaves a block passes other heralds than one that stays inside.
    """
    if (total := stim.Circuit(text).num_measurements) > MAX_RECORDS:
        raise InputError(
            f"with its heralds the circuit has {total:,} records, and the limit is {MAX_RECORDS:,}"
        )
    lines = []
    places: dict[int, str] = {}
    records: list[int] = []
    detectors: list[int] = []
    undated: list[tuple[int, str, float]] = []  # each herald's line, its qubit's place, and the shift then
    heralds, shift = 0, 0.0
    for line in unrolled_lines(aligned_blocks(text)):
        count, parsed = len(records) + heralds, Line.parse(line)
        if line.startswith(ERASE):
            lines.append(line)
            for index, qubit in enumerate(parsed.qubits, -len(parsed.qubits)):
                undated += [(len(lines), places[qubit], shift)] if qubit in places else []
                lines.append(f"DETECTOR[{HERALD}] rec[{index}]")
            heralds += len(parsed.qubits)
            continue
        parts = _LOOKBACK.split(line)
        parts[1::2] = (f"rec[{records[int(back)] - count}]" for back in parts[1::2])
        lines.append("".join(parts))
        coordinates = parsed.arguments.split(",")
        if parsed.gate.produces_measurements:
            records += range(count, count + stim.Circuit(line).num_measurements)
        elif parsed.gate.name == "QUBIT_COORDS" and len(coordinates) == 2:
            places |= dict.fromkeys(parsed.qubits, parsed.arguments)
        elif parsed.gate.name == "SHIFT_COORDS" and len(coordinates) > 2:
            shift += float(coordinates[2])
        elif parsed.gate.name == "DETECTOR":
            detectors.append(len(detectors) + heralds)
            # A herald belongs to the round of the next detector, which is the first that can see its error.
            for index, place, then in undated if len(coordinates) > 2 else ():
                round_ = float(coordinates[2]) + shift - then
                lines[index] = lines[index].replace("] ", f"]({place}, {round_:g}, {HERALD_KIND}) ", 1)
            undated = []
    return Heralded("\n".join(lines), records, detectors)
