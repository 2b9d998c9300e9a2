"""Injection and 15-to-1 against an exact simulation of their noisy circuits, with real T states.

    python -m experiments.checks.real_t_gates > results/checks/real_t_gates.txt

The simulation takes only the circuit and the decoder from `magic`, and none of its model of logical faults.
Each source starts in a Bell pair with an idle *partner*. To project the partner at the end is the same as to
have put a T state in the source at the start. The circuit's last, perfect measurement teleports the output
to another idle qubit. So Stim runs each shot, and what it leaves is a stabiliser state of the idle qubits,
small enough for a state vector.
"""

import argparse
import functools
import math
from typing import Any, NamedTuple

import numpy as np
import stim

import qldpc_surgery as qs
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.dem.detectors import error_model

T_STATE = np.array([1, np.exp(0.25j * np.pi)]) / 2**0.5
X, Y, Z = (stim.PauliString(letter).to_unitary_matrix(endian="big") for letter in "XYZ")


class Simulated(NamedTuple):
    """The output's error and the share accepted, each with its standard error, and the wrong outputs."""

    error: tuple[float, float]
    acceptance: tuple[float, float]
    failures: int


class RealRun:
    """A protocol's circuit, whose rotations' outcomes are to be `pattern`.

    15-to-1 starts from |+>. An injection starts from a Bell pair with one more idle qubit, so the error of
    that state is the error of the rotation.
    """

    def __init__(self, code: qs.StabilizerCode, circuit: stim.Circuit, pattern: np.ndarray) -> None:
        self._pattern, self._sources, self._distils = pattern, len(pattern), len(pattern) > 1
        self._converter, self._records = circuit.compile_m2d_converter(), circuit.num_measurements
        self._decoder = qs.make_decoder("relay-bposd").compile_decoder_for_dem(dem=error_model(circuit))
        self._observables, first = circuit.num_observables, circuit.num_qubits
        rest, reference = _without_first_logicals(circuit, code.n)
        partners, output = range(first, first + self._sources), first + self._sources
        self._idle = self._sources + 1 + (not self._distils)
        size = first + self._idle
        start = [*map(str, code.checks), *map(str, code.logical_x[not self._distils :])]
        if not self._distils:
            start += [f"{code.logical_x[0]}*X{output + 1}", f"{code.logical_z[0]}*Z{output + 1}"]
        pairs = [*enumerate(partners, code.n), (reference, output)]
        start += [f"{letter}{one}*{letter}{other}" for one, other in pairs for letter in "XZ"]
        stabilisers = [stim.PauliString(each) * stim.PauliString(size) for each in start]
        tableau = stim.Tableau.from_stabilizers(
            stabilisers, allow_redundant=True, allow_underconstrained=True
        )
        self.circuit = tableau.to_circuit() + rest
        (simulator := stim.TableauSimulator()).do(self.circuit.without_noise())
        left = simulator.canonical_stabilizers()[-self._idle :]
        assert not any(each[:first].weight for each in left), "the idle qubits are left in a pure state"
        self._frame = stim.Tableau.from_stabilizers([each[first:] for each in left])
        self._state = self._frame.to_state_vector(endian="big").reshape([2] * self._idle)
        for each in left:
            self.circuit.append("MPP", stim.target_combined_paulis(each * each.sign))

    def outputs(self, circuit: stim.Circuit, shots: int, seed: int) -> np.ndarray:
        """Each shot's output. Its squared norm is the shot's weight, which is 0 if it is rejected."""
        results = circuit.compile_sampler(seed=seed).sample(shots)
        events, raw = self._converter.convert(
            measurements=results[:, : self._records], separate_observables=True
        )
        guesses = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=pack(events))
        values = raw ^ np.unpackbits(guesses, 1, self._observables, "little")
        states = np.zeros((shots, 2 ** (self._idle - self._sources)), complex)
        for shot in np.flatnonzero(~values[:, self._sources : -2].any(axis=1)):
            # An X on a source flips its outcome and nothing else. So a shot with other outcomes stands for
            # one with the pattern, once those partners are flipped.
            flipped = values[shot, : self._sources] != self._pattern
            state = self._projected(results[shot, self._records :], flipped)
            for pauli, due in zip((Z, X), values[shot, -2:], strict=True):  # the teleportation's corrections
                state = pauli @ state if due else state
            states[shot] = state.ravel()
        return states

    def _projected(self, signs: np.ndarray, flipped: np.ndarray) -> np.ndarray:
        """The output when the generators have these signs. A Pauli takes the state with all + to that one."""
        xs, zs = self._frame(stim.PauliString.from_numpy(xs=signs, zs=np.zeros_like(signs))).to_numpy()
        phases = functools.reduce(np.kron, [np.array([1, -1 if z else 1]) for z in zs])
        state = np.flip(self._state, tuple(np.flatnonzero(xs))).ravel() * phases
        bra = functools.reduce(np.kron, [2**0.5 * (T_STATE[::-1] if flip else T_STATE) for flip in flipped])
        return (bra @ state.reshape(len(bra), -1)).reshape(2, -1)

    def simulate(self, shots: int, seed: int) -> Simulated:
        """Check that the noiseless circuit makes a magic state, and compare the noisy one's with that."""
        clean = self.outputs(self.circuit.without_noise(), 200, seed)
        ideal = clean[np.linalg.norm(clean, axis=1).argmax()]
        ideal = ideal / np.linalg.norm(ideal)
        extra = np.eye(1) if self._distils else X
        assert np.allclose(
            [abs(ideal.conj() @ np.kron(each, extra) @ ideal) for each in (X, Y)], 0.5**0.5, 1e-4
        )
        assert np.allclose(abs(clean @ ideal.conj()), np.linalg.norm(clean, axis=1), atol=1e-4)
        states = self.outputs(self.circuit, shots, seed + 1)
        accepted = np.linalg.norm(states, axis=1) ** 2
        wrong = accepted - abs(states @ ideal.conj()) ** 2
        error = wrong.sum() / accepted.sum()
        return Simulated(
            (error, np.linalg.norm(wrong - error * accepted) / accepted.sum()),
            (accepted.mean(), accepted.std() / shots**0.5),
            np.count_nonzero(wrong > 1e-3),
        )


