"""Searching for the gate order whose hook errors do the least harm.

A fault on an ancilla spreads to the qubits that it has yet to touch. Each such hook is added to the code as a
single fault, and the light logical errors of that model show which hooks to forbid.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.basis import Syndromes
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.distance.search import light_errors
from qldpc_surgery.schedules.placement import Placement
from qldpc_surgery.schedules.round import Round

# A cut is a set of gates that open or close a check's order. A hook needs its cuts to be there.
Cuts = tuple[frozenset[int], ...]

_ERRORS = 2000  # errors counted in judging a timing
_ASSUMPTIONS = 150  # errors that the next timing is asked to lose


class LogicalError(NamedTuple):
    """The weight of a logical error, and the cuts in the checks' gate orders that its hooks need."""

    weight: int
    hooks: int
    cuts: Cuts


class Harm(NamedTuple):
    """Smaller is better: minus the lightest weight found, then how likely the errors that light are."""

    lightness: int
    likelihood: int

    @classmethod
    def of(cls, errors: Sequence[LogicalError], goal: int) -> "Harm":
        """The harm of the errors found by a search for those lighter than `goal`."""
        lightest = min((error.weight for error in errors), default=goal)
        # A qubit fails some nine times as often as a hook does, and about half an error's faults must occur.
        return cls(
            -lightest, sum(3 ** (lightest - error.hooks) for error in errors if error.weight == lightest)
        )

    @property
    def weight(self) -> int:
        """The lightest weight found."""
        return -self.lightness


class Timing(NamedTuple):
    """Each gate's step, and the weight below which the search found no logical error."""

    steps: list[int]
    weight: int
    searched: bool = True  # False for an edge colouring, where the solver placed no timing


class HookBudget(NamedTuple):
    """Counts, never seconds, so that a search repeats exactly."""

    timings: int
    trials: int
    conflicts: int
    beyond: int = 0  # 1 to go on making errors rarer once none is lighter than the distance


class LogicalAction:
    """Which checks and logical operators an error flips."""

    def __init__(self, checks: Sequence[Pauli], n: int) -> None:
        code = StabilizerCode.from_checks(checks, n=n, allow_trivial=True)
        self._checks = Syndromes(code.checks, code.n)
        self._logicals = Syndromes(code.logical_x + code.logical_z, code.n)
        # The letters that must be searched together: a CSS code's X and Z errors never help each other.
        self.sides = ("X", "Z") if code.is_css else ("XYZ",)

    def columns(self, faults: Sequence[Pauli]) -> tuple[list[int], list[int]]:
        """Each fault's syndrome, and each one's logical effect."""
        return [self._checks.of(fault) for fault in faults], [self._logicals.of(fault) for fault in faults]


def hook_faults(round_: Round, steps: Sequence[int], letters: str) -> dict[Pauli, Cuts]:
    """What one fault can do to the qubits, made of `letters`, with the cuts that allow it."""
    qubits = sorted({qubit for _, qubit in round_.gates})
    faults: dict[Pauli, Cuts] = {Pauli.on(letter, [q]): () for q in qubits for letter in letters}
    for gates in round_.by_check:
        if round_.letters[gates[0]] not in letters:
            continue
        order = sorted(gates, key=steps.__getitem__)
        # Up to the check itself, spreading to the later qubits is spreading to the earlier ones.
        spread = Pauli()
        for done, gate in enumerate(order[:-1]):
            qubit = round_.gates[gate][1]
            if done >= 2:
                faults.setdefault(spread, (frozenset(order[:done]),))
            # A fault in the gate itself can leave a Pauli that is neither the check's nor the identity.
            for letter in letters.replace(round_.letters[gate], "") if done else "":
                cuts = frozenset(order[:done]), frozenset(order[: done + 1])
                faults.setdefault(spread * Pauli.on(letter, [qubit]), cuts)
            spread *= Pauli.on(round_.letters[gate], [qubit])
    return faults


def search_hooks(
    round_: Round, placement: Placement, steps: list[int], budget: HookBudget, *, goal: int
) -> Timing:
    """The best timing met on the way from `steps` to one with no logical error lighter than `goal`."""
    best, least = steps, Harm(0, 0)
    if not budget.timings:
        return Timing(best, goal)
    action = LogicalAction(round_.checks, 1 + max(qubit for _, qubit in round_.gates))
    assumptions: dict[int, int] = {}  # literal -> the weight of the error that it would remove
    assumed: set[int] = set()
    for attempt in range(budget.timings):
        hooks = (hook_faults(round_, steps, side) for side in action.sides)
        sides = [_errors(faults, action, goal - 1, budget.trials, attempt) for faults in hooks]
        harms = [Harm.of(errors, goal) for errors in sides]
        if attempt == 0 or max(harms) < least:
            best, least = steps, max(harms)
        if least.weight == goal or attempt + 1 == budget.timings:
            break
        for errors, harm in zip(sides, harms, strict=True):
            lightest = [error for error in errors if error.weight == harm.weight]
            if lightest and harm >= least:  # no timing that has all these errors can be better
                placement.forbid(dict.fromkeys(cut for error in lightest for cut in error.cuts))
            for error in errors[:_ASSUMPTIONS]:
                if error.cuts and error.weight <= least.weight:
                    assumption = placement.without(error.cuts)
                    if assumption not in assumed:  # the solver is not asked again for what it has dropped
                        assumed.add(assumption)
                        assumptions[assumption] = error.weight
        wanted = sorted(assumptions, key=assumptions.__getitem__)
        if (found := placement.solve(budget.conflicts, wanted)) is None:
            break
        steps, assumptions = found, {assumption: assumptions[assumption] for assumption in wanted}
    return Timing(best, least.weight)


def _errors(
    faults: dict[Pauli, Cuts], action: LogicalAction, max_weight: int, trials: int, seed: int
) -> list[LogicalError]:
    needs, columns = list(faults.values()), action.columns(list(faults))
    found = light_errors(*columns, max_weight=max_weight, trials=trials, seed=seed, limit=_ERRORS)
    cuts = ([needs[fault] for fault in error] for error in found)
    return [LogicalError(len(each), sum(map(bool, each)), sum(each, ())) for each in cuts]
