"""What a machine asks of a circuit."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Target:
    """A gate set and timing rules. The default allows R, RX, M, MX and any controlled Pauli, at any step.

    Args:
        gates: `"cx"` or `"cz"`, with single-qubit Cliffords and Z-basis reset and measurement.
        gather_measurements: A round's measurements share one step, and so do its resets.
        serial_gates: At most one two-qubit gate in a step.
        keep_gate_layers: A layer of two-qubit gates costs every qubit, so none is spread over more steps.

    Examples:
        >>> "CX" in str(qs.measurement_circuit("gb30", target=qs.Target(gates="cz")))
        False
    """

    gates: str | None = None
    gather_measurements: bool = False
    serial_gates: bool = False
    keep_gate_layers: bool = False
