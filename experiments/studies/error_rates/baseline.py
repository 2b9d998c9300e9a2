"""Compare the surface codes of the results with the textbook circuit.

    python -m experiments.studies.error_rates.baseline > results/studies/footprint/baseline.md

Stim's own rotated memory circuit, with its Hadamards absorbed into X-basis resets and measurements, gets
the same rounds and noise as ours. Plain PyMatching decodes both, alone and with correlations.
"""

import numpy as np
import pymatching
import stim

from qldpc_surgery.noise.models import noise_model
from qldpc_surgery.pipeline.request import CircuitRequest, build
from qldpc_surgery.stats.rates import binomial_rate
from qldpc_surgery.stats.tables import format_table

P = 0.001
SHOTS = {3: 200_000, 5: 1_000_000, 7: 2_000_000}
BATCH = 100_000


def textbook_circuit(d: int) -> stim.Circuit:
    """X-basis memory for d + 2 rounds of six steps: reset, four layers of gates, and measurement."""
    source = stim.Circuit.generated("surface_code:rotated_memory_x", distance=d, rounds=d + 2).flattened()
    x_checks = {target.value for op in source if op.name == "H" for target in op.targets_copy()}
    checks = [target.value for target in next(op for op in source if op.name == "MR").targets_copy()]
    resets = [f"R{'X' * (qubit in x_checks)} {qubit}" for qubit in checks]
    lines: list[str] = []
    layers = 0
    for op in source:
        if op.name == "CX":
            if layers % 4 == 0:  # the data are prepared with the first resets, and read with the last checks
                lines += ["TICK"] * (layers > 0) + [*resets, "TICK"]
            lines += [str(op), "TICK"]
            layers += 1
        elif op.name == "MR":
            lines += [f"M{'X' * (qubit in x_checks)} {qubit}" for qubit in checks]
        elif op.name not in ("H", "R", "TICK"):
            lines.append(str(op))
    return stim.Circuit("\n".join(lines))


def failures(circuit: stim.Circuit, shots: int, *, correlated: bool) -> int:
    """How many shots PyMatching gets wrong."""
    model = circuit.detector_error_model(decompose_errors=True)
    matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    sampler, errors = circuit.compile_detector_sampler(seed=0), 0
    for _ in range(shots // BATCH):
        events, flips = sampler.sample(BATCH, separate_observables=True, bit_packed=True)
        guesses = matching.decode_batch(events, bit_packed_shots=True, enable_correlations=correlated)
        errors += np.count_nonzero(guesses != flips)
    return int(errors)


def main() -> None:
    """Print the table."""
    rows = []
    for d, shots in SHOTS.items():
        ours = build(CircuitRequest(code=f"surface:{d}", basis="X", p=P)).circuit
        textbook = noise_model("uniform", p=P).apply(textbook_circuit(d))
        for name, circuit, correlated in (
            ("ours", ours, False),
            ("textbook", textbook, False),
            ("textbook", textbook, True),
        ):
            errors = failures(circuit, shots, correlated=correlated)
            matching = "correlated" if correlated else "plain"
            rows.append([d, name, circuit.num_ticks, matching, errors, shots, binomial_rate(errors, shots)])
    header = ["d", "circuit", "ticks", "matching", "errors", "shots", "failures per shot"]
    print(format_table(header, rows, format="markdown"), end="")


if __name__ == "__main__":
    main()
