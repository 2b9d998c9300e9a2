"""Ticks that fall on the data, and on round rates over any number of decades."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

MAX_PLACES = 40  # with more, ticks on the data would be a smear


class _DataTicks(ticker.Locator):
    """As many of some places as can be labelled without touching: the roundest first."""

    axis: Axis

    def __init__(self, places: Sequence[float]) -> None:
        self.places = places
        self.digits = next(
            (n for n in range(3, 12) if len({f"{x:.{n}g}" for x in places}) == len(places)), 12
        )

    def label(self, place: float, _index: int | None = None) -> str:
        return str(int(place)) if float(place).is_integer() else f"{place:.{self.digits}g}"

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())
        places = [place for place in self.places if low <= place <= high]
        scale = self.axis.get_transform().transform
        start, end = scale(np.array([low, high]))
        size = self.axis.get_major_ticks(1)[0].label1.get_fontproperties().get_size_in_points()
        length = self.axis.axes.bbox.width * 72 / self.axis.axes.figure.dpi / size
        ems = dict(zip(places, (scale(np.array(places)) - start) / (end - start) * length, strict=True))

        def priority(place: float) -> tuple[bool, bool, int]:
            figures = f"{place:.11e}".partition("e")[0].replace(".", "").strip("-0")
            return figures != "1", place not in (places[0], places[-1]), len(figures)

        chosen: list[float] = []
        for place in sorted(places, key=priority):
            widths = (0.29 * len(self.label(place) + self.label(other)) + 0.45 for other in chosen)
            if all(abs(ems[place] - ems[other]) > width for other, width in zip(chosen, widths, strict=True)):
                chosen.append(place)
        return sorted(chosen)


def tick_data(ax: Axes, places: Iterable[float], *, scale: str) -> None:
    """Set the horizontal scale, with a tick at each place and at those of earlier calls."""
    earlier = ax.xaxis.get_major_locator()
    places = sorted({*places, *(earlier.places if isinstance(earlier, _DataTicks) else ())})
    ax.set_xscale(scale)
    if len(places) == 1 and scale == "log":  # or rounding leaves a shared axis with no width
        ax.update_datalim([(places[0] / 1.01, 1), (places[0] * 1.01, 1)], updatey=False)
    if 0 < len(places) <= MAX_PLACES:
        locator = _DataTicks(places)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(locator.label))
        ax.xaxis.set_minor_locator(ticker.FixedLocator(places))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


class _RateTicks(ticker.Locator):
    """Powers of ten counted down from 1, or round rates where the axis spans too few."""

    axis: Axis

    def __init__(self, *, minor: bool) -> None:
        self.minor = minor

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)

        def multiples(digits: Iterable[int], stride: int = 1) -> list[float]:
            rates = (float(f"{digit}e{power}") for digit in digits for power in powers if power % stride == 0)
            return sorted(rate for rate in rates if low <= rate <= high)

        room = max(3, self.axis.get_tick_space())
        stride = next((step for step in (1, 2, 3, 4, 5, 10, 20) if math.log10(high / low) <= step * room), 50)
        if self.minor:
            return multiples(range(1, 10) if stride == 1 and len(powers) <= 10 else [1])
        for ticks in (multiples([1], stride), multiples([1, 2, 5]), multiples(range(1, 10))):
            if len(ticks) >= 3 or stride > 1 or high / low > 100:
                return ticks
        return [rate for rate in ticker.MaxNLocator(4).tick_values(low, high) if low <= rate <= high]


def _rate_text(rate: float, _index: int | None = None) -> str:
    mantissa, exponent = f"{rate:.5e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    text = f"{float(mantissa):g}" if int(exponent) == 0 else f"{factor}10^{{{int(exponent)}}}"
    return rf"$\mathdefault{{{text}}}$"


def tick_rates(ax: Axes) -> None:
    """Make the vertical axis logarithmic, for rates."""
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(_RateTicks(minor=False))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(_rate_text))
    ax.yaxis.set_minor_locator(_RateTicks(minor=True))
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
