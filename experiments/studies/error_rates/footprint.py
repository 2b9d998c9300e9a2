"""Qubits and steps at equal logical error rate, against rotated surface codes.

A logical cycle is one shot: d rounds, and one more before and after. Its failures are those of basis X
plus those of basis Z, for each logical qubit.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.optimize import brentq

from experiments.studies.error_rates.reports import rate_of, write_tables
from qldpc_surgery.errors import InputError
from qldpc_surgery.plots.drawing import NOTE_GREY
from qldpc_surgery.plots.figures import add_legend
from qldpc_surgery.plots.style import EXTRAPOLATED, WIDTHS, save_figure, series_style
from qldpc_surgery.stats.fit_tables import fit_table
from qldpc_surgery.stats.fits import Estimate, fit_scaling
from qldpc_surgery.stats.selection import select
from qldpc_surgery.stats.tables import format_table
from qldpc_surgery.sweeps.store.stats import read_stats

P = 0.001
# Table I of arXiv:2511.15989, and for gb30 of arXiv:2602.11457.
TOTAL_QUBITS = {"gb30": 140, "gb62": 244, "gb126": 452, "gb254": 860, "gb510": 1620}

Bases = Sequence[Sequence[sinter.TaskStats]]  # one experiment's tasks in basis X, and in basis Z


class Cycle(NamedTuple):
    """A code's failures per logical qubit per logical cycle, and where they come from."""

    rate: Estimate
    source: str
    errors: int | None = None  # behind a measured rate


def cycle_rate(bases: Bases, *, d: int, k: int, own_fit: bool) -> Cycle:
    """The measured rate at `P`, or else a fit's: to this code's points if `own_fit` and they allow it."""
    own = [[stat for stat in stats if stat.json_metadata["d"] == d] for stats in bases]
    at_p = [[stat for stat in stats if stat.json_metadata["p"] == P and stat.errors] for stats in own]
    if all(len(stats) == 1 for stats in at_p):
        rates = [rate_of(stats[0]) for stats in at_p]
        total = _total([Estimate(rate.best, rate.low, rate.high) for rate in rates], k)
        return Cycle(total, "measured", sum(rate.errors for rate in rates))
    if own_fit:
        try:
            return Cycle(fitted_rate(own, k=k)(d), "extrapolated from its own points")
        except InputError:
            pass
    return Cycle(fitted_rate(bases, k=k)(d), "extrapolated from the family")


def fitted_rate(bases: Bases, *, k: int) -> Callable[[float], Estimate]:
    """The fitted rate at `P`, as a function of the distance."""
    fits = [fit_scaling(stats) for stats in bases]
    return lambda d: _total([fit.predict(p=P, d=d) for fit in fits], k)


def _total(rates: Sequence[Estimate], k: int) -> Estimate:
    """Adding the intervals' ends errs on the wide side."""
    return Estimate(*(sum(ends) / k for ends in zip(*rates, strict=True)))


def equal_distance(surface: Callable[[float], Estimate], rate: Estimate) -> Estimate:
    """The surface code distance, as a real number, that fails as often as `rate`."""

    def solve(end: str, target: float) -> float:
        return brentq(lambda d: math.log(getattr(surface(d), end) / target), -10, 150)

    return Estimate(solve("best", rate.best), solve("low", rate.high), solve("high", rate.low))


