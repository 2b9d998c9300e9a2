"""The relay decoder's settings and its presets."""

import dataclasses
import math
from typing import Any

from qldpc_surgery.decoders.base import Decoder, choice, setting
from qldpc_surgery.errors import InputError

STAGES = "propagation", "screening", "ensemble", "whole_osd", "strings", "degeneracy"  # in their order
_MOST = 10**9


@dataclasses.dataclass(frozen=True, kw_only=True)
class RelaySettings(Decoder):
    """All of the decoder's tuning, by stage. docs/decoders.md explains each setting.

    Weights and margins are log-likelihood ratios in nats. Beliefs and distances are in the 8-bit units of
    propagation, in which a typical fault's prior is 16.
    """

    # The first propagation, which has one lane for each shot.
    first_iterations: int = setting(12, 1, 10_000)
    first_memory: float = setting(0.2, -1, 1)
    first_scaling: float = setting(0.8, 0.1, 1)
    handover: float = setting(0.12, 0, 1)  # it stops at this many unsatisfied checks per detection event

    # Screening, which is OSD on the few faults that the first propagation suspected.
    trust_first: bool = choice(False, True)  # It then only repairs, and suspects nothing.
    suspect_below: int = setting(8, 0, 96)
    suspect_growth: int = setting(2, 0, 96)  # with each further iteration that the shot needed
    suspect_limit: int = setting(28, 0, 96)
    paired_below: int = setting(15, 0, 96)  # These two stand in for those on a model with Y errors, whose
    paired_growth: int = setting(1, 0, 96)  # parts look innocent to propagation.
    suspect_gap: float = setting(60.0, 0, 1000)  # a logical error that would add more raises no doubt
    repair_below: int = setting(20, 0, 96)  # the limit for a fault on an unsatisfied check
    largest_repair: int = setting(5, 0, _MOST)

    # The ensemble, which runs all lanes on one region at a time.
    max_runs: int = setting(12, 1, 1000)
    agree: int = setting(5, 1, 1000)  # solutions by OSD that settle a doubt; three lanes count as one
    iterations: int = setting(12, 1, 10_000)
    memory_low: float = setting(0.125, -1, 1)
    memory_high: float = setting(0.3, -1, 1)
    scaling: float = setting(0.9, 0.1, 1)
    osd_lanes: int = setting(4, 1, 32)
    osd_order: int = setting(100, 0, math.inf)
    margin: float = setting(14.0, 0, 1000)
    patience: int = setting(6, 0, 1000)
    region_size: int = setting(500, 1, _MOST)
    region_growth: int = setting(3, 1, 100)
    largest_region: int = setting(50_000, 1, _MOST)  # A region must hold a cluster as long as the circuit.
    reach: int = setting(20, 0, 250)
    reach_growth: int = setting(3, 0, 250)
    crowd: int = setting(200, 1, _MOST)

    # Its later runs, which are deep, and the unlikely clusters that get them even if the lanes agree.
    deep_from: int = setting(1, 0, 1000)
    deep_osd_order: int = setting(500, 0, math.inf)
    rarity: float = setting(0.001, 0, 1)
    runs_per_decade: float = setting(2.0, 0.1, 1000)

    # The search along strings, and the weighing of whole classes.
    shortest_string: int = setting(8, 1, _MOST)  # propagation finds the shorter ones by itself
    escape_length: int = setting(4, 1, _MOST)  # an escape weighs as much as so many typical faults
    weigh_within: float = setting(7.0, 0, 1000)  # loops overrate the class of a rival that is further

    discard_above: float = setting(1.0, 0, 1)
    window: int = setting(0, 0, math.inf)
    stride: int = setting(0, 0, math.inf)

    def __post_init__(self) -> None:
        super().__post_init__()
        for low, high in _ORDERED:
            if (value := getattr(self, low)) > (limit := getattr(self, high)):
                raise InputError(f"decoder setting {low} ({value}) is above {high} ({limit})")

    @property
    def nearly_optimal(self) -> bool:
        """Whether every setting lies between the default and `BEST`, whose failures splitting can plant."""
        usual = {each.name: getattr(RelaySettings, each.name) for each in dataclasses.fields(RelaySettings)}
        ranges = {name: sorted([value, BEST.get(name, value)]) for name, value in usual.items()}
        return all(low <= getattr(self, name) <= high for name, (low, high) in ranges.items())


_ORDERED = ("memory_low", "memory_high"), ("stride", "window")

FAST: dict[str, Any] = {
    "first_iterations": 20,
    "first_scaling": 0.9,
    "trust_first": True,
    "max_runs": 8,
    "agree": 1,
    "memory_low": 0.05,  # more memory converges sooner, but more often on a wrong correction
    "osd_lanes": 2,
    "margin": 0,
    "region_size": 120,
    "largest_region": 6000,
    "reach": 16,
    "deep_from": 8,
    "rarity": 0,
    "weigh_within": 0,
}
# The least search that finds nearly every close rival, as a confidence needs. The default stops once its
# lanes agree, and has seen no rival in a third of its failures.
THOROUGH: dict[str, Any] = {
    "suspect_below": 17,
    "suspect_gap": 1000.0,
    "agree": 16,
    "osd_order": 300,
    "patience": 16,
    "region_size": 1750,
    "reach": 30,
    "weigh_within": 7.0,
    "margin": 14.0,
}
BEST = THOROUGH | {"handover": 0, "deep_from": 0, "max_runs": 48, "rarity": 0.03, "runs_per_decade": 4}
# Propagation is unreliable on a graph with so few faults, and a wide search costs little.
TINY_FAULTS, TINY = 128, THOROUGH | {"suspect_below": 38, "margin": 32.0}
