"""Writing steps as Stim text, with repeated stretches folded into REPEAT blocks."""

import array
import bisect
import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qldpc_surgery.synthesis.steps import Operation, Step
from qldpc_surgery.synthesis.tracking import Records

_PERIODS_TRIED = 8
_QUBITS = operator.attrgetter("qubits")


class Detector(NamedTuple):
    """A deterministic parity. `kind` is 0 for an X check, 1 for a Z check and 2 for a mixed one."""

    records: Records
    place: tuple[int, int]
    round: int
    kind: int


class Writer:
    """Numbers the measurements as Stim will, a stretch at a time. A detector follows its last record."""

    def __init__(self) -> None:
        self.kinds = bytearray()  # of the detectors, in order
        self._position = array.array("q")  # of each record, by its name
        self._stretches: list[str] = []
        self._ends: list[int] = []  # the number of records at the end of each stretch
        self._shift = 0
        self._spelt = functools.cache(lambda qubits: " ".join(map(str, qubits)))

    def add(self, steps: Sequence[Step], detectors: Iterable[Detector]) -> None:
        """Write the next steps, whose records have the next names, with the detectors that end in them."""
        instructions = [_instructions(step) for step in steps]
        names: list[int] = []
        counts = []  # the number of records at the end of each step
        start = len(self._position)
        for step in instructions:
            for operations in step.values():
                if operations[0].record is not None:
                    names += [operation.record or 0 for operation in operations]
            counts.append(start + len(names))
        self._position.extend(start + place for place in sorted(range(len(names)), key=names.__getitem__))
        due: list[list[Detector]] = [[] for _ in steps]
        for detector in detectors:
            last = max(map(self._position.__getitem__, detector.records))
            due[bisect.bisect_right(counts, last)].append(detector)
        self._stretches.append("\n".join(_folded(list(map(self._step, instructions, due, counts)))))
        self._ends.append(len(self._position))

    def positions(self, records: Iterable[int]) -> tuple[int, ...]:
        """Where some records are among the circuit's measurements, in order."""
        return tuple(sorted(map(self._position.__getitem__, records)))

    def text(self, coordinates: Iterable[tuple[int, int]], observables: Iterable[tuple[str, Records]]) -> str:
        """The circuit. Each observable comes with its tag, and takes in its records after each stretch."""
        parts = [[stretch] for stretch in self._stretches]
        for index, (tag, records) in enumerate(observables):
            shares: dict[int, list[int]] = defaultdict(list, {} if records else {len(parts) - 1: []})
            for position in self.positions(records):
                shares[bisect.bisect_right(self._ends, position)].append(position)
            for stretch, share in shares.items():
                lookbacks = _lookbacks(share, self._ends[stretch])
                parts[stretch].append(f"{_tagged('OBSERVABLE_INCLUDE', tag)}({index}) {lookbacks}")
        head = [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(coordinates)]
        return "\n".join(itertools.chain(head, *parts))

    def _targets(self, operations: list[Operation]) -> Iterable[str]:
        if not operations[0].gate.startswith("M"):
            return map(self._spelt, map(_QUBITS, operations))
        return ("!" * each.inverted + (_product(each) or self._spelt(each.qubits)) for each in operations)

    def _step(self, step: dict[str, list[Operation]], detectors: Sequence[Detector], count: int) -> str:
        lines = [f"{name} {' '.join(self._targets(operations))}" for name, operations in step.items()]
        if (latest := max((detector.round for detector in detectors), default=0)) > self._shift:
            lines.append(f"SHIFT_COORDS(0, 0, {latest - self._shift})")
            self._shift = latest
        for records, (x, y), round_, kind in detectors:
            lookbacks = _lookbacks(self.positions(records), count)
            lines.append(f"DETECTOR({x}, {y}, {round_ - self._shift}, {kind}) {lookbacks}")
            self.kinds.append(kind)
        return "\n".join([*lines, "TICK"])


def _lookbacks(positions: Iterable[int], count: int) -> str:
    return " ".join([f"rec[{position - count}]" for position in positions])


def _tagged(gate: str, tag: str) -> str:
    return f"{gate}[{tag}]" if tag else gate


def _instructions(step: Step) -> dict[str, list[Operation]]:
    """A step's operations by instruction, in an order that does not depend on how they were added."""
    grouped = defaultdict(list)
    for operation in step:
        grouped[operation.gate, operation.tag].append(operation)
    return {_tagged(*key): sorted(grouped[key], key=_QUBITS) for key in sorted(grouped)}


def _product(operation: Operation) -> str:
    return operation.letters and "*".join(map("{}{}".format, operation.letters, operation.qubits))


def _folded(texts: Sequence[str]) -> list[str]:
    places: dict[str, list[int]] = defaultdict(list)
    for index, text in enumerate(texts):
        places[text].append(index)
    names = [places[text][0] for text in texts]
    lines: list[str] = []
    start = 0
    while start < len(texts):
        twins = places[texts[start]]
        following = bisect.bisect_right(twins, start)
        saved, period, repeats = 0, 1, 1
        for twin in twins[following : following + _PERIODS_TRIED]:
            stop = twin
            while stop < len(names) and names[stop] == names[stop - twin + start]:
                stop += 1
            count = (stop - start) // (twin - start)
            if (count - 1) * (twin - start) > saved:
                saved, period, repeats = (count - 1) * (twin - start), twin - start, count
        body = texts[start : start + period]
        lines += body if repeats == 1 else [f"REPEAT {repeats} {{", *body, "}"]
        start += period * repeats
    return lines
