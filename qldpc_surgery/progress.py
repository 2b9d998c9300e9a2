"""Saying on stderr what slow work is under way, and after Ctrl-C what was kept.

Work only names its stage and counts. A thread does the printing, so quick work stays silent and pays nothing.
"""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TextIO, cast

QUIET_SECONDS = 3.0


@dataclass
class Stage:
    """A piece of work. Its owner updates `done`, or `detail` where there is nothing to count."""

    name: str
    total: int | None = None
    done: int = 0
    detail: str = ""
    start: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        count = f"{self.done:,} of {self.total:,}" if self.total else f"{self.done:,}" if self.done else ""
        return ", ".join(filter(None, (self.name, count, self.detail)))


class _Display:
    def __init__(self) -> None:
        self.command: Stage | None = None
        self.stages: list[Stage] = []
        self.kept: dict[str, None] = {}
        self.closed = threading.Event()
        self.printed = 0.0

    def watch(self) -> None:
        while not self.closed.wait(QUIET_SECONDS / 6):
            now = time.monotonic()
            for outer in [self.command] if self.command else self.stages[:1]:
                # Lines come ever more rarely, so that a long job's log stays short. With no stage to name,
                # they wait longer, since the command may be printing its own.
                gap = (QUIET_SECONDS + (now - outer.start) / 10) * (1 if self.stages else 2.2)
                if now - max(outer.start, self.printed) >= gap:
                    self.print()

    def print(self) -> None:
        if stages := self.stages[:] or ([self.command] if self.command else []):
            self.printed = time.monotonic()
            seconds = self.printed - (self.command or stages[0]).start
            line = ": ".join(map(str, stages)) + (f" ({seconds:,.0f} s)" if seconds >= 1 else "")
            with contextlib.suppress(OSError, ValueError):  # a closed stderr must not stop the work
                sys.stderr.write(line + "\n")
                sys.stderr.flush()


class _Watched:
    """Standard error, with a note of when it was last written to."""

    def __init__(self, stream: TextIO, display: _Display) -> None:
        self._stream, self._display = stream, display

    def write(self, text: str) -> int:
        self._display.printed = time.monotonic()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextlib.contextmanager
def show_progress() -> Iterator[None]:
    """Inside this block, work that takes more than a few seconds reports on stderr, as in the command.

    Examples:
        >>> with show_progress():
        ...     code = qs.load_code("gb30")
    """
    display = _Display()
    watcher = threading.Thread(target=display.watch, daemon=True)
    with contextlib.suppress(RuntimeError):  # a login node may allow no more threads
        watcher.start()
    token = _display.set(display)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        for note in display.kept:
            interrupt.add_note(note)
        raise
    finally:
        _display.reset(token)
        display.closed.set()
        if watcher.is_alive():
            watcher.join()


@contextlib.contextmanager
def command_progress() -> Iterator[None]:
    """`show_progress` for a whole command, which is then never silent for long, even outside any stage."""
    with show_progress():
        display = _display.get()
        assert display
        display.command = Stage("still working")
        with contextlib.redirect_stderr(cast(TextIO, _Watched(sys.stderr, display))):
            yield


@contextlib.contextmanager
def working(name: str, *, total: int | None = None, announce: bool = False) -> Iterator[Stage]:
    """Name the work inside the block, such as "scheduling gb254". Stages may nest.

    Nothing can print during one long call into Stim or a SAT solver, which holds the interpreter. Where such
    a call is known to be slow, `announce` prints before it.
    """
    stage = Stage(name, total)
    if (display := _display.get()) is None:
        yield stage
        return
    display.stages.append(stage)
    try:
        if announce:
            display.print()
        yield stage
    finally:
        display.stages.pop()


def keep(note: str) -> None:
    """Record what a Ctrl-C from now on will not lose, such as "finished searches are in the cache"."""
    if display := _display.get():
        display.kept[note] = None


def interruption(interrupt: KeyboardInterrupt) -> str:
    """What to say of a Ctrl-C that came through `show_progress`."""
    return "; ".join(["interrupted", *getattr(interrupt, "__notes__", ["nothing was saved"])])
