"""Correcting the measurements that a machine recorded for an exported circuit."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
import sinter
import stim

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.decoders.base import ImpossibleShot, pack
from qldpc_surgery.decoders.confidence import either_fails
from qldpc_surgery.decoders.external.custom import model_for
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.decoders.relay.decoder import RelayBpOsd
from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.files import read_text
from qldpc_surgery.models.detectors import choose_detectors, herald_detectors
from qldpc_surgery.models.parities import CircuitFaults, Quantity, circuit_faults
from qldpc_surgery.pipeline.diagnosis import Suspect, diagnose
from qldpc_surgery.pipeline.manifest import (
    NO_MANIFEST,
    PROGRAM,
    Manifest,
    built_manifest,
    ideal_digest,
    read_manifest,
    stim_path,
)
from qldpc_surgery.pipeline.measurements import recorded_shots
from qldpc_surgery.pipeline.request import GROUPS, BuiltCircuit
from qldpc_surgery.progress import working
from qldpc_surgery.stim_files import read_circuit
from qldpc_surgery.synthesis.experiment import Parity
from qldpc_surgery.synthesis.steps import HERALD

_BATCH = 2048
_COLUMNS = (*GROUPS, "results", "observables")
_PAULI_OBSERVABLE = re.compile(r"^\s*OBSERVABLE_INCLUDE\S*.* !?[XYZ]\d", re.MULTILINE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoded:
    """Corrected bits, with a row for each shot. Bits that the circuit lacks have no columns."""

    outcomes: np.ndarray  # for each logical measurement, 1 for the eigenvalue -1
    frame_x: np.ndarray  # for each logical qubit, whether the sign of its X has been flipped
    frame_z: np.ndarray
    readout: np.ndarray  # in basis X or Z, each logical qubit's final value with the frame applied
    first_checks: np.ndarray  # in basis none, each check's value on the state that came in
    last_checks: np.ndarray  # and on the state that went out
    results: np.ndarray  # for a logical program, each of its measurement results
    observables: np.ndarray  # 1 where one of the circuit's observables is still wrong, so the shot failed
    detection_rate: float  # the fraction of the detectors that fired
    expected_detection_rate: float  # the same under the circuit's noise
    worst_qubits: tuple[Suspect, ...] = ()  # those far noisier than the circuit says, each with its `qubit`
    notes: tuple[str, ...] = ()  # what was assumed
    # For each shot, the decoder's estimate that it has got some bit wrong. Only with `confidence`.
    failure_probability: np.ndarray | None = None

    def __repr__(self) -> str:
        shapes = (f"{group}: {getattr(self, group).shape[1]}" for group in _COLUMNS)
        return f"<Decoded: {len(self.observables):,} shots; columns of {', '.join(shapes)}>"

    def to_csv(self) -> bytes:
        """A table with a column for each bit, named like `outcomes_0`, and perhaps `failure_probability`."""
        arrays = {group: getattr(self, group) for group in _COLUMNS}
        header = ",".join(f"{group}_{i}" for group, array in arrays.items() for i in range(array.shape[1]))
        bits = np.hstack(list(arrays.values()))
        if not bits.shape[1]:
            return b""
        text = np.full((len(bits), 2 * bits.shape[1]), ord(","), np.uint8)
        text[:, ::2], text[:, -1] = bits + np.uint8(ord("0")), ord("\n")
        table = f"{header}\n".encode() + text.tobytes()
        if self.failure_probability is None:
            return table
        cells = [b"failure_probability", *(b"%.3g" % each for each in self.failure_probability)]
        return b"".join(b"%s,%s\n" % row for row in zip(table.splitlines(), cells, strict=True))


def decode(
    circuit_path: str | Path | BuiltCircuit | stim.Circuit,
    measurements: str | Path | np.ndarray | Mapping[str, int] | Sequence[str],
    *,
    format: str | None = None,
    decoder: str | sinter.Decoder = "relay-bposd",
    detectors: str | None = None,
    confidence: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Decoded:
    """Correct the measurements that were recorded for a circuit.

    Args:
        circuit_path: What `build` returns, an exported file, or any circuit with detectors. One without a
            manifest beside it has only its observables corrected.
        measurements: A file, an array of bits with a row for each shot, or Qiskit's counts or bit strings.
        format: The file's: one of Stim's, `"npy"`, `"csv"` or `"qiskit"`. The default follows its suffix.
        decoder: A name, or a sinter decoder.
        detectors: `"basis"` to decode X and Z errors apart, or `"all"`. The default is `"basis"` where that
            loses no distance.
        confidence: Whether to give each shot's `failure_probability`. That takes about ten times as long.
        progress: Told how many shots are done, and how many there are.

    Returns:
        The corrected `outcomes`, Pauli frame and `readout`, with a row for each shot. If detectors fire
        far from what the noise predicts, there is a warning, and `worst_qubits` names the likely causes.

    Examples:
        >>> built = qs.build(qs.CircuitRequest(code="gb30", measure="X0", p=0.001))
        >>> qs.decode(built, built.circuit.compile_sampler().sample(10)).outcomes.shape
        (10, 1)
    """
    check_choice("choice of detectors", detectors, (None, "basis", "all"))
    engine = decoder if hasattr(decoder, "compile_decoder_for_dem") else make_decoder(decoder)
    if confidence and not isinstance(engine, RelayBpOsd):
        raise InputError("only the relay decoders say how sure they are; choose one, such as relay-bposd")
    circuit, manifest, notes = _opened(circuit_path)
    count = circuit.num_measurements
    shots = recorded_shots(measurements, count, format=format)
    corrector = _Corrector(circuit, manifest, engine, detectors)
    batches = [slice(start, min(start + _BATCH, len(shots))) for start in range(0, len(shots), _BATCH)]
    # Shots that do not fit the circuit are the slowest to decode, so the comparison comes first.
    expected = corrector.faults.detection_rates()
    fired = sum(
        (corrector.fired(_unpacked(shots[batch], count)) for batch in batches), np.zeros(len(expected))
    )
    corrector.check_order(_unpacked(shots[:_BATCH], count), expected)
    with working("comparing the detectors with the circuit's noise"):
        warning, suspects = diagnose(circuit, expected, fired, len(shots))
    if warning:
        warnings.warn(warning, stacklevel=2)
    bits, probabilities = np.empty((len(shots), corrector.width), bool), np.empty(len(shots))
    with working("decoding shots", total=len(shots)) as stage:
        for batch in batches:
            try:
                bits[batch], probabilities[batch] = corrector.correct(
                    _unpacked(shots[batch], count), confidence
                )
            except ImpossibleShot as error:
                raise InputError(
                    f"no errors in the circuit explain shot {batch.start + error.shot + 1}; the shots must "
                    "come from this circuit, and it must be exported with the machine's noise"
                ) from None
            stage.done = batch.stop
            if progress:
                progress(batch.stop, len(shots))
    widths = [*(len(manifest.parities[group]) for group in GROUPS), len(manifest.results)]
    arrays = dict(zip(_COLUMNS, np.split(bits, np.cumsum(widths), axis=1), strict=True))
    for index, result in enumerate(manifest.results):
        for earlier in result.earlier:
            arrays["results"][:, index] ^= arrays["results"][:, earlier]
    return Decoded(
        **arrays,
        detection_rate=float(fired.sum() / max(1, len(shots) * len(fired))),
        expected_detection_rate=float(expected.sum() / max(1, len(expected))),
        worst_qubits=suspects,
        notes=tuple(filter(None, [*notes, corrector.note])),
        failure_probability=probabilities if confidence else None,
    )


def _opened(source: str | Path | BuiltCircuit | stim.Circuit) -> tuple[stim.Circuit, Manifest, list[str]]:
    if isinstance(source, str | Path):
        circuit = read_circuit(source) if stim_path(source) == Path(source) else _beside_qasm(source)
        manifest = read_manifest(source, circuit)
    else:
        circuit = read_circuit(source)
        manifest = built_manifest(source) if isinstance(source, BuiltCircuit) else NO_MANIFEST
    if manifest is not NO_MANIFEST:
        return circuit, manifest, []
    if not circuit.num_detectors:
        raise InputError("the circuit has no detectors, so there is nothing to decode with")
    if _PAULI_OBSERVABLE.search(str(circuit)):
        raise InputError("an observable of the circuit has Pauli targets, which no recorded result gives")
    return circuit, manifest, ["the circuit has no manifest beside it, so only its observables are corrected"]


def _beside_qasm(path: str | Path) -> stim.Circuit:
    """The circuit that was exported with an OpenQASM file. A later export may have replaced it."""
    digest, beside = re.search(r"^// ideal_sha256: (\w+)", read_text(path), re.MULTILINE), stim_path(path)
    if not beside.exists():
        raise InputError(f"{path} has no detectors, and {beside}, which has, is not beside it")
    circuit = read_circuit(beside)
    if digest and digest[1] != ideal_digest(circuit):
        raise InputError(f"{beside} is another circuit than {path}; export them again together")
    return circuit


class _Corrector:
    """Turns results into a manifest's parities and then the circuit's observables, all corrected."""

    def __init__(
        self, circuit: stim.Circuit, manifest: Manifest, decoder: sinter.Decoder, detectors: str | None
    ) -> None:
        parities = [parity for group in GROUPS for parity in manifest.parities[group]]
        parities += [Parity(result.records, result.flip) for result in manifest.results]
        self.width = len(parities) + circuit.num_observables
        self.faults = circuit_faults(circuit, _quantities(manifest, circuit.num_qubits))
        self._converter = circuit.compile_m2d_converter()
        self._silent = self.faults.detectors.getnnz(axis=1) == 0
        unseen = (self.faults.detectors.getnnz(axis=0) == 0) & (self.faults.observables.getnnz(axis=0) > 0)
        self._undetected = 1 - np.prod(1 - self.faults.priors[unseen])
        self._constants = np.array([parity.flip for parity in parities], np.uint8)
        records = [record for parity in parities for record in parity.records]
        starts = np.cumsum([0, *(len(parity.records) for parity in parities)])
        self._sums = scipy.sparse.csc_matrix(
            (np.ones(len(records), np.uint8), records, starts),
            shape=(circuit.num_measurements, len(parities)),
        )
        self._problems = []
        if manifest.basis == PROGRAM and detectors == "basis":
            raise InputError("a program's result may depend on both X and Z errors; use --detectors all")
        own, self.note = choose_detectors(circuit, "all" if manifest.basis == PROGRAM else detectors)
        if own is not None and parities:  # the other detectors are then decoded too
            self.note = None
        heralds = np.array(herald_detectors(circuit), int)
        for seen, quantities, observables in _problems(self.faults, own, heralds):
            model = self.faults.model(seen, quantities, observables=observables)
            if model.observables.nnz:
                columns = [*quantities, *range(len(parities), self.width if observables else 0)]
                # Stim reads a detector's first declaration, and the model has one with no coordinates.
                dem = _declarations(circuit, seen, heralds) + model_for(decoder, model)
                compiled = decoder.compile_decoder_for_dem(dem=dem)
                self._problems.append((seen, columns, compiled))

    def fired(self, results: np.ndarray) -> np.ndarray:
        """For each detector, the number of these shots in which it fired."""
        return self._converter.convert(measurements=results, append_observables=False).sum(axis=0)

    def check_order(self, results: np.ndarray, expected: np.ndarray) -> None:
        """Refuse shots that plainly fit the circuit only when they are read backwards."""
        forwards, usual = self.fired(results).sum(), len(results) * expected.sum()
        if forwards > 3 * usual + 100 and forwards > 3 * self.fired(results[:, ::-1].copy()).sum():
            raise InputError(
                "the results fit the circuit only in the reverse order; "
                "the first comes last in the format qiskit, and first in every other (--format)"
            )

    def correct(self, results: np.ndarray, confidence: bool) -> tuple[np.ndarray, np.ndarray]:
        """The corrected bits of some shots, and with `confidence` their failure probabilities."""
        events, wrong = self._converter.convert(measurements=results, separate_observables=True)
        if len(impossible := np.flatnonzero(events[:, self._silent].any(axis=1))):
            raise ImpossibleShot(int(impossible[0]))
        bits = np.hstack([(results.view(np.uint8) @ self._sums + self._constants) % 2 == 1, wrong])
        probabilities = np.full(len(bits), self._undetected)
        for seen, columns, compiled in self._problems:
            syndromes = np.ascontiguousarray(pack(events[:, seen]))
            if confidence:
                flips, own = compiled.decode_with_confidence(syndromes)
                probabilities = either_fails(probabilities, own)
            else:
                flips = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
            bits[:, columns] ^= _unpacked(flips, len(columns))
        return bits, probabilities


def _declarations(circuit: stim.Circuit, seen: np.ndarray, heralds: np.ndarray) -> stim.DetectorErrorModel:
    """What a matrix leaves out: which detectors are heralds, and the coordinates that give their rounds."""
    places, tags = circuit.get_detector_coordinates(seen.tolist()), np.isin(seen, heralds)
    dem = stim.DetectorErrorModel()
    for row, detector in enumerate(seen.tolist()):
        dem.append(
            "detector", places[detector], [stim.target_relative_detector_id(row)], tag=HERALD * int(tags[row])
        )
    return dem


def _unpacked(packed: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(packed, axis=1, count=count, bitorder="little").view(bool)


def _quantities(manifest: Manifest, qubits: int) -> list[Quantity]:
    """For each of the manifest's parities, the quantity whose flip corrects it.

    An error left on the code's qubits changes an operator's sign just as a by-product does, and can be traded
    for errors on the edges. So only the two together have a meaning, and the frame is corrected for both.
    """
    operators: Mapping[str, list[Pauli]] = {}
    if manifest.basis == "none":
        unread = ("frame_x", "frame_z", "last_checks")
        operators = {group: list(manifest.operators[group]) for group in unread}
    elif manifest.basis == "all":
        # The last noiseless measurements would scramble an operator without its reference qubit.
        k = len(manifest.parities["frame_x"])
        operators = {
            group: [
                each * Pauli.on(letter, [qubits - k + q]) for q, each in enumerate(manifest.operators[group])
            ]
            for group, letter in (("frame_x", "X"), ("frame_z", "Z"))
        }
    quantities = []
    for group in GROUPS:
        # The readout has measured the operators of its basis, so its own records hold their errors.
        source = "readout" if group == f"frame_{manifest.basis.lower()}" else group
        for index, parity in enumerate(manifest.parities[source]):
            operator = operators[group][index] if group in operators else Pauli()
            quantities.append(Quantity(parity.records, operator))
    return quantities + [Quantity(result.records) for result in manifest.results]


def _problems(
    faults: CircuitFaults, own: tuple[int, ...] | None, heralds: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray, bool]]:
    """The problems to decode: detectors, the quantities they protect, and whether the observables too."""
    every = np.arange(faults.detectors.shape[0])
    if own is None:
        return [(every, np.arange(faults.quantities.shape[0]), True)]
    mine, others = np.setdiff1d(np.array(own, int), heralds), np.setdiff1d(every, own)
    elsewhere = faults.unseen(others) < faults.unseen(mine)
    return [
        (np.union1d(mine, heralds), np.flatnonzero(~elsewhere), True),
        (np.union1d(others, heralds), np.flatnonzero(elsewhere), False),
    ]
