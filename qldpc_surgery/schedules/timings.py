"""Summing a logical error's weight over the times at which its faults can happen.

Where two of its faults flip one check in different rounds, wrong results must join them. So an error of the
code may be rare in a circuit, or need more faults there, because its likeliest faults cannot all line up.
The sum is taken by a particle filter with a fixed rule, in plain arithmetic, so every machine agrees.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from qldpc_surgery.jit import kernel

_PARTICLES = 24
_SHIFTS = 3  # rounds tried for each fault, around that of a neighbour
_MIDDLE, _LAST = 24, 50  # the first fault's round, and the last that a word holds


@register_jitable
def ones(word: int) -> int:
    """The number of set bits."""
    count = 0
    while word:
        word, count = word & word - 1, count + 1
    return count


@register_jitable
def _closed(state: int, time: int) -> tuple[int, int]:
    """A check's state after a second flip, and how many more wrong results it then needs.

    A state has the round of an unpaired flip in its low octet, and above it a bit for each wrong result.
    """
    wrong = state >> 8 ^ (1 << (state & 255)) - 1 ^ (1 << time) - 1
    return wrong << 8, ones(wrong) - ones(state >> 8)


@kernel
def sum_over_times(
    errors: Any, faults: Any, variants: Any, results: np.ndarray, sums: Any, bound: float
) -> int:
    """Multiply each error's total by its weight in a round, and note the fewest faults met that make it.

    Return how many were done before the totals passed `bound`.
    """
    error_starts, members = errors
    check_starts, checks, variant_starts = faults
    weights, late = variants
    totals, fewest = sums
    slot = np.full(len(results), -1)  # for a check that the error flips, its column in `states`
    is_open = np.zeros(len(results), np.bool_)
    choices = 1
    for fault in range(len(variant_starts) - 1):
        choices = max(choices, variant_starts[fault + 1] - variant_starts[fault])
    # A particle counts its wrong results in column 0, and has a state for each check.
    states = np.zeros((_PARTICLES + 1, len(results) + 1), np.int64)
    following = np.zeros((_PARTICLES + 1, len(results) + 1), np.int64)
    masses, children = np.zeros(_PARTICLES + 1), np.zeros((_PARTICLES + 1, choices, _SHIFTS))
    for error in range(len(totals)):
        order = members[error_starts[error] : error_starts[error + 1]].copy()
        count, slots, masses[0], states[0, 0] = 1, 1, 1.0, 0
        for done in range(len(order)):
            # The fault that closes the most checks goes next, so that a bad choice of times shows early.
            best, anchor = -1, -1
            for index in range(done, len(order)):
                closed, last = 0, -1
                for entry in range(check_starts[order[index]], check_starts[order[index] + 1]):
                    if is_open[checks[entry]]:
                        closed, last = closed + 1, checks[entry]
                if closed > best:
                    best, anchor = closed, last
                    order[done], order[index] = order[index], order[done]
            fault = order[done]
            own = range(check_starts[fault], check_starts[fault + 1])
            for entry in own:
                if slot[checks[entry]] < 0:
                    for particle in range(count):
                        states[particle, slots] = 0
                    slot[checks[entry]], slots = slots, slots + 1
            first, kinds = variant_starts[fault], variant_starts[fault + 1] - variant_starts[fault]
            shifts, unit, kept, carried = _SHIFTS if best else 1, 0.0, 0, 0.0
            # The first pass weighs the children. In the second, the heavy ones all live on, and the light
            # ones take turns to carry the mass of the rest.
            for is_second in range(2):
                for particle in range(count):
                    for kind in range(kinds):
                        start = _MIDDLE
                        if best:
                            start = (states[particle, slot[anchor]] & 255) - late[first + kind, anchor] - 1
                        for shift in range(shifts):
                            base = min(max(start + shift, 0), _LAST)
                            if not is_second:
                                mass = masses[particle] * weights[first + kind]
                                for entry in own:
                                    check = checks[entry]
                                    if is_open[check]:
                                        time = base + late[first + kind, check]
                                        more = _closed(states[particle, slot[check]], time)[1]
                                        for _ in range(abs(more)):
                                            mass = (
                                                mass * results[check] if more > 0 else mass / results[check]
                                            )
                                children[particle, kind, shift] = mass
                                unit += mass / _PARTICLES
                                carried = unit / 2
                                continue
                            mass = children[particle, kind, shift]
                            carried += mass if mass < unit else 0.0
                            if (mass < unit and carried < unit) or kept > _PARTICLES:
                                continue
                            carried -= unit if mass < unit else 0.0
                            for column in range(slots):
                                following[kept, column] = states[particle, column]
                            for entry in own:
                                check = checks[entry]
                                state, time = states[particle, slot[check]], base + late[first + kind, check]
                                state, more = _closed(state, time) if is_open[check] else (state | time, 0)
                                following[kept, slot[check]] = state
                                following[kept, 0] += more
                            masses[kept], kept = max(mass, unit), kept + 1
            for entry in own:
                is_open[checks[entry]] = not is_open[checks[entry]]
            states, following, count = following, states, kept
        for fault in order:
            for entry in range(check_starts[fault], check_starts[fault + 1]):
                slot[checks[entry]] = -1
        total, fewest[error] = 0.0, 1 << 20
        for particle in range(count):
            total += masses[particle]
            fewest[error] = min(fewest[error], len(order) + states[particle, 0])
        totals[error] *= total
        bound -= totals[error]
        if bound < 0:
            return error + 1
    return len(totals)
