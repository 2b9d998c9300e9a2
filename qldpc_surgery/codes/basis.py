"""Checking that Paulis generate a stabiliser group, and finding its logical operators."""

from collections.abc import Sequence

from qldpc_surgery.algebra.gf2 import Span, bits, combine, mask, transpose
from qldpc_surgery.algebra.pauli import Pauli, product
from qldpc_surgery.errors import InputError, brief

Basis = tuple[tuple[Pauli, ...], tuple[Pauli, ...]]  # the logical X operators, and the logical Z operators


class Syndromes:
    """Says which of a list of Paulis anticommute with another, in time that grows with its weight alone.

    >>> bin(Syndromes([Pauli.on("Z", [0, 1]), Pauli.on("Z", [1, 2])], 3).of(Pauli.on("X", [2])))
    '0b10'
    """

    def __init__(self, paulis: Sequence[Pauli], n: int) -> None:
        self.of_x = transpose((pauli.z for pauli in paulis), n)
        self.of_z = transpose((pauli.x for pauli in paulis), n)

    def of(self, pauli: Pauli) -> int:
        """One bit for each listed Pauli, set if it anticommutes with this one."""
        return combine(self.of_x, pauli.x) ^ combine(self.of_z, pauli.z)


def require_commuting(checks: Sequence[Pauli], syndromes: Syndromes, labels: Sequence[str]) -> None:
    """Refuse checks that do not commute, naming the first such pair."""
    for index, check in enumerate(checks):
        if clashes := syndromes.of(check):
            other = bits(clashes)[0]
            raise InputError(
                f"{labels[index]} ({brief(check)}) and {labels[other]} ({brief(checks[other])}) "
                "do not commute"
            )


def require_consistent_signs(checks: Sequence[Pauli], n: int, labels: Sequence[str]) -> None:
    """Refuse commuting checks of which some multiply to minus the identity."""
    if not any(check.phase or (check.x and check.z) for check in checks):
        return
    for relation in Span(check.vector(n) for check in checks).relations:
        members = bits(relation)
        if product(checks[index] for index in members).phase:
            named = ", ".join(labels[index] for index in members[:8]) + (", ..." if len(members) > 8 else "")
            raise InputError(f"the signs contradict each other: the product of {named} is minus the identity")


def standard_basis(checks: Sequence[Pauli], n: int) -> Basis:
    """The logical operators of the checks' standard form (Gottesman, arXiv:quant-ph/9705052, section 4.1).

    They depend only on the stabiliser group and the order of the qubits. What `X0` means for a user's code
    rests on that, so this choice must never change.
    """
    # Pivoting on the checks that end earliest keeps the elimination sparse, and does not change its answer.
    syndromes = Syndromes(sorted(checks, key=lambda check: -(check.x | check.z).bit_length()), n)
    span = Span()
    # Each qubit goes to the first of three sets that it can: those whose Z gives a new syndrome, those whose
    # X does, and the k that are left. An X or Z on one of the last is completed from the first two sets.
    spare = [qubit for qubit in range(n) if not span.add(syndromes.of_z[qubit])]
    free = [index for index, qubit in enumerate(spare) if not span.add(syndromes.of_x[qubit])]
    logical_z = tuple(Pauli(z=span.relations[index]) for index in free)
    logical_x = tuple(
        Pauli(mask(spare[index] for index in bits(relation >> n)), relation & ((1 << n) - 1))
        for relation in span.relations[len(spare) :]
    )
    return logical_x, logical_z


def partners(given: Sequence[Pauli], standard: Basis, syndromes: Syndromes, letter: str) -> tuple[Pauli, ...]:
    """The other half of a basis whose logical X, or Z, operators are given. It is CSS if they are."""
    k, pool = len(standard[0]), standard[0] + standard[1]
    if len(given) != k:
        raise InputError(f"the checks leave k = {k}, but there are {len(given)} logical {letter} operators")
    for qubit, operator in enumerate(given):
        require_logical(operator, syndromes, what=f"logical {letter}{qubit}")
    span = Span(map(Syndromes(given, len(syndromes.of_x)).of, pool))
    found: list[Pauli] = []
    for qubit in range(k):
        if (choice := span.solve(1 << qubit)) is None:
            raise InputError(
                f"logical {letter}{qubit} is a product of checks and other logical {letter} operators"
            )
        partner = product(pool[index] for index in bits(choice))
        partner *= product(given[i] for i, other in enumerate(found) if not partner.commutes(other))
        found.append(Pauli(partner.x, partner.z))
    return tuple(found)


def require_logical(operator: Pauli, syndromes: Syndromes, *, what: str) -> None:
    """Refuse an operator that is not Hermitian, leaves the code's qubits or fails a check."""
    n = len(syndromes.of_x)
    if operator.phase % 2 or (operator.x | operator.z) >> n:
        raise InputError(f"{what} ({brief(operator)}) is not a Hermitian operator on {n} qubits")
    if clashes := syndromes.of(operator):
        raise InputError(f"{what} ({brief(operator)}) does not commute with check {bits(clashes)[0]}")


def require_basis(basis: Basis, syndromes: Syndromes, k: int) -> None:
    """Refuse operators that are not the X and Z of k separate logical qubits."""
    logical_x, logical_z = basis
    if len(logical_x) != k or len(logical_z) != k:
        raise InputError(
            f"the checks leave k = {k}, but there are {len(logical_x)} logical X "
            f"and {len(logical_z)} logical Z operators"
        )
    operators = logical_x + logical_z
    names = [f"logical {letter}{qubit}" for letter in "XZ" for qubit in range(k)]
    for operator, name in zip(operators, names, strict=True):
        require_logical(operator, syndromes, what=name)
    products = Syndromes(operators, len(syndromes.of_x))
    for index, operator in enumerate(operators):
        partner = (index + k) % (2 * k)
        if wrong := products.of(operator) ^ 1 << partner:
            other = bits(wrong)[0]
            rule = "anticommute" if other == partner else "commute"
            advice = "; give only the X or only the Z operators to have the others found" * (
                index < k <= other
            )
            raise InputError(f"{names[index]} and {names[other]} must {rule}, and do not{advice}")
