"""Which task each worker samples next, and how many shots.

Tasks take turns, the one with the least time so far first, so a sweep that is stopped early has something
for every task, and the time that cheap tasks do not need goes to the costly ones.
"""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

from qldpc_surgery.sweeps.budget import Work, shots_needed
from qldpc_surgery.sweeps.tasks import SweepTask

# A kill loses the batches in flight. Long ones keep a vectorised decoder's lanes full.
MAX_BATCH_SECONDS = 10.0
_MIN_BATCH_SECONDS = 1.0
_GROWTH = 8  # a batch has at most this many times the shots of the one that was timed
_MIN_TURN_SECONDS = 3.0
_TURN_PER_SETUP = 30  # loading a task then costs about 3% of its time


@dataclass(eq=False)
class TaskState:
    """One task during a run."""

    task: SweepTask
    strong_id: str | None = None  # unknown until it is built
    done: Work = Work()  # by all runs and shards
    left: Work = Work(math.inf, math.inf, math.inf)  # for this run
    jobs: int = 0
    shots_in_flight: int = 0
    timed_shots: int = 0
    shots_per_second: float = 0
    setup_seconds: float = 0


class Planner:
    """Hands out batches until every allowance is spent."""

    def __init__(self, states: Iterable[TaskState], *, workers: int, start: float, deadline: float) -> None:
        self._open = [state for state in states if not state.left.spent]
        self._workers = workers
        self._start = start
        self._deadline = deadline
        self._turns: dict[int, tuple[TaskState, float]] = {}
        # A decoder's first batch runs alone, so that its kernels are compiled once, while others build.
        self._tried: set[str] = set()
        self._proven: set[str] = set()

    @property
    def compiling(self) -> set[str]:
        """The decoders whose first batch is still awaited."""
        return self._tried - self._proven

    def assign(self, slot: int) -> tuple[TaskState, int] | None:
        """A task and a number of shots, 0 to build it, or None if there is nothing to start now."""
        state, began = self._turns.get(slot, (None, 0.0))
        if state is None or not self._ready(state) or time.monotonic() - began > self._turn_seconds(state):
            self._open = [state for state in self._open if not state.left.spent]
            queue = sorted(self._open, key=lambda state: (state.jobs, state.done.seconds))
            state = next(filter(self._ready, queue), None)
            if state is None:
                return None
            self._turns[slot] = state, time.monotonic()
        shots = self._batch_shots(state) if state.strong_id else 0
        state.jobs += 1
        state.shots_in_flight += shots
        if shots:
            self._tried.add(state.task.decoder)
        return state, shots

    def finish(self, slot: int, shots: int, taken: Work, *, setup: float, sampling: float) -> None:
        """Account for a slot's job, which was for `shots` and spent these wall times."""
        state, began = self._turns[slot]
        self._turns[slot] = state, began + setup
        state.jobs -= 1
        state.shots_in_flight -= shots
        state.done += taken
        state.left -= taken
        if shots:
            self._proven.add(state.task.decoder)
            state.setup_seconds = max(state.setup_seconds, setup)
            state.timed_shots = int(taken.shots)
            state.shots_per_second = taken.shots / max(sampling, 1e-6)

    def _ready(self, state: TaskState) -> bool:
        if state.strong_id is None:
            return not state.jobs
        if state.task.decoder in self.compiling:
            return False
        return self._wanted(state) > 0

    def _wanted(self, state: TaskState) -> float:
        return shots_needed(state.left, state.done) - state.shots_in_flight

    def _turn_seconds(self, state: TaskState) -> float:
        fair = (self._deadline - time.monotonic()) * self._workers / len(self._open)
        return min(fair, max(_MIN_TURN_SECONDS, _TURN_PER_SETUP * state.setup_seconds))

    def _batch_shots(self, state: TaskState) -> int:
        now = time.monotonic()
        seconds = min(MAX_BATCH_SECONDS, max(_MIN_BATCH_SECONDS, (now - self._start) / 4))
        seconds = min(seconds, (self._deadline - now) / max(1, len(self._open) / self._workers))
        wanted = self._wanted(state)
        # Near its end a task is cut finer, which keeps all workers busy and the overshoot small.
        piece = max(
            wanted / max(2, self._workers / len(self._open)), state.shots_per_second * _MIN_BATCH_SECONDS
        )
        timed = (
            min(_GROWTH * state.timed_shots, state.shots_per_second * seconds)
            if state.timed_shots
            else _GROWTH
        )
        return max(1, math.ceil(min(wanted, piece, timed)))
