"""What a sweep adds to its decoder's time and memory (Linux).

    python -m experiments.benchmarks.sweep_speed NAME

`decoder` compares a whole sweep's throughput with the decoder's own, and `workers` two workers with one, on
two idle cores. `tasks` times 1,000 tasks and a second run of them. `memory` gives a worker's peak on gb510.
Each ends with status 1 if it misses its target.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sinter
import stim

from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.sweeps.run import run_sweep
from qldpc_surgery.sweeps.spec import make_sweep
from qldpc_surgery.sweeps.store.stats import read_stats
from qldpc_surgery.sweeps.tasks import sinter_tasks

MAIN_JOB = {"code": "gb62", "measure": "X0", "p": 0.001}


class Usage(NamedTuple):
    """Of a command and its workers together, but for the peak, which is the largest process's."""

    wall_seconds: float
    core_seconds: float
    peak_megabytes: float
    first_row_seconds: float


def command(words: str, out: Path, *, meanwhile: Callable[[], None] = lambda: time.sleep(0.05)) -> Usage:
    """Run `qldpc-surgery sweep` with one worker."""
    start, first_row = time.time(), float("nan")
    arguments = [
        sys.executable,
        "-m",
        "qldpc_surgery",
        "sweep",
        *words.split(),
        "--workers=1",
        f"--out={out}",
    ]
    with tempfile.TemporaryFile("w+") as log:
        pid = os.posix_spawn(
            sys.executable,
            arguments,
            os.environ,
            file_actions=[(os.POSIX_SPAWN_DUP2, log.fileno(), stream) for stream in (1, 2)],
        )
        while not (ended := os.wait4(pid, os.WNOHANG))[0]:
            if math.isnan(first_row) and (out / "stats.csv").exists():
                first_row = time.time() - start
            meanwhile()
        _, status, usage = ended
        if status:
            log.seek(0)
            raise SystemExit(log.read())
    return Usage(time.time() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, first_row)


def decoder(folder: Path, seconds: float = 60) -> bool:
    """Shots for each second of processor time, with the sweep's start-up, Stim and figure all counted."""
    (task,) = sinter_tasks(make_sweep(**MAIN_JOB))
    compiled = make_decoder(task.decoder).compile_decoder_for_dem(dem=task.detector_error_model)
    events = task.circuit.compile_detector_sampler().sample(20_000, bit_packed=True)
    compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events[:100])

    times = []

    def decode_alone() -> None:
        """A machine's speed drifts, so the decoder is timed now and then while the sweep runs."""
        wall, start = time.monotonic(), time.process_time()
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        times.append(time.process_time() - start)
        time.sleep(4 * (time.monotonic() - wall))

    words = " ".join(f"--{key} {value}" for key, value in MAIN_JOB.items())
    usage = command(f"{words} --max-core-seconds {seconds}", folder, meanwhile=decode_alone)
    alone = len(times) * len(events) / sum(times)
    (stats,) = read_stats(folder)
    share = stats.shots / usage.core_seconds / alone
    print(f"The decoder alone: {alone:,.0f} shots a core-second, on gb62 X0 at p = 0.001.")
    print(
        f"A whole sweep: {stats.shots:,} shots ({stats.errors:,} errors) "
        f"in {usage.core_seconds:.1f} core-seconds."
    )
    print(f"That is {share:.0%} (target 80%), or {stats.shots / stats.seconds / alone:.0%} while it samples.")
    return share >= 0.8


class Timed(sinter.Decoder, sinter.CompiledDecoder):
    """The default decoder, noting in a file how many shots each worker has decoded by when."""

    def __init__(self, ledger: str) -> None:
        self.ledger, self.shots = ledger, 0

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "Timed":
        self.decoder = make_decoder("relay-bposd").compile_decoder_for_dem(dem=dem)
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        events = bit_packed_detection_event_data
        predicted = self.decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        self.shots += len(events)
        with open(self.ledger, "a") as file:
            file.write(f"{os.getpid()} {time.time()} {time.process_time()} {self.shots}\n")
        return predicted


