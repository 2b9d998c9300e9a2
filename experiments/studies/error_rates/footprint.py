"""Qubits and time at an equal failure rate, against rotated surface codes.

One side measures a typical Pauli on a block, and the other only stores as many logical qubits in patches.
Each is judged by the failures of a whole shot, for each logical qubit. Where the typical Pauli's rate has not
converged, `X0` is compared too.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import sinter
from matplotlib.figure import Figure

from experiments.studies.error_rates.headline import add_rate_legend, task
from experiments.studies.error_rates.stored import figures, rate_of, table, tasks
from experiments.studies.error_rates.textbook import STEPS
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.intervals import Interval
from qldpc_surgery.plots.drawing import NOTE_GREY, draw_rates
from qldpc_surgery.plots.style import WIDTHS, code_style, picture, series_style
from qldpc_surgery.stats.rates import Rate
from qldpc_surgery.surgery.chip import chip_of

# Table I of arXiv:2511.15989, and for gb30 of arXiv:2602.11457.
TOTAL_QUBITS = {"gb30": 140, "gb62": 244, "gb126": 452, "gb254": 860, "gb510": 1620}
_SURFACE = 5  # the first style that is no code's
_TREND = 3  # the largest patches, whose trend an extrapolation follows


class Block(NamedTuple):
    """A block that measures a Pauli. Its qubits and its rate are for each logical qubit in use."""

    stat: sinter.TaskStats
    fixed: bool
    qubits: float
    rate: Rate


def _blocks() -> Iterator[Block]:
    for stat in [*tasks("headline", gadgets=4), *tasks("machines", construction="fixed")]:
        code, fixed = stat.json_metadata["code"], stat.json_metadata["construction"] == "fixed"
        total = len(chip_of(load_code(code), fixed=True).sites) if fixed else TOTAL_QUBITS[code]
        k = stat.json_metadata["k"] // (1 + fixed)
        measured = [(stat, rate_of(stat))]
        if not rate_of(stat).converged:
            x, z = (task(code, f"`X0`, basis {basis}") for basis in "XZ")
            measured.append((x, either_basis(rate_of(x), rate_of(z))))
        for each, rate in measured:
            yield Block(each, fixed, total / k, rate.converted(lambda rate, k=k: rate / k))


def either_basis(x: Rate, z: Rate) -> Rate:
    """The sum of two bases' rates. The ends are added too, which errs on the wide side."""
    best, low, high = map(sum, zip(x, z, strict=True))
    return dataclasses.replace(x, best=best, low=low, high=high, doubts=x.doubts + z.doubts)


def _is_typical(block: Block) -> bool:
    return block.stat.json_metadata["measure"] != "X0"


def _patches() -> dict[int, Rate]:
    """The patches that have converged. Both bases fail alike, so one basis's rate is doubled."""
    rates = {stat.json_metadata["d"]: rate_of(stat) for stat in tasks("surface")}
    return {d: rate.converted(lambda each: 2 * each) for d, rate in rates.items() if rate.converged}


def equal_distance(patches: Mapping[int, Interval], rate: Interval) -> Interval | None:
    """The distance, as a real number, at which a patch fails as often.

    Nothing is extrapolated: it is None if an end of its interval lies beyond the patches.
    """
    distances = sorted(patches, reverse=True)
    best, low, high = np.log([tuple(patches[d]) for d in distances]).T
    # Larger patches fail less, so a wide interval is cut by its neighbours'.
    low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
    pairs = (best, rate.best), (low, rate.high), (high, rate.low)
    found = [float(np.interp(math.log(end), logs, distances, np.nan, np.nan)) for logs, end in pairs]
    return None if np.isnan(found).any() else Interval(*found)


def extrapolated_distance(patches: Mapping[int, Interval], rate: float) -> float:
    """The distance at which a patch would fail so often, if failures kept falling exponentially with it."""
    distances = sorted(patches)[-_TREND:]
    slope, offset = np.polyfit(distances, np.log([patches[d].best for d in distances]), 1)
    return (math.log(rate) - offset) / slope


