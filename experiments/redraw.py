"""Draw the manual's figures, and write every measured number into its page, from what `results/` holds.

    python -m experiments.redraw

A page asks for the text NAME with the lines `<!-- measured: NAME -->` and `<!-- end -->`, and whatever stands
between them is replaced. Nothing is sampled.
"""

import re
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

import qldpc_surgery as qs
from experiments.benchmarks.decoders import report
from experiments.studies.circuit_distances import distances_table
from experiments.studies.error_rates import choices, footprint, headline
from experiments.studies.error_rates.stored import RESULTS, ROOT
from qldpc_surgery.files import read_text, write_files
from qldpc_surgery.plots.rate_ratio import rate_ratio_figure

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MEASURED = re.compile(r"^(<!-- measured: (\S+) -->\n).*?^(<!-- end -->)$", re.MULTILINE | re.DOTALL)
_DECODERS, _CONSTRUCTION = ROOT / "results/benchmarks/decoders", ROOT / "results/studies/construction"

TEXTS: dict[str, Callable[[], str]] = {
    "rates": headline.rates_table,
    "evidence": headline.evidence_table,
    "both-methods": headline.both_methods,
    "unconverged": headline.unconverged,
    "pinnacle": headline.pinnacle_table,
    "savings": footprint.savings_table,
    "random-paulis": choices.random_paulis,
    "rounds": choices.rounds_table,
    "at-once": choices.at_once_table,
    "gross": choices.gross_table,
    "fixed": choices.fixed_table,
    "moving": choices.moving_table,
    "distances": lambda: distances_table(ROOT / "results/studies/distances/circuits.json"),
    "decoders": lambda: report.table(report.read(_DECODERS)),
}
FIGURES: dict[Path, Callable[[], Figure]] = {
    RESULTS / "headline.png": headline.figure,
    RESULTS / "footprint.png": footprint.figure,
    _DECODERS / "benchmark.png": lambda: report.figure(report.read(_DECODERS)),
    _CONSTRUCTION / "gadgets.png": lambda: qs.merged_picture(qs.merge("gb62", "X0*Z1*Y7")),
    _CONSTRUCTION / "rate_ratio.png": rate_ratio_figure,
}


def filled(page: str) -> str:
    """A page's text with its measured parts up to date. A name with a slash is a file in `results/`."""

    def part(found: re.Match[str]) -> str:
        start, name, end = found.groups()
        text = read_text(ROOT / "results" / name) if "/" in name else TEXTS[name]()
        return f"{start}\n{text}\n{end}"

    return MEASURED.sub(part, page)


if __name__ == "__main__":
    for path, draw in FIGURES.items():
        qs.save_figure(draw(), path)
    write_files({page: filled(read_text(page)) for page in PAGES})
