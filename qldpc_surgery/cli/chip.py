"""`qldpc-surgery chip`: the one set of qubits that serves every Pauli."""

import argparse
import sys
from pathlib import Path

import qldpc_surgery as qs
from qldpc_surgery.cli.arguments import print_notes
from qldpc_surgery.cli.options import CODE_HELP, add_option
from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.files import check_writable, write_files

_TEMPLATES, _PICTURES = (".toml", ".csv"), (".pdf", ".svg", ".png")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("code", metavar="CODE", help=CODE_HELP)
    add_option(parser, "construction", default="paper")
    add_option(
        parser,
        "measure",
        nargs="+",
        action="extend",
        help="list only what these Paulis need, with their bridges",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a listing (.json), a picture (.pdf, .svg, .png), or a calibration template: a .csv file, or a "
        ".toml hardware file with its .csv; may be repeated (default: print the listing)",
    )
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the chip as well")
    parser.add_argument("--json", action="store_true", help="print the listing even with -o")


def run(args: argparse.Namespace) -> None:
    """Write each output in the format of its suffix."""
    from qldpc_surgery.building import plan_items
    from qldpc_surgery.exports.chip_files import chip_listing, template_files
    from qldpc_surgery.exports.manifest import spread_json
    from qldpc_surgery.surgery.chip import chip_of
    from qldpc_surgery.surgery.planning import FIXED, check_construction

    check_construction(args.construction)
    outputs = [*args.output, *[args.picture] * bool(args.picture)]
    for path in outputs:
        known = _PICTURES if path == args.picture else (None, ".json", *_TEMPLATES, *_PICTURES)
        check_choice("format", path.suffix.lower() or None, known, where=str(path))
        check_writable(path)
        if any(
            Path(part).is_file() and path.exists() and path.samefile(part) for part in args.code.split("+")
        ):
            raise InputError(f"{path} is the code itself; choose another output")
    chip, measurements = chip_of(qs.load_code(args.code), args.construction == FIXED), None
    if args.measure:
        request = qs.CircuitRequest(code=chip.code, measure=args.measure, construction=args.construction)
        measurements = [each for each in plan_items(chip.code, request) if isinstance(each, qs.MergedCode)]
    listing = chip_listing(chip, args.construction, measurements)
    files: dict[Path, str | bytes] = {}
    for path in outputs:
        if path.suffix.lower() in _PICTURES:
            from qldpc_surgery.plots.machine_pictures import chip_picture
            from qldpc_surgery.plots.style import render

            files[path] = render(chip_picture(listing), path.suffix)
        elif path.suffix.lower() in _TEMPLATES:
            for name, blank in template_files(chip, listing, path).items():
                if name.is_file() and name.read_bytes() != blank.encode():
                    raise InputError(
                        f"{name} exists and may hold a calibration; remove it or choose another name"
                    )
                files[name] = blank
        else:
            files[path] = spread_json(listing)
    write_files(files)
    if args.json or not args.output:
        sys.stdout.write(spread_json(listing))
    most = "" if listing["exact"] else "up to "
    note = (
        f"{chip.code.name}: {len(listing['qubits']):,} qubits and {most}{listing['coupler_count']:,} "
        f"couplers, with {most}{listing['max_degree']:,} on one qubit"
    )
    if not listing["exact"]:
        note += ". Gadgets and bridges move with the Pauli; --measure lists what some Paulis need, "
        note += "and --construction fixed needs degree 8"
    print_notes(note)
