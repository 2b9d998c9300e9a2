"""A machine's errors and durations, and the TOML format that describes them."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import stim

from qldpc_surgery.errors import InputError, check_choice, unknown
from qldpc_surgery.files import check_keys
from qldpc_surgery.noise.channels import PAULIS, Channel
from qldpc_surgery.synthesis.target import Target

VERSION = 1
MAX_FLIP = 0.5  # beyond it, a result is more often wrong than right

_CHANNEL = ("depolarize", "pauli")
_GATE = (*_CHANNEL, "duration")
# For each table, the number of qubits that its channel acts on, and its keys.
_TABLES = {
    "two_qubit": (2, _GATE),
    "long_range": (2, _GATE),
    "single_qubit": (1, _GATE),
    "global_single_qubit": (1, _GATE),
    "reset": (1, ("flip", *_GATE)),
    "measure": (1, ("flip", *_GATE)),
    "idle": (1, (*_GATE, "t1", "t2")),
    "waiting": (1, _CHANNEL),
    "mover": (1, _CHANNEL),
    "sitter": (1, _CHANNEL),
    "unpaired": (1, _CHANNEL),
}
LAYER_TABLES = ("mover", "sitter", "unpaired")  # what a layer of two-qubit gates costs every qubit
_SWITCHES = ("gather_measurements", "serial_gates")


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What one table of a model says."""

    channel: Channel = Channel()
    flip: float = 0.0
    duration: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """A model's tables. A table `[gate.CZ]` is the rule `gate.CZ`."""

    target: Target
    rules: Mapping[str, Rule]
    coherence: tuple[float, float] | None = None  # T1 and T2
    scale: float = 1.0  # multiplies every probability

    @property
    def timed(self) -> bool:
        """Whether idling is charged by its duration, and not by the step."""
        return bool(self.coherence or self.rules["idle"].duration)

    @property
    def two_qubit_error(self) -> float:
        """The unscaled error probability of the two-qubit gate, which is what `p` replaces."""
        for name in (f"gate.{(self.target.gates or '').upper()}", "two_qubit"):
            if name in self.rules:
                return self.rules[name].channel.total
        pairs = (rule.channel for name, rule in self.rules.items() if name.startswith("gate."))
        return max((pair.total for pair in pairs if len(pair.probabilities) == len(PAULIS[2])), default=0.0)

    def channel(self, name: str) -> Channel:
        """A table's scaled channel. A table that the model lacks does nothing."""
        return self.rules.get(name, Rule()).channel.scaled(self.scale)

    def idling(self, time: float) -> Channel:
        """The scaled channel on a qubit that waits for `time` in a timed model."""
        if self.coherence:
            return Channel.relaxation(time, t1=self.coherence[0], t2=self.coherence[1]).scaled(self.scale)
        return self.channel("idle").scaled(time / self.rules["idle"].duration)

    def tightest(self) -> tuple[float, str]:
        """The greatest fraction of its limit that any probability reaches, and the table that holds it."""
        loads = [(self.scale * rule.flip / MAX_FLIP, name) for name, rule in self.rules.items()]
        channels = {name: self.channel(name) for name in self.rules}
        if self.timed:
            durations = {name: rule.duration for name, rule in self.rules.items() if name != "idle"}
            measure_and_reset = durations.get("measure", 0.0) + durations.get("reset", 0.0)
            channels["idle"] = self.idling(max([measure_and_reset, *durations.values()]))
        return max(loads + [(channel.total / channel.limit, name) for name, channel in channels.items()])


