"""How often splitting's 95% interval holds the truth, on models whose failure rate is known exactly.

    python -m experiments.checks.splitting_coverage [--trials 100] > results/checks/splitting_coverage.txt

Each model is repetition codes side by side, so its rate is a sum of binomial terms. A trial has its own
pilot, and stops by the rule that a sweep uses.
"""

import argparse
import dataclasses
import itertools
import math
import statistics
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import sinter
import stim

from qldpc_surgery.circuit.layers import Instruction
from qldpc_surgery.circuit.writing import stim_circuit
from qldpc_surgery.decoders.base import CompiledDecoder, Decoder, pack
from qldpc_surgery.dem.matrices import FaultModel
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sampling.estimates import RateEstimate, estimate
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.methods import TUBES, Methods
from qldpc_surgery.sampling.runs import independent_runs


class Model(NamedTuple):
    """A circuit, its decoder, and the exact chance that a shot fails."""

    circuit: stim.Circuit
    decoder: Callable[[], sinter.Decoder]
    rate: float
    tubes: bool = True  # which alone are nearly exact on these models, so some go without


def repetition(*codes: tuple[int, float], erased: bool = False, thick: int = 0) -> stim.Circuit:
    """Codes of these lengths and flip probabilities, with an observable each.

    The first `thick` have each detector three times, so that their logical errors are not strings.
    """
    circuit = stim.Circuit()
    for number, (n, p) in enumerate(codes):
        qubits = tuple(range(circuit.num_qubits, circuit.num_qubits + n))
        code = [
            Instruction("R", qubits),
            Instruction("HERALDED_ERASE" if erased else "X_ERROR", qubits, (p,)),
        ]
        code += [Instruction("DETECTOR", (-back,)) for back in range(1, n + 1) if erased]
        checks = [Instruction("DETECTOR", (-back, -back - 1)) for back in range(1, n)]
        code += [Instruction("M", qubits), *checks * (3 if number < thick else 1)]
        circuit += stim_circuit([*code, Instruction("OBSERVABLE_INCLUDE", (-1,), (number,))])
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


@dataclasses.dataclass(frozen=True, kw_only=True)
class Vote(Decoder):
    """A majority vote in each code, for a whole batch at once, which keeps the trials quick."""

    def compile(self, model: FaultModel) -> CompiledDecoder:
        return _Vote(model)


class _Vote(CompiledDecoder):
    def __init__(self, model: FaultModel) -> None:
        super().__init__(model)
        # Walk along each code from its observable's bit. A detector says whether the next bit differs.
        rows = np.sort(np.unique(model.checks.toarray(), axis=0, return_index=True)[1])
        checks = model.checks.tocsr()[rows]
        graph, self._codes = scipy.sparse.bmat([[None, checks.T], [checks, None]]), []
        for first in model.observables.tocsr().indices:
            walk = scipy.sparse.csgraph.depth_first_order(graph, first, return_predecessors=False)
            self._codes.append((walk[::2], rows[walk[1::2] - len(model.priors)]))

    def corrections(self, events: np.ndarray) -> np.ndarray:
        fired = np.unpackbits(events, axis=1, bitorder="little")
        found = np.zeros((len(events), len(self.model.priors)), np.uint8)
        for bits, detectors in self._codes:
            found[:, bits[1:]] = np.bitwise_xor.accumulate(fired[:, detectors], axis=1)
            found[:, bits] ^= 2 * found[:, bits].sum(axis=1, keepdims=True) > len(bits)
        return found

    def predict(self, events: np.ndarray) -> np.ndarray:
        return pack(self.corrections(events)[:, [bits[0] for bits, _ in self._codes]])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sporadic(Decoder):
    """A vote in two codes, with a weakness in the second, whose logical error is far too heavy to be listed.

    It is wrong there whenever the code's first `SPOT` bits hold one of a few patterns of `WEIGHT` flips.
    """

    SPOT, WEIGHT, ONE_IN = 24, 4, 100

    def compile(self, model: FaultModel) -> CompiledDecoder:
        return _Sporadic(model)

    @classmethod
    def triggers(cls, flips: np.ndarray) -> np.ndarray:
        """Whether each row of `SPOT` bits is one of the patterns."""
        return (flips.sum(axis=1) == cls.WEIGHT) & (flips @ np.arange(cls.SPOT) ** 3 % cls.ONE_IN == 7)

    @classmethod
    def rate(cls, p: float) -> float:
        """The chance of a pattern."""
        every = np.eye(cls.SPOT, dtype=int)[list(itertools.combinations(range(cls.SPOT), cls.WEIGHT))].sum(
            axis=1
        )
        return int(cls.triggers(every).sum()) * p**cls.WEIGHT * (1 - p) ** (cls.SPOT - cls.WEIGHT)


class _Sporadic(_Vote):
    def corrections(self, events: np.ndarray) -> np.ndarray:
        found, bits = super().corrections(events), self._codes[1][0]
        found[:, bits] ^= Sporadic.triggers(found[:, bits[: Sporadic.SPOT]])[:, None]
        return found


