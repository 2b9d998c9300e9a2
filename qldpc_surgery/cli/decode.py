"""`qldpc-surgery decode`: corrected outcomes and frames from recorded measurements."""

import argparse
import sys
from pathlib import Path

import qldpc_surgery as qs
from qldpc_surgery.errors import InputError
from qldpc_surgery.files import check_writable, write_files


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("circuit", type=Path, metavar="FILE.stim", help="an exported circuit, or any other with detectors")
    add("measurements", type=Path, metavar="MEASUREMENTS", help="each shot's results")
    add(
        "--format",
        choices=["01", "b8", "r8", "ptb64", "hits", "dets", "npy", "csv", "qiskit"],
        help="qiskit has the first result last (default: the suffix, qiskit for .json, and otherwise 01)",
    )
    add("--decoder", default="relay-bposd", metavar="NAME", help="(default: relay-bposd)")
    add("--window", type=int, metavar="ROUNDS", help="decode so many rounds at a time, for a long circuit")
    add(
        "--detectors",
        choices=["basis", "all"],
        help="decode X and Z errors apart, or together (default: apart where that loses no distance)",
    )
    add("--confidence", action="store_true", help="search longer, and add the column failure_probability")
    add("-o", "--output", type=Path, metavar="FILE", help="a CSV file, one row a shot (default: print it)")


def run(args: argparse.Namespace) -> None:
    """Write the table, and say on stderr how the data compare with the circuit's noise."""
    from qldpc_surgery.pipeline.manifest import manifest_path, stim_path

    if args.output:
        inputs = (args.circuit, stim_path(args.circuit), manifest_path(args.circuit), args.measurements)
        if args.output.is_file() and any(path.exists() and path.samefile(args.output) for path in inputs):
            raise InputError(f"{args.output} is an input; choose another output")
        check_writable(args.output)
    decoder = args.decoder if args.window is None else qs.make_decoder(args.decoder, {"window": args.window})
    options = {"format": args.format, "decoder": decoder, "detectors": args.detectors}
    decoded = qs.decode(args.circuit, args.measurements, **options, confidence=args.confidence)
    table = decoded.to_csv()
    if args.output:
        write_files({args.output: table})
    else:
        sys.stdout.write(table.decode())
    for note in decoded.notes:
        print(note, file=sys.stderr)
    summary = f"{len(decoded.observables):,} shots"
    if decoded.observables.shape[1]:
        summary += f", {decoded.observables.any(axis=1).sum():,} with a wrong observable"
    print(
        f"{summary}; {decoded.detection_rate:.2%} of the detectors fired, "
        f"and the circuit's noise predicts {decoded.expected_detection_rate:.2%}",
        file=sys.stderr,
    )
