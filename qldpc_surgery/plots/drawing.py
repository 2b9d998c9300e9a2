"""Drawing curves, limits and fits on one pair of axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qldpc_surgery.errors import InputError, check_choice, expect
from qldpc_surgery.plots.style import EXTRAPOLATED, VARIANTS, literal, series_style, style_indices
from qldpc_surgery.stats.curves import Curve, Point, make_curves
from qldpc_surgery.stats.fields import describe, is_number, order, show, task_fields, telling_keys, values_of
from qldpc_surgery.stats.fits import MAX_FITTED_RATE, ScalingFit, fit_curves
from qldpc_surgery.stats.rates import COUNTS, UNITS, failures, unit_conversion
from qldpc_surgery.stats.selection import StatsLike, pooled

MAX_LEGEND = 24
NOTE_GREY = "0.35"
AXIS_NAMES = {"p": "physical error rate p", "rounds": "merged rounds", "d": "distance d"}
_NO_LINE: dict[str, Any] = {"linestyle": "none"}
_NO_MARKER: dict[str, Any] = {"marker": "none"}
_DOTTED: dict[str, Any] = {"linestyle": EXTRAPOLATED}
_LIMIT: dict[str, Any] = {"marker": "v", "markersize": 3.5, "linestyle": "none"}
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 8,
    "fillstyle": "none",
    "markeredgewidth": 0.5,
    "ls": "none",
}
_DOUBT: dict[str, Any] = {"marker": "x", "markersize": 8, "markeredgewidth": 0.6, "ls": "none"}


@dataclass(frozen=True, kw_only=True)
class Series:
    """A curve with its look, and the fit of its family if one was asked for."""

    curve: Curve
    label: str
    style: dict[str, Any]
    fit: ScalingFit | None


def plot_rates(
    ax: Axes,
    stats: StatsLike,
    *,
    x: str = "p",
    per: str = "shot",
    counts: Sequence[str] = ("any",),
    group: Sequence[str] = (),
    fit: bool = False,
    fit_each: bool = False,
    extrapolate: float | None = None,
    xscale: str | None = None,
) -> None:
    """Draw failure rates on your own axes, with 95% intervals and a legend.

    A task with no failure is an arrow down from its upper limit. An estimate by splitting has a ring, and a
    cross if it fails a check. Tasks that differ in anything but `x` and what follows from it are always
    separate curves.

    Args:
        ax: Matplotlib axes.
        stats: Tasks from `read_stats` or `run_sweep`, or the path of a sweep's folder or CSV file.
        x: The metadata key of the horizontal axis.
        per: `"shot"`, `"round"`, `"qubit"`, `"qubit-round"` or `"second"`.
        counts: Which failures, of `"any"`, `"outcome"`, `"logical"` (any other observable) and `"both"`.
        group: Metadata keys for the legend. The first sets the colours.
        fit: Draw A·(p/B)^(d/2+C) in place of the joining lines.
        fit_each: The same, with every code fitted alone.
        extrapolate: Continue a fit, dotted, to this p.
        xscale: `"log"` or `"linear"`. The default is logarithmic for p.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> qs.plot_rates(Figure().subplots(), "rates", fit=True)
    """
    expect(ax, Axes, "the axes", "give Matplotlib Axes first, or use rate_figure")
    tasks = pooled(stats)
    curves = make_curves(tasks, x=x, per=per, counts=counts, apart=group)
    series = make_series(curves, x=x, group=group, fit=fit, fit_each=fit_each, extrapolate=extrapolate)
    places = [point.x for curve in curves for point in curve.points]
    entries = draw_series(ax, series, places=places, x=x, per=per, extrapolate=extrapolate, xscale=xscale)
    entries += untested_entries(tasks, counts)
    ax.set_xlabel(literal(AXIS_NAMES.get(x, x)), usetex=False)
    ax.set_ylabel(rate_label(per, counts))
    for entry in entries:
        ax.add_line(entry)  # empty lines, so that the caller's own `ax.legend()` finds them too
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend().get_texts():
            if any(text.get_text() == entry.get_label() for entry in entries):
                text.set_usetex(False)


def rate_label(per: str, counts: Sequence[str]) -> str:
    """The name of the vertical axis."""
    names = {"outcome": "outcome errors", "logical": "other observables' errors", "both": "joint errors"}
    return f"{names.get(counts[0], 'failures') if len(set(counts)) == 1 else 'failures'} {UNITS[per]}"


def make_series(
    curves: Sequence[Curve],
    *,
    x: str,
    group: Sequence[str],
    fit: bool,
    fit_each: bool,
    extrapolate: float | None,
    panels: Sequence[str] = (),
) -> list[Series]:
    """Label and style curves by the keys that tell them apart within a panel, alike in every panel."""
    fit = fit or fit_each
    if fit and x != "p":
        raise InputError(f"a fit is drawn against p, not against {x}")
    if extrapolate is not None and not (fit and 0 < extrapolate < 1):
        raise InputError("extrapolating needs a fit, and a p between 0 and 1")
    fitted = fit_curves(curves, each=fit_each) if fit else []
    fits = {id(curve): found for family, found in fitted for curve in family}

    keys = telling_keys([curve.fields for curve in curves], given=[*panels, *group])[len(panels) :]
    firsts, rests = (_distinct(curves, part) for part in (keys[:1], keys[1:]))
    firsts = dict(zip(firsts, style_indices([(*value, None)[0] for value in firsts]), strict=True))
    wholes = _distinct(curves, keys)
    series = []
    for curve in sorted(curves, key=lambda curve: wholes[values_of(curve.fields, keys)]):
        if len(rests) <= len(VARIANTS):
            style = series_style(
                firsts[values_of(curve.fields, keys[:1])], rests[values_of(curve.fields, keys[1:])]
            )
        else:
            style = series_style(wholes[values_of(curve.fields, keys)])
        series.append(Series(curve=curve, label=label_of(curve, keys), style=style, fit=fits.get(id(curve))))
    return series


def label_of(curve: Curve, keys: Sequence[str]) -> str:
    """A curve's values of some keys, for a legend or a title."""
    fields = curve.fields | {"count": COUNTS[curve.fields["count"]]}
    if "id" in fields:
        fields["id"] = fields["id"][:12]
    return describe(fields, keys)


