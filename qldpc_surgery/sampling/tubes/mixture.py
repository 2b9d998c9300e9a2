"""The mixture of tubes. A tube is an operator of the summed model and a time, and its label is those two.

A tube's pieces are its operator's elementary classes and the hooks that lie wholly on it. It boosts four
kinds of fault: those of an elementary piece; those of a hook; those that a loop joins to a piece, such as a
hook that is half on the operator or the Z part of a Y; and wrong results of the checks that a piece flips.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.special import logsumexp

from qldpc_surgery.dem.matrices import odd_entries
from qldpc_surgery.dem.pairs import column_digests, fixed_noise
from qldpc_surgery.jit import kernel
from qldpc_surgery.sampling.faults import FaultSets, ScalableNoise
from qldpc_surgery.sampling.proposals import Groups, Odds, Proposal
from qldpc_surgery.sampling.tubes.search import cheapest_operators, costs_of
from qldpc_surgery.sampling.tubes.summed import SummedModel

MAX_OPERATORS = 200_000
_OPERATORS_A_CLASS = 400
_MEAN = 0.5  # faults that a tube plants on an elementary piece, at a strength of 1
# The Bhattacharyya bound overrates a hook, since hooks exclude each other and have fewer ticks to happen at.
_HOOK_WORTH = 0.4
_FRINGE = 1 / 8  # The fringe of a list that had to be cut is all but this first part of it.
_ADDED_SHARE = 0.05  # of the mixture, at least, for the operators that thinning found
# A set's odds count the operators that its missed faults suggest: at most so many, within so many nats.
_SHORTLIST, _MARGIN = 48, 9.0
_TELLING = 4.0  # the least boost for which a fault suggests an operator
_CHUNK = 1 << 14


class Listing(NamedTuple):
    """Logical errors as sets of the circuit's faults, whose times do not matter, and which are the fringe."""

    errors: FaultSets
    fringe: np.ndarray


def list_operators(model: SummedModel, rng: np.random.Generator) -> Listing:
    """The likeliest operators that a search finds, hooks included.

    The *fringe* is those that the search met only once, and the tail of a list that had to be cut. If each
    eightfold of the list adds at most half as much as the last, the list lacks less than its tail adds.
    """
    most = min(MAX_OPERATORS, _OPERATORS_A_CLASS * len(model.elementary))
    operators, once = cheapest_operators(model, rng, 2 * most)
    totals = _Shares(model).totals(_with_hooks(model, operators.matrix(model.masses.shape[1])))
    kept = np.argsort(-totals, kind="stable")[:most]
    tail = (np.arange(len(kept)) >= _FRINGE * most) & (operators.count > most)
    operators = operators.take(kept)
    return Listing(operators._replace(faults=model.faults[operators.faults]), once[kept] | tail)


class _Shares:
    """The logarithm of a tube's share of the mixture is a sum of one term for each piece, less a constant."""

    def __init__(self, model: SummedModel) -> None:
        costs, hook = costs_of(model.masses), np.ones(model.masses.shape[1], bool)
        hook[model.elementary] = False
        least = costs.min(axis=0)
        self.hook_odds = hook * np.exp(np.minimum(model.parts @ least - least, 300))
        bonuses = _HOOK_WORTH * np.log1p(self.hook_odds * np.exp(least - costs))
        self.terms = np.round(np.where(hook, bonuses, -costs), 2).T.copy()  # by piece and time
        self._distinct, self._repeats = np.unique(self.terms, axis=1, return_counts=True)

    def totals(self, pieces: scipy.sparse.csr_matrix) -> np.ndarray:
        """For each operator, the logarithm of its share over all times."""
        chunks = (
            pieces[start : start + _CHUNK] @ self._distinct for start in range(0, pieces.shape[0], _CHUNK)
        )
        return np.concatenate(
            [np.zeros(0), *(logsumexp(each + np.log(self._repeats), axis=1) for each in chunks)]
        )


