"""Kill a sweep at random moments, and check that it loses nothing and leaves nothing behind (Linux).

    python -m experiments.checks.sweep_kills --kills 50

The sweep's decoder sleeps in place of working, and notes each batch in a ledger of its own, against which
the saved rows are checked.
"""

import argparse
import collections
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import sinter
import stim

SECONDS_A_SHOT = 1e-3
PATIENCE = 120  # seconds, after which something has hung
MAX_LOST_SECONDS = 30
BLOWS = [(target, number) for target in ("parent", "worker") for number in ("SIGKILL", "SIGTERM", "SIGINT")]
BLOWS.append(("group", "SIGINT"))  # Ctrl-C at a terminal


class Sleeper(sinter.Decoder, sinter.CompiledDecoder):
    """Takes its time over each batch, and writes down when it begins and ends one."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "Sleeper":
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = len(bit_packed_detection_event_data)
        with open("ledger", "a", buffering=1) as ledger:
            ledger.write(f"began {shots}\n")
            time.sleep(shots * SECONDS_A_SHOT)
            ledger.write(f"ended {shots}\n")
        return np.zeros((shots, 1), dtype=np.uint8)


def sleeper() -> dict[str, sinter.Decoder]:
    """The decoder, for `--decoder sweep_kills:sleeper`."""
    return {"sleeper": Sleeper()}


def processes(*, parent: int | None = None, session: int | None = None) -> list[int]:
    """The living processes with this parent, or in this session."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, its_parent, _, its_session = path.read_text().rpartition(")")[2].split()[:4]
            if state != "Z" and (int(its_parent) == parent or int(its_session) == session):
                found.append(int(path.parent.name))
    return found


def require(holds: object, claim: str) -> None:
    """Stop unless the claim holds."""
    if not holds:
        raise SystemExit(f"FAILED: {claim}")


def wait_until(condition: Callable[[], object], claim: str, patience: float = PATIENCE) -> None:
    """Stop unless the claim comes to hold in time."""
    deadline = time.monotonic() + patience
    while not condition():
        require(time.monotonic() < deadline, claim)
        time.sleep(0.05)


class Trial:
    """One folder, and the sweeps that are started in it one after another."""

    def __init__(self, folder: Path, workers: int) -> None:
        self.folder, self.workers, self.stats = folder, workers, folder / "out" / "stats.csv"
        for p in (0.1, 0.2):
            (folder / f"p={p}.stim").write_text(f"X_ERROR({p}) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
        (folder / "ledger").touch()

    def start(self, max_shots: int) -> "subprocess.Popen[bytes]":
        words = "-m qldpc_surgery sweep --circuits p=0.1.stim p=0.2.stim --decoder sweep_kills:sleeper"
        words += f" --out out --workers {self.workers} --max-shots {max_shots}"
        paths = [str(Path(__file__).parent.resolve()), *filter(None, [os.environ.get("PYTHONPATH")])]
        with open(self.folder / "log", "a") as log:
            return subprocess.Popen(
                [sys.executable, *words.split()],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as at a terminal
            )

    def saved(self) -> bytes:
        return self.stats.read_bytes() if self.stats.exists() else b""

    def batches(self) -> tuple[collections.Counter[int], ...]:
        """The sizes of the batches that began, that ended, and that were saved."""
        notes = [line.split() for line in (self.folder / "ledger").read_text().splitlines()]
        began, ended = ([int(n) for word, n in notes if word == wanted] for wanted in ("began", "ended"))
        saved = [int(line.partition(b",")[0]) for line in self.saved().splitlines()[1:]]
        return tuple(map(collections.Counter, (began, ended, saved)))

    def unsaved_seconds(self) -> float:
        began, _, saved = self.batches()
        return sum((began - saved).elements()) * SECONDS_A_SHOT

    def blow(self, target: str, name: str, delay: float, *, early: bool, rng: random.Random) -> float:
        """Strike a sweep `delay` after its first row, or its start if `early`, and return the work lost."""
        unsaved, before, sweep = self.unsaved_seconds(), self.saved(), self.start(10**12)
        try:
            if not early:
                wait_until(lambda: self.saved() != before, "the restart saves a row")
            if target == "worker":
                wait_until(lambda: processes(parent=sweep.pid), "the sweep starts workers")
            time.sleep(delay)
            require(sweep.poll() is None, f"the restart runs: {(self.folder / 'log').read_text()[-500:]}")
            before = self.saved()
            if target == "worker":
                os.kill(rng.choice(processes(parent=sweep.pid)), signal.Signals[name])
                wait_until(lambda: len(self.saved()) > len(before), "the sweep goes on without the worker")
                wait_until(lambda: len(processes(parent=sweep.pid)) == self.workers, "the worker is replaced")
                sweep.terminate()
            else:
                (os.killpg if target == "group" else os.kill)(sweep.pid, signal.Signals[name])
            wait_until(lambda: sweep.poll() is not None, "the sweep ends")
            wait_until(lambda: not processes(session=sweep.pid), "no process is left behind", patience=10)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(sweep.pid, signal.SIGKILL)
            sweep.wait()
        require(self.saved().startswith(before), "saved rows stay")
        _, ended, saved = self.batches()
        require(saved <= ended, "every row is a batch that was decoded, and none counts twice")
        return (self.unsaved_seconds() - unsaved) / self.workers

    def finish(self) -> int:
        """Run to a budget a little beyond what is saved, and return that budget."""
        so_far = sinter.read_stats_from_csv_files(self.stats) if self.saved() else []
        budget = max((stat.shots for stat in so_far), default=0) + 100
        require(self.start(budget).wait(timeout=10 * PATIENCE) == 0, "the last run succeeds")
        totals = [stat.shots for stat in sinter.read_stats_from_csv_files(self.stats)]
        require(totals == [budget] * 2, f"each task ends with exactly {budget} shots, not {totals}")
        return budget


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = random.Random(args.seed)
    with tempfile.TemporaryDirectory() as folder:
        trial, worst = Trial(Path(folder), args.workers), 0.0
        print(f"kill  signal   to      {'when':26}  rows saved  work lost by each worker")
        for kill in range(args.kills):
            target, name = BLOWS[kill % len(BLOWS)]
            # Batches grow with a run's age, so every tenth run lives until they are at their longest.
            delay, early = rng.uniform(50, 60) if kill % 10 == 9 else rng.uniform(0, 5), kill % 5 == 0
            lost = trial.blow(target, name, delay, early=early, rng=rng)
            rows, worst = trial.batches()[2].total(), max(worst, lost)
            moment = f"{delay:4.1f} s after its {'start' if early else 'first row'}"
            print(f"{kill + 1:4}  {name:7}  {target:6}  {moment:26}  {rows:10}  {lost:4.1f} s", flush=True)
        require(worst <= MAX_LOST_SECONDS, f"at most {MAX_LOST_SECONDS} s of work is lost")
        budget = trial.finish()
    print(f"Every restart resumed, no row was lost or doubled, and both tasks ended at {budget:,} shots.")
    print(f"No process was left behind. The most work lost was {worst:.1f} s a worker.")


if __name__ == "__main__":
    main()
