"""The surface code circuits that the results are compared with.

They are Stim's rotated memories, with the Hadamards absorbed into X-basis resets and measurements, and with
the rounds and noise of ours. The package's searched schedules would flatter our codes: they fail a little
more often, and can lose distance on a large patch. The two bases fail alike, so only X is sampled.
"""

from pathlib import Path

import stim

from qldpc_surgery.circuit.layers import TICK, Instruction
from qldpc_surgery.circuit.parsing import instructions_of
from qldpc_surgery.circuit.writing import stim_circuit
from qldpc_surgery.files import write_files
from qldpc_surgery.passes.noise_models import noise_model

P = 0.001
DISTANCES = 3, 5, 7, 9, 13, 17
STEPS = 6  # a round
FOLDER = Path(__file__).with_name("patches")  # not in git, for its size


def textbook_circuit(d: int, basis: str = "X") -> stim.Circuit:
    """Memory for d + 2 rounds of six steps: reset, four layers of gates, and measurement."""
    generated = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis.lower()}", distance=d, rounds=d + 2
    )
    source = list(instructions_of(generated.flattened()))
    x_checks = {qubit for op in source if op.name == "H" for qubit in op.qubits}
    checks = next(op for op in source if op.name == "MR").qubits
    resets = [Instruction("RX" if qubit in x_checks else "R", (qubit,)) for qubit in checks]
    kept: list[Instruction] = []
    layers = 0
    for op in source:
        if op.name == "CX":
            if layers % 4 == 0:  # the data are prepared with the first resets, and read with the last checks
                kept += [TICK] * (layers > 0) + [*resets, TICK]
            kept += [op, TICK]
            layers += 1
        elif op.name == "MR":
            kept += [Instruction("MX" if qubit in x_checks else "M", (qubit,)) for qubit in checks]
        elif op.name not in ("H", "R", "TICK"):
            kept.append(op)
    return stim_circuit(kept)


def write_patches() -> None:
    """Write those of the circuits in `surface.toml` that are missing."""
    FOLDER.mkdir(exist_ok=True)
    for d in DISTANCES:
        if not (path := FOLDER / f"d={d},p={P}.stim").exists():
            write_files({path: f"{noise_model('uniform', p=P).apply(textbook_circuit(d))}\n"})
