"""`qldpc-surgery merge`: fold a sweep's shards into its stats.csv."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a sweep's folder, with no shard running")


def run(args: argparse.Namespace) -> None:
    """Merge, then print the table and draw the figure of everything in the folder."""
    from qldpc_surgery.cli.sweep_report import print_results
    from qldpc_surgery.sweeps.slurm.submit import check_not_queued
    from qldpc_surgery.sweeps.store.folder import merge_folder

    check_not_queued(args.folder)
    print_results(merge_folder(args.folder), args.folder)
