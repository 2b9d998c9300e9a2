"""Gathering tasks, and choosing among them by their metadata."""

import dataclasses
import operator
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import sinter

from qldpc_surgery.errors import InputError, check_choice, expect, listed, unknown
from qldpc_surgery.stats.fields import check_known, is_number, order, show, task_fields
from qldpc_surgery.sweeps.store.stats import read_stats

StatsLike = Iterable[sinter.TaskStats] | str | os.PathLike[str]
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def pooled(stats: StatsLike) -> list[sinter.TaskStats]:
    """One entry for each strong id. Nothing else is ever added together."""
    totals: dict[str, sinter.TaskStats] = {}
    for stat in _given(stats):
        try:
            totals[stat.strong_id] = totals[stat.strong_id] + stat if stat.strong_id in totals else stat
        except ValueError:
            raise InputError(f"task {stat.strong_id[:12]} appears with two different descriptions") from None
    return list(totals.values())


def _given(stats: StatsLike) -> list[sinter.TaskStats]:
    found = read_stats(Path(stats)) if isinstance(stats, str | os.PathLike) else listed(stats)
    return [expect(stat, sinter.TaskStats, "statistics", "give read_stats(...) or a path") for stat in found]


def select(stats: StatsLike, *conditions: str) -> list[sinter.TaskStats]:
    """Choose tasks by their metadata.

    Args:
        stats: Tasks from `read_stats` or `run_sweep`, or the path of a sweep's folder or CSV file.
        *conditions: Such as `code=gb62`, `noise!=si1000` and `p<=0.003`. All must hold, except that several
            `=` on one key are alternatives.

    Returns:
        The tasks that meet them.

    Examples:
        >>> [task.errors for task in qs.select("rates", "p<=0.001")]
        [40]
    """
    tasks = [(stat, task_fields(stat)) for stat in _given(stats)]
    rows = [fields for _, fields in tasks]
    tests: dict[tuple[str, str], list[str]] = {}
    for condition in conditions:
        match = re.fullmatch(r"\s*([^=!<>]+?)\s*(==?|!=|<=?|>=?)\s*(.*?)\s*", str(condition))
        if not match:
            raise InputError(f"cannot read the condition {condition!r}; write it as code=gb62 or p<=0.003")
        key, relation, text = match.groups()
        check_known([key], rows)
        if relation in _COMPARISONS and _number(text) is None:
            raise InputError(f"the condition {condition!r} needs a number after {relation}")
        if relation in ("=", "==") and not any(_holds(row.get(key), "=", text) for row in rows):
            seen = sorted({row[key] for row in rows if key in row}, key=order)
            raise unknown(key, text, map(show, seen[:40]))
        tests.setdefault((key, relation.replace("==", "=")), []).append(text)
    for (key, relation), texts in tests.items():
        join = any if relation == "=" else all
        tasks = [task for task in tasks if join(_holds(task[1].get(key), relation, text) for text in texts)]
    if conditions and not tasks:
        raise InputError(f"no task has {' and '.join(conditions)}")
    return [stat for stat, _ in tasks]


def relabel(
    stats: StatsLike, *, rename: Mapping[str, str] | None = None, ignore: Iterable[str] = ()
) -> list[sinter.TaskStats]:
    """Rename or drop metadata keys, so that other people's statistics make the right curves.

    Tasks keep their strong ids, so none are added together.

    Args:
        stats: Tasks from `read_stats` or `run_sweep`, or the path of a sweep's folder or CSV file.
        rename: Each key's new name, such as `{"distance": "d"}`. Dots name nested keys.
        ignore: Keys to drop, such as a seed that would give each task a curve of its own.

    Returns:
        The tasks with their new metadata.

    Examples:
        >>> "distance" in qs.relabel("rates", rename={"d": "distance"})[0].json_metadata
        True
    """
    changes: dict[str, Any] = dict.fromkeys(listed(ignore))
    changes |= expect(rename or {}, Mapping, "rename", "give a dict")
    known: set[str] = set()
    tasks = []
    for stat in _given(stats):
        if changes and isinstance(stat.json_metadata, dict):
            moved: list[tuple[str, Any]] = []
            metadata = _without(stat.json_metadata, changes, "", moved, known)
            for key, value in moved:
                if metadata.setdefault(changes[key], value) != value:
                    raise InputError(
                        f"renaming {key} would hide a task's own {changes[key]}; ignore that one"
                    )
            stat = dataclasses.replace(stat, json_metadata=metadata)
        tasks.append(stat)
    for key in changes:
        check_choice("metadata key", key, sorted(known))
    return tasks


def _without(
    table: dict[str, Any], changes: Mapping[str, Any], prefix: str, moved: list[Any], known: set[str]
) -> dict[str, Any]:
    """The table less the keys that change. Those to rename go in `moved`, and every key in `known`."""
    kept = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        known.add(name)
        value = _without(value, changes, f"{name}.", moved, known) if isinstance(value, dict) else value
        if name not in changes:
            kept[key] = value
        elif changes[name] is not None:
            moved.append((name, value))
    return kept


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _holds(value: Any, relation: str, text: str) -> bool:
    if relation in _COMPARISONS:
        return is_number(value) and _COMPARISONS[relation](value, float(text))
    if is_number(value):
        equal = value == _number(text)
    else:
        equal = str(value).lower() == text.lower() if isinstance(value, bool) else show(value) == text
    return equal == (relation == "=")
