"""Keeping the best of the timings that the searches propose."""

import math
from typing import NamedTuple

from qldpc_surgery.progress import Stage
from qldpc_surgery.schedules.judge import TimingJudge, Verdict
from qldpc_surgery.schedules.squeeze import squeezed

_LEADERS = 4
_CLOSE = 1.2  # a timing whose score is within this factor of the lead gets a second search
_GATE_WORK = 4000  # to place and read a timing
_FAULT = 2  # one more fault in the lightest error is worth this factor in the estimate, for the sake of low p


class Entry(NamedTuple):
    """A timing and its verdict. A lower score is better."""

    score: float
    steps: list[int]
    verdict: Verdict
    searches: int = 0  # for more errors of this very timing


class Contest:
    """The leading timings so far. No error that has `goal` faults counts against a timing's weight."""

    def __init__(self, judge: TimingJudge, goal: int, stage: Stage, *, thorough: bool = True) -> None:
        self._thorough = thorough
        self.judge, self.round, self.goal, self._stage = judge, judge.round, goal, stage
        self.leaders: list[Entry] = []
        self._seen: set[tuple[int, ...]] = set()

    @property
    def distinct(self) -> int:
        """How many different timings were entered."""
        return len(self._seen)

    def enter(self, steps: list[int], *, in_full: bool = True) -> Entry | None:
        """Judge a timing with its idling squeezed out. Only `in_full` does a hopeless one get an entry."""
        steps = steps if self.round.gathered else squeezed(self.round, steps)
        start = min(steps)
        is_new = (key := tuple(step - start for step in steps)) not in self._seen
        self._seen.add(key)
        self._stage.done += 1
        self.judge.work += _GATE_WORK * len(steps)
        if not (is_new or in_full):
            return None
        bound = math.inf if in_full or len(self.leaders) < _LEADERS else self.leaders[-1].score
        entry = self._entry(steps, self.judge.verdict(steps, bound=bound))
        if self._thorough and entry.score <= (self.leaders[0].score * _CLOSE if self.leaders else math.inf):
            entry = self._entry(steps, self.judge.verdict(steps, bound=bound, again=True))._replace(
                searches=1
            )
        if is_new:
            self.leaders = sorted([*self.leaders, entry], key=lambda each: each.score)[:_LEADERS]
        return entry if entry.score <= bound else None

    def confirm(self, searches: int) -> None:
        """Search for more errors until the leader has had `searches`: its worst may have been missed."""
        while (done := self.leaders[0].searches) < searches:
            steps = self.leaders[0].steps
            self.leaders[0] = self._entry(steps, self.judge.verdict(steps, again=True))._replace(
                searches=done + 1
            )
            self.leaders.sort(key=lambda each: each.score)

    def _entry(self, steps: list[int], verdict: Verdict) -> Entry:
        return Entry(verdict.rate * _FAULT ** max(self.goal - verdict.weight, 0), steps, verdict)
