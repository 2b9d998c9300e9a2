"""A sweep's tasks: what each one samples, and how it becomes a `sinter.Task`."""

import contextlib
import functools
import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from qldpc_surgery.algebra.polynomials import split_outside_brackets
from qldpc_surgery.building import BuiltCircuit, build, own_parts
from qldpc_surgery.circuit.files import check_size, parse_circuit, read_circuit
from qldpc_surgery.codes.formats.design import design_text
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.dem.detectors import choose_detectors, error_model, restrict
from qldpc_surgery.dem.matrices import read_errors
from qldpc_surgery.dem.postselection import detector_tags, postselected
from qldpc_surgery.errors import InputError, brief, expect
from qldpc_surgery.exports.circuits import circuit_text, header_metadata
from qldpc_surgery.files import decode_text, json_digest, read_bytes, read_text
from qldpc_surgery.memo import cached_by_design
from qldpc_surgery.passes.noise_models import BUILT_IN, noise_model
from qldpc_surgery.request import CircuitRequest
from qldpc_surgery.sampling.direct import outcome_observables
from qldpc_surgery.sources import BUILDERS, source_digest
from qldpc_surgery.sweeps.budget import Budget


@dataclass(frozen=True)
class CircuitText:
    """A circuit from Python, which stands in for a file of that name."""

    name: str
    text: str = field(repr=False)

    @classmethod
    def of(cls, circuit: stim.Circuit | BuiltCircuit) -> "CircuitText":
        """A built circuit keeps its metadata. Another is named by its content, so that its id is stable."""
        text = circuit_text(circuit) if isinstance(circuit, BuiltCircuit) else str(circuit)
        return cls(f"circuit-{json_digest(text)[:8]}", text)


Source = CircuitRequest | Path | CircuitText


class Inputs(NamedTuple):
    """A circuit's options, free of paths, and a digest of the code, noise model or file that they name."""

    fields: dict[str, Any]
    content: str


@dataclass(frozen=True, kw_only=True)
class SweepTask:
    """A circuit, a decoder and a budget. Making one builds nothing."""

    source: Source
    inputs: Inputs  # as they were when the sweep was read
    detectors: str | None  # None takes the observables' own basis where that loses no distance
    decoder: str
    settings: Mapping[str, Any]  # those that the user gave
    decoder_settings: Mapping[str, Any]  # all of them, with the decoder's revision
    budget: Budget
    postselect: str | None = None  # `all`, `none` or a tag. None takes the detectors that are tagged for it.

    @property
    def fields(self) -> dict[str, Any]:
        """What the user asked for, with the defaults filled in and files named without their folders."""
        chosen = {key: value for key in ("detectors", "postselect") if (value := getattr(self, key))}
        settings = {f"decoder.{key}": value for key, value in self.settings.items()}
        return self.inputs.fields | chosen | {"decoder": self.decoder} | settings

    @property
    def decomposed(self) -> bool:
        """Whether to try to decompose the error model, as sinter does and a user's decoder may expect."""
        return ":" in self.decoder

    @functools.cached_property
    def circuit_key(self) -> str:
        """Changes whenever the circuit or its error model might, so a saved build is never out of date."""
        return json_digest(
            [
                self.inputs,
                self.detectors,
                self.postselect,
                self.decomposed,
                stim.__version__,
                source_digest(*BUILDERS, "exports/circuits.py", __file__),
            ]
        )

    @functools.cached_property
    def key(self) -> str:
        """Changes whenever the strong id might, and is known without building anything."""
        return json_digest([self.circuit_key, self.decoder, self.decoder_settings])

    @property
    def circuit_name(self) -> str:
        """What messages call the circuit."""
        fields = self.inputs.fields
        words = [
            fields[key]
            for key in ("circuit", "code", "gadget", "measure_physical", "measure")
            if key in fields
        ]
        return " ".join([*words, *([f"p={fields['p']}"] if "p" in fields else [])])

    def __repr__(self) -> str:
        return f"{self.circuit_name} with {self.decoder}"


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Checked tasks, with the keys that they came from and the folder that their paths start from."""

    tasks: tuple[SweepTask, ...]
    keys: Mapping[str, Any]
    base: Path
    has_limits: bool  # False if every task has the default budget
    notes: tuple[str, ...]  # what was assumed, for the user to see

    def __repr__(self) -> str:
        return f"<Sweep, tasks: {len(self.tasks):,} {brief(list(self.tasks), 200)}>"


class Build(NamedTuple):
    """The circuit that is sampled, with only the detectors that are used, and its error model."""

    circuit: stim.Circuit
    dem: stim.DetectorErrorModel
    metadata: dict[str, Any]
    note: str | None = None  # which detectors were dropped
    kept: Sequence[int] | None = None  # the others' first numbers, unless the build was read from a folder
    postselected: Sequence[int] = ()  # the detectors of `circuit` that discard a shot


def sinter_tasks(sweep: Sweep) -> Iterator[sinter.Task]:
    """Build a sweep's tasks one by one, for plain sinter.

    Args:
        sweep: From `make_sweep` or `load_sweep`.

    Returns:
        Each `sinter.Task`, with the strong id that its statistics would get today.

    Examples:
        >>> [task.json_metadata["detectors"] for task in qs.sinter_tasks(qs.make_sweep(code="gb30"))]
        ['basis']
    """
    key, built = "", None
    for task in expect(sweep, Sweep, "a sweep", "make it with make_sweep or load_sweep").tasks:
        if built is None or key != task.circuit_key:
            key, built = task.circuit_key, build_circuit(task)
        yield sinter_task(task, built)


def sinter_task(task: SweepTask, built: Build) -> sinter.Task:
    """A built circuit with the task's decoder."""
    metadata = built.metadata | {"decoder_settings": task.decoder_settings}
    discarding = np.isin(np.arange(built.circuit.num_detectors), built.postselected)
    return sinter.Task(
        circuit=built.circuit,
        detector_error_model=built.dem,
        decoder=task.decoder,
        postselection_mask=pack(discarding) if discarding.any() else None,
        json_metadata=json.loads(json.dumps(metadata, sort_keys=True)),  # the strong id sees the keys' order
    )


