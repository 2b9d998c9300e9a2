"""Correcting the measurements that a machine recorded for an exported circuit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
import sinter
import stim

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.decoders.base import ImpossibleShot, pack
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.models.detectors import basis_detectors
from qldpc_surgery.models.parities import CircuitFaults, Quantity, circuit_faults
from qldpc_surgery.pipeline.manifest import GROUPS, Manifest, built_manifest, read_manifest
from qldpc_surgery.pipeline.measurements import read_measurements
from qldpc_surgery.pipeline.request import BuiltCircuit
from qldpc_surgery.stim_files import read_circuit

_BATCH = 2048


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoded:
    """Corrected bits, with a row for each shot. Bits that the circuit lacks have no columns."""

    outcomes: np.ndarray  # for each logical measurement, 1 for the eigenvalue -1
    frame_x: np.ndarray  # for each logical qubit, whether the sign of its X has been flipped
    frame_z: np.ndarray
    readout: np.ndarray  # in basis X or Z, each logical qubit's final value with the frame applied
    first_checks: np.ndarray  # in basis none, each check's value on the state that came in
    last_checks: np.ndarray  # and on the state that went out
    observables: np.ndarray  # 1 where one of the circuit's observables is still wrong, so the shot failed
    detection_rate: float  # the fraction of the detectors that fired
    expected_detection_rate: float  # the same under the circuit's noise

    def __repr__(self) -> str:
        shapes = (f"{group}: {getattr(self, group).shape[1]}" for group in (*GROUPS, "observables"))
        return f"<Decoded: {len(self.observables):,} shots; columns of {', '.join(shapes)}>"

    def to_csv(self) -> bytes:
        """A table with a column for each bit, named like `outcomes_0`."""
        arrays = {group: getattr(self, group) for group in (*GROUPS, "observables")}
        header = ",".join(f"{group}_{i}" for group, array in arrays.items() for i in range(array.shape[1]))
        bits = np.hstack(list(arrays.values()))
        text = np.full((len(bits), 2 * bits.shape[1]), ord(","), np.uint8)
        text[:, ::2], text[:, -1] = bits + np.uint8(ord("0")), ord("\n")
        return f"{header}\n".encode() + text.tobytes()


def decode(
    circuit_path: str | Path | BuiltCircuit | stim.Circuit,
    measurements: str | Path | np.ndarray,
    *,
    format: str | None = None,
    decoder: str | sinter.Decoder = "relay-bposd",
    detectors: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Decoded:
    """Correct the measurements that were recorded for a circuit.

    Args:
        circuit_path: What `build` returns, or an exported file with its manifest beside it. A bare
            `stim.Circuit` has only its observables corrected.
        measurements: A file, or an array of bits with a row for each shot.
        format: The file's: `"01"` or `"b8"`. The default follows its suffix.
        decoder: A name, or a sinter decoder.
        detectors: `"basis"` to decode X and Z errors apart, which is the default where the circuit separates,
            or `"all"`.
        progress: Told how many shots are done, and how many there are.

    Returns:
        The corrected `outcomes`, Pauli frame and `readout`, with a row for each shot.

    Examples:
        >>> built = qs.build(qs.CircuitRequest(code="gb30", measure="X0", p=0.001))
        >>> qs.decode(built, built.circuit.compile_sampler().sample(10)).outcomes.shape
        (10, 1)
    """
    check_choice("choice of detectors", detectors, (None, "basis", "all"))
    engine = decoder if hasattr(decoder, "compile_decoder_for_dem") else make_decoder(decoder)
    circuit = read_circuit(circuit_path)
    if isinstance(circuit_path, str | Path):
        manifest = read_manifest(circuit_path, circuit)
    elif isinstance(circuit_path, BuiltCircuit):
        manifest = built_manifest(circuit_path)
    else:
        manifest = Manifest(basis="", parities=dict.fromkeys(GROUPS, ()), operators={})
    shots = _packed(measurements, circuit.num_measurements, format)
    corrector = _Corrector(circuit, manifest, engine, detectors)
    bits = np.empty((len(shots), corrector.width), bool)
    fired = 0
    for start in range(0, len(shots), _BATCH):
        stop = min(start + _BATCH, len(shots))
        try:
            bits[start:stop], events = corrector.correct(
                _unpacked(shots[start:stop], circuit.num_measurements)
            )
        except ImpossibleShot as error:
            raise InputError(
                f"no errors in the circuit explain shot {start + error.shot + 1}; the shots must come "
                "from this circuit, and it must be exported with the machine's noise"
            ) from None
        fired += events
        if progress:
            progress(stop, len(shots))
    arrays = np.split(bits, np.cumsum([len(manifest.parities[group]) for group in GROUPS]), axis=1)
    return Decoded(
        **dict(zip((*GROUPS, "observables"), arrays, strict=True)),
        detection_rate=fired / max(1, len(shots) * circuit.num_detectors),
        expected_detection_rate=corrector.faults.detection_rate(),
    )


class _Corrector:
    """Turns results into a manifest's parities and then the circuit's observables, all corrected."""

    def __init__(
        self, circuit: stim.Circuit, manifest: Manifest, decoder: sinter.Decoder, detectors: str | None
    ) -> None:
        parities = [parity for group in GROUPS for parity in manifest.parities[group]]
        self.width = len(parities) + circuit.num_observables
        self.faults = circuit_faults(circuit, _quantities(manifest, circuit.num_qubits))
        self._converter = circuit.compile_m2d_converter()
        self._silent = self.faults.detectors.getnnz(axis=1) == 0
        self._constants = np.array([parity.flip for parity in parities], np.uint8)
        records = [record for parity in parities for record in parity.records]
        starts = np.cumsum([0, *(len(parity.records) for parity in parities)])
        self._sums = scipy.sparse.csc_matrix(
            (np.ones(len(records), np.uint8), records, starts),
            shape=(circuit.num_measurements, len(parities)),
        )
        self._problems = []
        for seen, quantities, observables in _problems(circuit, self.faults, detectors):
            model = self.faults.model(seen, quantities, observables=observables)
            if model.observables.nnz:
                columns = [*quantities, *range(len(parities), self.width if observables else 0)]
                self._problems.append((seen, columns, decoder.compile_decoder_for_dem(dem=model.to_dem())))

    def correct(self, results: np.ndarray) -> tuple[np.ndarray, int]:
        """The corrected bits of some shots, and their number of detection events."""
        events, wrong = self._converter.convert(measurements=results, separate_observables=True)
        if len(impossible := np.flatnonzero(events[:, self._silent].any(axis=1))):
            raise ImpossibleShot(int(impossible[0]))
        bits = np.hstack([(results.view(np.uint8) @ self._sums + self._constants) % 2 == 1, wrong])
        for seen, columns, compiled in self._problems:
            syndromes = np.ascontiguousarray(pack(events[:, seen]))
            flips = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
            bits[:, columns] ^= _unpacked(flips, len(columns))
        return bits, int(np.count_nonzero(events))


def _packed(measurements: str | Path | np.ndarray, count: int, format: str | None) -> np.ndarray:
    if isinstance(measurements, str | Path):
        return read_measurements(measurements, count, format=format)
    array = np.asarray(measurements)
    if array.ndim != 2 or array.shape[1] != count:
        raise InputError(
            f"the measurements have shape {array.shape}, but need a row of {count} for each shot"
        )
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise InputError("the measurements must be 0 or 1")
    return pack(array.astype(bool, copy=False))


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
    return quantities


def _problems(
    circuit: stim.Circuit, faults: CircuitFaults, choice: str | None
) -> list[tuple[np.ndarray, np.ndarray, bool]]:
    """The problems to decode: detectors, the quantities they protect, and whether the observables too."""
    every = np.arange(circuit.num_detectors)
    own = None if choice == "all" else basis_detectors(circuit)
    if own is None and choice == "basis":
        raise InputError("this circuit does not separate into X and Z errors; use --detectors all")
    if own is None:
        return [(every, np.arange(faults.quantities.shape[0]), True)]
    mine, others = np.array(own, int), np.setdiff1d(every, own)
    elsewhere = faults.unseen(others) < faults.unseen(mine)
    return [(mine, np.flatnonzero(~elsewhere), True), (others, np.flatnonzero(elsewhere), False)]
