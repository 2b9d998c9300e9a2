"""Drawing curves, limits and fits on one pair of axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sinter
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import ArrayLike

from qldpc_surgery.errors import InputError, check_choice, expect
from qldpc_surgery.plots.style import EXTRAPOLATED, VARIANTS, literal, series_style, style_indices
from qldpc_surgery.plots.ticks import set_x_ticks
from qldpc_surgery.stats.curves import Curve, make_curves
from qldpc_surgery.stats.fields import is_number, order, show, task_fields, telling_keys, values_of
from qldpc_surgery.stats.fits import MAX_FITTED_RATE, ScalingFit, fit_curves
from qldpc_surgery.stats.names import Names
from qldpc_surgery.stats.rates import COUNTS, UNITS, Rate, failures, unit_conversion
from qldpc_surgery.stats.selection import StatsLike, pooled

MAX_LEGEND = 24
NOTE_GREY = "0.35"
_AXES = {"p": "physical error rate p", "d": "distance d"}
_NO_LINE: dict[str, Any] = {"linestyle": "none"}
_NO_MARKER: dict[str, Any] = {"marker": "none"}
_DOTTED: dict[str, Any] = {"linestyle": EXTRAPOLATED}
_BAND = 0.15  # The opacity of a fit's band.
# The arrow of an upper limit is a marker, so that it has the same length on two decades as on twenty.
_ARROW = np.array([(0, 0), (0, -0.7), (-0.16, -0.7), (0, -1), (0.16, -0.7), (0, -0.7), (0, 0)])
_SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}


def _mark(marker: str | Path, size: float, line: float) -> dict[str, Any]:
    return {"marker": marker, "markersize": size, "markeredgewidth": line, "linestyle": "none"}


_LIMIT = _mark(Path(_ARROW), 18, 0.7)
_BAR = _mark("|", 8, 0.8)
_RING: dict[str, Any] = _mark("o", 8, 0.5) | {"fillstyle": "none"}
BOUNDS: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 0.8, "marker": "_", "markersize": 6}
BOUNDS_LABEL = "bounds, not converged"


@dataclass(frozen=True, kw_only=True)
class Series:
    """A curve with its look, and the fit of its family if one was asked for."""

    curve: Curve
    label: str
    style: dict[str, Any]
    fit: ScalingFit | None


@dataclass(frozen=True)
class RatePlot:
    """Tasks and the choices of how to draw them, which are described at `plot_rates` and `rate_figure`."""

    tasks: Sequence[sinter.TaskStats]
    x: str
    per: str
    counts: Sequence[str]
    group: Sequence[str]
    fit: bool
    fit_each: bool
    extrapolate: float | None
    xscale: str | None
    names: Names
    panels: Sequence[str] = ()

    @cached_property
    def curves(self) -> list[Curve]:
        """The curves of all panels."""
        apart = [*self.panels, *self.group]
        return make_curves(self.tasks, x=self.x, per=self.per, counts=self.counts, apart=apart)

    def x_label(self) -> str:
        """The name of the horizontal axis."""
        merged = self.x == "rounds" and all(task_fields(stat).get("gadgets") for stat in self.tasks)
        return self.names.key(self.x, "merged rounds" if merged else _AXES.get(self.x))

    def y_label(self) -> str:
        """The name of the vertical axis."""
        names = {"outcome": "outcome errors", "logical": "other observables' errors", "both": "joint errors"}
        name = names.get(self.counts[0], "failures") if len(set(self.counts)) == 1 else "failures"
        return f"{name} {UNITS[self.per]}" + " (kept shots)" * any(stat.discards for stat in self.tasks)

    def series(self) -> list[Series]:
        """Label and style the curves by the keys that tell them apart in a panel, alike in all panels."""
        curves, fit = self.curves, self.fit or self.fit_each
        if fit and self.x != "p":
            raise InputError(f"a fit is drawn against p, not against {self.x}")
        if self.extrapolate is not None and not (fit and 0 < self.extrapolate < 1):
            raise InputError("extrapolating needs a fit, and a p between 0 and 1")
        fitted = fit_curves(curves, each=self.fit_each) if fit else []
        fits = {id(curve): found for family, found in fitted for curve in family}

        keys = telling_keys([curve.fields for curve in curves], given=[*self.panels, *self.group])
        keys = keys[len(self.panels) :]
        # The first key sets the colour, and the others the variant, if there are enough variants.
        variants, ranks = _distinct(curves, keys[1:]), _distinct(curves, keys)
        few = len(variants) <= len(VARIANTS)
        series = []
        for curve, colour in zip(curves, _colours(curves, keys[:1] if few else keys), strict=True):
            style = series_style(colour, variants[values_of(curve.fields, keys[1:])] if few else 0)
            label = self.names.describe(curve.fields, keys)
            series.append(Series(curve=curve, label=label, style=style, fit=fits.get(id(curve))))
        return sorted(series, key=lambda one: ranks[values_of(one.curve.fields, keys)])

    def draw(self, ax: Axes, series: Sequence[Series]) -> list[Line2D]:
        """Draw one panel's series on axes that span all the curves, and return the legend's entries."""
        slots = self._set_axes(ax)
        if not series:
            note(ax, "not tested")
            return []
        positions = _positions(series, slots)
        points = [point for one in series for point in one.curve.points]
        entries, start = [], len(ax.lines)
        if len(series) > MAX_LEGEND:
            rates = [point.rate for point in points]
            draw_rates(ax, np.concatenate(positions), rates, series_style(0) | {"markersize": 2})
            for one, xs in zip(series, positions, strict=True):
                if one.curve.joined and len(xs) > 1:
                    _join(ax, xs, one.curve, series_style(0) | {"linewidth": 0.4})
            note(ax, f"{len(series):,} curves, too many to label", corner=True)
        else:
            fitted = any(one.fit for one in series)  # A joining line would then pass for a fit.
            for one, xs in zip(series, positions, strict=True):
                draw_rates(ax, xs, [point.rate for point in one.curve.points], one.style)
                joined = one.curve.joined and len(xs) > 1 and not fitted
                if one.fit:
                    self._draw_fit(ax, one, one.fit)
                elif joined:
                    _join(ax, xs, one.curve, one.style)
                line = {} if one.fit or joined else _NO_LINE
                entries += [Line2D([], [], label=literal(one.label), **one.style | line)] if one.label else []
        if self.per != "second":
            # Over many decades, the margin would otherwise reach far above a rate of 1.
            ax.lines[-1].sticky_edges.y.append(2)
        entries += _key_entries({line.get_gid() for line in ax.lines[start:] if np.size(line.get_xydata())})
        fits = {one.fit for one in series if one.fit and len(series) <= MAX_LEGEND}
        if rejected := sum(fit.rejected for fit in fits):
            which = "the fit" if len(fits) == 1 else f"{rejected} of {len(fits)} fits"
            note(ax, f"the points reject {which}", corner=True)
        return entries

    def untested_entries(self) -> list[Line2D]:
        """Legend entries that say which tasks have no point because they do not test for a kind of error."""
        labels = []
        for count in dict.fromkeys(self.counts):
            if untested := [task_fields(stat) for stat in self.tasks if failures(stat, count) is None]:
                memory = all(fields.get("measure") == "memory" for fields in untested)
                where = "memory" if memory else f"{len(untested):,} of {len(self.tasks):,} tasks"
                labels.append(f"{COUNTS[count]}: not tested in {where}")
        return [Line2D([], [], label=label, color=NOTE_GREY, ls="") for label in labels]

    def _set_axes(self, ax: Axes) -> dict[Any, int] | None:
        """Set scales and ticks. Returns each name's position on an axis of names, and None for numbers."""
        check_choice("scale", self.xscale, (None, "log", "linear"))
        places = sorted({point.x for curve in self.curves for point in curve.points}, key=order)
        numeric = all(map(is_number, places))
        positive = numeric and all(place > 0 for place in places)
        if self.xscale == "log" and not positive:
            raise InputError(f"a logarithmic axis needs every {self.x} to be a number above 0")
        ax.set(yscale="log", axisbelow=True)
        ax.grid(color="0.9", linewidth=0.5)
        if numeric:
            logarithmic = self.xscale == "log" or (self.xscale is None and self.x == "p" and positive)
            set_x_ticks(ax, [*places, *self._extrapolated], logarithmic=logarithmic and bool(places))
            return None
        labelled = places if len(places) <= 2 * MAX_LEGEND else []
        labels = [literal(self.names.value(self.x, place) or show(place)) for place in labelled]
        slant = _SLANTED if len("".join(labels)) > 24 else {}
        ax.set_xticks(range(len(labels)), labels, usetex=False, **slant)
        ax.set_xlim(-0.6, len(places) - 0.4)
        return {place: index for index, place in enumerate(places)}

    @property
    def _extrapolated(self) -> list[float]:
        return [self.extrapolate] if self.extrapolate else []

    def _draw_fit(self, ax: Axes, series: Series, fit: ScalingFit) -> None:
        curve, d = series.curve, series.curve.fields["d"]
        ends = [point.x for point in curve.points if point.x > 0] + self._extrapolated
        if not ends or not fit.reaches(d):
            return
        ps = np.unique([*np.geomspace(min(ends), max(ends), 40)[1:-1], *ends])
        ps = np.array([p for p in ps if fit.predict(p=p, d=d).best <= 2 * MAX_FITTED_RATE])
        if len(ps) < 2:
            return
        convert = unit_conversion(curve.fields, per=self.per, count=curve.fields["count"])
        best, low, high = np.array([[*map(convert, fit.predict(p=p, d=d))] for p in ps]).T
        inside = np.array([not fit.is_extrapolated(p=p, d=d) for p in ps])
        line = series.style | _NO_MARKER
        # The band assumes that the formula holds, which is in doubt beyond the points, so it ends there.
        ax.fill_between(
            ps[inside], low[inside], high[inside], color=line["color"], alpha=_BAND, lw=0, gid="band"
        )
        ax.plot(ps[inside], best[inside], gid="fitted", **line)
        if not inside.all() and not fit.rejected:
            # Each dotted part starts from the last fitted place, so that the line has no gap.
            outside = np.convolve(~inside, [1, 1, 1])[1:-1] > 0
            ax.plot(ps, np.where(outside, best, np.nan), gid="extrapolated", **line | _DOTTED)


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
    names: Mapping[str, str] | None = None,
    math: bool = False,
) -> None:
    """Draw failure rates on your own axes, with 95% intervals and a legend.

    A task with no failure is an arrow down from its upper limit. An estimate by splitting has a ring. One
    that has not converged is a dotted line between its bounds. Tasks that differ in anything but `x` and what
    follows from it are always separate curves.

    Args:
        ax: Matplotlib axes.
        stats: Tasks from `read_stats` or `run_sweep`, or the path of a sweep's folder or CSV file.
        x: The metadata key of the horizontal axis.
        per: `"shot"`, `"round"`, `"qubit"`, `"qubit-round"` or `"second"`.
        counts: Which failures, of `"any"`, `"outcome"`, `"logical"` (any other observable) and `"both"`.
        group: Metadata keys for the legend. The first sets the colours.
        fit: Draw A·(p/B)^(d/2+C) in place of the joining lines.
        fit_each: The same, with every code fitted alone.
        extrapolate: Continue a fit, dotted and with no band, to this p. A rejected fit is never continued.
        xscale: `"log"` or `"linear"`. The default is logarithmic for p.
        names: Your words for a key or a value, as in `{"p": "gate error", "code=gb62": "small"}`. Those that
            do not apply are ignored, so one dict can serve a whole paper.
        math: Read `$...$` in your own text as mathematics.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> qs.plot_rates(Figure().subplots(), "rates", fit=True)
    """
    expect(ax, Axes, "the axes", "give Matplotlib Axes first, or use rate_figure")
    plot = RatePlot(
        pooled(stats), x, per, counts, group, fit, fit_each, extrapolate, xscale, Names(names, math=math)
    )
    entries = plot.draw(ax, plot.series()) + plot.untested_entries()
    ax.set_xlabel(literal(plot.x_label()), usetex=False)
    ax.set_ylabel(plot.y_label())
    for entry in entries:
        ax.add_line(entry)  # empty lines, so that the caller's own `ax.legend()` finds them too
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend().get_texts():
            if any(text.get_text() == entry.get_label() for entry in entries):
                text.set_usetex(False)


