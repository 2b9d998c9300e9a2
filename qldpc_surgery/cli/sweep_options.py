"""The options that say what to sweep, shared by `sweep` and `submit`."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qldpc_surgery as qs
from qldpc_surgery.cli.arguments import given_options, print_notes
from qldpc_surgery.cli.options import CODE_HELP, add_circuit_options, circuit_options
from qldpc_surgery.errors import InputError

if TYPE_CHECKING:
    from qldpc_surgery.sweeps.tasks import Sweep

# These may also be given with a sweep file, whose keys they replace.
_LIMITS = ("max_shots", "max_errors", "max_core_seconds", "precision")
_OVERRIDES = ("decoder", "detectors", "postselect", "method", *_LIMITS)


def add_sweep_options(parser: argparse.ArgumentParser) -> None:
    """Add the sweep file, and the flags that can stand for one."""
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="SWEEP.toml", help="in place of --code or --circuits")
    add("--code", **several, metavar="CODE", help=CODE_HELP)
    add_circuit_options(parser, several=True)
    add("--circuits", **several, metavar="FILE.stim", help="noisy circuits of your own, in place of --code")
    add(
        "--decoder",
        **several,
        metavar="NAME",
        help="relay-bposd (default), relay-bposd-fast, relay-bposd-best, relay-bposd-exact, bposd, "
        "pymatching, correlated-matching, tesseract or module:function",
    )
    add(
        "--detectors",
        **several,
        metavar="basis|all",
        help="what the decoder sees (default: the observables' own basis, where the circuit separates)",
    )
    add(
        "--postselect",
        **several,
        metavar="all|none|TAG",
        help="discard a shot when one of these detectors fires (default: those tagged postselect)",
    )
    add(
        "--method",
        choices=["direct", "splitting"],
        help="splitting reaches rates too low to sample, and samples the others (default: direct)",
    )
    add = parser.add_argument_group("each task's budget, over all invocations and shards").add_argument
    add("--max-shots", type=_count, metavar="N", help="stop after this many shots")
    add("--max-errors", type=_count, metavar="N", help="or after this many errors")
    add("--max-core-seconds", type=float, metavar="S", help="or after this much processor time")
    add(
        "--precision",
        type=float,
        metavar="F",
        help="or once the 95%% interval is within a factor 1 + F of the rate (with splitting, default: 0.25)",
    )


def read_sweep(args: argparse.Namespace) -> "Sweep":
    """The sweep that the arguments name."""
    keys = given_options(args, "code", "circuits", "measure", "measure_physical", "gadget") | circuit_options(
        args
    )
    if args.file is None:
        if not args.code and not args.circuits:
            raise InputError("there is nothing to sweep: give a sweep file, --code or --circuits")
        sweep = qs.make_sweep(**keys, **given_options(args, *_OVERRIDES))
    else:
        sweep = _load(args.file, keys, given_options(args, *_OVERRIDES))
    print_notes(*sweep.notes)
    return sweep


def _load(file: Path, keys: Collection[str], overrides: dict[str, Any]) -> "Sweep":
    """A sweep file. Other commands take a code in its place, so an error allows for that mistake."""
    try:
        if keys:
            flag = next(iter(keys)).replace("_", "-")
            raise InputError(f"--{flag} cannot be given with a sweep file; put it in that file")
        return qs.load_sweep(file, **overrides)
    except InputError as error:
        if file.suffix.lower() == ".toml":
            raise
        raise InputError(f"{error}. {file} was taken for a sweep file; a code goes after --code") from None


def _count(text: str) -> int | float:
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)  # 1e6 too; the sweep checks it
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
