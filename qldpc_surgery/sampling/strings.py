"""Planting along strings, such as wrong outcomes, which run along time and so vanish from the tubes' sums.

A path is drawn in proportion to the product of about 2√q over its faults. Paths never step back,
so the sum over all of them that a set's odds need is a recursion from one depth to the next.
"""

from collections import defaultdict

import numpy as np
import scipy.sparse

from qldpc_surgery.dem.strings import Strings, find_detours, find_strings
from qldpc_surgery.jit import kernel
from qldpc_surgery.sampling.faults import FaultSets, ScalableNoise
from qldpc_surgery.sampling.proposals import Groups, Odds, Proposal

_MEAN = 0.5  # faults that a path plants on an edge, at a strength of 1
_BOUND = 1.7  # An edge's factor is under the Bhattacharyya bound's 2, which overrates long paths.
_SHORTEST = 4  # A tube holds a shorter string.
_OTHER_GROUPS = 64  # share the faults that are on no string
_SIDESTEPS = 3  # in a row. With more, a path could go round a triangle and take a fault twice.
_CHUNK = 1 << 22  # sets times states
_START, _GOAL = range(2)


def strings_of(noise: ScalableNoise) -> Strings:
    """The graphs of the strings that are too long for a tube."""
    return find_strings(noise.checks.T.tocsc(), noise.observables.T.tocsc(), noise.priors, _SHORTEST)


def detours(noise: ScalableNoise, strings: Strings) -> np.ndarray:
    """Rows of an edge, a fault on no string, and its partner in a detour round that edge.

    A fault is listed once, with its likeliest partner, so no path takes it twice.
    """
    rows = find_detours(noise.checks.T, strings)
    rows = rows[~np.isin(rows[:, 1], strings.faults)]
    rows = rows[np.argsort(-noise.priors[rows[:, 2]], kind="stable")]
    return rows[np.unique(rows[:, 1], return_index=True)[1]]


