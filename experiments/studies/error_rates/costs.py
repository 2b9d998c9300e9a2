"""What gadgets, merged rounds and hardware models cost in failures."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import sinter
from scipy.stats import chi2_contingency

from experiments.studies.error_rates.reports import place, rate_of, write_tables
from qldpc_surgery.plots.figures import rate_figure
from qldpc_surgery.plots.style import save_figure
from qldpc_surgery.stats.selection import select
from qldpc_surgery.stats.tables import format_table
from qldpc_surgery.sweeps.store.stats import read_stats


def report_gadgets(results: Path) -> None:
    """Failures against the number of gadgets, and their spread over Paulis."""
    stats = read_stats(folder := place(results, "gadgets"))
    task = stats[0].json_metadata
    title = f"Paulis on {task['code']}, basis {task['basis']}, p = {task['p']}"
    figure = rate_figure(stats, x="gadgets", group=["steps_per_round"], title=title)
    save_figure(figure, folder / "figure.png")
    sections = {}
    for key in ("gadgets", "steps_per_round"):
        rows = []
        for decoder, value in sorted({(stat.decoder, stat.json_metadata[key]) for stat in stats}):
            chosen = select(stats, f"{key}={value}", f"decoder={decoder}")
            rates = [rate_of(stat).best for stat in chosen]
            spread = [f"{rate:.2e}" for rate in (fmean(rates), min(rates), max(rates))]
            errors = sum(stat.errors for stat in chosen)
            rows.append([decoder, value, len(chosen), errors, *spread, _chance_of_spread(chosen)])
        header = [
            "decoder",
            key,
            "tasks",
            "errors",
            "mean rate",
            "lowest",
            "highest",
            "p-value of equal rates",
        ]
        sections[f"By {key.replace('_', ' ')}"] = format_table(header, rows, format="markdown")
    write_tables(folder, stats, sections)


def _chance_of_spread(stats: Sequence[sinter.TaskStats]) -> str | None:
    if len(stats) < 2 or not any(stat.errors for stat in stats):
        return None
    counts = [(stat.errors, stat.shots - stat.errors) for stat in stats]
    return f"{chi2_contingency(counts, correction=False).pvalue:.2g}"


def report_rounds(results: Path) -> None:
    """The outcome's errors and the others' against the merged rounds, and the best count."""
    stats = read_stats(folder := place(results, "rounds"))
    counts = ["any", "outcome", "logical"]
    figure = rate_figure(stats, x="rounds", counts=counts, group=["count"], panels=["code", "p"])
    save_figure(figure, folder / "figure.png")
    rows = []
    for _, code, p in sorted(
        {tuple(stat.json_metadata[key] for key in ("d", "code", "p")) for stat in stats}
    ):
        rates = {
            stat.json_metadata["rounds"]: rate_of(stat) for stat in select(stats, f"code={code}", f"p={p}")
        }
        best = min(rates, key=lambda rounds: rates[rounds].best)
        rivals = sorted(
            rounds for rounds, rate in rates.items() if rounds != best and rate.low <= rates[best].high
        )
        rows.append([code, p, best, rates[best], ", ".join(map(str, rivals)) or None])
    header = ["code", "p", "best merged rounds", "failures per shot", "counts whose intervals overlap it"]
    write_tables(folder, stats, {"The best count": format_table(header, rows, format="markdown")})


def report_hardware(results: Path) -> None:
    """The noise models against their two-qubit gates' error."""
    stats = read_stats(folder := place(results, "hardware"))
    figure = rate_figure(stats, group=["noise"], panels=["code", "measure"], xlabel="two-qubit gate error p")
    save_figure(figure, folder / "figure.png")
    write_tables(folder, stats, {})