@dataclasses.dataclass(frozen=True, kw_only=True)
class Misleading(Decoder):
    """A vote whose preview overlooks a third of its failures, and passes as many sets that nearly fail."""

    def compile(self, model: FaultModel) -> CompiledDecoder:
        return _Misleading(model)


class _Misleading(_Vote):
    nearly_optimal = True

    def preview(self, events: np.ndarray, truth: scipy.sparse.csr_matrix) -> tuple:
        found, bits = self.corrections(events), self._codes[0][0]
        true, lengths = truth.toarray(), truth[:, bits].getnnz(axis=1)
        digests = true @ np.arange(true.shape[1]) ** 3
        passed = np.where(
            2 * lengths > len(bits), digests % 3 > 0, (2 * lengths + 1 == len(bits)) & (digests % 97 == 0)
        )
        return scipy.sparse.csr_matrix(np.where(passed[:, None], found, true)), np.where(passed, 0, 99)


class Unerase(sinter.Decoder, sinter.CompiledDecoder):
    """For one code whose only noise is erasure: it trusts the first bit that was not erased."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "Unerase":
        self.n = (dem.num_detectors + 1) // 2
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events = np.unpackbits(bit_packed_detection_event_data, 1, 2 * self.n - 1, "little")
        differ = np.bitwise_xor.accumulate(np.pad(events[:, self.n :], ((0, 0), (1, 0))), axis=1)
        return np.take_along_axis(differ, events[:, : self.n].argmin(axis=1, keepdims=True), 1)


def _voted(*codes: tuple[int, float], tubes: bool = True, thick: int = 0) -> Model:
    return Model(repetition(*codes, thick=thick), Vote, majority(*codes), tubes)


def _sporadic(p: float) -> Model:
    return Model(repetition((9, p), (71, 0.004), thick=2), Sporadic, majority((9, p)) + Sporadic.rate(0.004))


MODELS = {
    # Under strong noise only the long code ever fails, and at the model's own only the short one.
    "hidden weak spot": _voted((21, 0.002), (3, 6e-11)),
    "two equal spots": _voted((15, 0.004), (3, 1.2e-8)),
    "decoder not monotone": Model(
        repetition((25, 0.0003)), Quirky, binomial(25, 0.0003, [7, *range(13, 18), *range(19, 26)])
    ),
    # Only the erasure of every bit can fail, and it does so half the time.
    "heralded erasure": Model(repetition((7, 0.01), erased=True), Unerase, 0.01**7 / 2),
    "ten codes, no tubes": _voted(*[(11, 0.005)] * 10, tubes=False),
    "one code, no tubes": _voted((15, 0.004), tubes=False),
    # The short code is planted as a string. It causes half the failures, and then nearly all.
    "strings and others": _voted((15, 0.02), (9, 0.004), tubes=False, thick=1),
    "mostly strings": _voted((15, 0.01), (9, 0.004), tubes=False, thick=1),
    "misleading preview": Model(repetition((15, 0.004), thick=1), Misleading, majority((15, 0.004))),
    # No tube is near the weakness. It causes nine tenths of the failures, and then nearly all of them.
    "sporadic weakness": _sporadic(0.007),
    "the same, well hidden": _sporadic(0.0018),
}


def judge_of(circuit: stim.Circuit, decoder: sinter.Decoder) -> Judge:
    """What a sweep's worker would hold for this circuit."""
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    task = sinter.Task(circuit=circuit, detector_error_model=dem, decoder="any")
    return Judge(task, OutcomeSampler(task, decoder))


def trial(
    judge: Judge, seed: int, *, tubes: bool = True, precision: float = 0.25, most: int | None = None
) -> RateEstimate:
    """One estimate, from at most so many runs."""
    proposals = Methods.proposals

    def chosen(*arguments):
        return {name: each for name, each in proposals(*arguments).items() if tubes or name != TUBES}

    with mock.patch.object(Methods, "proposals", chosen):
        made = independent_runs(judge, precision=precision, seed=seed)
        return estimate([run for run, _ in itertools.islice(made, most)])


def main() -> None:
    """Print a row for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--most-runs", type=int, help="starve each trial of time")
    args = parser.parse_args()
    print(f"{'model':26}{'exact rate':>11}{'held':>6}{'too low':>9}{'bounds':>8}{'mean / exact':>16}")
    for name in args.models:
        circuit, decoder, rate, tubes = MODELS[name]
        judge = judge_of(circuit, decoder())
        found, needs = zip(
            *(trial(judge, seed, tubes=tubes, most=args.most_runs) for seed in range(args.trials)),
            strict=True,
        )
        ratios, bounds = [each.best / rate for each in found], sum(map(bool, needs))
        held, low = (
            sum(each.low <= rate <= each.high for each in found),
            sum(each.high < rate for each in found),
        )
        mean = f"{statistics.fmean(ratios):.3f} ± {statistics.stdev(ratios) / len(ratios) ** 0.5:.3f}"
        print(f"{name:26}{rate:11.2e}{held:6}{low:9}{bounds:8}{mean:>16}", flush=True)
    print(
        f"{args.trials} trials each, stopped at 25%"
        + f" or after {args.most_runs} runs" * bool(args.most_runs)
    )


if __name__ == "__main__":
    main()
