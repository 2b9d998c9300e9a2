"""The family of codes at p = 0.001: a typical Pauli, one gadget, and memory."""

import itertools
from typing import Any

import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.studies.error_rates.stored import (
    core_seconds,
    evidence,
    figures,
    rate_of,
    scientific,
    shown,
    table,
    tasks,
)
from experiments.studies.error_rates.textbook import P
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.plots.drawing import BOUNDS, NOTE_GREY, draw_rates
from qldpc_surgery.plots.figures import add_legend
from qldpc_surgery.plots.style import WIDTHS, code_style, picture
from qldpc_surgery.sampling.estimates import estimate, runs_of
from qldpc_surgery.stats.rates import binomial_rate

CODES = "gb30", "gb62", "gb126", "gb254", "gb510"
TYPICAL = "Typical Pauli"
# Each column's metadata, and its marker's shape and fill.
COLUMNS: dict[str, tuple[dict[str, Any], str, str]] = {
    TYPICAL: ({"gadgets": 4}, "o", "full"),
    "`X0`, basis X": ({"measure": "X0", "basis": "X"}, "s", "full"),
    "`X0`, basis Z": ({"measure": "X0", "basis": "Z"}, "s", "none"),
    "Memory, basis X": ({"measure": "memory", "basis": "X"}, "D", "full"),
    "Memory, basis Z": ({"measure": "memory", "basis": "Z"}, "D", "none"),
}
# A, B and C in Table II of arXiv:2602.11457, from a third party's transcription.
_PINNACLE, _PINNACLE_MAX_DISTANCE = (6.2, 0.0158, 0.47), 10
_WIDEST_GAP = 100  # Two points that are further apart than this factor are not joined by a line.


def task(code: str, column: str = TYPICAL) -> sinter.TaskStats:
    """The task of one cell."""
    (stat,) = tasks("headline", code=code, **COLUMNS[column][0])
    return stat


def parameters(name: str) -> str:
    """A code's [[n,k,d]]."""
    code = load_code(name)
    return f"[[{code.n},{code.k},{code.nominal_distance}]]"


def rates_table() -> str:
    """The README's table. A dagger marks an estimate by splitting."""

    def cell(stat: sinter.TaskStats) -> str:
        return shown(rate_of(stat)) + " †" * (rate_of(stat).method != "direct")

    rows = [[f"{code} {parameters(code)}", *(cell(task(code, each)) for each in COLUMNS)] for code in CODES]
    return table(["Code", *COLUMNS], rows)


def evidence_table() -> str:
    """What lies behind each cell of that table."""
    rows = []
    for code, column in itertools.product(CODES, COLUMNS):
        stat = task(code, column)
        rate, fields = rate_of(stat), stat.json_metadata
        name = f"`{fields['measure']}`, basis `all`" if column == TYPICAL else column
        width = figures(rate.high / rate.low) if rate.converged and rate.low else "only bounds"
        rows.append([code, name, fields["total_rounds"], evidence(rate), width, f"{core_seconds(stat):,.0f}"])
    return table(["Code", "Experiment", "Rounds in all", "Evidence", "Width", "Core-seconds"], rows)


def both_methods() -> str:
    """gb126's `X0`, which has both direct failures and runs of splitting."""
    stat = task("gb126", "`X0`, basis X")
    runs, counted = runs_of(stat), binomial_rate(stat.errors, stat.shots)
    split = scientific(*estimate(runs).rate)
    return (
        f"For `X0` in basis X on gb126, {len(runs)} runs of splitting give {split}.\n"
        f"Direct samples fail {evidence(counted)}, which is {shown(counted)}.\n"
    )


def unconverged() -> str:
    """A sentence on each task of the table that has only bounds."""
    lines = []
    for stat in (each for each in tasks("headline") if not rate_of(each).converged):
        code, measure = (stat.json_metadata[key] for key in ("code", "measure"))
        parts = [run.size * run.counts["any"][0] for run in runs_of(stat)]
        mean, share = scientific(rate_of(stat).best), max(parts) / sum(parts)
        lines.append(
            f"- For `{measure}` on {code}, {len(parts)} runs average {mean}, and one of them supplies "
            f"{share:.0%} of that. Direct samples fail {stat.errors} in {stat.shots:,} shots.\n"
        )
    return "".join(lines)


