"""Memory and measurement against p, beside the fits of the Pinnacle paper (arXiv:2602.11457)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.studies.error_rates.reports import rate_of, write_tables
from qldpc_surgery.errors import InputError
from qldpc_surgery.plots.drawing import NOTE_GREY, plot_rates
from qldpc_surgery.plots.figures import add_legend, rate_figure
from qldpc_surgery.plots.style import EXTRAPOLATED, WIDTHS, save_figure, series_style
from qldpc_surgery.stats.fit_tables import fit_table
from qldpc_surgery.stats.fits import Estimate, fit_scaling
from qldpc_surgery.stats.selection import select
from qldpc_surgery.stats.tables import format_table
from qldpc_surgery.sweeps.store.stats import read_stats

# A, B and C of its Table II, from a third party's transcription. It simulates distances up to 10.
PINNACLE = {"memory": (5.9, 0.0179, 0.50), "X0": (6.2, 0.0158, 0.47)}
PINNACLE_MAX_DISTANCE = 10


def pinnacle_rate(measure: str, *, p: float, d: int) -> float:
    """Pinnacle's fit to the failures per shot."""
    a, b, c = PINNACLE[measure]
    return a * (p / b) ** (d / 2 + c)


def report_pinnacle(results: Path) -> None:
    """Our rates over Pinnacle's, with its d + 2 rounds, with and without idle noise."""
    stats = read_stats(results / "pinnacle")
    rows = []
    figure = Figure(figsize=(WIDTHS["column"], 2.6), layout="constrained")
    ax = figure.subplots()
    plot_rates(ax, stats, group=["code", "noise"])
    for stat in sorted(stats, key=lambda stat: [stat.json_metadata[key] for key in ("d", "noise", "p")]):
        task, rate = stat.json_metadata, rate_of(stat)
        theirs = pinnacle_rate(task["measure"], p=task["p"], d=task["d"])
        ratio = Estimate(rate.best / theirs, rate.low / theirs, rate.high / theirs)
        rows.append(
            [task["code"], task["noise"], task["p"], rate.errors, rate.shots, rate, f"{theirs:.2e}", ratio]
        )
    _finish(figure, _draw_pinnacle(ax, stats, "X0", margin=1.3))
    save_figure(figure, results / "pinnacle" / "figure.png")
    header = ["code", "noise", "p", "errors", "shots", "rate", "Pinnacle's fit", "ratio"]
    write_tables(
        results / "pinnacle", stats, {"X0 against Pinnacle": format_table(header, rows, format="markdown")}
    )


def report_scaling(results: Path) -> None:
    """The headline figure, our own fits, and how well they predict."""
    stats = read_stats(results / "scaling")
    figure = Figure(figsize=(WIDTHS["page"], 3.1), layout="constrained")
    titles = {"memory": "memory, d + 2 rounds", "X0": "measuring X0: d merged rounds and 2 bare ones"}
    for ax, (measure, title) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), titles.items(), strict=True
    ):
        chosen = select(stats, f"measure={measure}")
        plot_rates(ax, chosen, group=["code"])
        entries = _draw_pinnacle(ax, chosen, measure, margin=1)
        ax.set_title(title)
        ax.label_outer()
    ax.set_ylim(min(rate.low or rate.high / 2 for rate in map(rate_of, stats)) / 2, 1.3)
    figure.suptitle("Uniform circuit noise with idling, basis X, any observable wrong", fontsize=8)
    _finish(figure, entries)
    save_figure(figure, results / "scaling" / "error_rates.png")

    fitted = rate_figure(stats, panels=["measure"], fit=True, extrapolate=0.001)
    save_figure(fitted, results / "scaling" / "figure.png")
    alone = rate_figure(stats, panels=["measure"], fit_each=True, title="Each code fitted alone")
    save_figure(alone, results / "scaling" / "each.png")
    header = [
        "experiment",
        "code",
        "p",
        "errors",
        "measured",
        "family's fit",
        "ratio",
        "code's own fit",
        "ratio",
    ]
    rows = [row for measure in titles for row in held_out(select(stats, f"measure={measure}"))]
    sections = {
        "The family's fits and pseudo-thresholds": fit_table(stats, format="markdown"),
        "Each code fitted alone": fit_table(stats, each=True, format="markdown"),
        "Each code's lowest p, predicted without it": format_table(header, rows, format="markdown"),
    }
    write_tables(results / "scaling", stats, sections)


def held_out(stats: Sequence[sinter.TaskStats]) -> list[list[object]]:
    """For each code, its lowest p with a failure, and what fits without it or anything below it predict."""
    rows = []
    failed = [stat for stat in stats if stat.errors]
    for d in sorted({stat.json_metadata["d"] for stat in failed}):
        lowest = min(select(failed, f"d={d}"), key=lambda stat: stat.json_metadata["p"])
        task, rate = lowest.json_metadata, rate_of(lowest)
        rest = [stat for stat in stats if stat.json_metadata["d"] != d or stat.json_metadata["p"] > task["p"]]
        row: list[object] = [task["measure"], task["code"], task["p"], rate.errors, rate]
        for kept in (rest, [stat for stat in rest if stat.json_metadata["d"] == d]):
            try:
                predicted = fit_scaling(kept).predict(p=task["p"], d=d)
                row += [predicted, float(f"{predicted.best / rate.best:.3g}")]
            except InputError:
                row += ["too few points", None]
        rows.append(row)
    return rows


def _draw_pinnacle(
    ax: Axes, stats: Sequence[sinter.TaskStats], measure: str, *, margin: float
) -> list[Line2D]:
    places = [stat.json_metadata["p"] for stat in stats]
    ps = np.geomspace(min(places) / margin, max(places) * margin, 30)
    entries = {}
    for index, d in enumerate(sorted({stat.json_metadata["d"] for stat in stats})):
        beyond = d > PINNACLE_MAX_DISTANCE
        line = {"linestyle": EXTRAPOLATED if beyond else (0, (5, 2)), "linewidth": 0.8}
        rates = [pinnacle_rate(measure, p=p, d=d) for p in ps]
        ax.plot(ps, rates, color=series_style(index)["color"], **line)
        label = "Pinnacle's fit, extrapolated in d" if beyond else "Pinnacle's fit"
        entries[label] = Line2D([], [], color=NOTE_GREY, label=label, **line)
    return list(entries.values())


def _finish(figure: Figure, entries: list[Line2D]) -> None:
    """Gather the axes' legends into one below them."""
    ours = [line for ax in figure.axes for line in ax.get_legend_handles_labels()[0]]
    for ax in figure.axes:
        ax.get_legend().remove()
    add_legend(figure, ours + entries)
