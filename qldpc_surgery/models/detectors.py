"""Error models of circuits, and the detectors of the observables' own basis."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import stim

from qldpc_surgery.errors import InputError
from qldpc_surgery.models.matrices import column_keys, read_errors
from qldpc_surgery.stim_files import qubits_in


def error_model(circuit: stim.Circuit, **options: bool) -> stim.DetectorErrorModel:
    """The circuit's detector error model, with no fault decomposed.

    The outcomes of a channel such as PAULI_CHANNEL_2 are taken as independent where Stim cannot be exact.
    """
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
    except (ValueError, IndexError) as error:
        raise InputError(f"the circuit has no error model: {str(error).strip().splitlines()[0]}") from None


def basis_detectors(circuit: stim.Circuit) -> tuple[int, ...] | None:
    """The detectors that single X or Z errors connect to an observable, whatever the circuit's noise.

    Detectors that no such error flips, such as heralds, are kept too. The result is None if the circuit
    does not separate: if it has no observable, or if those detectors tell X, Y and Z errors apart.

    >>> circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)
    >>> circuit.num_detectors, len(basis_detectors(circuit))
    (16, 12)
    """
    count = circuit.num_detectors
    if not circuit.num_observables:
        return None
    ideal = circuit.without_noise().without_tags()
    symptoms, _ = read_errors(error_model(_with_errors(ideal, "XZ")))
    graph = scipy.sparse.bmat([[None, symptoms], [symptoms.T, None]])
    part = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][: symptoms.shape[0]]
    kept = np.isin(part, part[count:]) | (symptoms.getnnz(axis=1) == 0)
    with_y, _ = read_errors(error_model(_with_errors(ideal, "Y")))
    if not set(column_keys(with_y[kept])) <= {b"", *column_keys(symptoms[kept])}:
        return None
    return tuple(np.flatnonzero(kept[:count]).tolist())


def restrict(circuit: stim.Circuit, detectors: Iterable[int]) -> stim.Circuit:
    """The circuit with only these detectors, numbered afresh in their old order.

    Loops are unrolled.
    """
    wanted = set(detectors)
    if stray := wanted - set(range(circuit.num_detectors)):
        raise InputError(f"there is no detector {min(stray)}: the circuit has {circuit.num_detectors}")
    flat, kept, start = circuit.flattened(), stim.Circuit(), 0
    places = (place for place, instruction in enumerate(flat) if instruction.name == "DETECTOR")
    for place in [*(place for index, place in enumerate(places) if index not in wanted), len(flat)]:
        kept += flat[start:place]
        start = place + 1
    return kept


def _with_errors(ideal: stim.Circuit, paulis: str) -> stim.Circuit:
    """The circuit with each of these errors on every qubit, after each operation on it."""
    operations = {
        name
        for name, gate in stim.gate_data().items()
        if (gate.is_unitary or gate.is_reset or gate.produces_measurements) and name != "MPAD"
    }
    lines = []
    for line in str(ideal).split("\n"):
        lines.append(line)
        if line.strip().partition(" ")[0] in operations:
            qubits = " ".join(map(str, qubits_in(line)))
            lines += [f"{pauli}_ERROR(0.01) {qubits}" for pauli in paulis]
    return stim.Circuit("\n".join(lines))
