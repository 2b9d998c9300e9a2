"""Writing a circuit with its header, manifest and detector error model."""

import json
import re
from pathlib import Path
from typing import Any

from qldpc_surgery import __version__
from qldpc_surgery.errors import InputError, check_choice, expect
from qldpc_surgery.files import read_bytes, write_files
from qldpc_surgery.models.detectors import error_model
from qldpc_surgery.pipeline.advice import command_line, hardware_note, lightest_known
from qldpc_surgery.pipeline.manifest import ideal_digest, manifest_path, manifest_text, stim_path
from qldpc_surgery.pipeline.qasm import qasm_text
from qldpc_surgery.pipeline.request import BuiltCircuit
from qldpc_surgery.progress import working

_METADATA = re.compile(r"(?:#.*\n|[ \t]*\n)*?# metadata: (\{.*\})[ \t]*$", re.MULTILINE)


def circuit_text(built: BuiltCircuit) -> str:
    """The content of a `.stim` file, under comments that say how it was made."""
    header = _provenance(built) | {"metadata": json.dumps(built.metadata, sort_keys=True)}
    comments = (f"# {key}: {' '.join(value.splitlines())}\n" for key, value in header.items())
    return f"{''.join(comments)}{built.circuit}\n"


def header_metadata(text: str) -> dict[str, Any]:
    """The metadata in the header of an exported circuit's text, or nothing for any other text."""
    match = _METADATA.match(text)
    try:
        return json.loads(match[1]) if match else {}
    except (ValueError, RecursionError):
        return {}


def export(built: BuiltCircuit, path: str | Path, *, dem: str | Path | None = None) -> None:
    """Write a circuit with its manifest: all the files or none.

    Args:
        built: What `build` returns.
        path: NAME.stim, or NAME.qasm for OpenQASM 3 as well. The manifest is NAME.manifest.json beside it.
        dem: A file for the detector error model, if that is wanted.

    Examples:
        >>> qs.export(qs.build(qs.CircuitRequest(code="gb30", measure="X0")), "x0.stim")
        >>> qs.read_circuit("x0.stim").num_observables
        9
    """
    expect(built, BuiltCircuit, "what is exported", "make it with build(CircuitRequest(...))")
    write_files(export_files(built, path, dem=dem))


def export_files(
    built: BuiltCircuit, path: str | Path | None, *, dem: str | Path | None = None
) -> dict[Path, str | bytes]:
    """The content of each file that `export` writes. A pipe or a device gets no manifest beside it."""
    files: dict[Path, str | bytes] = {}
    if path is not None:
        check_suffix(path := Path(path))
        with working(f"exporting {path}"):
            if (beside := stim_path(path)) != path:  # `decode` needs the detectors and the noise
                if beside.is_file() and not read_bytes(beside).startswith(b"# generator: qldpc-surgery"):
                    raise InputError(
                        f"{path} is written with {beside}, which is another file; choose another name"
                    )
                files[path] = _qasm(built)
            files[beside] = circuit_text(built)
            if path.is_file() or not path.exists():
                files[manifest_path(path)] = manifest_text(
                    built, _provenance(built), lightest=lightest_known(built)
                )
    if dem is not None:
        if Path(dem).resolve() in {other.resolve() for other in files}:
            raise InputError(f"{dem} cannot hold the error model: the circuit or its manifest goes there")
        files[Path(dem)] = f"{error_model(built.circuit)}\n"
    return files


def check_suffix(path: Path) -> None:
    """Refuse a name that promises another format. A name without a suffix, or a device, gets Stim's."""
    if path.is_file() or not path.exists():
        check_choice("circuit format", path.suffix.lower() or None, (None, ".stim", ".qasm"), where=str(path))


def _provenance(built: BuiltCircuit) -> dict[str, str]:
    command = command_line(built.request, program=built.program)
    return {"generator": f"qldpc-surgery {__version__}", "command": command}


def _qasm(built: BuiltCircuit) -> str:
    notes = _provenance(built) | {
        "ideal_sha256": ideal_digest(built.circuit),
        "note": hardware_note(built) or "",
    }
    comments = [f"{key}: {' '.join(value.splitlines())}" for key, value in notes.items() if value]
    return qasm_text(built.experiment.text, qubits=built.circuit.num_qubits, comments=comments)
