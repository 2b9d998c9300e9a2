"""Keeping the user's environment from changing what is asked of Slurm."""

import contextlib
import os
from collections.abc import Iterable, Iterator

_MEMORY = ("MEM_PER_NODE", "MEM_PER_CPU", "MEM_PER_GPU")
# The variable for --some-option is SBATCH_SOME_OPTION, except for these.
_IRREGULAR = {
    "array": ("ARRAY_INX",),
    "cluster": ("CLUSTERS",),
    "requeue": ("REQUEUE", "NO_REQUEUE"),
    "switches": ("REQ_SWITCH", "WAIT4SWITCH"),
    "time": ("TIMELIMIT",),
    **dict.fromkeys(("mem", "mem-per-cpu", "mem-per-gpu"), _MEMORY),
}
_OF_JOB = ("SLURM_", "SLURMD_", "SRUN_", "SUBMITIT_")
_OF_SITE = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")  # how to reach the controller


@contextlib.contextmanager
def submitting(options: Iterable[str]) -> Iterator[None]:
    """Hide the variables that would beat these #SBATCH options. The others stay, as the site's defaults.

    Inside a job, its own variables are hidden too: they would pass to the new jobs, and can stop `srun`.
    """
    names = {
        f"SBATCH_{name}"
        for option in options
        for name in _IRREGULAR.get(option, [option.upper().replace("-", "_")])
    }
    if "SBATCH_CLUSTERS" in names:
        names.add("SLURM_CLUSTERS")
    if "SLURM_JOB_ID" in os.environ:
        names |= {name for name in os.environ if name.startswith(_OF_JOB) and name not in _OF_SITE}
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


def default_clusters() -> str:
    """Where `sbatch` sends a job whose script does not say. Empty for the local cluster."""
    return os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")


def asking() -> dict[str, str]:
    """The environment for `squeue` and `scancel`, without the variables that change which jobs they see."""
    hidden = ("SQUEUE_", "SCANCEL_", "SLURM_CLUSTERS")
    return {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
