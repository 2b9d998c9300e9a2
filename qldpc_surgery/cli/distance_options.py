"""`--distance` and its budget, shared by the commands that report a distance."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

from qldpc_surgery.codes.distance import Distance, code_distance, evident_distance
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.distance.bounds import Bounds
from qldpc_surgery.distance.search import DEFAULT_SECONDS, check_budget
from qldpc_surgery.errors import InputError

_SECONDS_BETWEEN_LINES = 5


def add(parser: argparse.ArgumentParser) -> None:
    """Add the flags to a command."""
    group = parser.add_argument_group("distance")
    group.add_argument(
        "--distance", action="store_true", help="search until the bounds meet or the budget ends"
    )
    group.add_argument(
        "--seconds",
        type=float,
        metavar="S",
        help=f"budget on the clock (default {DEFAULT_SECONDS:g}; inf for none)",
    )
    group.add_argument(
        "--steps", type=int, metavar="N", help="budget in steps of about 0.03 s, for a repeatable answer"
    )
    group.add_argument("--checkpoint", metavar="FILE", help="resume the search from FILE, and keep it there")


def search_options(args: argparse.Namespace) -> dict[str, Any] | None:
    """The keywords for a search that reports its progress, or None without `--distance`."""
    options = {name: getattr(args, name) for name in ("seconds", "steps", "checkpoint")}
    check_budget(args.seconds, args.steps)
    if args.distance:
        return options | {"progress": _progress_printer()}
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} applies to the search for the distance; add --distance")
    return None


def measure(code: StabilizerCode, args: argparse.Namespace) -> Distance | None:
    """Bounds on a code's distance, loose ones without `--distance`. None if it has no logical qubit."""
    options = search_options(args)
    return evident_distance(code) if options is None else code_distance(code, **options)


def describe_bounds(lower: int, upper: int) -> str:
    """Two bounds in words.

    >>> describe_bounds(6, 6), describe_bounds(5, 8)
    ('6 (proved)', 'at least 5 (proved), at most 8')
    """
    return f"{lower} (proved)" if lower == upper else f"at least {lower} (proved), at most {upper}"


def describe_distance(distance: Distance | None) -> str:
    """A code's distance in one line."""
    if distance is None:
        return "none, as there is no logical qubit"
    return f"{describe_bounds(distance.lower, distance.upper)}; witness {distance.witness}"


def as_json(distance: Distance | None) -> dict[str, Any] | None:
    """The value of the `distance` key."""
    if distance is None:
        return None
    return {"lower": distance.lower, "upper": distance.upper, "witness": str(distance.witness)}


def _progress_printer() -> Callable[[Bounds | Distance], None]:
    start = time.monotonic()
    due = start + 1

    def show(bounds: Bounds | Distance) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due and bounds.lower < bounds.upper:
            due = now + _SECONDS_BETWEEN_LINES
            print(
                f"{now - start:.0f} s: distance {bounds.lower} to {bounds.upper}; "
                f"about {bounds.share:.0%} of weight {bounds.lower} searched",
                file=sys.stderr,
            )

    return show
