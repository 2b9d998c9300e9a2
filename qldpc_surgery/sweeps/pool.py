"""Worker processes that end with their parent, and are replaced when something kills them.

`sinter.collect` waits for ever on a killed worker, orphans its workers on SIGTERM, and wants every circuit
and error model in memory before it starts, so sweeps drive sinter's samplers from this pool.
"""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

# Plain subprocesses, unlike multiprocessing's, do not import the caller's script, which needs no guard.
_BOOT = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); sys.path[:] = sys.argv[2:];"
    "from qldpc_surgery.sweeps.worker import serve; serve(parent=int(sys.argv[1]))"
)
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"],
    "1",
)
_CRASHES = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL")
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cpus() -> int:
    """The fewest CPUs that the affinity mask, Slurm or a container's quota allows."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return max(1, min([*limits, *_quotas()]))


def _quotas() -> Iterator[int]:
    """The CPU quotas of this process's control group and of those above it, in cgroup v2 and v1."""
    groups = [("", "/"), ("cpu", "/")]  # a container often sees its own group as the root
    with contextlib.suppress(OSError, ValueError):
        lines = (line.split(":", 2) for line in _OWN_CGROUPS.read_text().splitlines())
        groups += [(kinds, path) for _, kinds, path in lines if not kinds or "cpu" in kinds.split(",")]
    for kinds, path in groups:
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if kinds else ("cpu.max",)
        for group in (own := Path(path.lstrip("/")), *own.parents):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # no limit is "max", or -1
                quota, period = " ".join(
                    (_CGROUPS / kinds / group / name).read_text() for name in names
                ).split()
                if int(quota) > 0:
                    yield math.ceil(int(quota) / int(period))


class Death(NamedTuple):
    """A worker's end: `killed` from outside, or else by its own fault."""

    cause: str
    killed: bool


class Pool:
    """Numbered slots, each with a worker that does one job at a time."""

    def __init__(self) -> None:
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._replies: queue.SimpleQueue[tuple[int, subprocess.Popen[bytes], Any]] = queue.SimpleQueue()

    def start(self, slot: int) -> None:
        """Give a slot a worker, unless it has one."""
        if slot not in self._workers:
            worker = self._workers[slot] = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(os.getpid()), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_THREAD | dict(os.environ),
            )
            threading.Thread(target=self._listen, args=(slot, worker), daemon=True).start()

    def send(self, slot: int, job: Any) -> None:
        """Hand a job to an idle slot."""
        self.start(slot)
        pipe = self._workers[slot].stdin
        assert pipe
        with contextlib.suppress(OSError):  # `receive` will report its death
            pipe.write(pickle.dumps(job))
            pipe.flush()

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        """A slot and its reply or its `Death`, or None if nothing happens in time."""
        try:
            slot, worker, reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            # A dead worker's pipe stays open if it has left a child behind.
            dead = [slot for slot, worker in self._workers.items() if worker.poll() is not None]
            return (dead[0], self._retire(dead[0])) if dead else None
        if self._workers.get(slot) is not worker:
            return None
        return slot, self._retire(slot) if reply is None else reply

    def close(self) -> None:
        """End every worker at once. They hold nothing that needs saving."""
        for worker in self._workers.values():
            worker.kill()
        for slot in list(self._workers):
            self._retire(slot)

    def _listen(self, slot: int, worker: "subprocess.Popen[bytes]") -> None:
        assert worker.stdout
        with worker.stdout, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._replies.put((slot, worker, pickle.load(worker.stdout)))
        self._replies.put((slot, worker, None))

    def _retire(self, slot: int) -> Death:
        worker = self._workers.pop(slot)
        assert worker.stdin
        with contextlib.suppress(OSError):
            worker.stdin.close()
        try:
            status = worker.wait(timeout=5)
        except subprocess.TimeoutExpired:
            worker.kill()
            status = worker.wait()
        if status >= 0:
            return Death(f"exit status {status}", killed=False)
        name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
        return Death(name, killed=name not in _CRASHES)
