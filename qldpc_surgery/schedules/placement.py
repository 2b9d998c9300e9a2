"""Placing a round's gates in time with a SAT solver."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pysat.solvers import Cadical195

from qldpc_surgery.schedules.round import Round

TRUE = 1


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a timing must meet, besides measuring the checks."""

    period: int
    windows: Sequence[tuple[int, int]]  # each gate's first and last possible step
    orbits: Sequence[int]  # for each gate, the first gate that must share its step
    ranks: Sequence[int | None]  # two gates on one qubit keep the order of their ranks, if those differ
    idle: Sequence[int]  # for each check, the most steps that its ancilla may wait between its gates


class Placement:
    """A solver for the timings within some limits. Its budget counts conflicts, so its answers repeat."""

    def __init__(self, round_: Round, limits: Limits) -> None:
        self._round, self._limits = round_, limits
        self._solver = Cadical195()
        self._add = self._solver.add_clause
        self._fresh = itertools.count(TRUE + 1).__next__
        self._add([TRUE])
        # For each gate, the literals "at step t or later" from the start of its window to just past the end.
        self._later: dict[int, list[int]] = {}
        for gate in dict.fromkeys(limits.orbits):
            first, last = limits.windows[gate]
            self._later[gate] = [TRUE, *(self._fresh() for _ in range(first, last)), -TRUE]
            for early, late in itertools.pairwise(self._later[gate][1:-1]):
                self._add([-late, early])
        self._orders: dict[tuple[int, int], int] = {}
        self.pairs: list[tuple[int, int]] = []  # of gates whose order is open
        self._cuts: dict[tuple[frozenset[int], frozenset[int]], int] = {}
        self._assumptions: dict[tuple[int, ...], int] = {}
        waits = zip(round_.by_check, limits.idle, strict=True)
        lives = [(gates, min(limits.period - 3, len(gates) - 1 + idle)) for gates, idle in waits]
        lives += [(gates, limits.period - 1) for gates in round_.by_qubit]
        for group, span in dict.fromkeys((self._orbits(gates), span) for gates, span in lives):
            self._share_qubit(group, span)
        parities = (tuple(sorted(self.before(g, h) for g, h in clash)) for clash in round_.clashes)
        for literals in dict.fromkeys(parities):
            if literals != (TRUE, TRUE) and literals != (-TRUE, -TRUE):
                self._even(literals)

    def solve(self, conflicts: int, assumptions: list[int]) -> list[int] | None:
        """A timing, or None. Assumptions that cannot be met in the budget leave the list, last first."""
        while True:
            self._solver.conf_budget(conflicts)
            answer = self._solver.solve_limited(assumptions)
            if answer:
                break
            core = set(self._solver.get_core() or ()) if answer is False and assumptions else None
            if not assumptions or core == set():
                return None
            if core:
                assumptions.remove(
                    next(assumption for assumption in reversed(assumptions) if assumption in core)
                )
            else:
                del assumptions[len(assumptions) // 2 :]
        model = self._solver.get_model()
        steps = {
            gate: self._limits.windows[gate][0]
            + sum(v <= len(model) and model[v - 1] > 0 for v in later[1:-1])
            for gate, later in self._later.items()
        }
        return [steps[orbit] for orbit in self._limits.orbits]

    def without(self, cuts: Iterable[frozenset[int]]) -> int:
        """A literal that some cut is absent. A cut is a set of gates that open or close a check's order."""
        present = tuple(sorted({self._cut(cut) for cut in cuts}))
        if present not in self._assumptions:
            self._assumptions[present] = self._fresh()
            self._add([-self._assumptions[present], *(-literal for literal in present)])
        return self._assumptions[present]

    def forbid(self, cuts: Iterable[frozenset[int]]) -> None:
        """Rule out the timings that have all these cuts."""
        self._add([self.without(cuts)])

    def _cut(self, gates: frozenset[int]) -> int:
        others = set(self._round.by_check[self._round.gates[min(gates)][0]]) - gates
        inside, outside = frozenset(self._orbits(gates)), frozenset(self._orbits(others))
        if (inside, outside) not in self._cuts:
            literal = self._cuts[inside, outside] = self._cuts[outside, inside] = self._fresh()
            orders = [self.before(g, h) for g in sorted(inside) for h in sorted(outside)]
            self._add([literal, *(-order for order in orders)])
            self._add([literal, *orders])
        return self._cuts[inside, outside]

    def _orbits(self, gates: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(self._limits.orbits[gate] for gate in gates))

    def _share_qubit(self, gates: Sequence[int], span: int) -> None:
        """Give the gates different steps, at most `span` apart."""
        ranks = self._limits.ranks
        known = sorted({rank for gate in gates if (rank := ranks[gate]) is not None})
        for g, h in itertools.combinations(gates, 2):
            order = self.before(g, h)
            if abs(order) == TRUE:  # the constraints of neighbours and of the two ends imply the rest
                early, late = (g, h) if order == TRUE else (h, g)
                gap = known.index(ranks[late] or 0) - known.index(ranks[early] or 0)
                if gap == 1:
                    self._after(early, late, 1, TRUE)
                if gap == len(known) - 1:
                    self._after(late, early, -span, TRUE)
                continue
            self.pairs.append((g, h))
            for early, late, condition in ((g, h, order), (h, g, -order)):
                self._after(early, late, 1, condition)
                self._after(late, early, -span, TRUE)

    def before(self, g: int, h: int) -> int:
        """The literal that one gate is earlier than another on the same qubit or ancilla."""
        g, h = self._limits.orbits[g], self._limits.orbits[h]
        if (g, h) not in self._orders:
            first, second = self._limits.ranks[g], self._limits.ranks[h]
            if first is None or second is None or first == second:
                literal = self._fresh()
            else:
                literal = TRUE if first < second else -TRUE
            self._orders[g, h], self._orders[h, g] = literal, -literal
        return self._orders[g, h]

    def _after(self, g: int, h: int, gap: int, condition: int) -> None:
        """If the condition holds, `h` is at least `gap` steps after `g`."""
        early, late = self._later[g], self._later[h]
        offset = self._limits.windows[g][0] + gap - self._limits.windows[h][0]
        first = max(0, 1 - offset)  # up to here `h` is late enough anyway
        # The last literal of `late` is false, and one clause with it rules out all the later steps of `g`.
        for cause, effect in zip(early[first:-1], late[first + offset :] or late[-1:], strict=False):
            self._add([-condition, -cause, effect])

    def _even(self, literals: Sequence[int]) -> None:
        odd, *middle, last = literals
        for literal in middle:
            total = self._fresh()
            for a, b in itertools.product((1, -1), repeat=2):
                self._add([a * odd, b * literal, -a * b * total])
            odd = total
        self._add([odd, -last])
        self._add([-odd, last])
