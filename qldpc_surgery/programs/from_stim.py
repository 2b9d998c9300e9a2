"""A Stim circuit on logical qubits, as a program's operations."""

from collections.abc import Iterator

import stim

from qldpc_surgery.algebra.pauli import Pauli, product
from qldpc_surgery.errors import InputError
from qldpc_surgery.programs.operations import MAX_OPERATIONS, LogicalOperation, check_program_size

_IGNORED = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II")
# For a gate that a result may control: the Pauli that it then applies, by the place of its qubit.
_FEEDBACK = {"CX": "_X", "CY": "_Y", "CZ": "ZZ", "XCZ": "X_", "YCZ": "Y_"}


def stim_operations(circuit: stim.Circuit) -> list[LogicalOperation]:
    """The operations, with loops unrolled. Noise is refused."""
    check_program_size(circuit.num_qubits)
    operations: list[LogicalOperation] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = stim_operations(item.body_copy())
            check_program_size(operations=len(operations) + len(body) * item.repeat_count)
            operations += body * item.repeat_count
        elif item.name not in _IGNORED:
            operations += _operations(item)
    check_program_size(operations=len(operations))
    return operations


def _operations(instruction: stim.CircuitInstruction) -> Iterator[LogicalOperation]:
    name, arguments = instruction.name, instruction.gate_args_copy()
    gate = stim.gate_data(name)
    if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        targets = instruction.targets_copy()
        if not all(target.is_measurement_record_target for target in targets):
            raise InputError(f"{name} takes only results in a program; measure the Pauli with MPP")
        index = 0 if name == "DETECTOR" else int(arguments[0])
        if index >= MAX_OPERATIONS // 100:
            raise InputError(f"observable {index:,} is past the limit of {MAX_OPERATIONS // 100:,}")
        yield LogicalOperation(name, lookbacks=tuple(target.value for target in targets), observable=index)
    elif any(arguments) or not (gate.is_unitary or gate.is_reset or name.startswith("M")):
        shown = f"{name}({', '.join(f'{value:g}' for value in arguments)})" if arguments else name
        raise InputError(f"{shown} is noise, and a program is ideal; choose its machine's noise with --noise")
    elif name.startswith("SPP"):
        for group in instruction.target_groups():
            _hermitian(name, group)
        yield from stim_operations(stim.Circuit(str(instruction)).decomposed())
    else:
        for group in instruction.target_groups():
            yield from _gate(name, group) if gate.is_unitary else _collapse(gate, group)


def _gate(name: str, targets: list[stim.GateTarget]) -> Iterator[LogicalOperation]:
    if any(target.is_sweep_bit_target for target in targets):
        raise InputError(f"{name} is controlled by a sweep bit, which a program does not have")
    lookbacks = tuple(target.value for target in targets if target.is_measurement_record_target)
    if not lookbacks:
        yield LogicalOperation(name, tuple(target.value for target in targets))
        return
    for letter, target in zip(_FEEDBACK[name], targets, strict=True):
        if target.is_qubit_target and letter != "_":
            yield LogicalOperation("IF", (target.value,), Pauli.on(letter, [target.value]), lookbacks)
        elif target.is_qubit_target or letter in "XY":
            raise InputError(f"this {name} would change a measurement's result; a result can only control")


def _collapse(gate: stim.GateData, targets: list[stim.GateTarget]) -> Iterator[LogicalOperation]:
    """A measurement, a reset, or both."""
    if gate.name == "MPAD":
        yield LogicalOperation("MPP", (), Pauli(phase=2 * targets[0].value))
        return
    letter = gate.name[-1] if gate.name[-1] in "XY" else "Z"
    qubits = tuple(target.value for target in targets)
    if gate.produces_measurements:
        pauli = _hermitian(gate.name, targets, letter)
        yield LogicalOperation("M" if gate.is_single_qubit_gate else "MPP", tuple(pauli.support), pauli)
    if gate.is_reset:
        yield LogicalOperation("R", qubits, Pauli.on(letter, qubits))


def _hermitian(name: str, targets: list[stim.GateTarget], letter: str = "") -> Pauli:
    """The product of some targets. Those that name no Pauli take `letter`."""
    factors = (Pauli.on(each.pauli_type.replace("I", letter), [each.value]) for each in targets)
    pauli = product(
        [*factors, Pauli(phase=2 * (sum(each.is_inverted_result_target for each in targets) % 2))]
    )
    if pauli.phase % 2:
        raise InputError(f"{name} is given {pauli}, which is not Hermitian")
    return pauli
