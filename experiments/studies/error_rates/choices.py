"""What the choice of Pauli, rounds, construction and machine does to the failure rate."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sinter
from scipy.stats import chi2_contingency

from experiments.studies.error_rates.headline import task
from experiments.studies.error_rates.stored import evidence, figures, rate_of, shown, table, tasks
from qldpc_surgery.stats.rates import binomial_rate

_ROUNDS, _AT_ONCE = ("X0", "Y0*Y5"), ("X0*X1&Z2&Y3", "X0*X1,Z2,Y3")

Column = Callable[[Mapping[str, Any]], object]
_CODE: dict[str, Column] = {"Code": lambda fields: fields["code"]}
_MEASURED: dict[str, Column] = {"Measured": lambda fields: f"`{fields['measure']}`"}
_MERGED: dict[str, Column] = {"Merged rounds": lambda fields: fields["rounds"]}


def _rates(stats: Iterable[sinter.TaskStats], columns: Mapping[str, Column]) -> str:
    rows = [
        [
            *(cell(stat.json_metadata) for cell in columns.values()),
            shown(rate_of(stat)),
            evidence(rate_of(stat)),
        ]
        for stat in stats
    ]
    return table([*columns, "Failures per shot", "Evidence"], rows)


def _measuring(paulis: Iterable[str]) -> list[sinter.TaskStats]:
    return [stat for pauli in paulis for stat in tasks("measurements", measure=pauli)]


def random_paulis() -> str:
    """How the random Paulis on gb62 compare with each other, and with the headline's."""
    stats = [
        s for s in tasks("measurements", code="gb62") if s.json_metadata["measure"] not in _ROUNDS + _AT_ONCE
    ]
    pooled = binomial_rate(sum(stat.errors for stat in stats), sum(stat.shots for stat in stats))
    chance = chi2_contingency([(s.errors, s.shots - s.errors) for s in stats], correction=False).pvalue
    four, typical = sum(stat.json_metadata["gadgets"] == 4 for stat in stats), task("gb62")
    assert typical
    ratio = figures(pooled.best / rate_of(typical).best)
    return (
        f"Of {len(stats)} random Paulis on gb62, {four} take four gadgets. "
        f"Together they fail {evidence(pooled)},\nwhich is {ratio} times the rate of the README's Pauli. "
        f"A χ² test of equal rates among them gives P = {figures(chance)}.\n"
    )


def rounds_table() -> str:
    """One gadget and four on gb62, with fewer and more rounds than `auto` takes."""
    return _rates(_measuring(_ROUNDS), _MEASURED | _MERGED)


def at_once_table() -> str:
    """Three Paulis at once, and in turn."""
    return _rates(_measuring(_AT_ONCE), _MEASURED | {"Rounds in all": lambda fields: fields["total_rounds"]})


def gross_table() -> str:
    """Y on one qubit of the gross code."""
    return _rates(tasks("measurements", code="gross"), _CODE | _MEASURED | _MERGED)


def fixed_table() -> str:
    """One Pauli on the fixed chip, with its shift, and with the paper's gadgets."""
    construction: dict[str, Column] = {"Construction": lambda fields: f"`{fields['construction']}`"}
    return _rates(tasks("machines", noise="uniform"), _CODE | construction | _MERGED)


def moving_table() -> str:
    """The built-in array of atoms and ion trap."""
    stats = [
        stat
        for noise in ("neutral-atom", "trapped-ion")
        for stat in sorted(tasks("machines", noise=noise), key=lambda stat: stat.json_metadata["gadgets"])
    ]
    columns: dict[str, Column] = {"Machine": lambda fields: f"`{fields['noise']}`", **_CODE, **_MEASURED}
    columns["Basis"] = lambda fields: fields["basis"]
    columns["A round, ms"] = lambda fields: figures(1000 * fields["round_duration"])
    return _rates(stats, columns)
