"""A circuit as OpenQASM 3, in the standard gates. Bit `rec[i]` is the circuit's record i."""

import itertools
import re
from collections.abc import Iterator, Sequence

from qldpc_surgery.errors import InputError
from qldpc_surgery.noise.blocks import aligned_blocks, is_operation, unrolled_lines
from qldpc_surgery.stim_files import Line
from qldpc_surgery.synthesis.cliffords import BASIS_CHANGES, CLIFFORDS, shortest_words, undoing

# Without rx and ry, which Qiskit's stabiliser simulator refuses.
_STANDARD = {"H": "h", "S": "s", "S_DAG": "sdg", "Z": "z", "X": "x", "Y": "y", "SQRT_X": "sx"}
_FACTOR = re.compile(r"([XYZ])(\d+)")


def qasm_text(text: str, *, qubits: int, comments: Sequence[str]) -> str:
    """An ideal circuit's text, unrolled, with a barrier after each step."""
    writer = _Writer()
    body = [
        statement for line in unrolled_lines(aligned_blocks(text)) for statement in writer.statements(line)
    ]
    head = ["OPENQASM 3.0;", *(f"// {comment}" for comment in comments), 'include "stdgates.inc";']
    return "\n".join([*head, f"qubit[{qubits}] q;", f"bit[{writer.records}] rec;", *body, ""])


class _Writer:
    def __init__(self) -> None:
        self.records = 0
        self._words = shortest_words(list(_STANDARD))
        # What returns a measured qubit to its basis. A reset usually comes first, and makes that needless.
        self._owed: dict[int, list[str]] = {}

    def statements(self, line: str) -> Iterator[str]:
        """What one line of Stim becomes."""
        if line == "TICK":
            yield "barrier q;"
        elif line.startswith("MPAD"):
            first, self.records = self.records, self.records + len(Line.parse(line).qubits)
            yield f"// rec[{first}:{self.records - 1}] are for the machine's erasure heralds, and stay 0 here"
        elif is_operation(line):
            yield from self._operation(Line.parse(line))

    def _operation(self, line: Line) -> Iterator[str]:
        name, qubits = line.gate.name, line.qubits
        for qubit in qubits:
            owed = self._owed.pop(qubit, [])
            yield from [] if line.gate.is_reset else owed
        if name in ("CX", "CY", "CZ"):
            yield from (
                f"{name.lower()} q[{a}], q[{b}];" for a, b in zip(qubits[::2], qubits[1::2], strict=True)
            )
        elif name in CLIFFORDS:
            yield from (statement for qubit in qubits for statement in self._gate(name, qubit))
        elif name in ("R", "RX"):
            for qubit in qubits:
                yield from [f"reset q[{qubit}];", *self._gate("H" if name == "RX" else "I", qubit)]
        elif name in ("M", "MX"):
            for qubit, target in zip(qubits, line.targets.split(), strict=True):
                before, self._owed[qubit] = self._measurement([(name[1:] or "Z", qubit)], "!" in target)
                yield from before
        elif name == "MPP":
            for target in line.targets.split():
                factors = [(letter, int(qubit)) for letter, qubit in _FACTOR.findall(target)]
                yield from itertools.chain(*self._measurement(factors, target.count("!") % 2 == 1))
        else:
            raise InputError(f"{name} cannot be written as OpenQASM")

    def _gate(self, name: str, qubit: int) -> list[str]:
        return [f"{_STANDARD[gate]} q[{qubit}];" for gate in self._words[name]]

    def _measurement(self, factors: list[tuple[str, int]], inverted: bool) -> tuple[list[str], list[str]]:
        """What gathers a product on its last qubit and measures it, and what undoes that.

        An X inverts a result, since Qiskit reads no classical assignment.
        """
        last = factors[-1][1]
        turns = [(BASIS_CHANGES[letter + "Z"], qubit) for letter, qubit in factors]
        gather = [f"cx q[{qubit}], q[{last}];" for _, qubit in factors[:-1]] + [f"x q[{last}];"] * inverted
        enter = [statement for gate, qubit in turns for statement in self._gate(gate, qubit)]
        leave = [statement for gate, qubit in turns for statement in self._gate(undoing(gate), qubit)]
        self.records += 1
        return [*enter, *gather, f"rec[{self.records - 1}] = measure q[{last}];"], [*gather[::-1], *leave]
