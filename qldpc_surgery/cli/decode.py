"""`qldpc-surgery decode`: corrected outcomes and frames from recorded measurements."""

import argparse
import sys
import time
from pathlib import Path

import qldpc_surgery as qs
from qldpc_surgery.errors import InputError
from qldpc_surgery.files import check_writable, write_files

_PROGRESS_SECONDS = 5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("circuit", type=Path, metavar="FILE.stim", help="an exported circuit, with its manifest beside it")
    add("measurements", type=Path, metavar="MEASUREMENTS", help="each shot's results, in the circuit's order")
    add("--format", choices=["01", "b8"], help="Stim's format (default: b8 for a .b8 file, and otherwise 01)")
    add("--decoder", default="relay-bposd", metavar="NAME", help="(default: relay-bposd)")
    add(
        "--detectors",
        choices=["basis", "all"],
        help="decode X and Z errors apart, or together (default: apart where the circuit separates)",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="a CSV file, one row a shot (default: print it)")


def run(args: argparse.Namespace) -> None:
    """Write the table, and say on stderr how the data compare with the circuit's noise."""
    from qldpc_surgery.pipeline.manifest import manifest_path

    if args.output:
        inputs = (args.circuit, manifest_path(args.circuit), args.measurements)
        if args.output.is_file() and any(path.exists() and path.samefile(args.output) for path in inputs):
            raise InputError(f"{args.output} is an input; choose another output")
        check_writable(args.output)
    shown = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal shown
        if time.monotonic() - shown > _PROGRESS_SECONDS:
            shown = time.monotonic()
            print(f"decoded {done:,} of {total:,} shots", file=sys.stderr)

    options = {"format": args.format, "decoder": args.decoder, "detectors": args.detectors}
    decoded = qs.decode(args.circuit, args.measurements, **options, progress=progress)
    if args.output:
        write_files({args.output: decoded.to_csv()})
    else:
        sys.stdout.write(decoded.to_csv().decode())
    summary = f"{len(decoded.observables):,} shots"
    if decoded.observables.shape[1]:
        summary += f", {decoded.observables.any(axis=1).sum():,} with a wrong observable"
    print(
        f"{summary}; {decoded.detection_rate:.2%} of the detectors fired, "
        f"and the circuit's noise predicts {decoded.expected_detection_rate:.2%}",
        file=sys.stderr,
    )
