"""Searching for the gate order whose hook errors do the least harm.

A fault on an ancilla spreads to the qubits that it has yet to touch. Each such hook is added to the code as a
single fault, and the light logical errors of that model show which hooks to forbid.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qldpc_surgery.algebra.min_weight import light_errors
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.basis import Syndromes
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.synthesis.placement import Placement
from qldpc_surgery.synthesis.schedule import Round

_ERRORS = 2000  # errors counted in judging a timing
_WISHES = 150  # errors that the next timing is asked to lose


class LogicalError(NamedTuple):
    """The weight of a logical error, and the cuts in the checks' gate orders that its hooks need."""

    weight: int
    hooks: int
    cuts: tuple[frozenset[int], ...]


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


class Budget(NamedTuple):
    """Counts, never seconds, so that a search repeats exactly."""

    timings: int
    trials: int
    conflicts: int
    beyond: int = 0  # 1 to go on making errors rarer once none is lighter than the distance


class FaultModel:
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


def hook_faults(round_: Round, steps: Sequence[int], letters: str) -> dict[Pauli, tuple[frozenset[int], ...]]:
    """What one fault can do to the qubits, made of `letters`, with the cuts that allow it."""
    qubits = sorted({qubit for _, qubit in round_.gates})
    faults: dict[Pauli, tuple[frozenset[int], ...]] = {
        Pauli.on(letter, [q]): () for q in qubits for letter in letters
    }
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
    round_: Round, placement: Placement, steps: list[int], budget: Budget, *, goal: int
) -> Timing:
    """The best timing met on the way from `steps` to one with no logical error lighter than `goal`."""
    best, least = steps, Harm(0, 0)
    if not budget.timings:
        return Timing(best, goal)
    model = FaultModel(round_.checks, 1 + max(qubit for _, qubit in round_.gates))
    wishes: dict[int, int] = {}  # literal -> the weight of the error that it would remove
    wished: set[int] = set()
    for attempt in range(budget.timings):
        sides = [
            _errors(round_, model, steps, side, goal - 1, budget.trials, attempt) for side in model.sides
        ]
        harms = [Harm.of(errors, goal) for errors in sides]
        if attempt == 0 or max(harms) < least:
            best, least = steps, max(harms)
        if least.weight == goal or attempt + 1 == budget.timings:
            break
        for errors, harm in zip(sides, harms, strict=True):
            lightest = [error for error in errors if error.weight == harm.weight]
            if lightest and harm >= least:  # no timing that has all these errors can be better
                placement.forbid(dict.fromkeys(cut for error in lightest for cut in error.cuts))
            for error in errors[:_WISHES]:
                if error.cuts and error.weight <= least.weight:
                    wish = placement.wish(error.cuts)
                    if wish not in wished:  # one that was given up stays given up
                        wished.add(wish)
                        wishes[wish] = error.weight
        wanted = sorted(wishes, key=wishes.__getitem__)
        if (found := placement.solve(budget.conflicts, wanted)) is None:
            break
        steps, wishes = found, {wish: wishes[wish] for wish in wanted}
    return Timing(best, least.weight)


def _errors(
    round_: Round,
    model: FaultModel,
    steps: Sequence[int],
    letters: str,
    max_weight: int,
    trials: int,
    seed: int,
) -> list[LogicalError]:
    faults = hook_faults(round_, steps, letters)
    needs = list(faults.values())
    found = light_errors(
        *model.columns(list(faults)), max_weight=max_weight, trials=trials, seed=seed, limit=_ERRORS
    )
    return [
        LogicalError(
            len(error), sum(bool(needs[f]) for f in error), tuple(cut for f in error for cut in needs[f])
        )
        for error in found
    ]
