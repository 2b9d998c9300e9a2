"""A machine's errors and durations, in general and for single qubits and couplers."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from qldpc_surgery.noise.channels import PAULIS, Channel
from qldpc_surgery.synthesis.target import Target

MAX_FLIP = 0.5  # beyond it, a result is more often wrong than right
LAYER_TABLES = ("mover", "sitter", "unpaired")  # what a layer of two-qubit gates costs every qubit

Changes = Mapping[str, Any]  # the fields of a `Rule` that one qubit or coupler has its own values for


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What one table of a model says."""

    channel: Channel = Channel()
    flip: float = 0.0
    erasure: float = 0.0  # shared equally among a gate's qubits
    duration: float = 0.0
    t1: float | None = None
    t2: float | None = None

    @property
    def error(self) -> float:
        """The probability of a gate's error, heralded or not."""
        return self.channel.total + self.erasure


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What single qubits and couplers have of their own, by chip number."""

    qubits: Mapping[int, Mapping[str, Changes]] = field(default_factory=dict)  # by table
    couplers: Mapping[tuple[int, ...], Changes] = field(default_factory=dict)  # each in both directions
    # The qubits that have a row in a CSV file, each with the role that it gives, if any.
    listed: Mapping[int, str] = field(default_factory=dict)
    per_length: Rule | None = None  # added to a two-qubit gate, times its length to the `power`
    power: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """A model's tables. A table `[gate.CZ]` is the rule `gate.CZ`."""

    target: Target
    rules: Mapping[str, Rule]
    calibration: Calibration | None = None
    time_unit: str = "own"  # or "s"
    scale: float = 1.0  # multiplies every probability

    @property
    def timed(self) -> bool:
        """Whether operations have durations, and idling is charged by them and not by the step."""
        return bool(self.rules["idle"].t1 or self.rules["idle"].duration)

    @property
    def two_qubit_error(self) -> float:
        """The unscaled error probability of the two-qubit gate, which is what `p` replaces."""
        for name in (f"gate.{(self.target.gates or '').upper()}", "two_qubit"):
            if name in self.rules:
                return self.rules[name].error
        return max((self.rules[name].error for name in self._pairs() if name != "long_range"), default=0.0)

    def rule(self, name: str, qubits: tuple[int, ...] = ()) -> Rule:
        """A table's unscaled rule on one qubit or pair, or in general. An absent table does nothing."""
        rule, own = self.rules.get(name, Rule()), self.calibration
        if not own or not qubits:
            return rule
        if len(qubits) == 1:
            table = "single_qubit" if name.startswith(("gate.", "global_")) else name
            changes = own.qubits.get(qubits[0], {}).get(table)
        else:
            changes = own.couplers.get(qubits)
            if own.per_length and max(qubits) < len(self.target.positions):
                length = math.dist(*(self.target.positions[qubit] for qubit in qubits)) ** own.power
                rule = Rule(
                    channel=rule.channel.plus(own.per_length.channel.scaled(length)),
                    erasure=rule.erasure + length * own.per_length.erasure,
                    duration=rule.duration + length * own.per_length.duration,
                )
        return dataclasses.replace(rule, **changes) if changes else rule

    def channel(self, name: str, qubits: tuple[int, ...] = ()) -> Channel:
        """A table's scaled channel."""
        return self.rule(name, qubits).channel.scaled(self.scale)

    def idling(self, rule: Rule, time: float) -> Channel:
        """The scaled channel on a qubit with this `idle` rule that waits for `time`, or for one step."""
        if rule.t1 and rule.t2:
            return Channel.relaxation(time, t1=rule.t1, t2=rule.t2).scaled(self.scale)
        return rule.channel.scaled(self.scale).scaled(time / rule.duration if rule.duration else 1)

    def load(self, rule: Rule) -> float:
        """The greatest fraction of its limit that one of a rule's scaled probabilities reaches."""
        return self.scale * max(rule.flip / MAX_FLIP, rule.erasure, rule.channel.total / rule.channel.limit)

    def every_rule(self) -> Iterator[tuple[str, Rule]]:
        """Each general rule, and each that a qubit or coupler changes, with its table's full name."""
        yield from self.rules.items()
        own = self.calibration or Calibration()
        for qubit, tables in own.qubits.items():
            yield from ((f"qubit.{qubit}.{name}", self.rule(name, (qubit,))) for name in tables)
        for pair in own.couplers:
            yield from ((f"coupler.{min(pair)}-{max(pair)}", self.rule(name, pair)) for name in self._pairs())

    def longest_wait(self) -> float:
        """The longest step that the tables allow."""
        times = [rule.duration for name, rule in self.every_rule() if not name.endswith("idle")]
        return max([self.rule("measure").duration + self.rule("reset").duration, *times])

    def tightest(self) -> tuple[float, str]:
        """The greatest fraction of its limit that any probability reaches, and the table that holds it."""
        wait, loads = self.longest_wait(), []
        for name, rule in self.every_rule():
            idle = self.idling(rule, wait) if name.endswith("idle") else None
            loads.append((idle.total / idle.limit if idle else self.load(rule), name))
        return max(loads)

    def _pairs(self) -> list[str]:
        return [
            name for name, rule in self.rules.items() if len(rule.channel.probabilities) == len(PAULIS[2])
        ]
