"""The JSON file beside an exported circuit, which says what its qubits and measurement records mean."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import stim

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.errors import InputError
from qldpc_surgery.files import read_json
from qldpc_surgery.pipeline.request import BuiltCircuit
from qldpc_surgery.synthesis.experiment import Parity
from qldpc_surgery.synthesis.steps import NOISELESS

FORMAT = "qldpc-surgery manifest"
VERSION = 1

# The lists of parities. Each is also a field of `Experiment`.
GROUPS = ("outcomes", "frame_x", "frame_z", "readout", "first_checks", "last_checks")
_MOVES = {"code": False, "gadget": False, "attachment": True, "bridge": True}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The part of a manifest that gives meaning to measurement records."""

    basis: str
    parities: Mapping[str, tuple[Parity, ...]]  # for each of GROUPS
    operators: Mapping[str, tuple[Pauli, ...]]  # on the code's qubits, for the frame and the last checks


def manifest_path(circuit_path: str | Path) -> Path:
    """Where a circuit's manifest lies. Plain NAME.json could be the user's code.

    >>> manifest_path("p0.001.stim").name
    'p0.001.manifest.json'
    """
    path = Path(circuit_path)
    return path.parent / f"{path.name.removesuffix('.stim')}.manifest.json"


def manifest_text(built: BuiltCircuit, provenance: Mapping[str, str]) -> str:
    """A built circuit's manifest, with one line for each entry of a list of objects."""
    experiment, code = built.experiment, built.experiment.code
    logicals = {letter: [Pauli.on(letter, [qubit]) for qubit in range(code.k)] for letter in "XZ"}
    labels = {
        "outcomes": [
            {"logical": str(merged.logical), "operator": str(code.representative(merged.logical))}
            for merged in experiment.measurements
        ],
        "frame_x": _labels(logicals["X"], code.logical_x),
        "frame_z": _labels(logicals["Z"], code.logical_z),
        "first_checks": [{"operator": str(check)} for check in code.checks],
    }
    labels["last_checks"] = labels["first_checks"]
    labels["readout"] = labels["frame_x" if experiment.basis == "X" else "frame_z"]
    couplers = experiment.couplers
    document = {
        "format": FORMAT,
        "version": VERSION,
        **provenance,
        "metadata": built.metadata,
        "ideal_sha256": _digest(built.circuit),
        "counts": _counts(experiment.circuit),
        "roles": experiment.roles,
        "couplers": [
            {"kind": kind, "moves": moves, "pairs": [pair for pair in couplers if couplers[pair] == kind]}
            for kind, moves in _MOVES.items()
        ],
        **{
            group: [
                label | {"records": parity.records, "flip": int(parity.flip)}
                for parity, label in zip(getattr(experiment, group), labels[group], strict=False)
            ]
            for group in GROUPS
        },
    }
    return "{\n" + ",\n".join(f'  "{key}": {_spread(value)}' for key, value in document.items()) + "\n}\n"


def read_manifest(circuit_path: str | Path, circuit: stim.Circuit) -> Manifest:
    """The manifest beside a circuit. The circuit's noise may have been edited since, but nothing else."""
    path = manifest_path(circuit_path)
    if not path.exists():
        raise InputError(f"{circuit_path} has no manifest {path} beside it; `circuit -o FILE` writes both")
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{path} is not a manifest: it lacks "format": "{FORMAT}"')
    if document.get("version") != VERSION:
        raise InputError(f"{path} has version {document.get('version')!r}, and this release reads {VERSION}")
    if document.get("ideal_sha256") != _digest(circuit):
        raise InputError(f"{path} describes another circuit than {circuit_path}; export them again together")
    return _parsed(document, circuit, str(path))


def built_manifest(built: BuiltCircuit) -> Manifest:
    """What `read_manifest` would give after an export."""
    return _parsed(json.loads(manifest_text(built, {})), built.circuit, "the manifest")


def _parsed(document: Mapping[str, Any], circuit: stim.Circuit, path: str) -> Manifest:
    key = "metadata"
    try:
        basis, size = document[key]["basis"], min(document[key]["n"], circuit.num_qubits)
        k = document[key]["k"]
        lengths = {"frame_x": k, "frame_z": k, "readout": k * (basis in ("X", "Z"))}
        parities, operators = {}, {}
        for key in GROUPS:
            if len(document[key]) != lengths.get(key, len(document[key])):
                raise ValueError(f"it needs {lengths[key]} entries")
            parities[key] = tuple(_parity(entry, circuit.num_measurements) for entry in document[key])
            operators[key] = tuple(Pauli.parse(entry["operator"], size) for entry in document[key])
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged at {key!r}: {cause}") from None
    return Manifest(basis=basis, parities=parities, operators=operators)


def _parity(entry: Mapping[str, Any], count: int) -> Parity:
    for record in entry["records"]:
        if type(record) is not int or not 0 <= record < count:
            raise ValueError(f"{record!r} is not one of the circuit's {count} records")
    if entry["flip"] not in (0, 1):
        raise ValueError(f"flip is {entry['flip']!r}, not 0 or 1")
    return Parity(tuple(entry["records"]), bool(entry["flip"]))


def _labels(logicals: Iterable[Pauli], operators: Iterable[Pauli]) -> list[dict[str, str]]:
    return [{"logical": str(a), "operator": str(b)} for a, b in zip(logicals, operators, strict=True)]


def _spread(value: Any) -> str:
    if value and isinstance(value, list):
        return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
    return json.dumps(value)


def _digest(circuit: stim.Circuit) -> str:
    return hashlib.sha256(str(circuit.without_noise().without_tags().flattened()).encode()).hexdigest()


def _counts(ideal: stim.Circuit) -> dict[str, Any]:
    """Depth and gates leave out the noiseless boundaries, which no machine runs."""
    gates: Counter[str] = Counter()
    depth, busy = 0, False
    for instruction in ideal.flattened():
        gate = stim.gate_data(instruction.name)
        if gate.name == "TICK":
            busy = False
        elif instruction.tag != NOISELESS and (
            gate.is_unitary or gate.is_reset or gate.produces_measurements
        ):
            gates[gate.name] += len(instruction.targets_copy()) // (1 + gate.is_two_qubit_gate)
            depth, busy = depth + (not busy), True
    return {
        "qubits": ideal.num_qubits,
        "depth": depth,
        "measurements": ideal.num_measurements,
        "detectors": ideal.num_detectors,
        "observables": ideal.num_observables,
        "gates": dict(sorted(gates.items())),
    }