def build_circuit(task: SweepTask) -> Build:
    """The slow step from a task to what is sampled."""
    source = task.source
    if isinstance(source, CircuitRequest):
        built = build(source)
        circuit, metadata = read_circuit(built), dict(built.metadata)
    else:
        text = read_text(source) if isinstance(source, Path) else source.text
        # Stim prints six digits, and the saved text is what counts.
        circuit = stim.Circuit(str(parse_circuit(text, where=str(source))))
        metadata = _file_metadata(source.name, text)
    if read_inputs(task.source) != task.inputs:
        raise InputError("one of its files has changed since the sweep began; run the sweep again")
    if not circuit.num_observables:
        raise InputError("the circuit has no observable, so no shot can fail")
    ours = {
        "circuit_id": hashlib.sha256(str(circuit.without_noise()).encode()).hexdigest()[:12],
        "observables": circuit.num_observables,
        "outcome_observables": len(outcome_observables(circuit)),
    }
    written = built.experiment.basis_detectors if isinstance(source, CircuitRequest) else ...
    # `decode` needs all of a program's detectors, and its cost assumes them.
    usual = "all" if metadata.get("basis") == "program" else None
    discarding = postselected(circuit, task.postselect)
    if needed := np.flatnonzero(discarding).tolist():
        tags = detector_tags(circuit)
        ours["postselect"] = task.postselect or "+".join(sorted({tags[index].lower() for index in needed}))
    choice = choose_detectors(circuit, task.detectors or usual, written=written, needed=needed)
    if choice.kept is not None and len(choice.kept) < circuit.num_detectors:
        circuit, discarding = restrict(circuit, choice.kept), discarding[list(choice.kept)]
    ours["detectors"] = choice.name
    # A file's name may use one of these keys for something else, and tell two series apart by it.
    theirs = {
        f"file.{key}": value
        for key, value in metadata.items()
        if key in (*ours, "decoder_settings") and value != ours.get(key)
    }
    dem = error_model(circuit)
    # A model that is already a graph stays as it is, and keeps its strong id.
    if task.decomposed and (read_errors(dem)[0][: dem.num_detectors].getnnz(axis=0) > 2).any():
        with contextlib.suppress(InputError):
            dem = error_model(circuit, decompose_errors=True)
    metadata |= theirs | ours
    return Build(circuit, dem, metadata, choice.note, choice.kept, np.flatnonzero(discarding).tolist())


def read_inputs(source: Source) -> Inputs:
    """What a circuit would be made from now."""
    if not isinstance(source, CircuitRequest):
        data = read_bytes(source) if isinstance(source, Path) else source.text.encode()
        where = str(source) if isinstance(source, Path) else source.name
        check_size(decode_text(data, where=where), where=where)  # now, and not when its turn comes
        return Inputs({"circuit": source.name}, hashlib.sha256(data).hexdigest())
    code = load_code(source.code)
    noise = {"noise": source.noise} if source.noise in BUILT_IN else noise_model(source.noise).metadata
    fields = {key: value for key, value in vars(source).items() if value is not None}
    if source.gadget or source.measure_physical:
        del fields["measure"]  # which is only the default
    own = own_parts(source)
    fields |= {name: part.name for name, part in own.items()}
    content = json_digest([_code_digest(code), noise, *(part.digest for part in own.values())])
    return Inputs(fields | {"code": code.name, "noise": noise["noise"]}, content)


@cached_by_design
def _code_digest(code: StabilizerCode) -> str:
    return json_digest(design_text(code))


def _file_metadata(name: str, text: str) -> dict[str, Any]:
    # The whole name beside its fields would give each p its own curve.
    return header_metadata(text) | name_metadata(name) or {"circuit": name}


def name_metadata(name: str) -> dict[str, Any]:
    """The fields of a file's name in sinter's convention. Brackets may hold commas, and words lack a key.

    >>> name_metadata("tile,p=1e-3,nkd=[[72,12,6]],A=(x,y).stim")
    {'p': 0.001, 'nkd': '[[72,12,6]]', 'A': '(x,y)', 'circuit': 'tile'}
    """
    fields: dict[str, Any] = {}
    words = []
    for term in split_outside_brackets(re.sub(r"\.[A-Za-z]\w*$", "", name), ",", brackets="[]()"):
        key, equals, value = term.partition("=")
        if equals and "=" not in value and key not in fields:
            fields[key] = _number_or_text(value)
        else:
            words.append(term)
    if fields and words:
        fields["file" if "circuit" in fields else "circuit"] = ",".join(words)
    return fields


def _number_or_text(text: str) -> float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            if math.isfinite(number := kind(text)):
                return number
    return text
