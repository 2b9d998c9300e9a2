"""`qldpc-surgery circuit`."""

import argparse
import sys
from pathlib import Path

from qldpc_surgery.cli.options import CODE_HELP, add_circuit_options, circuit_options
from qldpc_surgery.errors import InputError
from qldpc_surgery.files import check_writable, write_files


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("code", metavar="CODE", help=CODE_HELP)
    add_circuit_options(parser, several=False)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the .stim file, with a manifest beside it (default: stdout)",
    )
    parser.add_argument("--dem", type=Path, metavar="FILE", help="write the detector error model too")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="draw a round's schedule (.pdf, .svg or .png)"
    )


def run(args: argparse.Namespace) -> None:
    """Write the circuit."""
    from qldpc_surgery.storage.export import circuit_text, export_files
    from qldpc_surgery.storage.request import MEMORY, CircuitRequest, build, rounds_note, schedule_note
    from qldpc_surgery.surgery.merged import MergedCode

    measure = ",".join(args.measure or [MEMORY])
    request = CircuitRequest(
        code=args.code, measure=measure, measure_physical=args.measure_physical, **circuit_options(args)
    )
    outputs = [path for path in (args.output, args.dem, args.picture) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("two of the outputs are the same file")
    for path in outputs:
        check_writable(path)
    built = build(request)
    files = export_files(built, args.output, dem=args.dem)
    if args.picture:
        from qldpc_surgery.analysis.pictures import schedule_picture
        from qldpc_surgery.analysis.style import render

        experiment = built.experiment
        merged = (experiment.measurements or [MergedCode(code=experiment.code)])[0]
        schedule = experiment.schedules[bool(experiment.measurements)]
        files[args.picture] = render(schedule_picture(merged, schedule), args.picture.suffix)
    write_files(files)
    for note in filter(None, [rounds_note(request), schedule_note([request.schedule], [built.metadata])]):
        print(note, file=sys.stderr)
    if args.output is None:
        sys.stdout.write(circuit_text(built))