def _colours(curves: Sequence[Curve], keys: Sequence[str]) -> list[int]:
    """Each curve's colour: its code's if the keys tell only codes apart, and else one for their values."""
    if not keys or len(_distinct(curves, keys)) == len(_distinct(curves, ["code"])) == len(
        _distinct(curves, [*keys, "code"])
    ):
        keys = ["code"]
    values = _distinct(curves, keys)
    codes = [point.fields.get("code") for curve in curves for point in curve.points]
    indices = style_indices([value[0] if len(value) == 1 else value for value in values], codes=codes)
    return [indices[values[values_of(curve.fields, keys)]] for curve in curves]


def _distinct(curves: Sequence[Curve], keys: Sequence[str]) -> dict[tuple[Any, ...], int]:
    values = sorted({values_of(curve.fields, keys) for curve in curves}, key=lambda row: [*map(order, row)])
    return {value: index for index, value in enumerate(values)}


def _key_entries(drawn: set[str | None]) -> list[Line2D]:
    """A legend entry for each kind of mark that was drawn."""
    band = {"linewidth": 6, "alpha": 1.5 * _BAND, "solid_capstyle": "butt"}
    marks: dict[str, tuple[str, dict[str, Any]]] = {
        "rates": ("95% interval", _BAR),
        "limits": ("95% limit, no failure", _mark(Path(_ARROW + (0, 0.5)), 8, 0.7)),
        "estimates": ("estimated by splitting", _RING),
        "bounds": (BOUNDS_LABEL, BOUNDS),
        "joined": ("guide to the eye", {"linewidth": 1}),
        "fitted": ("fit to $A(p/B)^{d/2+C}$", {"linewidth": 1}),
        "band": ("95% band of the fit", band),
        "extrapolated": ("fit, extrapolated", _DOTTED | {"linewidth": 1}),
    }
    drawn = drawn | {"band"} if "fitted" in drawn else drawn
    return [
        Line2D([], [], label=label, color=NOTE_GREY, **look)
        for gid, (label, look) in marks.items()
        if gid in drawn
    ]


