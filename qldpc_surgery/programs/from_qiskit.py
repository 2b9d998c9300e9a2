"""OpenQASM and Qiskit's circuits, as a program's operations. Qiskit is optional, and loaded on first use."""

import math
import re
from collections.abc import Sequence
from typing import Any

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.errors import InputError, brief
from qldpc_surgery.programs.operations import LogicalOperation, check_program_size

_GATES = {
    **{name: name.upper() for name in ("x", "y", "z", "h", "s", "t", "cx", "cy", "cz", "swap", "iswap")},
    "sdg": "S_DAG",
    "tdg": "T_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
}
_IGNORED = ("id", "barrier", "delay", "global_phase")
_COMPOSITE = ("ccx", "ccz", "cswap", "cs", "csdg", "dcx", "ecr")  # Qiskit defines these by the gates above
# For a rotation, the Clifford that swaps its axis with Z. Then the gates for each eighth of a turn.
_AXES = {"rz": (), "p": (), "u1": (), "rx": ("H",), "ry": ("H_YZ",)}
_EIGHTHS = ((), ("T",), ("S",), ("S", "T"), ("Z",), ("Z", "T"), ("S_DAG",), ("T_DAG",))
_EULER = ("u", "u2", "u3")
_VERSION_2 = re.compile(r"^\s*OPENQASM\s+2", re.MULTILINE)
_REGISTER = re.compile(r"\b(?:[qc]reg\s+\w+|(?:qu)?bit)\s*\[\s*(\d{1,18})\s*\]")


def parse_qasm(text: str) -> Any:
    """Qiskit's circuit for OpenQASM 2 or 3."""
    if not re.search(r"^\s*[^\s/]", text, re.MULTILINE):
        raise InputError("it holds no OpenQASM")
    if max(map(int, _REGISTER.findall(text)), default=0) > 10**7:  # Qiskit would make an object of each bit
        raise InputError("a register is too large")
    try:
        from qiskit import qasm2, qasm3
        from qiskit.exceptions import QiskitError

        if not (old := _VERSION_2.search(text)):
            import qiskit_qasm3_import  # noqa: F401
    except ImportError:
        raise InputError("reading OpenQASM needs Qiskit: pip install 'qldpc-surgery[qiskit]'") from None
    try:
        if not old:
            return qasm3.loads(text)
        # Qiskit's files use gates that qelib1.inc lacks. A file's own definition of such a name comes first.
        own = set(re.findall(r"\b(?:gate|opaque)\s+(\w+)", text))
        extra = [each for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if each.name not in own]
        return qasm2.loads(text, include_path=(), custom_instructions=extra)
    except Exception as error:  # the OpenQASM 3 parser's errors share no base class
        cause = error.message if isinstance(error, QiskitError) else str(error) or "a syntax error"
        raise InputError(f"it is not OpenQASM that Qiskit reads: {brief(cause, 300)}") from None


def qiskit_operations(circuit: Any) -> list[LogicalOperation]:
    """The operations of a `QuantumCircuit`. A gate that is not made of Cliffords and Ts is refused."""
    check_program_size(circuit.num_qubits)
    reader = _Reader()
    reader.read(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    return reader.operations


class _Reader:
    def __init__(self) -> None:
        self.operations: list[LogicalOperation] = []
        self._results = 0
        self._written: dict[int, int] = {}  # the result that each classical bit holds
        self._gates: dict[tuple[str, tuple[int, ...]], LogicalOperation] = {}  # shared, to save memory

    def read(self, circuit: Any, qubits: Sequence[int], clbits: Sequence[int]) -> None:
        number = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
        for instruction in circuit.data:
            name, targets = instruction.name, tuple(map(number.__getitem__, instruction.qubits))
            standard = instruction.is_standard_gate()
            if standard and name in _GATES:
                self._gate(_GATES[name], targets)
            elif standard and name in (*_AXES, *_EULER):
                self._rotations(name, instruction.params, targets)
            elif name in ("measure", "reset"):
                self.operations.append(LogicalOperation(name[0].upper(), targets, Pauli.on("Z", targets)))
                if name == "measure":
                    self._written[number[instruction.clbits[0]]] = self._results
                    self._results += 1
            else:
                self._other(instruction.operation, standard, targets, number, instruction.clbits)
        check_program_size(operations=len(self.operations))

    def _other(
        self, operation: Any, standard: bool, qubits: Sequence[int], number: dict[Any, int], bits: Any
    ) -> None:
        name, clbits = operation.name, [number[bit] for bit in bits]
        if name == "if_else":
            self._feedback(operation, qubits, number)
        elif name == "for_loop":
            check_program_size(operations=len(operation.params[0]) * max(1, len(operation.blocks[0])))
            for _ in operation.params[0]:
                self.read(operation.blocks[0], qubits, clbits)
        elif (not standard or name in _COMPOSITE) and getattr(operation, "definition", None) is not None:
            try:
                self.read(operation.definition, qubits, clbits)
            except InputError as error:
                raise InputError(f"in the gate {name}: {error}") from None
        elif name not in _IGNORED:
            raise InputError(f"{name} is not a Clifford, T or Toffoli gate; decompose it into those")

    def _gate(self, name: str, qubits: tuple[int, ...]) -> None:
        if (name, qubits) not in self._gates:
            self._gates[name, qubits] = LogicalOperation(name, qubits)
        self.operations.append(self._gates[name, qubits])

    def _rotations(self, name: str, angles: Sequence[Any], qubits: tuple[int, ...]) -> None:
        eighths = [each / (math.pi / 4) if isinstance(each, int | float) else math.nan for each in angles]
        if not all(abs(each) < 1e6 and abs(each - round(each)) < 1e-9 for each in eighths):
            shown = f"{name}({', '.join(map(str, angles))})"
            raise InputError(f"{shown} is not made of Clifford and T gates; only multiples of pi/4 are")
        turns = [(name, eighths[0])]
        if name in _EULER:
            theta, phi, lam = (2, *eighths)[-3:]  # u2 leaves out its quarter turn
            turns = [("rz", lam), ("ry", theta), ("rz", phi)]
        for axis, turn in turns:
            for gate in (*_AXES[axis], *_EIGHTHS[round(turn) % 8], *_AXES[axis]):
                self._gate(gate, qubits)

    def _feedback(self, operation: Any, qubits: Sequence[int], number: dict[Any, int]) -> None:
        from qiskit.circuit import Clbit

        subject, value = operation.condition if isinstance(operation.condition, tuple) else ((), 0)
        bits = [subject] if isinstance(subject, Clbit) else list(subject)
        if len(bits) != 1 or value not in (0, 1):
            raise InputError("an `if` must compare one bit, or a register of one bit, with 0 or 1")
        result = self._written.get(number[bits[0]])
        for block, wanted in zip(operation.blocks, (value, 1 - value), strict=False):
            body = _Reader()
            body.read(block, qubits, range(block.num_clbits))
            for gate in body.operations:
                if gate.name not in ("X", "Y", "Z"):
                    raise InputError(f"an `if` may hold only x, y and z, not {gate.name.lower()}")
                if not wanted:  # apply it, and undo it if the bit is 1
                    self.operations.append(gate)
                if result is not None:
                    pauli = Pauli.on(gate.name, gate.qubits)
                    self.operations.append(
                        LogicalOperation("IF", gate.qubits, pauli, (result - self._results,))
                    )
