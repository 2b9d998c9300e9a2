"""Finished splitting runs and pilots: a file each in `estimates/`, until they are folded into one.

Each has a name of its own, so one that is in two places counts once.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
import sinter

from qldpc_surgery.errors import InputError, located
from qldpc_surgery.sampling.estimates import Run, with_runs
from qldpc_surgery.sampling.pilot import Plan
from qldpc_surgery.sweeps.budget import Shard
from qldpc_surgery.sweeps.store.records import read_record, write_record
from qldpc_surgery.sweeps.store.unfinished import Claim

ESTIMATES = "estimates.json"
_LOOSE = "estimates"
_VERSION = 2
_REMEDY = (
    "restore it from a copy, or move it out of the folder and run the sweep again, "
    "which makes its splitting runs afresh and keeps the direct samples"
)


class Finished(NamedTuple):
    """A run, or a pilot with its plan. A pilot of version 1 has neither."""

    shard: Shard | None
    seconds: float
    run: Run | None
    plan: Plan | None


class Estimates:
    """What a folder holds, by strong id and then by name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._seen: set[Path] = set()
        self.tasks: dict[str, dict[str, Finished]] = defaultdict(dict)
        self.refresh()
        self._read(folder / ESTIMATES)  # last, so that nothing is missed if it is being folded

    def refresh(self) -> None:
        """Read the runs that have ended since."""
        for path in sorted(set((self._folder / _LOOSE).glob("[!.]*.json")) - self._seen):
            self._seen.add(path)
            self._read(path)

    def runs(self, task: str) -> list[Run]:
        """A task's finished runs."""
        return [each.run for each in self.tasks[task].values() if each.run]

    def plans(self, task: str) -> dict[str, Plan]:
        """What a task's pilots have planned, by their names."""
        return {name: each.plan for name, each in self.tasks[task].items() if each.plan}

    def added_to(self, stat: sinter.TaskStats) -> sinter.TaskStats:
        """A task's statistics, with its runs if it has any."""
        runs = {name: each.run for name, each in self.tasks.get(stat.strong_id, {}).items() if each.run}
        return with_runs(stat, getattr(stat, "runs", {}) | runs) if runs else stat

    def fold(self) -> None:
        """Move every run into one file. The caller holds the folder."""
        if self._seen:
            _write(self._folder / ESTIMATES, self.tasks)
        with located(f"cannot write to the folder {self._folder}"):
            while self._seen:
                self._seen.pop().unlink(missing_ok=True)

    def copy_to(self, folder: Path, tasks: Collection[str]) -> None:
        """Replace another folder's runs by those of some tasks here."""
        if kept := {task: done for task, done in self.tasks.items() if task in tasks and done}:
            _write(folder / ESTIMATES, kept)
        else:
            (folder / ESTIMATES).unlink(missing_ok=True)

    def _read(self, path: Path) -> None:
        record = read_record(path, "tasks", remedy=_REMEDY, newest=_VERSION) or {"tasks": {}}
        try:
            for task, entries in record["tasks"].items():
                for name, entry in entries.items():
                    self.tasks[task][name] = _finished(entry if record["version"] > 1 else _migrated(entry))
        except (AttributeError, LookupError, TypeError, ValueError, msgspec.ValidationError):
            raise InputError(f"{path} is damaged; {_REMEDY}") from None


def _finished(entry: dict[str, Any]) -> Finished:
    """A saved entry. A number that is missing or that no run could give raises an error."""
    shard, seconds = entry["shard"], float(entry["seconds"])
    run = entry["run"] and msgspec.convert(entry["run"] | {"seconds": seconds}, Run)
    if run:
        counts = [run.counts[count] for count in ("any", "logical", "outcome", "both")]
        numbers = np.hstack([*counts, run.rest, run.fringe, *run.levels, *run.found, run.size - 1])
        if (run.levels and run.levels[-1].scale != 1) or not (np.isfinite(numbers) & (numbers >= 0)).all():
            raise ValueError
    return Finished(
        shard and Shard(*shard), seconds, run, entry["plan"] and msgspec.convert(entry["plan"], Plan)
    )


def _migrated(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry of version 1, whose runs had no tubes, and counted their families only at the end.

    A level has at least as many families as the end has, so the variances that this gives are not too low.
    """
    if run := entry["run"]:
        total, families = run["counts"]["any"][0], max(1.0, run["families"])
        rest = max(0.0, total - run["planted"])
        run = {
            "counts": run["counts"],
            "tubes": False,
            "rest": (rest, rest**2 / families),
            "fringe": min(1.0, run["capped"]) * rest,
            "levels": [
                (scale, rate, rate**2 / families)
                for scale, rate in zip(run["scales"], run["rates"], strict=True)
            ],
            "size": run["size"],
        }
    return entry | {"run": run, "plan": None}


def save_finished(folder: Path, claim: Claim, result: Run | Plan) -> None:
    """Save the result of a claim that has taken `claim.seconds` in all."""
    run, plan = (result, None) if isinstance(result, Run) else (None, result)
    entries = {claim.name: Finished(claim.shard, claim.seconds, run, plan)}
    _write(folder / _LOOSE / f"{claim.name}.json", {claim.task: entries})


def _write(path: Path, tasks: dict[str, dict[str, Finished]]) -> None:
    def plain(each: Finished) -> dict[str, Any]:
        run = each.run and {key: value for key, value in vars(each.run).items() if key != "seconds"}
        plan = each.plan and dataclasses.asdict(each.plan)
        return {"shard": each.shard, "seconds": round(each.seconds, 3), "run": run, "plan": plan}

    found = {task: {name: plain(each) for name, each in done.items()} for task, done in tasks.items() if done}
    write_record(path, {"version": _VERSION, "tasks": found}, indent=None)