def note(ax: Axes, text: str, *, corner: bool = False) -> None:
    """Write a caution in the middle of the axes, or in the corner that rising curves leave empty."""
    x, y, side = (0.98, 0.03, "right") if corner else (0.5, 0.5, "center")
    ax.text(x, y, text, transform=ax.transAxes, ha=side, color=NOTE_GREY, size=7)


def _positions(series: Sequence[Series], slots: dict[Any, int] | None) -> list[np.ndarray]:
    """Where each point goes. On an axis of names or counts, unjoined points at one place are spread out."""
    places = [[slots[point.x] if slots else point.x for point in one.curve.points] for one in series]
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


def draw_rates(
    ax: Axes, places: ArrayLike, rates: Sequence[Rate], style: dict[str, Any], *, rings: bool = True
) -> None:
    """Draw rates at these places, each with its interval. With `rings`, those from splitting are marked."""
    xs, (best, low, high) = np.asarray(places), np.array(list(map(tuple, rates))).T
    limit = np.array([rate.is_limit for rate in rates])
    sound = ~limit & [rate.converged for rate in rates]
    ax.vlines(xs[sound], low[sound], high[sound], color=style["color"], linewidth=0.8, gid="intervals")
    ax.plot(xs[sound], best[sound], gid="rates", **style | _NO_LINE)
    if limit.any():  # the series' marker at the limit, with an arrow that points down from it
        ax.plot(xs[limit], high[limit], gid="limits", **style | _NO_LINE)
        ax.plot(xs[limit], high[limit], color=style["color"], **_LIMIT)
        ax.set_ymargin(0.09)
    for index in np.flatnonzero(~limit & ~sound):
        ax.plot(xs[[index, index]], [low[index], high[index]], gid="bounds", color=style["color"], **BOUNDS)
    if (split := (limit | sound) & [rings and rate.method == "splitting" for rate in rates]).any():
        shown = np.where(limit, high, best)
        ax.plot(xs[split], shown[split], gid="estimates", color=style["color"], **_RING)


def _join(ax: Axes, xs: np.ndarray, curve: Curve, style: dict[str, Any]) -> None:
    rates = [point.rate.best * point.rate.converged or np.nan for point in curve.points]
    ax.plot(xs, rates, gid="joined", **style | _NO_MARKER)
