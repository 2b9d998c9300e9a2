"""Writing steps as Stim text, with repeated stretches folded into REPEAT blocks."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qldpc_surgery.synthesis.steps import Operation, Step
from qldpc_surgery.synthesis.tracking import Records

_PERIODS_TRIED = 8


class Detector(NamedTuple):
    """A deterministic parity. `kind` is 0 for an X check, 1 for a Z check and 2 for a mixed one."""

    records: Records
    place: tuple[int, int]
    round: int
    kind: int


class Writer:
    """Numbers the measurements of some steps as Stim will. Each detector follows its last record."""

    def __init__(self, steps: Sequence[Step], detectors: Iterable[Detector]) -> None:
        self._instructions = [_instructions(step) for step in steps]
        self.position: dict[int, int] = {}
        self._counts = []  # the number of records at the end of each step
        for step in self._instructions:
            for operations in step.values():
                if operations[0].record is not None:
                    for operation in operations:
                        self.position[operation.record or 0] = len(self.position)
            self._counts.append(len(self.position))
        self._due: list[list[Detector]] = [[] for _ in steps]
        for detector in detectors:
            last = max(map(self.position.__getitem__, detector.records))
            self._due[bisect.bisect_right(self._counts, last)].append(detector)
        self.kinds = [detector.kind for due in self._due for detector in due]

    def text(self, coordinates: Iterable[tuple[int, int]], observables: Iterable[tuple[str, Records]]) -> str:
        """The circuit. Each observable comes with its tag."""
        texts = []
        shift = 0
        for index, step in enumerate(self._instructions):
            lines = [f"{name} {' '.join(map(_targets, operations))}" for name, operations in step.items()]
            if (latest := max((detector.round for detector in self._due[index]), default=0)) > shift:
                lines.append(f"SHIFT_COORDS(0, 0, {latest - shift})")
                shift = latest
            for records, (x, y), round_, kind in self._due[index]:
                lookbacks = self._lookbacks(records, self._counts[index])
                lines.append(f"DETECTOR({x}, {y}, {round_ - shift}, {kind}) {lookbacks}")
            texts.append("\n".join([*lines, "TICK"]))
        head = [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(coordinates)]
        tail = [
            f"{_tagged('OBSERVABLE_INCLUDE', tag)}({index}) {self._lookbacks(records, len(self.position))}"
            for index, (tag, records) in enumerate(observables)
        ]
        return "\n".join([*head, *_folded(texts), *tail])

    def _lookbacks(self, records: Records, count: int) -> str:
        return " ".join(
            f"rec[{position - count}]" for position in sorted(map(self.position.__getitem__, records))
        )


def _tagged(gate: str, tag: str) -> str:
    return f"{gate}[{tag}]" if tag else gate


def _instructions(step: Step) -> dict[str, list[Operation]]:
    """A step's operations by instruction, in an order that does not depend on how they were added."""
    grouped = defaultdict(list)
    for operation in step:
        grouped[operation.gate, operation.tag].append(operation)
    return {
        _tagged(*key): sorted(grouped[key], key=lambda operation: operation.qubits) for key in sorted(grouped)
    }


def _targets(operation: Operation) -> str:
    if operation.letters:
        text = "*".join(
            f"{letter}{qubit}" for letter, qubit in zip(operation.letters, operation.qubits, strict=True)
        )
    else:
        text = " ".join(map(str, operation.qubits))
    return "!" + text if operation.inverted else text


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
