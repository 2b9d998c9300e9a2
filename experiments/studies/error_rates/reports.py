"""What every result's report shares."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import sinter

from qldpc_surgery.errors import InputError
from qldpc_surgery.files import write_files
from qldpc_surgery.stats.rates import Rate, failure_rate
from qldpc_surgery.stats.tables import rate_table


def rate_of(stat: sinter.TaskStats) -> Rate:
    """A task's failures per shot."""
    if (rate := failure_rate(stat)) is None:
        raise InputError(f"task {stat.strong_id[:12]} has no shots")
    return rate


def write_tables(folder: Path, stats: Sequence[sinter.TaskStats], sections: Mapping[str, str]) -> None:
    """Write a result's Markdown tables under their headings, and then every task's counts."""
    seconds = sum(stat.seconds for stat in stats)
    parts = {**sections, f"Samples ({seconds:,.0f} core-seconds)": rate_table(stats, format="markdown")}
    command = "python -m experiments.studies.error_rates redraw"
    start = f"# {folder.name}\n\nWritten by `{command}`. Intervals are at 95%.\n"
    write_files(
        {folder / "tables.md": start + "".join(f"\n## {key}\n\n{text}" for key, text in parts.items())}
    )
