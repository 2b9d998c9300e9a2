"""Sorting tasks into curves. A curve holds only tasks that differ by its axis and what follows from it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qldpc_surgery.errors import InputError
from qldpc_surgery.stats.fields import Fields, check_known, is_number, order, task_fields
from qldpc_surgery.stats.rates import Rate, failure_rate
from qldpc_surgery.stats.selection import StatsLike, pooled

_OF_CIRCUIT = frozenset({"circuit", "circuit_id"})
_OF_ROUNDS = _OF_CIRCUIT | {"total_rounds"}
_OF_PAULI = _OF_CIRCUIT | {"measure", "gadgets", "steps_per_round", "observables", "outcome_observables"}
_OF_CODE = _OF_ROUNDS | {"code", "n", "k", "d", "rounds", "steps_per_round", "observables"}

# The keys that may change along each axis. Along p the circuit itself may not, though its file may.
FOLLOWERS = {
    "p": frozenset({"circuit"}),
    "rounds": _OF_ROUNDS,
    "padding": _OF_ROUNDS,
    "total_rounds": _OF_ROUNDS | {"rounds"},
    "basis": _OF_CIRCUIT | {"observables", "outcome_observables", "detectors"},
    "noise": _OF_CIRCUIT | {"gates", "steps_per_round"},
    **dict.fromkeys(("measure", "gadgets", "steps_per_round"), _OF_PAULI | {"total_rounds"}),
    **dict.fromkeys(("code", "n", "k", "d"), _OF_CODE),
}


class Point(NamedTuple):
    """One task's rate."""

    x: Any
    rate: Rate
    fields: Fields


@dataclass(frozen=True, kw_only=True)
class Curve:
    """Points in order along an axis, and the fields that they share."""

    fields: Fields
    points: tuple[Point, ...]
    joined: bool  # whether a line through the points means anything


def make_curves(
    stats: StatsLike,
    *,
    x: str = "p",
    per: str = "shot",
    counts: Sequence[str] = ("any",),
    apart: Sequence[str] = (),
) -> list[Curve]:
    """The curves of rate against the key `x`, one set for each of `counts`, split also by the keys `apart`.

    Tasks with the same description but different strong ids come from different circuits or decoders. Each
    becomes a curve of its own with an `id` field, and their neighbours, which may belong to either, are
    left unjoined.
    """
    tasks = [(stat, task_fields(stat)) for stat in pooled(stats)]
    if not tasks:
        raise InputError("there are no statistics to draw")
    check_known([x, *apart], [{"count": None}, *(fields for _, fields in tasks)])
    if lacking := sum(x not in fields for _, fields in tasks):
        raise InputError(
            f"{lacking} of {len(tasks)} tasks have no {x!r}; filter them out or choose another axis"
        )
    descriptions = Counter(frozenset(fields.items()) for _, fields in tasks)

    groups: dict[frozenset[tuple[str, Any]], list[Point]] = defaultdict(list)
    doubtful = set()
    for stat, fields in tasks:
        for count in dict.fromkeys(counts):
            if (rate := failure_rate(stat, count=count, per=per)) is None:
                continue
            shared = {key: value for key, value in fields.items() if key in apart or not _follows(key, x)}
            shared["count"] = count
            if descriptions[frozenset(fields.items())] > 1:
                doubtful.add(frozenset(shared.items()))
                shared["id"] = stat.strong_id
            groups[frozenset(shared.items())].append(Point(fields[x], rate, fields))

    curves = []
    for key, points in groups.items():
        points.sort(key=lambda point: order(point.x))
        places = {point.x for point in points}
        joined = key not in doubtful and len(places) == len(points) and all(map(is_number, places))
        curves.append(Curve(fields=dict(key), points=tuple(points), joined=joined))
    return curves


def _follows(key: str, x: str) -> bool:
    settings = x in ("decoder", "noise") and key.startswith((f"{x}_", f"{x}."))
    return key == x or settings or key in FOLLOWERS.get(x, _OF_CIRCUIT)