def report(results: Path) -> None:
    """The figure of qubits against failures, and the tables of savings and of steps."""
    stats = read_stats(results / "footprint")
    patches = [select(stats, "measure=memory", f"basis={basis}") for basis in "XZ"]
    blocks = [select(read_stats(results / "scaling"), "measure=X0"), select(stats, "measure=X0")]
    surface = fitted_rate(patches, k=1)
    surface_steps = max(stat.json_metadata["steps_per_round"] for stat in patches[0])

    distances = sorted({stat.json_metadata["d"] for stat in patches[0]})
    cycles = {d: cycle_rate(patches, d=d, k=1, own_fit=False) for d in distances}
    reach = max(d for d, cycle in cycles.items() if cycle.errors)

    savings, times, points = [], [], {}
    for d, task in sorted({stat.json_metadata["d"]: stat.json_metadata for stat in blocks[0]}.items()):
        code, k, period = task["code"], task["k"], task["steps_per_round"]
        qubits = TOTAL_QUBITS[code] / k
        # Where there are two ways to extrapolate, their difference shows how far to trust either.
        for cycle in dict.fromkeys(cycle_rate(blocks, d=d, k=k, own_fit=own) for own in (False, True)):
            equal = equal_distance(surface, cycle.rate)
            saving = Estimate(*(4 * x**2 / qubits for x in equal))
            side = "extrapolated" if equal.best > reach else "interpolated"
            at_equal_d = round(4 * d**2 / qubits, 1)
            savings.append([code, round(qubits, 1), *cycle, equal, side, saving, at_equal_d])
            slowdown = Estimate(
                *(d * period / (surface_steps * x) for x in (equal.best, equal.high, equal.low))
            )
            times.append([code, period, d * period, d * surface_steps, slowdown, cycle.source])
            points.setdefault(code, (cycle, qubits))
    save_figure(_figure(points, cycles, surface), results / "footprint" / "figure.png")

    size, rate = "qubits per logical qubit", "failures per qubit per cycle"
    tables = {
        "Qubits at equal error rate": (
            [
                "code",
                size,
                rate,
                "source",
                "errors",
                "equal surface d",
                "source",
                "saving",
                "saving at equal d",
            ],
            savings,
        ),
        f"Steps in d rounds, with {surface_steps} a round for the surface code": (
            ["code", "steps a round", "steps", "surface steps at equal d", "ratio at equal rate", "source"],
            times,
        ),
        "Surface codes": (
            ["d", size, rate, "source", "errors", "family's fit"],
            [[d, 4 * d**2, *cycle, surface(d)] for d, cycle in cycles.items()],
        ),
    }
    sections = {title: format_table(*table, format="markdown") for title, table in tables.items()}
    write_tables(results / "footprint", stats, sections | {"Fits": fit_table(stats, format="markdown")})


def _figure(
    blocks: dict[str, tuple[Cycle, float]], patches: dict[int, Cycle], surface: Callable[[float], Estimate]
) -> Figure:
    figure = Figure(figsize=(WIDTHS["column"], 2.8), layout="constrained")
    ax = figure.subplots()
    for code, (cycle, qubits) in blocks.items():
        _draw_point(ax, cycle, qubits, 0)
        ax.annotate(code, (cycle.rate.best, qubits), (2, -9), textcoords="offset points", size=7)
    measured = [d for d, cycle in patches.items() if cycle.source == "measured"]
    for d in measured:
        _draw_point(ax, patches[d], 4 * d**2, 1)
    last = max(equal_distance(surface, cycle.rate).high for cycle, _ in blocks.values())
    for start, end, dashes in ((measured[0], measured[-1], "-"), (measured[-1], last, EXTRAPOLATED)):
        ds = np.linspace(start, end, 40)
        ax.plot([surface(d).best for d in ds], 4 * ds**2, color=series_style(1)["color"], ls=dashes, lw=1)
    ax.set(xscale="log", yscale="log", ylim=(10, None), title=f"Uniform circuit noise, p = {P}")
    ax.set_xlabel("X or Z failures per logical qubit per cycle")
    ax.set_ylabel("physical qubits per logical qubit")
    ax.invert_xaxis()
    ax.grid(color="0.9", linewidth=0.5)
    hollow = series_style(0, 1) | {"color": NOTE_GREY, "linestyle": EXTRAPOLATED}
    entries = [
        Line2D([], [], label="measuring X0, Table I", **series_style(0) | {"linestyle": "none"}),
        Line2D([], [], label="surface memory, 4d²", **series_style(1)),
        Line2D([], [], label="extrapolated", **hollow),
    ]
    add_legend(figure, entries)
    return figure


def _draw_point(ax: Axes, cycle: Cycle, qubits: float, index: int) -> None:
    style = series_style(index, int(cycle.source != "measured")) | {"linestyle": "none"}
    ax.hlines(qubits, cycle.rate.low, cycle.rate.high, color=style["color"], linewidth=0.8)
    ax.plot([cycle.rate.best], [qubits], **style)