def parse_hardware(document: Mapping[str, Any], *, where: str) -> Hardware:
    """Check a model's TOML tables. Every refusal names its key."""
    version = _number(document.get("version", VERSION), f"{where}: version", at_most=1e9)
    if version != VERSION:
        raise InputError(f"{where}: version is {version:g}, and this release reads version {VERSION}")
    check_keys(document, ("version", "gates", *_SWITCHES, *_TABLES, "gate"), where=where)
    if "idle" not in document:
        raise InputError(f"{where}: the table [idle] is missing; for no idle noise give it depolarize = 0")
    tables = {name: (document[name], *_TABLES[name]) for name in _TABLES if name in document}
    for spelling, table in _table(document.get("gate", {}), f"{where}: gate").items():
        gate = _unitary_gate(spelling, where)
        if f"gate.{gate.name}" in tables:
            raise InputError(f"{where}: gate.{spelling} repeats gate.{gate.name}")
        tables[f"gate.{gate.name}"] = (table, 2 if gate.is_two_qubit_gate else 1, _GATE)
    rules = {name: _rule(*entry, key=f"{where}: {name}") for name, entry in tables.items()}
    coherence = _coherence(document["idle"], f"{where}: idle")
    hardware = Hardware(target=_target(document, where), rules=rules, coherence=coherence)
    for name, (table, qubits, keys) in tables.items():
        if name == "idle" or "duration" not in keys or ("duration" in table) == hardware.timed:
            continue
        if not hardware.timed:
            raise InputError(f"{where}: {name}.duration has no effect without t1 and t2 under [idle]")
        general = "two_qubit" if qubits == 2 else "single_qubit"
        if name in ("reset", "measure", general) or general not in rules:
            raise InputError(f"{where}: {name}.duration is missing, and idling depends on it")
        rules[name] = dataclasses.replace(rules[name], duration=rules[general].duration)
    load, name = hardware.tightest()
    if load > 1 + 1e-12:
        raise InputError(
            f"{where}: [{name}] is too noisy: a flip's probability is at most 1/2, "
            "and a channel's is at most 3/4 on one qubit and 15/16 on two"
        )
    return hardware


def _table(value: Any, key: str) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key} must be a table, not {value!r}")
    return value


def _number(value: Any, key: str, *, at_most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise InputError(f"{key} must be a number, not {value!r}")
    if value < 0:
        raise InputError(f"{key} is negative: {value}")
    if value > at_most:
        raise InputError(f"{key} is {value}, above its limit of {at_most:g}")
    return float(value)


def _unitary_gate(spelling: str, where: str) -> stim.GateData:
    gates = {
        alias: gate
        for gate in stim.gate_data().values()
        if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
        for alias in gate.aliases
    }
    if spelling.upper() not in gates:
        raise unknown("unitary gate", spelling, gates, where=f"{where}: gate.{spelling}")
    return gates[spelling.upper()]


def _target(document: Mapping[str, Any], where: str) -> Target:
    gates = str(document["gates"]).lower() if "gates" in document else None
    check_choice("gate set", gates, (None, "cx", "cz"), where=f"{where}: gates")
    switches = {key: document.get(key, False) for key in _SWITCHES}
    for key, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{where}: {key} must be true or false, not {value!r}")
    return Target(gates=gates, keep_gate_layers=any(name in document for name in LAYER_TABLES), **switches)


def _rule(value: Any, qubits: int, keys: tuple[str, ...], *, key: str) -> Rule:
    table = _table(value, key)
    check_keys(table, keys, where=key)
    if not table.keys() - {"duration"}:
        choices = " or ".join(name for name in keys if name not in ("duration", "t2"))
        raise InputError(f"{key} gives no error: add {choices}, which may be 0")
    if "depolarize" in table and "pauli" in table:
        raise InputError(f"{key} has both depolarize and pauli; keep one")
    if "pauli" in table:
        terms = _table(table["pauli"], f"{key}.pauli")
        check_keys(terms, PAULIS[qubits], where=f"{key}.pauli")
        rates = (_number(terms.get(name, 0), f"{key}.pauli.{name}", at_most=1) for name in PAULIS[qubits])
        channel = Channel(tuple(rates))
    else:
        total = _number(table.get("depolarize", 0), f"{key}.depolarize", at_most=1 - 0.25**qubits)
        channel = Channel.depolarizing(total, qubits=qubits)
    flip = _number(table.get("flip", 0), f"{key}.flip", at_most=MAX_FLIP)
    duration = _number(table.get("duration", 0), f"{key}.duration", at_most=1e18)
    return Rule(channel=channel, flip=flip, duration=duration)


def _coherence(idle: Mapping[str, Any], key: str) -> tuple[float, float] | None:
    for name in ("duration", "t1", "t2"):
        if idle.get(name) == 0:
            raise InputError(f"{key}.{name} must be above 0")
    if not idle.keys() & {"t1", "t2"}:
        return None
    if idle.keys() != {"t1", "t2"}:
        raise InputError(f"{key} takes either a channel, or both t1 and t2 and nothing else")
    t1, t2 = (_number(idle[name], f"{key}.{name}", at_most=math.inf) for name in ("t1", "t2"))
    if t2 > 2 * t1:
        raise InputError(f"{key}.t2 is {t2:g}, above twice t1 = {t1:g}, which no qubit can have")
    return t1, t2