def _distinct(curves: Sequence[Curve], keys: Sequence[str]) -> dict[tuple[Any, ...], int]:
    values = sorted({values_of(curve.fields, keys) for curve in curves}, key=lambda row: [*map(order, row)])
    return {value: index for index, value in enumerate(values)}


def draw_series(
    ax: Axes,
    series: Sequence[Series],
    *,
    places: Sequence[Any],
    x: str,
    per: str,
    extrapolate: float | None,
    xscale: str | None,
) -> list[Line2D]:
    """Draw on axes that span `places`, and return the legend's entries."""
    names = _set_axes(ax, sorted(set(places), key=order), x=x, xscale=xscale, extrapolate=extrapolate)
    if not series:
        note(ax, "not tested")
        return []
    positions = _positions(series, names)
    points = [point for one in series for point in one.curve.points]
    entries = []
    if len(series) > MAX_LEGEND:
        _draw_points(ax, np.concatenate(positions), points, series_style(0) | {"markersize": 2})
        for one, xs in zip(series, positions, strict=True):
            if one.curve.joined and len(xs) > 1:
                _join(ax, xs, one.curve, series_style(0) | {"linewidth": 0.4})
        note(ax, f"{len(series):,} curves, too many to label", y=0.04)
    else:
        fitted = any(one.fit for one in series)  # a joining line would then pass for a fit
        for one, xs in zip(series, positions, strict=True):
            _draw_points(ax, xs, one.curve.points, one.style)
            joined = one.curve.joined and len(xs) > 1 and not fitted
            if one.fit:
                _draw_fit(ax, one, one.fit, per=per, extrapolate=extrapolate)
            elif joined:
                _join(ax, xs, one.curve, one.style)
            line = {} if one.fit or joined else _NO_LINE
            entries += [Line2D([], [], label=literal(one.label), **one.style | line)] if one.label else []
    if any(point.rate.is_limit for point in points):
        entries.append(Line2D([], [], label="95% limit, no failure", color=NOTE_GREY, **_LIMIT))
    if any(point.rate.method == "splitting" for point in points):
        entries.append(Line2D([], [], label="estimated by splitting", color=NOTE_GREY, **_RING))
    for doubt in dict.fromkeys(doubt for point in points for doubt in point.rate.doubts):
        entries.append(Line2D([], [], label=f"doubtful: {doubt}", color=NOTE_GREY, **_DOUBT))
    if any(line.get_gid() == "extrapolated" for line in ax.lines):
        entries.append(Line2D([], [], label="fit, extrapolated", color=NOTE_GREY, linestyle=EXTRAPOLATED))
    fits = {one.fit for one in series if one.fit}
    if rejected := sum(fit.rejected for fit in fits):
        which = "the fit" if len(fits) == 1 else f"{rejected} of {len(fits)} fits"
        note(ax, f"the points reject {which}", y=0.93)
    return entries


def untested_entries(stats: Sequence[sinter.TaskStats], counts: Sequence[str]) -> list[Line2D]:
    """Legend entries that say which tasks have no point because they do not test for a kind of error."""
    entries = []
    for count in dict.fromkeys(counts):
        if untested := [task_fields(stat) for stat in stats if failures(stat, count) is None]:
            memory = all(fields.get("measure") == "memory" for fields in untested)
            where = "memory" if memory else f"{len(untested):,} of {len(stats):,} tasks"
            entries.append(
                Line2D([], [], label=f"{COUNTS[count]}: not tested in {where}", color=NOTE_GREY, ls="")
            )
    return entries


def note(ax: Axes, text: str, *, y: float = 0.5) -> None:
    """Say inside the axes why something is not drawn."""
    ax.text(0.5, y, text, transform=ax.transAxes, ha="center", color=NOTE_GREY)