class Tubes(Proposal):
    """The tubes of some listed operators, and of the logical errors that are `added` to them."""

    def __init__(self, noise: ScalableNoise, model: SummedModel, listing: Listing, added: FaultSets) -> None:
        errors, size = FaultSets.stacked([listing.errors, added]), model.masses.shape[1]
        operators = odd_entries(
            errors._replace(faults=model.classes[errors.faults]).matrix(size) @ model.parts
        )
        # An added operator counts as fringe, so one that is there already is left out.
        digests = column_digests(operators.T, fixed_noise("classes", size, np.uint64))
        kept = np.union1d(np.arange(listing.errors.count), np.unique(digests, return_index=True)[1])
        self._operators = _with_hooks(model, operators[kept])
        self._holding = self._operators.tocsc()
        self._fringe = np.append(listing.fringe, np.ones(added.count, bool))[kept]
        shares = _Shares(model)
        natural = shares.totals(self._operators)
        totals = natural - logsumexp(natural[: listing.errors.count])
        new = slice(listing.errors.count, None)
        totals[new] = np.maximum(totals[new], np.log(_ADDED_SHARE / max(1, len(totals[new]))))
        self._totals = totals - logsumexp(totals)
        self._offsets, self._terms = self._totals - natural, shares.terms
        self._cumulative = np.cumsum(np.exp(self._totals))
        groups = Groups(model.classes, np.ones(noise.size), model.ticks, model.fading)
        super().__init__(noise, groups, _kinds(model, shares.hook_odds))

    def _set_strengths(self, strengths: np.ndarray) -> None:
        super()._set_strengths(strengths)
        self._boosting = self._boosts.tocsc()
        self._bases = self._terms - self._boosts @ self._masses.T

    def pick(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw an operator, and then a time."""
        operators = np.searchsorted(self._cumulative[:-1], rng.random(count), side="right")
        logs = self._operators[operators] @ self._terms
        return np.column_stack([operators, (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)])

    def _pieces(self, labels: np.ndarray) -> tuple[scipy.sparse.csr_matrix, np.ndarray]:
        return self._operators[labels[:, 0]], labels[:, 1]

    def fringe(self, labels: np.ndarray) -> np.ndarray:
        """Whether each tube's operator is in the list's fringe."""
        return self._fringe[labels[:, 0]]

    def odds(
        self, rng: np.random.Generator, sets: FaultSets, errors: FaultSets, labels: np.ndarray | None = None
    ) -> Odds:
        """Add up the tubes suggested by the faults that the decoder missed, or else by all faults."""
        missed = sets.within(errors)
        missed |= (sets.sums(missed) == 0)[sets.owners]
        classes, ticks = self.groups.of_fault[sets.faults], self.groups.ticks[sets.faults]
        order, starts = (
            np.lexsort((classes, sets.owners)),
            np.searchsorted(sets.owners, np.arange(sets.count + 1)),
        )
        found = Odds(
            np.full(sets.count, -np.inf),
            np.zeros((sets.count, 2), np.int64) if labels is None else labels.copy(),
            np.zeros(sets.count, bool),
        )
        pieces, holding, boosting = self._operators, self._holding, self._boosting
        _add_up(
            (starts, classes[order], ticks[order], missed[order]),
            (pieces.indptr, pieces.indices, holding.indptr, holding.indices),
            (boosting.indptr, boosting.indices, boosting.data),
            (self._totals.astype(np.float32), self._offsets, self._bases, self._masses, self.groups.fading),
            rng.integers(2**31),
            tuple(found),
        )
        return found


def _kinds(model: SummedModel, hook_odds: np.ndarray) -> list[scipy.sparse.csr_matrix]:
    """The boosts that the Bhattacharyya bound suggests. A pilot then fits a strength to each kind."""
    peaks = np.maximum(model.masses.max(axis=0), 1e-300)
    elementary = np.isin(np.arange(len(peaks)), model.elementary)
    piece, boosted, other = model.loops.T
    joined = np.sqrt(peaks[other] / peaks[boosted]) * np.exp(costs_of(peaks[piece]))
    flipped = model.checks[model.elementary].tocoo()
    results = np.ones(flipped.nnz), (model.elementary[flipped.row], model.results[flipped.col])
    return [
        scipy.sparse.diags(_MEAN * elementary / peaks).tocsr(),
        scipy.sparse.diags(_MEAN * _HOOK_WORTH * hook_odds / (1 + hook_odds) / peaks).tocsr(),
        scipy.sparse.csr_matrix(
            (_MEAN * np.minimum(joined, 0.2 / peaks[boosted]), (piece, boosted)), (len(peaks),) * 2
        ),
        scipy.sparse.csr_matrix(results, (len(peaks),) * 2),
    ]


def _with_hooks(model: SummedModel, operators: scipy.sparse.csr_matrix) -> scipy.sparse.csr_matrix:
    """Rows of each operator's pieces."""
    sizes = model.parts.getnnz(axis=1)
    piece, whole, other = model.loops.T
    rising = model.loops[(sizes[whole] == sizes[other] + 1) & (sizes[whole] <= 4)]
    rising = rising[np.argsort(rising[:, 2], kind="stable")]
    starts = np.searchsorted(rising[:, 2], np.arange(len(sizes) + 1))
    ends, pieces = _close(
        operators.indptr.astype(np.int64), operators.indices.astype(np.int64), starts, rising
    )
    return scipy.sparse.csr_matrix((np.ones(len(pieces), np.uint8), pieces, ends), operators.shape)


@kernel
def _close(starts: np.ndarray, members: np.ndarray, firsts: np.ndarray, loops: np.ndarray) -> Any:
    """Extend each list of classes by every class that is a listed one plus an elementary member."""
    marks, ends = np.full(len(firsts), -1), np.zeros(len(starts), np.int64)
    pieces, size = np.zeros(4 * len(members), np.int32), 0
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            pieces[size], marks[members[entry]], size = members[entry], row, size + 1
        done = ends[row]
        while done < size:
            for loop in range(firsts[pieces[done]], firsts[pieces[done] + 1]):
                whole = loops[loop, 1]
                if marks[loops[loop, 0]] == row and marks[whole] != row and size < 4 * starts[row + 1]:
                    pieces[size], marks[whole], size = whole, row, size + 1
            done += 1
        ends[row + 1] = size
    return ends, pieces[:size]


@kernel
def _add_up(sets: Any, lists: Any, boosting: Any, tables: Any, seed: int, found: Any) -> None:
    """Fill in `Odds` for sets whose faults are sorted by class. Its labels come in as those asked about."""
    starts, classes, ticks, missed = sets
    piece_starts, pieces, holder_starts, holders = lists
    boost_starts, boosters, boosts = boosting
    totals, offsets, bases, masses, fading = tables
    logs, labels, counted = found
    np.random.seed(seed)
    scores, terms, marks = totals.copy(), np.zeros(len(fading)), np.full(len(bases), -1)
    near, counts = np.zeros(len(fading), np.int64), np.zeros(65, np.int64)
    listed = np.zeros(len(totals), np.int64)
    for row in range(len(logs)):
        asked, asked_time = labels[row, 0], labels[row, 1]
        for operator in range(len(scores)):
            scores[operator] = totals[operator]
        for fault in range(starts[row], starts[row + 1]):
            for entry in range(boost_starts[classes[fault]], boost_starts[classes[fault] + 1]):
                if missed[fault] and boosts[entry] > _TELLING:
                    gain = np.float32(np.log(boosts[entry] / 2))
                    for place in range(holder_starts[boosters[entry]], holder_starts[boosters[entry] + 1]):
                        scores[np.uint32(holders[np.uint32(place)])] += gain
        best, candidates, times = -np.inf, 0, 0
        for operator in range(len(scores)):
            if scores[operator] > best - _MARGIN:
                best = max(best, scores[operator])
                listed[candidates], candidates = operator, candidates + 1
        counts[:] = 0
        for index in range(candidates):
            counts[int(min(64, (best - scores[listed[index]]) * 64 / _MARGIN))] += 1
        bins = 1
        while bins < 64 and counts[: bins + 1].sum() <= _SHORTLIST:
            bins += 1
        for time in range(len(fading)):
            for fault in range(starts[row], starts[row + 1]):
                if missed[fault] and fading[time, ticks[fault]] > 0.1:
                    near[times], times = time, times + 1
                    break
        for index in range(candidates):
            operator = listed[index]
            if (best - scores[operator]) * 64 / _MARGIN >= bins:
                continue
            terms[:times] = offsets[operator]
            for place in range(piece_starts[operator], piece_starts[operator + 1]):
                marks[pieces[place]] = operator
                for time in range(times):
                    terms[time] += bases[pieces[place], near[time]]
            first = starts[row]
            while first < starts[row + 1]:
                group, stop, boost = classes[first], first + 1, 0.0
                while stop < starts[row + 1] and classes[stop] == group:
                    stop += 1
                for entry in range(boost_starts[group], boost_starts[group + 1]):
                    boost += boosts[entry] * (marks[boosters[entry]] == operator)
                for time in range(times if boost else 0):
                    faded = 0.0
                    for fault in range(first, stop):
                        faded += fading[near[time], ticks[fault]]
                    if faded:
                        mass = masses[near[time], group]
                        terms[time] += np.log1p(faded * np.expm1(boost * mass) / mass)
                first = stop
            for time in range(times):
                counted[row] |= operator == asked and near[time] == asked_time
                if terms[time] > logs[row] - 40:  # Anything less is lost in rounding.
                    logs[row] = np.logaddexp(logs[row], terms[time])
                    if np.random.random() < np.exp(terms[time] - logs[row]):
                        labels[row, 0], labels[row, 1] = operator, near[time]
