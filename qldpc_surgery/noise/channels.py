"""Pauli channels, and their spelling in Stim."""

import math
from dataclasses import dataclass

# In the order of the arguments of PAULI_CHANNEL_1 and PAULI_CHANNEL_2.
PAULIS = {1: tuple("XYZ"), 2: tuple(first + second for first in "IXYZ" for second in "IXYZ")[1:]}


def probability_text(probability: float) -> str:
    """Six digits, which is all that Stim keeps when it prints a circuit."""
    return f"{probability:.6g}"


@dataclass(frozen=True)
class Channel:
    """The probabilities of disjoint Pauli errors on one or two qubits, in the order of `PAULIS`.

    >>> Channel.depolarizing(0.003, qubits=2).instruction(), Channel((0, 0, 0.1)).instruction()
    ('DEPOLARIZE2(0.003)', 'PAULI_CHANNEL_1(0, 0, 0.1)')
    """

    probabilities: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def depolarizing(cls, total: float, *, qubits: int) -> "Channel":
        """Every error is equally likely."""
        count = len(PAULIS[qubits])
        return cls((total / count,) * count)

    @classmethod
    def relaxation(cls, time: float, *, t1: float, t2: float) -> "Channel":
        """The Pauli twirl of amplitude damping and dephasing."""
        flip = -math.expm1(-time / t1) / 4
        return cls((flip, flip, max(0.0, -math.expm1(-time / t2) / 2 - flip)))

    @property
    def total(self) -> float:
        """The probability of any error."""
        return math.fsum(self.probabilities)

    @property
    def limit(self) -> float:
        """The total that leaves nothing of the state. Stim analyses no stronger channel."""
        return len(self.probabilities) / (len(self.probabilities) + 1)

    def scaled(self, factor: float) -> "Channel":
        """The channel with every probability multiplied by `factor`."""
        return Channel(tuple(factor * probability for probability in self.probabilities))

    def plus(self, other: "Channel") -> "Channel":
        """The channel with the errors of both."""
        return Channel(tuple(a + b for a, b in zip(self.probabilities, other.probabilities, strict=True)))

    def swapped(self) -> "Channel":
        """A two-qubit channel with its qubits exchanged."""
        return Channel(tuple(self.probabilities[PAULIS[2].index(pauli[::-1])] for pauli in PAULIS[2]))

    def instruction(self) -> str:
        """The Stim instruction without its targets, or nothing for a channel that does nothing."""
        qubits = 1 if len(self.probabilities) == len(PAULIS[1]) else 2
        if not self.total:
            return ""
        if len(set(self.probabilities)) == 1:
            return f"DEPOLARIZE{qubits}({probability_text(self.total)})"
        return f"PAULI_CHANNEL_{qubits}({', '.join(map(probability_text, self.probabilities))})"
