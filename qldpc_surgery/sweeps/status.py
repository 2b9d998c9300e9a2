"""The work that a sweep has done and has left: read from its folder, or foreseen by a short trial."""

import dataclasses
import math
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sinter

from qldpc_surgery.errors import InputError
from qldpc_surgery.sweeps.budget import Budget, Work, shots_needed
from qldpc_surgery.sweeps.run import Progress, run_sweep
from qldpc_surgery.sweeps.store.builds import known_id
from qldpc_surgery.sweeps.store.folder import LATEST, Saved, latest_sweep
from qldpc_surgery.sweeps.tasks import Sweep

TRIAL_CORE_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class TaskStatus:
    """One task's statistics and the work left on it. What cannot be estimated yet is None."""

    fields: Mapping[str, Any]
    budget: Budget
    stats: sinter.TaskStats | None
    shots_left: int | None
    core_seconds_left: float | None
    at_least: bool  # no error has been seen, so the work left is likely more than estimated

    @property
    def finished(self) -> bool:
        """Whether the budget is used up."""
        return self.shots_left == 0


def sweep_status(folder: str | Path) -> list[TaskStatus]:
    """The state of each task of the latest sweep that was started in a folder, running or not."""
    folder = Path(folder)
    record = latest_sweep(folder)
    if record is None:
        raise InputError(f"no sweep has been started in {folder}: it has no {LATEST}")
    try:
        tasks = [(task["key"], task["description"], Budget(**task["budget"])) for task in record["tasks"]]
    except (KeyError, TypeError):
        raise InputError(f"{folder / LATEST} is damaged; running the sweep again mends it") from None
    stats = Saved(folder).stats
    return [_status(fields, budget, stats.get(known_id(folder, key) or "")) for key, fields, budget in tasks]


def estimate_sweep(
    sweep: Sweep,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    time_limit: float = 60,
    progress: Callable[[Progress], None] | None = None,
) -> list[TaskStatus]:
    """Estimate each task's work from a second of sampling, less what `out` holds. Nothing is kept."""
    saved = Saved(Path(out)).stats if out else {}
    trials = [
        dataclasses.replace(
            task, budget=dataclasses.replace(task.budget, max_core_seconds=TRIAL_CORE_SECONDS)
        )
        for task in sweep.tasks
    ]
    statuses = []
    with tempfile.TemporaryDirectory() as name:
        trial = dataclasses.replace(sweep, tasks=tuple(trials))
        stats = run_sweep(trial, name, workers=workers, time_limit=time_limit, progress=progress)
        tried = {stat.strong_id: stat for stat in stats}
        for task in sweep.tasks:
            strong_id = known_id(Path(name), task.key) or (out and known_id(Path(out), task.key)) or ""
            statuses.append(_status(task.fields, task.budget, saved.get(strong_id), tried.get(strong_id)))
    return statuses


def _status(
    fields: Mapping[str, Any],
    budget: Budget,
    stats: sinter.TaskStats | None,
    trial: sinter.TaskStats | None = None,
) -> TaskStatus:
    done, tried = (Work(one.shots, one.errors, one.seconds) if one else Work() for one in (stats, trial))
    left, seen = budget.work - done, done + tried
    shots = shots_needed(left, seen) if seen.shots or budget.max_errors is None else math.inf
    known = math.isfinite(shots)
    timed = seen.shots and (seen.seconds or not shots)  # a row keeps only milliseconds
    return TaskStatus(
        fields=fields,
        budget=budget,
        stats=stats,
        shots_left=math.ceil(shots) if known else None,
        core_seconds_left=shots * seen.seconds / seen.shots if known and timed else None,
        at_least=not seen.errors and shots < shots_needed(dataclasses.replace(left, errors=math.inf), seen),
    )
