"""The benchmark's table and figure, from its records."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.benchmarks.decoders.shots import CIRCUITS
from experiments.studies.error_rates import stored
from qldpc_surgery.files import read_text
from qldpc_surgery.plots.drawing import draw_rates
from qldpc_surgery.plots.figures import add_legend
from qldpc_surgery.plots.style import WIDTHS, picture, series_style
from qldpc_surgery.stats.rates import binomial_rate

DEFAULT = "relay-bposd"
# Each decoder's shots a call. The peers take one at a time anyway, and a small batch keeps their turns short.
DECODERS = {DEFAULT: 4096, "relay-bposd-fast": 4096, "relay-bposd-best": 256}
DECODERS |= {"bposd": 4, "bplsd": 4, "relay-bp": 1, "tesseract": 1}
_FEWEST_FAILURES = 5  # of a point in the figure


@dataclasses.dataclass(frozen=True)
class Result:
    """One decoder on the first `shots` shots of one circuit."""

    shots: int
    failed: list[int]
    milliseconds: float  # a shot, in the one run that was timed

    def failures(self, shots: int) -> int:
        """The failures among the first `shots` shots."""
        return sum(shot < shots for shot in self.failed)


def read_records(path: Path) -> list[dict[str, Any]]:
    """A circuit's records, one a turn."""
    return [json.loads(line) for line in read_text(path).splitlines()] if path.exists() else []


def summarise(records: list[dict[str, Any]]) -> dict[str, Result]:
    """The result of each decoder of the timed run, which is the last in which the most took turns.

    Failures come from all runs.
    """
    run = max(
        {record["run"] for record in records},
        key=lambda run: (len({record["decoder"] for record in records if record["run"] == run}), run),
    )
    results = {}
    for decoder in DECODERS:
        own = [record for record in records if record["decoder"] == decoder]
        if timed := [record for record in own if record["run"] == run]:
            count = sum(record["stop"] - record["start"] for record in timed)
            results[decoder] = Result(
                shots=max(record["stop"] for record in own),
                failed=[shot for record in own for shot in record["failed"]],
                milliseconds=1000 * sum(record["seconds"] for record in timed) / count,
            )
    return results


def read(folder: Path) -> dict[str, dict[str, Result]]:
    """The results of each circuit that has records in a folder."""
    found = {name: read_records(folder / f"{name}.jsonl") for name in CIRCUITS}
    return {name: summarise(records) for name, records in found.items() if records}


def table(results: Mapping[str, Mapping[str, Result]]) -> str:
    """Each decoder's time and failures, and the default's failures on the same shots, in Markdown."""
    rows = []
    for name, found in results.items():
        for place, (decoder, result) in enumerate(found.items()):
            cells = [CIRCUITS[name] * (place == 0), f"`{decoder}`", stored.figures(result.milliseconds)]
            shared = min(result.shots, found[DEFAULT].shots) if DEFAULT in found else 0
            paired = f"{result.failures(shared)} to {found[DEFAULT].failures(shared)}" if shared else ""
            rows.append(
                [*cells, f"{len(result.failed):,} in {result.shots:,}", paired * (decoder != DEFAULT)]
            )
    return stored.table(["Circuit", "Decoder", "ms a shot", "Failures", "Against the default's"], rows)


def figure(results: Mapping[str, Mapping[str, Result]]) -> Figure:
    """Failure rate against time. A decoder with too few failures to have a rate is left out."""
    styles = {name: series_style(index) | {"linestyle": "none"} for index, name in enumerate(DECODERS)}
    with picture(WIDTHS["page"], 4.2) as drawn:
        for index, (name, found) in enumerate(results.items(), 1):
            ax = drawn.add_subplot(2, 2, index, title=CIRCUITS[name], xscale="log", yscale="log")
            ax.set(xlabel="CPU milliseconds a shot", ylabel="failures per shot")
            for decoder, result in found.items():
                if len(result.failed) >= _FEWEST_FAILURES:
                    rate = binomial_rate(len(result.failed), result.shots)
                    draw_rates(ax, [result.milliseconds], [rate], styles[decoder])
        add_legend(drawn, [Line2D([], [], label=name, **style) for name, style in styles.items()])
    return drawn
