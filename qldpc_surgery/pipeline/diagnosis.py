"""Comparing recorded detection events with a circuit's noise, and finding the qubits behind a difference.

A detector that fires in a share f of the shots has the *strength* -ln(1 - 2f), and the strengths of
independent faults add. So the detectors' strengths are linear in those of each qubit's errors. Fitting a
few qubits greedily tells a bad qubit from the neighbours that share its detectors.
"""

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.special
import stim

from qldpc_surgery.models.detectors import error_model
from qldpc_surgery.models.matrices import read_errors
from qldpc_surgery.stim_files import Line, qubits_in

MAX_SUSPECTS = 5
SIGMAS = 6  # high, since detectors are many and are not independent
_KINDS = ("reset and measurement errors", "single-qubit and idle errors", "two-qubit errors", "errors")
_SOURCE = re.compile(r"^error(?:\[(\d+)\])?", re.MULTILINE)


class Suspect(NamedTuple):
    """A qubit whose errors of one kind are about `factor` times as likely as the circuit says."""

    qubit: int
    kind: str
    factor: float


def diagnose(
    circuit: stim.Circuit, expected: np.ndarray, fired: np.ndarray, shots: int
) -> tuple[str | None, tuple[Suspect, ...]]:
    """A warning if detectors fire far from their `expected` shares, and the worst qubits, worst first."""
    if not shots or not expected.any():
        return None, ()
    seen, chance = fired / shots, np.clip(expected, 1e-12, 1 - 1e-12)
    # The likelihood ratio, unlike a z-score, is not fooled by one event of a rare detector.
    surprise = (
        2 * shots * (scipy.special.rel_entr(seen, chance) + scipy.special.rel_entr(1 - seen, 1 - chance))
    )
    ratio = seen.sum() / expected.sum()
    far = (surprise > SIGMAS**2) & ((seen > 1.5 * chance) | (seen < chance / 1.5))
    # One fault fires several detectors, which widens the total's spread.
    off = abs(ratio - 1) > max(0.25, 3 * SIGMAS / np.sqrt(shots * expected.sum()))
    odd = off or surprise.max() > 16 or surprise.mean() > 1.2 + 4 * np.sqrt(2 / len(seen))
    suspects = _suspects(circuit, chance, seen, shots) if odd and seen.mean() < 0.4 else ()
    if not (off or far.any() or suspects):
        return None, ()
    parts = []
    if off:
        parts.append(f"detectors fire {ratio:.2g} times as often as the circuit's noise predicts")
    elif far.any():
        parts.append(
            f"{far.sum():,} of {len(far):,} detectors fire far from what the circuit's noise predicts"
        )
    else:
        parts.append("some detectors fire more often than the circuit's noise predicts")
    if seen.mean() >= 0.4:
        parts.append("they look random, so check the order of the results and the circuit that was run")
    elif suspects:
        names = (
            f"qubit {each.qubit} ({each.kind} about {each.factor:.3g} times as likely)" for each in suspects
        )
        parts.append(f"the worst {'are' if suspects[1:] else 'is'} {', '.join(names)}")
    else:
        parts.append("no single qubit stands out")
    return "; ".join(parts), suspects


def _strength(share: np.ndarray) -> np.ndarray:
    return -np.log1p(-2 * np.minimum(share, 0.49))


def _suspects(
    circuit: stim.Circuit, expected: np.ndarray, seen: np.ndarray, shots: int
) -> tuple[Suspect, ...]:
    """Orthogonal matching pursuit, after a common factor for all the noise."""
    middle = np.clip(np.maximum(expected, seen), 1 / (shots + 2), 0.48)
    weights = (1 - 2 * middle) * np.sqrt(shots / (4 * middle * (1 - middle)))
    effects = (scipy.sparse.diags(weights) @ _effects(circuit)).tocsc()
    sizes = np.asarray(effects.power(2).sum(axis=0)).ravel()
    data, columns = weights * _strength(seen), [weights * _strength(expected)]
    chosen: list[int] = []
    least = float(SIGMAS**2)
    while len(chosen) < 2 * MAX_SUSPECTS:
        basis = np.linalg.qr(np.column_stack(columns))[0]
        overlaps = effects.T @ (data - basis @ (basis.T @ data))
        left = sizes - ((effects.T @ basis) ** 2).sum(axis=1)
        gains = np.where(left > 1e-6 * sizes, np.maximum(overlaps, 0) ** 2 / np.maximum(left, 1e-300), 0)
        if gains[best := int(gains.argmax())] < least:
            break
        least = max(least, gains[best] / 30)  # what the fit of a far worse qubit leaves over is no evidence
        chosen.append(best)
        columns.append(effects[:, best].toarray().ravel())
    common, *extras = np.linalg.lstsq(np.column_stack(columns), data, rcond=None)[0]
    suspects: dict[int, Suspect] = {}
    for column, extra in zip(chosen, extras, strict=True):
        qubit, kind = divmod(column, len(_KINDS))
        if extra > max(common, 1) / 2:
            suspects.setdefault(qubit, Suspect(qubit, _KINDS[kind], float(f"{common + extra:.2g}")))
    return tuple(suspects.values())[:MAX_SUSPECTS]


def _effects(circuit: stim.Circuit) -> scipy.sparse.csr_matrix:
    """The strength that each qubit's errors of each kind give to each detector."""
    sources: dict[tuple[int, tuple[int, ...]], int] = {}  # a kind of error and its qubits
    lines = []
    for text in str(circuit.without_tags()).split("\n"):
        line = Line.parse(text) if "(" in text else None
        if not line or not line.gate.is_noisy_gate or line.gate.name.startswith(("MPAD", "E")):
            lines.append(text)
            continue
        # Stim keeps errors with different tags apart.
        gate, words = line.gate, line.targets.split()
        flips = gate.name.endswith("_ERROR") or (gate.produces_measurements and gate.name[0] == "M")
        kind, size = 0 if flips else 1 + gate.is_two_qubit_gate, 1 + gate.is_two_qubit_gate
        for start in range(0, len(words), size):
            targets = " ".join(words[start : start + size])
            tag = sources.setdefault((kind, tuple(sorted(qubits_in(targets)))), len(sources))
            lines.append(f"{gate.name}[{tag}]({line.arguments}) {targets}")
    dem = error_model(stim.Circuit("\n".join(lines)), flatten_loops=True)
    symptoms, priors = read_errors(dem)
    tags = np.array([int(tag or len(sources)) for tag in _SOURCE.findall(str(dem))], int)
    by_source = scipy.sparse.csr_matrix(
        (_strength(priors), (np.arange(len(tags)), tags)), (len(tags), len(sources) + 1)
    )
    entries = [
        (tag, qubit * len(_KINDS) + column)
        for (kind, qubits), tag in sources.items()
        for qubit in qubits
        for column in (kind, len(_KINDS) - 1)
    ]
    shape = len(sources) + 1, max(1, circuit.num_qubits) * len(_KINDS)
    by_qubit = scipy.sparse.csr_matrix((np.ones(len(entries)), np.reshape(entries, (-1, 2)).T), shape)
    return symptoms[: circuit.num_detectors] @ by_source @ by_qubit
