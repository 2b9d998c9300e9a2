"""What a worker is asked to do, and how it does it."""

import time
import traceback
from dataclasses import dataclass
from pathlib import Path

import sinter

from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.errors import InputError
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sweeps.store.builds import load_task
from qldpc_surgery.sweeps.tasks import SweepTask


@dataclass(frozen=True, kw_only=True)
class Job:
    """Take a batch of shots or, with no shots, only build the task."""

    folder: Path
    task: SweepTask
    shots: int = 0
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Reply:
    """A job's statistics, with the wall time that went into sampling and into getting ready for it."""

    stats: sinter.TaskStats
    setup_seconds: float
    sampling_seconds: float


class Worker:
    """Keeps the latest task ready, and only that one, so memory does not grow with the number of tasks."""

    def __init__(self) -> None:
        self._key = ""
        self._task: sinter.Task | None = None
        self._sampler: OutcomeSampler | None = None

    def do(self, job: Job) -> Reply | InputError:
        """A job's reply, or the error that is to end the sweep."""
        stage = "building the circuit"
        try:
            start = time.monotonic()
            if self._task is None or self._key != job.task.key:
                self._task = self._sampler = None  # free the old before loading the new
                self._task, self._key = load_task(job.folder, job.task), job.task.key
            task, stage = self._task, "the decoder"
            if job.task.budget.needs_errors and not task.detector_error_model.num_errors:
                raise InputError(
                    "the circuit has no noise, so it would never reach max_errors; give max_shots"
                )
            if job.shots and self._sampler is None:
                decoder = make_decoder(job.task.decoder, job.task.settings)
                self._sampler = OutcomeSampler(task, decoder)
                self._sampler.warm_up()
            ready = time.monotonic()
            taken = sinter.AnonTaskStats()
            if job.shots and self._sampler:
                taken = self._sampler.sample(job.shots, seed=job.seed)
        except InputError as error:
            return InputError(f"{job.task}: {error}")
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{Path(frame.filename).name}, line {frame.lineno}"
            return InputError(f"{job.task}: {stage} failed with {type(error).__name__} ({place}): {error}")
        stats = sinter.TaskStats(
            strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata, **vars(taken)
        )
        return Reply(
            stats=stats,
            setup_seconds=ready - start,
            sampling_seconds=time.monotonic() - ready,
        )