def _set_axes(
    ax: Axes, places: Sequence[Any], *, x: str, xscale: str | None, extrapolate: float | None
) -> dict[Any, int] | None:
    """Set scales and ticks. Returns each name's position if the axis holds names, and None for numbers."""
    check_choice("scale", xscale, (None, "log", "linear"))
    numeric = all(map(is_number, places))
    positive = numeric and all(place > 0 for place in places)
    if xscale == "log" and not positive:
        raise InputError(f"a logarithmic axis needs every {x} to be a number above 0")
    ax.set_yscale("log")
    ax.grid(color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    if not numeric:
        labels = [literal(show(place)) for place in places]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        if len(places) <= 2 * MAX_LEGEND:
            ax.set_xticks(
                range(len(places)), labels, usetex=False, **slant if len("".join(labels)) > 24 else {}
            )
        else:
            ax.set_xticks([])
        ax.set_xlim(-0.6, len(places) - 0.4)
        return {place: index for index, place in enumerate(places)}
    if places and (xscale == "log" or xscale is None and x == "p" and positive):
        ax.set_xscale("log")
        span = [*places, extrapolate or places[0]]
        ratio = max(span) / min(span)
        if ratio < 2.5:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(4))
        else:
            digits = (1, 2, 3, 5) if ratio <= 8 else (1, 2, 5) if ratio <= 30 else (1,)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=digits))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    elif all(isinstance(place, int) for place in places):
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    return None


def _positions(series: Sequence[Series], names: dict[Any, int] | None) -> list[np.ndarray]:
    """Where each point goes. On an axis of names or counts, unjoined points at one place are spread out."""
    places = [[names[point.x] if names else point.x for point in one.curve.points] for one in series]
    positions = [np.array(row, dtype=float) for row in places]
    sharing: dict[int, list[tuple[int, int]]] = {}
    for i, row in enumerate(places):
        for j, place in enumerate(row):
            if isinstance(place, int) and not series[i].curve.joined:
                sharing.setdefault(place, []).append((i, j))
    for crowd in sharing.values():
        for rank, (i, j) in enumerate(crowd):
            positions[i][j] += (rank - (len(crowd) - 1) / 2) * min(0.15, 0.7 / len(crowd))
    return positions


def _draw_points(ax: Axes, xs: np.ndarray, points: Sequence[Point], style: dict[str, Any]) -> None:
    best, low, high = np.array([(point.rate.best, point.rate.low, point.rate.high) for point in points]).T
    limit = np.array([point.rate.is_limit for point in points])
    # A limit is the series' marker at the limit, with an arrow that points down from it.
    tips = high / 2
    shown = high * limit + best * ~limit
    ax.vlines(xs, np.where(limit, tips, low), high, color=style["color"], linewidth=0.8, gid="intervals")
    ax.plot(xs[~limit], best[~limit], gid="rates", **style | _NO_LINE)
    if limit.any():
        ax.plot(xs[limit], high[limit], gid="limits", **style | _NO_LINE)
        ax.plot(xs[limit], tips[limit], color=style["color"], **_LIMIT)
    for gid, look, marked in (
        ("estimates", _RING, [point.rate.method == "splitting" for point in points]),
        ("doubts", _DOUBT, [bool(point.rate.doubts) for point in points]),
    ):
        if any(marked):
            ax.plot(xs[marked], shown[marked], gid=gid, color=style["color"], **look)


def _join(ax: Axes, xs: np.ndarray, curve: Curve, style: dict[str, Any]) -> None:
    ax.plot(xs, [point.rate.best or np.nan for point in curve.points], gid="joined", **style | _NO_MARKER)


def _draw_fit(ax: Axes, series: Series, fit: ScalingFit, *, per: str, extrapolate: float | None) -> None:
    curve, d = series.curve, series.curve.fields["d"]
    ends = [point.x for point in curve.points if point.x > 0] + ([extrapolate] if extrapolate else [])
    if not ends or not fit.reaches(d):
        return
    ps = np.unique([*np.geomspace(min(ends), max(ends), 40)[1:-1], *ends])
    ps = np.array([p for p in ps if fit.predict(p=p, d=d).best <= 2 * MAX_FITTED_RATE])
    if len(ps) < 2:
        return
    convert = unit_conversion(curve.fields, per=per, count=curve.fields["count"])
    best, low, high = np.array([[*map(convert, fit.predict(p=p, d=d))] for p in ps]).T
    inside = np.array([not fit.is_extrapolated(p=p, d=d) for p in ps])
    line = series.style | _NO_MARKER
    ax.fill_between(ps, low, high, color=line["color"], alpha=0.13, linewidth=0)
    ax.plot(ps[inside], best[inside], gid="fitted", **line)
    if not inside.all():
        # Each dotted part starts from the last fitted place, so that the line has no gap.
        outside = np.convolve(~inside, [1, 1, 1])[1:-1] > 0
        ax.plot(ps, np.where(outside, best, np.nan), gid="extrapolated", **line | _DOTTED)
