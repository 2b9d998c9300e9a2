"""`qldpc-surgery cancel`: end a sweep's Slurm jobs."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that was given to submit")


def run(args: argparse.Namespace) -> None:
    """Cancel the jobs that are still in the queue."""
    from qldpc_surgery.sweeps.slurm.submit import cancel_sweep

    count = len(cancel_sweep(args.folder))
    print(f"Cancelled {count} job{'s' * (count != 1)}. The rows are kept, and submitting again carries on.")