def pinnacle_rate(*, p: float, d: int) -> float:
    """Pinnacle's fit to the failures of one measurement."""
    a, b, c = _PINNACLE
    return a * (p / b) ** (d / 2 + c)


def pinnacle_table() -> str:
    """`X0` in basis X, beside that fit."""
    rows = []
    for stat in tasks("headline", measure="X0", basis="X"):
        d, rate = stat.json_metadata["d"], rate_of(stat)
        theirs = pinnacle_rate(p=P, d=d)
        ratio = scientific(*(end / theirs for end in rate)) if rate.converged else "not known"
        fit = scientific(theirs) + ", extrapolated" * (d > _PINNACLE_MAX_DISTANCE)
        rows.append([stat.json_metadata["code"], fit, ratio])
    return table(["Code", "Pinnacle's fit", "Our rate divided by it"], rows)


def figure() -> Figure:
    """The table's rates, and the typical Pauli's under stronger noise."""
    with picture(WIDTHS["page"], 2.9) as drawn:
        left, right = drawn.subplots(1, 2, width_ratios=[3, 2])
        _draw_table(left)
        _draw_curves(right)
        for ax in (left, right):
            ax.set(yscale="log", ylabel="failures per shot", axisbelow=True)
            ax.set_ylim(top=1)
            ax.grid(axis="y", color="0.9", linewidth=0.5)
        grey = {"color": NOTE_GREY}
        entries = {name.replace("`", ""): _style("gb30", name) | grey for name in COLUMNS}
        if any(rate_of(stat).is_limit for stat in tasks("headline")):
            entries["only an upper limit"] = {"marker": r"$\downarrow$", "markersize": 6, "linestyle": "none"}
        add_rate_legend(drawn, entries)
    return drawn


def _style(code: str, column: str) -> dict[str, Any]:
    _, marker, fill = COLUMNS[column]
    return code_style(code) | {"marker": marker, "fillstyle": fill, "linestyle": "none", "markersize": 3.5}


def add_rate_legend(drawn: Figure, entries: dict[str, dict[str, Any]]) -> None:
    """A legend with these styles, and then the marks of an interval and of any bounds."""
    marks = {"95% interval": {"marker": "|", "markersize": 8, "linestyle": "none"}}
    if any(line.get_gid() == "bounds" for ax in drawn.axes for line in ax.lines):
        marks["only bounds"] = BOUNDS
    styles = ((label, {"color": NOTE_GREY} | style) for label, style in (entries | marks).items())
    add_legend(drawn, [Line2D([], [], label=label, **style) for label, style in styles])


def _draw_table(ax: Axes) -> None:
    for place, code in enumerate(CODES):
        for offset, column in zip(np.linspace(-0.28, 0.28, len(COLUMNS)), COLUMNS, strict=True):
            draw_rates(ax, [place + offset], [rate_of(task(code, column))], _style(code, column), rings=False)
    ax.set_xticks(range(len(CODES)), [f"{code}\n{parameters(code)}" for code in CODES])
    ax.set(title=f"Each code at p = {P}", xlim=(-0.5, len(CODES) - 0.5))


def _draw_curves(ax: Axes) -> None:
    for code in CODES:
        if stronger := tasks("curves", code=code):
            stats, style = [task(code), *stronger], _style(code, TYPICAL)
            ps, rates = [stat.json_metadata["p"] for stat in stats], [rate_of(stat) for stat in stats]
            draw_rates(ax, ps, rates, style, rings=False)
            for ends, (one, other) in zip(itertools.pairwise(ps), itertools.pairwise(rates), strict=True):
                if one.converged and other.converged and other.best < _WIDEST_GAP * one.best:
                    ax.plot(ends, [one.best, other.best], color=style["color"], linewidth=0.6)
            place = {"xytext": (4, -7), "textcoords": "offset points"}
            ax.annotate(code, (ps[0], rates[0].best), color=style["color"], size=7, **place)
    ax.set_xscale("log")
    ax.set_xticks(ticks := [P * times for times in range(1, 5)], map(str, ticks))
    ax.set_xticks([], minor=True)
    ax.set(title="The typical Pauli under stronger noise", xlabel="physical error rate p")
