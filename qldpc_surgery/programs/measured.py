"""The measured failure rates that costs are summed from: a sweep's, or those that ship with the package."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import sinter

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.catalogue import catalogue_code, catalogue_names
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.files import read_json
from qldpc_surgery.pipeline.request import MEMORY
from qldpc_surgery.stats.fields import task_fields
from qldpc_surgery.stats.rates import failure_rate

SHIPPED_RATES = Path(__file__).with_name("rates.json")
_MAX_RATE = 0.5  # nearer saturation, a shot's rate says little of a round's
# What `circuit` and `sweep` say of each circuit that they build. Other people's tasks lack it.
_KEYS = {
    **dict.fromkeys(("code", "measure", "basis", "noise", "detectors", "decoder"), str),
    **dict.fromkeys(("gates", "schedule", "construction"), str),
    **dict.fromkeys(("n", "k", "gadgets", "rounds", "total_rounds"), int),
}


@dataclass(frozen=True, kw_only=True)
class MeasuredRate:
    """One task: memory or a single measurement, on one block or across several copies of it."""

    code: str  # the block, as are n and k
    n: int
    k: int
    blocks: int
    measure: str
    gadgets: int
    basis: str
    rounds: int
    total_rounds: int
    gates: str
    schedule: str
    construction: str
    noise: str
    noise_digest: str | None
    p: float
    detectors: str
    decoder: str
    rate: float  # of any failure in a shot, with its 95% interval; 0 if none was seen
    low: float
    high: float
    evidence: str  # the failures and shots, or the method
    outcome_share: float | None  # of the failures that have only the outcome wrong, if that was counted


def describe_rates(tasks: Iterable[MeasuredRate]) -> list[str]:
    """A line for each kind of task. Those that differ only in their Pauli share one."""
    kinds: dict[str, list[MeasuredRate]] = {}
    for task in sorted(tasks, key=lambda task: (task.blocks, task.gadgets, task.rounds, task.p)):
        subject = f"{task.gadgets} gadget{'s' * (task.gadgets > 1)}" if task.gadgets else MEMORY
        where = task.code if task.blocks == 1 else f"{task.blocks} blocks"
        kind = f"{subject} on {where}, {task.rounds} rounds, basis {task.basis}, p = {task.p:g}"
        kinds.setdefault(f"{kind}, {task.decoder}", []).append(task)
    return [f"{kind}: {_summary(alike)}" for kind, alike in kinds.items()]


def measured_rates(stats: Iterable[sinter.TaskStats]) -> list[MeasuredRate]:
    """The tasks that a cost can use."""
    return [each for each in map(_measured, stats) if each]


def shipped_rates(block: StabilizerCode) -> list[MeasuredRate]:
    """Our own rates for a code. Another code of the same name has none."""
    listed = block.name in catalogue_names() and block.checks == catalogue_code(block.name).checks
    return [each for each in _shipped() if listed and each.code == block.name]


def shipped_codes() -> set[str]:
    """The catalogue codes that we have rates for."""
    return {each.code for each in _shipped()}


@functools.cache
def _shipped() -> list[MeasuredRate]:
    return [MeasuredRate(**row) for row in read_json(SHIPPED_RATES)]


def _summary(tasks: list[MeasuredRate]) -> str:
    task, rates = tasks[0], [each.rate or each.high for each in tasks]
    if len(tasks) > 1:
        return f"{min(rates):.1e} to {max(rates):.1e} ({len(tasks)} tasks, listed by --json)"
    rate = f"{task.rate:.1e} [{task.low:.1e}, {task.high:.1e}]" if task.rate else f"below {task.high:.1e}"
    return f"{rate} ({task.evidence})"


def _measured(stat: sinter.TaskStats) -> MeasuredRate | None:
    fields = task_fields(stat)
    if not all(isinstance(fields.get(key), kind) for key, kind in (_KEYS | {"p": int | float}).items()):
        return None
    names, rate = fields["code"].split("+"), failure_rate(stat)
    alone = "," not in fields["measure"] and "measure_physical" not in fields
    if len(set(names)) > 1 or not alone or fields["basis"] not in ("X", "Z", "all") or fields["p"] <= 0:
        return None
    if rate is None or (rate.best or rate.high) > _MAX_RATE or stat.discards:
        return None
    k = fields["k"] // len(names)
    if fields["gadgets"] and len({qubit // k for qubit in Pauli(fields["measure"]).support}) < len(names):
        return None  # some of its blocks only idle
    others, share = failure_rate(stat, count="logical"), None
    if others and failure_rate(stat, count="outcome") and rate.best:
        # Half a failure is added to each kind, so that one which was never seen is not called impossible.
        errors = rate.evidence[0]
        share = (errors * max(0, 1 - others.best / rate.best) + 0.5) / (errors + 1)
    evidence = f"{rate.errors:,} failures in {rate.shots:,} shots"
    if rate.method != "direct":
        runs = f"{rate.runs} run{'s' * (rate.runs != 1)} of {rate.method}"
        evidence = "; ".join([runs, *(f"doubt: {each}" for each in rate.doubts)])
    return MeasuredRate(
        **{key: fields[key] for key in _KEYS} | {"code": names[0], "n": fields["n"] // len(names), "k": k},
        blocks=len(names),
        noise_digest=fields.get("noise_digest"),
        p=fields["p"],
        rate=rate.best,
        low=rate.low,
        high=rate.high,
        evidence=evidence,
        outcome_share=share,
    )
