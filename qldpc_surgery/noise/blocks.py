"""A circuit's text as lines and REPEAT blocks, arranged so that no step straddles a block's edge."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from qldpc_surgery.errors import InputError

_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD")
_REPEAT = re.compile(r"(REPEAT(?:\[.*\])?) (\d+) \{")


class Repeat(NamedTuple):
    """A REPEAT block."""

    keyword: str  # with its tag
    repeats: int
    body: "list[str | Repeat]"


def is_operation(line: str) -> bool:
    """Whether a line other than a TICK acts on qubits."""
    return not line.startswith(_ANNOTATIONS)


def ends_step(item: str | Repeat) -> bool:
    """Whether a new step starts after `item`."""
    return isinstance(item, Repeat) or item.startswith("TICK")


def aligned_blocks(text: str) -> list[str | Repeat]:
    """The same instructions in the same order, with every block holding whole steps."""
    bodies: list[list[str | Repeat]] = [[]]
    for line in map(str.strip, text.split("\n")):
        if header := _REPEAT.fullmatch(line):
            block = Repeat(header[1], int(header[2]), [])
            bodies[-1].append(block)
            bodies.append(block.body)
        elif line == "}":
            bodies.pop()
        elif line:
            bodies[-1].append(line)
    return _align(bodies[0], [])


def _open_step(items: list[str | Repeat]) -> tuple[int, bool]:
    """Where the unfinished step starts, and whether it holds an operation."""
    start = len(items)
    while start and not ends_step(items[start - 1]):
        start -= 1
    return start, any(is_operation(line) for line in items[start:] if isinstance(line, str))


def _align(items: list[str | Repeat], done: list[str | Repeat]) -> list[str | Repeat]:
    for item in items:
        if isinstance(item, str):
            done.append(item)
            continue
        body = _align(item.body, [])
        cut, unfinished = _open_step(body)
        if not cut:
            raise InputError("a REPEAT block holds no TICK, so its steps are unknown; end its body with one")
        if not unfinished and not _open_step(done)[1]:
            done.append(item._replace(body=body))
            continue
        # (head tail)ⁿ is head (tail head)ⁿ⁻¹ tail, and the head ends a step.
        head, tail = body[:cut], body[cut:]
        _align(head, done)
        if item.repeats > 1:
            done.append(Repeat(item.keyword, item.repeats - 1, _align(tail + head, [])))
        done += tail
    return done


def unrolled_lines(items: list[str | Repeat]) -> Iterator[str]:
    """The lines in the order in which they run."""
    for item in items:
        if isinstance(item, str):
            yield item
        else:
            for _ in range(item.repeats):
                yield from unrolled_lines(item.body)


def operation_steps(text: str) -> Iterator[tuple[str, ...]]:
    """The lines that act on qubits, for each step that has any, with the blocks unrolled."""
    step: list[str] = []
    for line in itertools.chain(unrolled_lines(aligned_blocks(text)), ["TICK"]):
        if ends_step(line):
            yield from [tuple(step)] * bool(step)
            step = []
        elif is_operation(line):
            step.append(line)
