"""Placing a program's measurements in logical cycles, on blocks that are bridged in a line."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.programs.reading import Program
from qldpc_surgery.programs.reduction import Injection, Measurement, ReducedStep
from qldpc_surgery.progress import working
from qldpc_surgery.synthesis.options import is_transversal, working_distance

DEFAULT_PADDING = 1


class Surgery(NamedTuple):
    """A measurement by gadgets. It takes up every block from its first to its last."""

    number: int  # among the program's measurements, T gates included
    pauli: Pauli
    blocks: range
    cycle: int


@dataclass(frozen=True, kw_only=True)
class Timetable:
    """When each measurement is made."""

    blocks: int
    measured: int  # every measurement, whichever way it is made
    surgeries: list[Surgery]
    widths: list[int]  # for each cycle, the most blocks that one measurement spans
    bases: list[str]  # each block's transversal readout; none if the code has no such thing
    read: list[int]  # the measurements that it serves


def sampled_steps(program: Program) -> list[ReducedStep]:
    """A program's steps. Those after a T gate depend on its outcomes, so these are from one seeded run."""
    coin = random.Random(0)
    steps = []
    with working("reducing the program to measurements") as stage:
        for stage.done, step in enumerate(reduction := program.reduced()):
            steps.append(step)
            if isinstance(step, Injection):
                reduction.correct(
                    step, bool(coin.getrandbits(1)), False
                )  # the other outcome changes only signs
    return steps


def timetable(qubits: int, steps: Sequence[ReducedStep], block: StabilizerCode) -> Timetable:
    """Each measurement in the first cycle in which its blocks are free, or else in the readout.

    Magic states come in over the last block's spare bridge, so a T gate's measurement reaches that far.
    """
    k, count = block.k, -(-qubits // block.k)
    measured = [step for step in steps if isinstance(step, Measurement | Injection)]
    final = {n: step.pauli for n, step in enumerate(measured) if isinstance(step, Measurement) and step.final}
    bases, read = _readout(final, k, count) if is_transversal(block) else ([], [])
    skipped = set(read)
    surgeries: list[Surgery] = []
    widths: list[int] = []
    free = [0] * count
    for number, step in enumerate(measured):
        support = step.pauli.x | step.pauli.z
        if support and number not in skipped:
            first = ((support & -support).bit_length() - 1) // k
            stop = count if isinstance(step, Injection) else (support.bit_length() - 1) // k + 1
            cycle = max(free[first:stop])
            free[first:stop] = [cycle + 1] * (stop - first)
            surgeries.append(Surgery(number, step.pauli, range(first, stop), cycle))
            if cycle == len(widths):
                widths.append(0)
            widths[cycle] = max(widths[cycle], stop - first)
    return Timetable(
        blocks=count, measured=len(measured), surgeries=surgeries, widths=widths, bases=bases, read=read
    )


def merged_rounds(block: StabilizerCode, width: int) -> int:
    """The default length of a cycle whose widest measurement spans this many blocks."""
    return working_distance(block)


def _readout(final: dict[int, Pauli], k: int, count: int) -> tuple[list[str], list[int]]:
    """Each block's basis, by the votes of the final measurements, and those that agree with the result."""
    needs = {
        number: {
            (qubit // k, letter)
            for letter, part in zip("XZ", (p.x, p.z), strict=True)
            for qubit in bits(part)
        }
        for number, p in final.items()
    }
    possible = (need for need in needs.values() if len(need) == len(dict(need)))
    votes = Counter(pair for need in possible for pair in need)
    bases = ["X" if votes[block, "X"] > votes[block, "Z"] else "Z" for block in range(count)]
    return bases, [number for number, need in needs.items() if all(bases[b] == letter for b, letter in need)]
