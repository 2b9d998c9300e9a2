"""Summing a program's failure probability from the measured tasks that are most like its cycles."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qldpc_surgery.pipeline.request import MEMORY
from qldpc_surgery.programs.building import Processor
from qldpc_surgery.programs.exposure import Exposure, Shape
from qldpc_surgery.programs.measured import MeasuredRate
from qldpc_surgery.sweeps.spec import DEFAULT_DECODER
from qldpc_surgery.synthesis.options import working_distance


class Probability(NamedTuple):
    """An estimate. `low` and `high` carry the 95% intervals of its rates, and none of its assumptions."""

    best: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.best:.1e} [{self.low:.1e}, {self.high:.1e}]" if self.high else "0"


class FailureModel:
    """A processor's rates. It records the tasks that it has `used`, and what it has `assumed` beyond them.

    Rates are held as mean numbers of faults, which add, in arrays of the best value, the low and the high.
    """

    def __init__(self, processor: Processor, rates: Sequence[MeasuredRate]) -> None:
        block, model, request = processor.block, processor.model, processor.request
        own = (block.name, block.n, block.k, model.name, model.digest)
        self._tasks = [t for t in rates if (t.code, t.n, t.k, t.noise, t.noise_digest) == own]
        self._p, self._distance = model.p, working_distance(block)
        self._options = {
            "construction": request.construction,
            "gates": request.gates or "any",
            "schedule": request.schedule,
        }
        self.used: dict[MeasuredRate, None] = {}
        self.assumed: dict[str, None] = {}
        # A program is decoded with all its detectors, so a task that was too counts as twice as near in p.
        self._measurements = _least(
            [task for task in self._tasks if task.measure != MEMORY],
            lambda task: not task.rate,
            self._mismatches,
            lambda task: round(abs(math.log2(task.p / (self._p or 1))) + (task.detectors != "all"), 6),
            lambda task: (task.detectors != "all", task.basis != "all", -task.p),
            lambda task: (task.decoder != DEFAULT_DECODER, task.decoder),
        )

    @property
    def has_rates(self) -> bool:
        """Whether a measurement on this code was sampled under this noise."""
        return bool(self._measurements)

    def faults(self, exposure: Exposure) -> np.ndarray:
        """The mean number of logical faults."""
        total = exposure.idle * self._idle() if exposure.idle else np.zeros(3)
        for shape, outcomes in exposure.outcomes.items():
            tasks = self._like(shape)
            if tasks[0].blocks != shape.span:
                self._assume("each block of a measurement fails at the same rate, however many it spans")
            total += exposure.merged[shape] * self._of_block(tasks)
            total += outcomes and outcomes * self._of_outcome(tasks, shape)
        return total

    def _mismatches(self, task: MeasuredRate) -> int:
        return sum(getattr(task, key) != value for key, value in self._options.items())

    def _like(self, shape: Shape) -> list[MeasuredRate]:
        """The measurements that are nearest to this one. Of two as near, the worse is taken."""
        return _least(
            self._measurements,
            lambda task: (round(abs(math.log(task.gadgets / shape.gadgets)), 6), -task.gadgets),
            lambda task: (abs(task.blocks - shape.span), task.blocks),
            lambda task: (abs(task.rounds - shape.rounds), task.rounds),
        )

    def _idle(self) -> np.ndarray:
        def kind(task: MeasuredRate) -> tuple[Any, ...]:
            return task.p, task.detectors, task.basis == "all", task.decoder, self._mismatches(task)

        lightest = self._like(Shape(1, 1, self._distance))
        usual = lightest[0]
        memory = [t for t in self._tasks if t.measure == MEMORY and t.rate and kind(t) == kind(usual)]
        if not memory:
            self._assume("an idle block fails as often as a measured one")
        nearest = _least(memory, lambda task: abs(task.total_rounds - usual.total_rounds))
        return self._of_block(nearest or lightest)

    def _of_block(self, tasks: Sequence[MeasuredRate]) -> np.ndarray:
        """The rate of one block in one round, of all but the faults that flip only an outcome."""
        if (bases := {task.basis for task in tasks}) in ({"X"}, {"Z"}):
            self._assume(f"the other basis fails as often as basis {bases.pop()}")
        rates = [
            self._scaled(task) * (1 - self._share(task)) / task.blocks / task.total_rounds for task in tasks
        ]
        return np.mean(rates, axis=0) * (1 if tasks[0].basis == "all" else 2)

    def _of_outcome(self, tasks: Sequence[MeasuredRate], shape: Shape) -> np.ndarray:
        """The rate of those faults. They are runs of misread vertex checks, half as long as the merge."""
        if shape.gadgets != tasks[0].gadgets:
            self._assume("an outcome's error rate is in proportion to its gadgets")
        if shape.rounds != tasks[0].rounds:
            self._assume("an outcome's error rate falls exponentially with its merged rounds")
        tested = [task for task in tasks if self._share(task)]
        if not tested:
            self._assume("an outcome, which the rates do not test, is wrong as often as another observable")
        rates = [self._scaled(task) * (self._share(task) or 1) / task.gadgets for task in tested or tasks]
        return shape.gadgets * np.minimum(np.mean(rates, axis=0), 1) ** (shape.rounds / tasks[0].rounds)

    def _share(self, task: MeasuredRate) -> float:
        if task.outcome_share is not None:
            return task.outcome_share
        if task.measure == MEMORY or task.basis not in ("all", *_letters(task)):
            return 0.0
        self._assume("half of a measurement's failures have only the outcome wrong")
        return 0.5

    def _scaled(self, task: MeasuredRate) -> np.ndarray:
        """A task's faults in a shot, at the processor's p."""
        self.used[task] = None
        for key, value in self._options.items():
            if getattr(task, key) != value:
                self._assume(f"--{key} {value} fails as often as {getattr(task, key)}")
        if task.detectors != "all":
            self._assume(
                "decoding all the detectors gains nothing over one basis's; the gain can pass 10 times"
            )
        if not task.rate:
            self._assume("a task that never failed is at its upper limit")
        faults = -np.log1p(-np.minimum([task.rate or task.high, task.low, task.high], 0.999))
        return faults if math.isclose(task.p, self._p) else faults * (self._p / task.p) ** self._slope(task)

    def _slope(self, task: MeasuredRate) -> float:
        """The power of p. Below the lowest point it must fall to about d/2, however steep the curve is."""
        others = [
            each for each in self._tasks if each.rate and each.p != task.p and _curve(each) == _curve(task)
        ]
        beyond = [other for other in others if (other.p - self._p) * (task.p - self._p) < 0]
        slope = self._distance / 2
        if task.rate and (beyond or (others and self._p > task.p)):
            other = min(beyond or others, key=lambda other: abs(math.log(other.p / self._p)))
            self.used[other] = None
            own = math.log(math.log1p(-other.rate) / math.log1p(-task.rate)) / math.log(other.p / task.p)
            if beyond:
                self._assume(f"rates follow a power of p between p = {task.p:g} and {other.p:g}")
                return own
            slope = max(slope, own)
        self._assume(f"rates are extrapolated from p = {task.p:g}, as p^{slope:.2g}")
        return slope

    def _assume(self, assumption: str) -> None:
        self.assumed[assumption] = None


def probability(faults: np.ndarray) -> Probability:
    """The chance of at least one fault."""
    return Probability(*(-math.expm1(-each) + 0.0 for each in faults))


def _curve(task: MeasuredRate) -> MeasuredRate:
    """What the points of one curve against p share."""
    return dataclasses.replace(task, p=0, rate=0, low=0, high=0, evidence="", outcome_share=None)


def _letters(task: MeasuredRate) -> list[str]:
    """The transversal basis that tests a task's outcome, if one does."""
    letters = set(task.measure) & set("XYZ")
    return list(letters) if len(letters) == 1 else []


def _least(tasks: list[MeasuredRate], *keys: Callable[[MeasuredRate], Any]) -> list[MeasuredRate]:
    """All the tasks that come first by the first key, then by the second, and so on."""
    ranks = [[key(task) for key in keys] for task in tasks]
    first = min(ranks, default=None)
    return [task for task, rank in zip(tasks, ranks, strict=True) if rank == first]