class StringProposal(Proposal):
    """A component is a path, and its label lists the path's edges, with -1 after the last.

    An edge's group is its own fault, and the faults of its detours.
    """

    def __init__(self, noise: ScalableNoise, strings: Strings) -> None:
        levels, self._tails, self._heads, edges = _steps(strings).T
        distinct, numbers = np.unique(strings.faults, return_inverse=True)
        self._edges, strings = numbers[edges], strings._replace(faults=distinct)
        edges, faults, partners = detours(noise, strings).T
        count, roots = len(strings.faults), np.sqrt(noise.priors)
        members, beside = np.append(strings.faults, faults), np.append(np.arange(count), edges)
        # These are the terms of the Bhattacharyya bound in which the fault happens.
        terms = np.append(roots[strings.faults], roots[faults] * roots[partners])
        self._bounds = _BOUND * (np.bincount(beside, terms) + roots[strings.faults]) / 2
        of_fault, weights = count + np.arange(noise.size) % _OTHER_GROUPS, np.zeros(noise.size)
        of_fault[members] = beside
        weights[members] = _MEAN * terms / np.bincount(beside, terms)[beside] / noise.means[members]
        groups = Groups(of_fault, weights, np.zeros(noise.size, np.int64), np.ones((1, 1)))
        super().__init__(noise, groups, [scipy.sparse.eye(count, count + _OTHER_GROUPS, format="csr")])
        self._longest = len(np.unique(levels))
        self._firsts = np.zeros(1 + self._heads.max(), np.int64)  # Each state's steps are consecutive.
        self._firsts[self._tails[::-1]] = np.arange(len(levels))[::-1]
        self._degrees = np.bincount(self._tails, minlength=len(self._firsts))
        self._onward = self._sums(self._bounds[:, None])

    def pick(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw paths in proportion to the product of their edges' bounds."""
        return self._paths(rng, self._bounds[:, None], self._onward, np.zeros(count, np.int64))

    def _pieces(self, labels: np.ndarray) -> tuple[scipy.sparse.csr_matrix, np.ndarray]:
        edges = FaultSets(len(labels), np.nonzero(labels >= 0)[0], labels[labels >= 0])
        return edges.matrix(len(self._bounds)), np.zeros(len(labels), np.int64)

    def odds(
        self, rng: np.random.Generator, sets: FaultSets, errors: FaultSets, labels: np.ndarray | None = None
    ) -> Odds:
        """Add up every path."""
        count, size, mean = len(self._bounds), 1 + _CHUNK // len(self._firsts), _MEAN * self.strengths[0]
        of_fault, weights = (each[sets.faults] for each in self.groups[:2])
        gains = scipy.sparse.csr_matrix(
            (weights, (sets.owners, of_fault)), (sets.count, count + _OTHER_GROUPS)
        )
        found = Odds(
            np.zeros(sets.count),
            np.zeros((sets.count, self._longest), np.int64),
            np.ones(sets.count, bool),
        )
        for start in range(0, sets.count, size):
            rows = slice(start, start + size)
            factors = 1 + np.expm1(mean) / _MEAN * gains[rows, :count].T.toarray(order="C")
            sums = self._sums(factors := factors * np.exp(-mean) * self._bounds[:, None])
            found.logs[rows] = np.log(sums[_START] / self._onward[_START])
            found.labels[rows] = self._paths(rng, factors, sums, np.arange(sums.shape[1]))
        return found

    def _sums(self, factors: np.ndarray) -> np.ndarray:
        """For each state and each column of factors, the sum of their products over the paths to a goal."""
        sums = np.zeros((len(self._firsts), factors.shape[1]))
        sums[_GOAL] = 1
        _add_backwards(self._tails, self._heads, self._edges, factors, sums)
        return sums

    def _paths(
        self, rng: np.random.Generator, factors: np.ndarray, sums: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """A path for each of these columns, drawn in proportion to its product of factors."""
        paths = np.full((len(columns), self._longest), -1)
        walking, states = np.arange(len(columns)), np.full(len(columns), _START)
        for place in range(paths.shape[1]):
            if not len(walking):
                break
            choices, last = np.arange(self._degrees[states].max()), self._degrees[states, None] - 1
            steps, column = self._firsts[states, None] + np.minimum(choices, last), columns[walking, None]
            weights = (
                factors[self._edges[steps], column] * sums[self._heads[steps], column] * (choices <= last)
            )
            totals = weights.cumsum(axis=1)
            chosen = (totals <= rng.random((len(walking), 1)) * totals[:, -1:]).sum(axis=1)
            steps = self._firsts[states] + chosen
            paths[walking, place], going = self._edges[steps], self._heads[steps] != _GOAL
            walking, states = walking[going], self._heads[steps[going]]
        return paths


@kernel
def _add_backwards(
    tails: np.ndarray, heads: np.ndarray, edges: np.ndarray, factors: np.ndarray, sums: np.ndarray
) -> None:
    for step in range(len(tails) - 1, -1, -1):
        tail, head, factor = sums[tails[step]], sums[heads[step]], factors[edges[step]]
        for column in range(len(tail)):
            tail[column] += factor[column] * head[column]


def _steps(strings: Strings) -> np.ndarray:
    """Sorted rows of a level, a state there, a state at a later level, and the edge between the two.

    A state is a node, its number of sidesteps, and the node that the next one must not go back to.
    """
    depth, goals, neighbours = strings.depth.tolist(), set(strings.goals.tolist()), defaultdict(list)
    for edge, (one, other) in enumerate(strings.nodes.tolist()):
        neighbours[one].append((other, edge))
        neighbours[other].append((one, edge))
    states, rows = [(0, 0, -1), (-1, 0, -1)], []
    numbers = {state: number for number, state in enumerate(states)}
    for number, (node, sidesteps, last) in enumerate(states):  # which grows
        for other, edge in neighbours[node]:
            if other in goals:
                state = states[_GOAL]
            elif depth[other] > depth[node]:
                state = other, 0, -1
            elif depth[other] == depth[node] and sidesteps < _SIDESTEPS and other != last:
                state = other, sidesteps + 1, node if sidesteps + 1 < _SIDESTEPS else -1
            else:
                continue
            if numbers.setdefault(state, len(states)) == len(states):
                states.append(state)
            rows.append((depth[node] * (_SIDESTEPS + 1) + sidesteps, number, numbers[state], edge))
    return np.array(sorted(rows))
