"""Qubits and time at an equal failure rate, against rotated surface codes. Both sides are measured.

One side measures a typical Pauli on a block, and the other only stores as many logical qubits in patches.
Each is judged by the failures of a whole shot, for each logical qubit.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import sinter
from matplotlib.figure import Figure

from experiments.studies.error_rates.headline import add_rate_legend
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


class Block(NamedTuple):
    """A block that measures a typical Pauli. Its qubits and its rate are for each logical qubit in use."""

    stat: sinter.TaskStats
    fixed: bool
    qubits: float
    rate: Rate


def _blocks() -> Iterator[Block]:
    for stat in [*tasks("headline", gadgets=4), *tasks("machines", construction="fixed")]:
        code, fixed = stat.json_metadata["code"], stat.json_metadata["construction"] == "fixed"
        total = len(chip_of(load_code(code), fixed=True).sites) if fixed else TOTAL_QUBITS[code]
        k = stat.json_metadata["k"] // (1 + fixed)
        yield Block(stat, fixed, total / k, rate_of(stat).converted(lambda rate, k=k: rate / k))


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


def comparison(block: Block, patches: Mapping[int, Interval]) -> list[str]:
    """The patches' distance at an equal rate, their qubits over the block's, and its time over theirs."""
    steps = block.stat.json_metadata["total_rounds"] * block.stat.json_metadata["steps_per_round"]
    if block.rate.high < patches[largest := max(patches)].low:
        saving, longest = 4 * largest**2 / block.qubits, steps / (STEPS * (largest + 2))
        return [f"over {largest}", f"over {math.floor(saving)}", f"under {math.ceil(10 * longest) / 10}"]
    if not block.rate.converged or block.rate.is_limit or not (d := equal_distance(patches, block.rate)):
        return ["not known"] * 3
    time = [steps / (STEPS * (each + 2)) for each in (d.best, d.high, d.low)]
    intervals = d, d.converted(lambda each: 4 * each**2 / block.qubits), time
    return ["{} [{}, {}]".format(*map(figures, each)) for each in intervals]


def savings_table() -> str:
    """A row for each code with the paper's gadgets, and then for each fixed chip."""
    rows = []
    for block in _blocks():
        code, d = block.stat.json_metadata["code"], block.stat.json_metadata["d"]
        equal, saving, time = comparison(block, _patches())
        name = code + ", fixed couplers" * block.fixed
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
        for block in (each for each in _blocks() if not each.rate.is_limit):  # A limit compares nothing.
            code = block.stat.json_metadata["code"]
            style = code_style(code, block.fixed) | {"marker": "o"}
            draw_rates(ax, [block.qubits], [block.rate], style, rings=False)
            if not block.fixed:  # which has its code's colour
                height = block.rate.best if block.rate.converged else block.rate.low
                left = beside | {"xytext": (-5, -2), "ha": "right"}
                ax.annotate(code, (block.qubits, height or block.rate.high), color=style["color"], **left)
        ax.set(xscale="log", yscale="log", xlim=(7, 3 * max(sizes)), ylim=(None, 0.03), axisbelow=True)
        ax.set(xlabel="physical qubits per logical qubit", ylabel="failures per shot per logical qubit")
        ax.grid(color="0.9", linewidth=0.5)
        grey = {"marker": "o", "color": NOTE_GREY, "linestyle": "none"}
        entries = {
            "surface code, storing": surface,
            "typical Pauli": series_style(0) | grey,
            "the same, fixed couplers": series_style(0, 1) | grey,
        }
        add_rate_legend(drawn, entries)
    return drawn
