"""How often splitting's 95% interval holds the truth, on models whose failure rate is known exactly.

    python -m experiments.checks.splitting_coverage [--trials 100] > results/checks/splitting_coverage.txt

Each model is repetition codes side by side, so its rate is a sum of binomial terms. A trial has its own
pilot, and stops by the rule that a sweep uses.
"""

import argparse
import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sinter
import stim

import qldpc_surgery as qs
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sampling.estimates import Interval, doubts, interval
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.runs import independent_runs


class Model(NamedTuple):
    """A circuit, its decoder, and the exact chance that a shot fails."""

    circuit: stim.Circuit
    decoder: Callable[[], sinter.Decoder]
    rate: float


def repetition(*codes: tuple[int, float], erased: bool = False) -> stim.Circuit:
    """Codes of these lengths and flip probabilities, with an observable each."""
    circuit = stim.Circuit()
    for number, (n, p) in enumerate(codes):
        qubits = " ".join(str(circuit.num_qubits + index) for index in range(n))
        lines = [f"R {qubits}", f"{'HERALDED_ERASE' if erased else 'X_ERROR'}({p}) {qubits}"]
        lines += [f"DETECTOR rec[-{back}]" for back in range(1, n + 1) if erased]
        lines += [f"M {qubits}", *(f"DETECTOR rec[-{back}] rec[-{back + 1}]" for back in range(1, n))]
        circuit += stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE({number}) rec[-1]"]))
    return circuit


def binomial(n: int, p: float, weights: range | list[int]) -> float:
    """The chance that the number of flips is one of these."""
    return sum(math.comb(n, w) * p**w * (1 - p) ** (n - w) for w in weights)


def majority(*codes: tuple[int, float]) -> float:
    """The chance that most bits of any code flip."""
    return -math.expm1(sum(math.log1p(-binomial(n, p, range(n // 2 + 1, n + 1))) for n, p in codes))


class Quirky(sinter.Decoder, sinter.CompiledDecoder):
    """Votes on one code, but chooses the other way when the minority has exactly `QUIRK` bits.

    So one more fault mends such a failure, and no logical error explains it. It names no corrections.
    """

    QUIRK = 7

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "Quirky":
        self.n = dem.num_detectors + 1
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events = np.unpackbits(bit_packed_detection_event_data, axis=1, count=self.n - 1, bitorder="little")
        differ = (np.cumsum(events, axis=1) % 2).sum(axis=1)  # from the observable's bit
        flipped = (2 * differ > self.n) ^ (np.minimum(differ, self.n - differ) == self.QUIRK)
        return flipped.astype(np.uint8)[:, None]


def matching() -> sinter.Decoder:
    """A majority vote, on these models."""
    return qs.make_decoder("pymatching")


def _voted(*codes: tuple[int, float]) -> Model:
    return Model(repetition(*codes), matching, majority(*codes))


MODELS = {
    "one code": _voted((9, 0.005)),
    "one long code": _voted((31, 0.017)),
    "forty codes": _voted(*[(15, 0.001)] * 40),
    # Under strong noise only the long code ever fails, and at the model's own only the short one.
    "hidden weak spot": _voted((41, 0.012), (3, 1e-10)),
    "two comparable spots": _voted((31, 0.02), (5, 2e-7)),
    "decoder not monotone": Model(
        repetition((25, 0.0003)), Quirky, binomial(25, 0.0003, [7, *range(13, 18), *range(19, 26)])
    ),
    # Only the erasure of every bit can fail, and it does so half the time.
    "heralded erasure": Model(
        repetition((7, 0.01), erased=True), lambda: qs.make_decoder("bposd"), 0.01**7 / 2
    ),
}


def judge_of(circuit: stim.Circuit, decoder: sinter.Decoder) -> Judge:
    """What a sweep's worker would hold for this circuit."""
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    task = sinter.Task(circuit=circuit, detector_error_model=dem, decoder="any")
    return Judge(task, OutcomeSampler(task, decoder))


def trial(judge: Judge, seed: int, precision: float = 0.25) -> tuple[Interval, bool]:
    """One estimate, and whether it is marked as doubtful."""
    runs = [run for run, _ in independent_runs(judge, precision=precision, seed=seed)]
    found = doubts(runs)
    return interval(runs, doubted=found.values()), bool(found)


def main() -> None:
    """Print a row for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    args = parser.parse_args()
    print(f"{'model':22}{'exact rate':>11}{'held':>6}{'too low':>9}{'doubtful':>10}{'mean / exact':>16}")
    for name in args.models:
        circuit, decoder, rate = MODELS[name]
        judge = judge_of(circuit, decoder())
        found, doubtful = zip(*(trial(judge, seed) for seed in range(args.trials)), strict=True)
        ratios = [each.best / rate for each in found]
        held, low = (
            sum(each.low <= rate <= each.high for each in found),
            sum(each.high < rate for each in found),
        )
        mean = f"{statistics.fmean(ratios):.3f} ± {statistics.stdev(ratios) / len(ratios) ** 0.5:.3f}"
        print(f"{name:22}{rate:11.2e}{held:6}{low:9}{sum(doubtful):10}{mean:>16}", flush=True)
    print(f"{args.trials} trials each, stopped at 25%")


if __name__ == "__main__":
    main()