def comparison(block: Block, patches: Mapping[int, Interval]) -> list[str]:
    """The patches' distance at an equal rate, their qubits over the block's, and its time over theirs."""
    steps = block.stat.json_metadata["total_rounds"] * block.stat.json_metadata["steps_per_round"]

    def beside(d: float) -> tuple[float, float, float]:
        return d, 4 * d**2 / block.qubits, steps / (STEPS * (d + 2))

    if not block.rate.converged or block.rate.is_limit:
        return ["not known"] * 3
    if block.rate.high < patches[largest := max(patches)].low:
        _, saving, time = beside(largest)
        bounds = f"over {largest}", f"over {math.floor(saving)}", f"under {math.ceil(10 * time) / 10}"
        guesses = map(figures, beside(extrapolated_distance(patches, block.rate.best)))
        return [f"{bound} (about {guess})" for bound, guess in zip(bounds, guesses, strict=True)]
    if not (distance := equal_distance(patches, block.rate)):
        return ["not known"] * 3
    columns = zip(*map(beside, distance), strict=True)
    return ["{} [{}, {}]".format(*map(figures, (best, *sorted(ends)))) for best, *ends in columns]


def savings_table() -> str:
    """A row for each code with the paper's gadgets, and then for each fixed chip."""
    rows = []
    for block in _blocks():
        code, d = block.stat.json_metadata["code"], block.stat.json_metadata["d"]
        equal, saving, time = comparison(block, _patches())
        name = code + ", fixed couplers" * block.fixed + ", only `X0`" * (not _is_typical(block))
        rows.append([name, f"{block.qubits:.0f}", figures(4 * d**2 / block.qubits), equal, saving, time])
    header = [
        "Block",
        "Qubits per logical qubit",
        "Saving at equal distance",
        "Surface code of equal rate, d",
    ]
    return table([*header, "Saving at equal rate", "Time, over the surface code's"], rows)


def figure() -> Figure:
    """Failures against qubits, for the blocks and the patches."""
    with picture(WIDTHS["column"], 2.9) as drawn:
        ax, patches, surface = drawn.subplots(), _patches(), series_style(_SURFACE)
        beside = {"xytext": (4, 2), "textcoords": "offset points", "size": 7}
        for d, rate in patches.items():
            draw_rates(ax, [4 * d**2], [rate], surface, rings=False)
            ax.annotate(f"d = {d}", (4 * d**2, rate.best), color=surface["color"], **beside)
        sizes, rates = [4 * d**2 for d in patches], [rate.best for rate in patches.values()]
        ax.plot(sizes, rates, color=surface["color"], linewidth=0.6)
        for block in (each for each in _blocks() if each.rate.converged):
            code = block.stat.json_metadata["code"]
            style = code_style(code, block.fixed) | {"marker": "o" if _is_typical(block) else "s"}
            draw_rates(ax, [block.qubits], [block.rate], style, rings=False)
            if not block.fixed:  # which has its code's colour
                left = beside | {"xytext": (-5, -2), "ha": "right"}
                ax.annotate(code, (block.qubits, block.rate.best), color=style["color"], **left)
        ax.set(xscale="log", yscale="log", xlim=(7, 3 * max(sizes)), ylim=(None, 0.03), axisbelow=True)
        ax.set(xlabel="physical qubits per logical qubit", ylabel="failures per shot per logical qubit")
        ax.grid(color="0.9", linewidth=0.5)
        grey = {"marker": "o", "color": NOTE_GREY, "linestyle": "none"}
        entries = {
            "surface code, storing": surface,
            "typical Pauli": series_style(0) | grey,
            "the same, fixed couplers": series_style(0, 1) | grey,
            "only X0": series_style(0) | grey | {"marker": "s"},
        }
        add_rate_legend(drawn, entries)
    return drawn
