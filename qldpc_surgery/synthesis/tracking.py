"""Following logical operators through a sequence of measurements, to find the deterministic parities."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from qldpc_surgery.algebra.gf2 import Span, bits, combine
from qldpc_surgery.algebra.pauli import Pauli

Records = frozenset[int]


def parity(parts: Iterable[Records]) -> Records:
    """The records that are in an odd number of the parts."""
    total: Records = frozenset()
    for part in parts:
        total ^= part
    return total


class History:
    """A circuit's logical measurements in order, and the by-products that splitting leaves between them.

    Nothing is accumulated, so each measurement adds the same amount to it.
    """

    def __init__(self, k: int) -> None:
        self._k = k
        self._operators: list[int] = []
        self.raw: list[Records] = []  # each measurement's own records, without the frame
        self._splits: dict[int, tuple[Sequence[int], Sequence[int]]] = {}

    def __len__(self) -> int:
        return len(self.raw)

    def add(self, logical: Pauli, records: Records) -> int:
        """Note a measurement, and return its place."""
        self._operators.append(logical.vector(self._k))
        self.raw.append(records)
        return len(self.raw) - 1

    def split(self, byproducts: Sequence[int], results: Sequence[int]) -> None:
        """Note the edges' results after the last measurement, and which of them flip each X and Z."""
        self._splits[len(self.raw) - 1] = byproducts, results

    def flow(self, places: Collection[int], final: Pauli | None = None) -> Records:
        """The records that give the XOR of some ideal outcomes, and of the frame of an operator at the end.

        Their product is carried back through the by-products, until it cancels or reaches the start.
        """
        carried = final.vector(self._k) if final else 0
        records: set[int] = set()
        first = min(places, default=0)
        for place in range(len(self.raw) - 1 if carried else max(places, default=-1), -1, -1):
            if carried and place in self._splits:
                byproducts, results = self._splits[place]
                records ^= {results[edge] for edge in bits(combine(byproducts, carried))}
            if place in places:
                carried ^= self._operators[place]
                records ^= self.raw[place]
            if not carried and place <= first:
                break
        return frozenset(records)


class Known(NamedTuple):
    """A Pauli on the logical qubits, times one on the reference qubits, whose value is a parity of outcomes.

    Signs are left out: Stim compares an observable with its noiseless value.
    """

    logical: Pauli
    reference: Pauli = Pauli()
    places: frozenset[int] = frozenset()  # in the history

    def times(self, other: "Known") -> "Known":
        """The product, up to a phase."""
        logical = Pauli(self.logical.x ^ other.logical.x, self.logical.z ^ other.logical.z)
        reference = Pauli(self.reference.x ^ other.reference.x, self.reference.z ^ other.reference.z)
        return Known(logical, reference, self.places ^ other.places)


def starting_knowledge(k: int, basis: str) -> list[Known]:
    """The logical operators that a preparation fixes. Basis `all` pairs each with a reference qubit."""
    if basis == "all":
        return [Known(Pauli.on(letter, [q]), Pauli.on(letter, [q])) for letter in "XZ" for q in range(k)]
    return [] if basis == "none" else [Known(Pauli.on(basis, [q])) for q in range(k)]


class Tracker:
    """What is known of `k` logical qubits under ideal measurements."""

    def __init__(self, k: int, known: Iterable[Known]) -> None:
        self.k = k
        self.known = list(known)  # their logical parts are independent
        self.outcomes: list[Known] = []  # each compares an outcome with the value before; no logical part

    def measure(self, logical: Pauli, place: int) -> None:
        """Take in a measurement and its place in the history."""
        if clashing := [known for known in self.known if not known.logical.commutes(logical)]:
            lost = clashing[0]
            kept = (known for known in self.known if known is not lost)
            self.known = [known if known.logical.commutes(logical) else known.times(lost) for known in kept]
        outcome = Known(Pauli(logical.x, logical.z), places=frozenset([place]))
        choice = Span(known.logical.vector(self.k) for known in self.known).solve(logical.vector(self.k))
        if choice is None:
            self.known.append(outcome)
        else:
            self.outcomes.append(outcome.times(self._product(choice)))

    def readable(self, basis: str) -> list[Known]:
        """A basis of the known operators that a transversal readout in X or Z gives."""
        unreadable = (known.logical.z if basis == "X" else known.logical.x for known in self.known)
        return [self._product(relation) for relation in Span(unreadable).relations]

    def _product(self, choice: int) -> Known:
        result = Known(Pauli())
        for index in bits(choice):
            result = result.times(self.known[index])
        return result