def workers(folder: Path, seconds: float = 20) -> bool:
    """Shots for each second of wall time, while all the workers are under way."""
    run_sweep(make_sweep(**MAIN_JOB, max_shots=100), folder, workers=1)  # builds and compiles
    rates = []
    for count in (1, 2):
        ledger = folder / f"ledger{count}"
        timed = {"name": "sweep_speed:Timed", "ledger": str(ledger)}
        sweep = make_sweep(**MAIN_JOB, decoder=timed, max_shots=10**15)
        run_sweep(sweep, folder, workers=count, time_limit=seconds)
        notes = np.loadtxt(ledger, ndmin=2)
        each = [notes[notes[:, 0] == pid, 1:].T for pid in set(notes[:, 0])]
        start, end = max(wall[0] for wall, _, _ in each), min(wall[-1] for wall, _, _ in each)
        if len(each) < count or end - start < seconds / 4:
            raise SystemExit("The workers were too slow to start; the machine is busy.")
        busy, shots = sum(
            np.array([np.ptp(np.interp([start, end], wall, total)) for total in totals])
            for wall, *totals in each
        )
        rates.append(shots / (end - start))
        print(f"With {count}: {rates[-1]:,.0f} shots a second, using {busy / (end - start):.2f} cores.")
    print(f"Two workers give {rates[1] / rates[0]:.2f} times the throughput of one (target 1.8).")
    return rates[1] >= 1.8 * rates[0]


def tasks(folder: Path, count: int = 1000, decoder: str = "relay-bposd-fast") -> bool:
    """A small sweep and a large one of the same circuits, each run to its end, and the large one again."""
    usages = []
    for size in (10, count):
        values = [round(0.001 + 1e-6 * step, 6) for step in range(size // 10)]
        file, out = folder / f"{size}.toml", folder / str(size)
        file.write_text(
            'version = 1\ncode = "gb30"\nmeasure = {random = 10, letters = "X"}\nrounds = 1\neffort = 0\n'
            f'p = {values}\ndecoder = "{decoder}"\nmax_shots = 8\n'
        )
        usages.append(usage := command(str(file), out))
        print(
            f"{len(read_stats(out)):,} tasks: first row after {usage.first_row_seconds:.1f} s (target 60), "
            f"{usage.core_seconds:.0f} core-seconds in all, largest process {usage.peak_megabytes:.0f} MB."
        )
    saved, again = (out / "stats.csv").read_bytes(), command(str(file), out)
    unchanged = saved == (out / "stats.csv").read_bytes()
    print(
        f"Run again, it takes {'no' if unchanged else 'MORE'} shots, and {again.wall_seconds:.1f} s "
        f"(target 5), with {again.core_seconds:.1f} s of processor time."
    )
    flat = usage.peak_megabytes < 1.5 * usages[0].peak_megabytes
    return usage.first_row_seconds < 60 and flat and unchanged and again.wall_seconds < 5


def memory(folder: Path, code: str = "gb510", rounds: int = 24) -> bool:
    """The peak of a worker that builds the circuit and its error model, and then decodes."""
    peaks = []
    for detectors in ("basis", "all"):
        words = f"--code {code} --measure X0 --rounds {rounds} --p 0.001 --detectors {detectors}"
        peaks.append(command(f"{words} --max-shots 72", folder / detectors).peak_megabytes)
        (stats,) = read_stats(folder / detectors)
        print(
            f"{code} X0 over {rounds} rounds at p = 0.001, --detectors {detectors}: {peaks[-1]:,.0f} MB "
            f"(target 2,000), for {stats.shots} shots with {stats.errors} errors."
        )
    return max(peaks) < 2000


def main() -> None:
    checks = {check.__name__: check for check in (decoder, workers, tasks, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    check = checks[parser.parse_args().check]
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if check(Path(folder)) else 1)


if __name__ == "__main__":
    main()
