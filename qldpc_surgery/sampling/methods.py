"""The proposals that a task allows, and how they share its failures with each other and with thinning."""

import contextlib
from collections.abc import Callable, Container, Mapping, Sequence

import numpy as np
from scipy.special import logsumexp

from qldpc_surgery.sampling.annealing import Annealing, odds_of
from qldpc_surgery.sampling.faults import FaultSets
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.proposals import Proposal
from qldpc_surgery.sampling.splitting import Population
from qldpc_surgery.sampling.strings import StringProposal, strings_of
from qldpc_surgery.sampling.tubes.mixture import Listing, Tubes, list_operators
from qldpc_surgery.sampling.tubes.summed import SummedModel, TooManyClasses

TUBES, STRINGS = "tubes", "strings"
# Given a search's seed and a function that makes its list, this may return a copy that it has kept.
ListCache = Callable[[int, Callable[[], Listing]], Listing]


class Methods:
    """Makes one task's proposals."""

    def __init__(self, judge: Judge, cache: ListCache = lambda _, search: search()) -> None:
        self.judge, self._cache, strings = judge, cache, strings_of(judge.noise)
        self._strings = {STRINGS: StringProposal(judge.noise, strings)} if len(strings.goals) else {}
        self._model: SummedModel | None = None
        with contextlib.suppress(TooManyClasses):
            self._model = SummedModel(judge.noise, judge.dem) if judge.noise.checks.nnz else None
        self._seed: int | None = None
        self._added: Sequence[Sequence[int]] | None = None
        self._tubes: dict[str, Proposal] = {}

    def proposals(self, seed: int, added: Sequence[Sequence[int]] = ()) -> dict[str, Proposal]:
        """Those that can be made, with the tubes that a search from this seed lists, and those `added`."""
        if (model := self._model) and seed != self._seed:
            self._listing = self._cache(seed, lambda: list_operators(model, np.random.default_rng(seed)))
            self._seed, self._added, self._tubes = seed, None, {}
        if model and added != self._added and self._listing.errors.count:
            known = [error for error in added if max(error) < self.judge.noise.size]
            self._tubes = {TUBES: Tubes(self.judge.noise, model, self._listing, FaultSets.listed(known))}
            self._added = added
        return self._tubes | self._strings

    def suffice(self, names: Container[str]) -> bool:
        """Whether these proposals can be trusted with the rate where thinning does not converge.

        They are shaped for a decoder that is nearly the best possible. Another fails mostly on sets that
        they seldom draw: with correlated matching on a surface code of distance 13, they find only a third
        of the failures.
        """
        return TUBES in names and self.judge.nearly_optimal


def claims(
    proposals: Mapping[str, Proposal],
    plans: Mapping[str, Annealing],
    rng: np.random.Generator,
    population: Population,
) -> np.ndarray:
    """For each set, the logarithm of 1 plus each proposal's odds over its floor.

    Thinning counts the share 1 of that sum, and each proposal its own term, so nothing counts twice.
    """
    terms = [odds_of(each, rng, population).logs - plans[name].floor for name, each in proposals.items()]
    return logsumexp([np.zeros(population.sets.count), *terms], axis=0)
