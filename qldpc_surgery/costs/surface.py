"""The same program on surface codes, by Litinski's published rules of thumb (arXiv:1808.02892)."""

import math
from typing import NamedTuple

_THRESHOLD, _PREFACTOR = 0.01, 0.1  # a patch fails 0.1·(100p)^((d+1)/2) times a round
_MAX_DISTANCE = 999


class SurfaceCost(NamedTuple):
    """His fast block, which makes one Pauli measurement in d rounds. It has no factory."""

    distance: int
    physical_qubits: int
    rounds: int
    failure: float  # by his formula, and no measurement
    at_least: bool = False  # whether our own rate has only bounds, so that the patches may have to be larger

    def __str__(self) -> str:
        size = f"{self.physical_qubits:,} qubits and {self.rounds:,} rounds at distance {self.distance}"
        return f"{'at least ' * self.at_least}{size}, with no factory, by Litinski's formulas"


def surface_cost(qubits: int, measurements: int, p: float, failure: float) -> SurfaceCost | None:
    """The least odd distance that fails no more often than `failure`, if there is one.

    >>> surface_cost(100, 10**8, 1e-4, 0.01)[:2]
    (13, 77740)
    """
    tiles = math.ceil(2 * qubits + math.sqrt(8 * qubits) + 1)
    for distance in range(3, _MAX_DISTANCE + 1, 2) if 0 < p < _THRESHOLD else ():
        rounds = max(1, measurements) * distance
        faults = tiles * rounds * _PREFACTOR * (p / _THRESHOLD) ** ((distance + 1) / 2)
        if (own := -math.expm1(-faults)) <= failure:
            return SurfaceCost(distance, 2 * tiles * distance**2, rounds, own)
    return None
