"""Tables as plain text, Markdown, CSV and LaTeX."""

import csv
import html
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import sinter

from qldpc_surgery.errors import check_choice
from qldpc_surgery.sampling.estimates import runs_of
from qldpc_surgery.stats.fields import (
    all_keys,
    is_number,
    naming_keys,
    order,
    set_aside,
    show,
    task_fields,
    values_of,
)
from qldpc_surgery.stats.rates import UNITS, Rate, failure_rate, failures
from qldpc_surgery.stats.selection import StatsLike, pooled

FORMATS = {".txt": "text", ".md": "markdown", ".csv": "csv", ".tex": "latex"}
NOT_TESTED = "not tested"

_LATEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row these two would be read as options of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


class Table(str):
    """A table's text, which a notebook shows as it prints."""

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def rate_table(stats: StatsLike, *, per: str = "shot", format: str = "text") -> str:
    """Tabulate each task's shots, errors and rate, with the outcome's and other errors apart.

    Rates have their 95% intervals, or an upper limit where no shot failed. If any is from splitting, a column
    gives each rate's method and the checks that it fails. Shots and errors are always direct samples.

    Args:
        stats: Tasks from `read_stats` or `run_sweep`, or the path of a sweep's folder or CSV file.
        per: `"shot"`, `"round"`, `"qubit"`, `"qubit-round"` or `"second"`.
        format: `"text"`, `"markdown"`, `"latex"` or `"csv"`. CSV is for programs, so it holds every metadata
            key and gives each number a column.

    Returns:
        The text, with a row for each task.

    Examples:
        >>> qs.rate_table("rates").count("\\n")
        3
    """
    tasks = pooled(stats)
    parts = ("errors", "rate", "low", "high")
    columns = [f"{kind}{part}" for kind in ("", "outcome_", "logical_") for part in parts] + ["per"]
    estimated = any(map(runs_of, tasks))
    columns += ["method", "runs", "doubts"] * estimated
    rows = [set_aside(task_fields(stat), ["shots", *columns]) for stat in tasks]
    descriptions = Counter(frozenset(row.items()) for row in rows)
    for stat, row in zip(tasks, rows, strict=True):
        if descriptions[frozenset(row.items())] > 1:
            row["id"] = stat.strong_id[:12]
    shown = naming_keys(rows)
    keys = [key for key in all_keys(rows) if key in shown or format == "csv"]
    ordered = sorted(zip(tasks, rows, strict=True), key=lambda task: [*map(order, values_of(task[1], keys))])

    words = ["errors", f"rate {UNITS.get(per)} [95%]", "outcome errors", "outcome rate", "other errors"]
    header = columns if format == "csv" else words + ["method"] * estimated
    body = [
        [*values_of(row, keys), stat.shots - stat.discards, *_rate_cells(stat, per, split=format == "csv")]
        for stat, row in ordered
    ]
    for cells, (stat, _) in zip(body, ordered if estimated else [], strict=False):
        rate = failure_rate(stat)
        if format != "csv":
            cells.append(method_note(rate))
        else:
            cells += [rate.method, rate.runs, "; ".join(rate.doubts)] if rate else [None] * 3
    return Table(format_table([*keys, "shots", *header], body, format=format))


def method_note(rate: Rate | None) -> str | None:
    """How a rate was found, and why to doubt it."""
    if rate is None or rate.method == "direct":
        return rate.method if rate else None
    doubt = f"; DOUBTFUL: {', '.join(rate.doubts)}" if rate.doubts else ""
    return f"splitting, {rate.runs:,} run{'s' * (rate.runs != 1)}{doubt}"


def rate_records(stats: StatsLike, *, per: str = "shot") -> list[dict[str, Any]]:
    """For JSON, each task that kept a shot, with its rates."""

    def numbers(rate: Rate | None) -> dict[str, float] | None:
        return {"rate": rate.best, "low": rate.low, "high": rate.high} if rate else None

    records = []
    for stat in pooled(stats):
        if rate := failure_rate(stat, per=per):
            record = {"metadata": stat.json_metadata, "decoder": stat.decoder, "strong_id": stat.strong_id}
            record |= {
                "method": rate.method,
                **(numbers(rate) or {}),
                "runs": rate.runs,
                "doubts": rate.doubts,
            }
            record |= {"shots": stat.shots, "errors": stat.errors, "discards": stat.discards}
            record["core_seconds"] = stat.seconds + sum(run.seconds for run in runs_of(stat))
            apart = {
                count: numbers(failure_rate(stat, count=count, per=per)) for count in ("outcome", "logical")
            }
            records.append(record | apart)
    return records


def _rate_cells(stat: sinter.TaskStats, per: str, *, split: bool) -> list[Any]:
    cells: list[Any] = []
    for count in ("any", "outcome", "logical"):
        errors, rate = failures(stat, count), failure_rate(stat, count=count, per=per)
        cells.append(NOT_TESTED if errors is None else errors)
        if split:
            cells += [float(f"{x:.6g}") for x in (rate.best, rate.low, rate.high)] if rate else [None] * 3
        elif count != "logical":
            cells.append(rate)
    return [*cells, per] if split else cells


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]], *, format: str = "text") -> str:
    """A table whose cells are numbers, rates, None or text. Text is never read as markup or as a formula."""
    check_choice("table format", format, FORMATS.values())
    body = list(rows)
    if format == "csv":
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows([map(_csv_cell, row) for row in (header, *body)])
        return out.getvalue()

    cell = {"text": _text_cell, "markdown": _markdown_cell, "latex": _latex_cell}[format]
    cells = [[cell(value) for value in row] for row in (header, *body)]
    right = [any(is_number(row[column]) for row in body) for column in range(len(header))]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        [text.rjust(w) if r else text.ljust(w) for text, w, r in zip(row, widths, right, strict=True)]
        for row in cells
    ]
    if format == "text":
        return "".join("  ".join(line).rstrip() + "\n" for line in lines)
    if format == "markdown":
        lines.insert(1, ["-" * (w - 1) + (":" if r else "-") for w, r in zip(widths, right, strict=True)])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)
    head, *rest = [" & ".join(line) + r" \\" for line in lines]
    begin = rf"\begin{{tabular}}{{{''.join('r' if r else 'l' for r in right)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *rest, r"\hline", r"\end{tabular}", ""])


def _text_cell(value: Any) -> str:
    return f"{value:,}" if is_number(value) and isinstance(value, int) else show(value)


def _markdown_cell(value: Any) -> str:
    return (
        re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", show(value)) if isinstance(value, str) else _text_cell(value)
    )


def _latex_cell(value: Any) -> str:
    if not isinstance(value, Rate):
        return "".join(_LATEX.get(letter, letter) for letter in _text_cell(value))
    mantissa, exponent = f"{value.high if value.is_limit else value.best:.2e}".split("e")
    power = rf"\times 10^{{{int(exponent)}}}"
    if value.is_limit:
        return f"$< {mantissa} {power}$"
    above, below = (gap / 10 ** int(exponent) for gap in (value.high - value.best, value.best - value.low))
    return f"${mantissa}^{{+{above:.2f}}}_{{-{below:.2f}}} {power}$"


def _csv_cell(value: Any) -> str:
    text = "" if value is None else show(value)
    # A spreadsheet would evaluate the Pauli -Y3 as minus the cell Y3.
    return f"'{text}" if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text