def _without_first_logicals(circuit: stim.Circuit, size: int) -> tuple[stim.Circuit, int]:
    """The circuit with zeros in place of its first, perfect logical measurements, and its reference."""
    flat, changed = circuit.flattened(), stim.Circuit()
    start = next(place for place, each in enumerate(flat) if each.name not in ("MPP", "TICK", "QUBIT_COORDS"))
    products = [group for each in flat[:start] if each.name == "MPP" for group in each.target_groups()]
    lasts = [max(target.value for target in group) for group in products]
    for group, last in zip(products, lasts, strict=True):
        # Each of the logical ones acts on a source or on the reference, which come after the code's qubits.
        changed.append(*(("MPP", stim.target_combined_paulis(group)) if last < size else ("MPAD", [0])))
    return changed + flat[start:], max(lasts)


def compare(code: str, protocol: str, shots: int, **options: Any) -> float:
    """Print both answers, and return the most standard errors by which they differ."""
    cost = qs.magic_cost(code, protocol, shots=shots // 2, budget=0, seed=0, schedule="colouring", **options)
    # The circuit is that of the first pattern that this seed gives.
    pattern = np.random.default_rng(0).integers(2, size=15) if protocol == "15-to-1" else np.zeros(1, int)
    real, apart = RealRun(qs.load_code(code), cost.circuit, pattern).simulate(shots, 1), 0.0
    print(f"{protocol} on {code} with {options}: {real.failures} wrong outputs in {shots:,} real shots")
    for name, ours, (value, error) in (
        ("output error", cost.output_error, real.error),
        ("acceptance", cost.acceptance, real.acceptance),
    ):
        sigmas = (ours.best - value) / math.hypot(error, (ours.best - ours.low) / 1.96, 1e-4)
        print(f"  {name}: {ours:.4f} by `magic`, {value:.4f} ± {error:.4f} with T states, {sigmas:+.1f}σ")
        apart = max(apart, abs(sigmas))
    return apart


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shots", type=int, default=40_000)
    count = parser.parse_args().shots
    cases = [compare("steane", "injection", count // 4, p=0.003, rounds=3)]
    cases.append(compare("gb30", "15-to-1", count, p=0.0015, rounds=2, check_rounds=1))
    raise SystemExit(int(max(cases) > 3))
