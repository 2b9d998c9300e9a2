"""The headline: the family at p = 0.001 and below, joined to its direct samples under stronger noise."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import sinter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.studies.error_rates.reports import gather_legends, having, place, rate_of, write_tables
from experiments.studies.error_rates.scaling import against_pinnacle
from experiments.studies.error_rates.textbook import P
from qldpc_surgery.plots.drawing import DOUBT, NOTE_GREY, doubt_label, draw_points, plot_rates
from qldpc_surgery.plots.style import WIDTHS, code_style, save_figure, series_style
from qldpc_surgery.sampling.estimates import Run, runs_of
from qldpc_surgery.stats.curves import make_curves
from qldpc_surgery.stats.tables import format_table, method_note
from qldpc_surgery.sweeps.store.stats import read_stats

_PLAIN = {"p": P, "detectors": "basis"}
TABLES = {
    f"Failures a shot at p = {P}": {
        f"{measure}, basis {basis}": _PLAIN | {"measure": measure, "basis": basis}
        for measure in ("memory", "X0")
        for basis in "XZ"
    },
    "Other ways to measure": {
        "X0, basis X, all detectors": {"p": P, "detectors": "all", "measure": "X0", "basis": "X"},
        "X0, basis Z, all detectors": {"p": P, "detectors": "all", "measure": "X0", "basis": "Z"},
        "four gadgets, basis all": {"p": P, "gadgets": 4},
        "X0, basis X, p = 0.0001": _PLAIN | {"p": 0.0001, "measure": "X0", "basis": "X"},
    },
}
_CAVEAT = (
    "Splitting can miss rare failures of the decoder, so the rates of gb254 and gb510\n"
    "[may be too low](../../docs/results.md#at-p--0001), even where no check fails.\n"
    "Runs on gb510 differ by up to six decades, so one more can move a rate past its interval.\n"
    "Its memory's bases should be alike: read the rate in basis Z as a floor.\n"
    "A dash in place of a rate is a task that was not sampled.\n"
)
_TITLES = {"memory": "memory, d + 2 rounds", "X0": "measuring X0: d merged rounds and 2 bare ones"}
_LEVELS = {"linewidth": 2.5, "alpha": 0.3}
_ASIDE = 1.07  # a factor in p that keeps the points with all detectors off the others' intervals


def report(results: Path) -> None:
    """The tables and the figure."""
    folder = place(results, "operating_point")
    stats = read_stats(folder)
    codes = [code for _, code in sorted({(s.json_metadata["d"], s.json_metadata["code"]) for s in stats})]
    sections = {"Limits": _CAVEAT}
    for title, columns in TABLES.items():
        rows = [
            [code, *(_cell(having(stats, code=code, **keys)) for keys in columns.values())] for code in codes
        ]
        sections[title] = format_table(["code", *columns], rows, format="markdown")
    plain = having(stats, basis="X", detectors="basis")
    sections["Against Pinnacle's fit"] = against_pinnacle(having(plain, p=P))
    write_tables(folder, stats, sections)
    both = having(stats, basis="X", detectors="all", p=P)
    save_figure(_figure(plain + read_stats(place(results, "scaling")), both), folder / "figure.png")


def levels(runs: Sequence[Run]) -> tuple[np.ndarray, np.ndarray]:
    """Scales of the noise that every run passed through, and the runs' mean rate at each, until all died."""
    lived = [np.array([run.scales, run.rates])[:, np.flatnonzero(run.rates)[::-1]] for run in runs]
    lowest = min(each[0, 0] for each in lived if each.size)
    scales = np.geomspace(lowest, min(run.scales[0] for run in runs), 30)
    rates = [
        np.exp(np.interp(np.log(scales), *np.log(each), left=-np.inf)) if each.size else 0 * scales
        for each in lived
    ]
    return scales, np.average(rates, axis=0, weights=[run.size for run in runs])


def _cell(stats: Sequence[sinter.TaskStats]) -> str | None:
    if not stats:
        return None
    (rate,) = map(rate_of, stats)
    how = f"{rate.errors:,} in {rate.shots:,}" if rate.method == "direct" else method_note(rate)
    return f"{rate} ({how})"


def _figure(stats: Sequence[sinter.TaskStats], all_detectors: Sequence[sinter.TaskStats]) -> Figure:
    figure = Figure(figsize=(WIDTHS["page"], 3.1), layout="constrained")
    for ax, (measure, title) in zip(figure.subplots(1, 2, sharey=True), _TITLES.items(), strict=True):
        chosen = [stat for stat in having(stats, measure=measure) if stat.json_metadata["p"] >= P]
        plot_rates(ax, chosen, group=["code"])
        for stat in filter(runs_of, chosen):
            (scales, rates), color = levels(runs_of(stat)), code_style(stat.json_metadata["code"])["color"]
            ax.add_artist(Line2D(P * scales, rates, color=color, **_LEVELS))  # which leaves the limits alone
        for stat in having(all_detectors, measure=measure):
            (curve,) = make_curves([stat])
            draw_points(ax, np.array([P / _ASIDE]), curve.points, code_style(stat.json_metadata["code"], 1))
        ax.set_xlim(left=P / _ASIDE**2)
        ax.set_title(title)
        ax.label_outer()
    figure.suptitle("Uniform circuit noise with idling, basis X, any observable wrong", fontsize=8)
    hollow = series_style(0, 1) | {"linestyle": "none"}
    entries = {"splitting's levels, before planting": _LEVELS, f"all detectors, at p = {P}": hollow}
    if doubts := [doubt for stat in all_detectors for doubt in rate_of(stat).doubts]:
        entries[doubt_label(doubts)] = DOUBT
    gather_legends(figure, [Line2D([], [], label=k, **v | {"color": NOTE_GREY}) for k, v in entries.items()])
    return figure
