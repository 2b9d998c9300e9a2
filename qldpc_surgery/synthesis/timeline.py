"""Laying rounds out in time, each as early as its qubits allow."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.schedules.round import Schedule
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.synthesis.layout import Layout
from qldpc_surgery.synthesis.steps import LONG_RANGE, NOISELESS, Operation, Step


class RoundPlan:
    """A scheduled round on the physical qubits."""

    def __init__(self, merged: MergedCode, schedule: Schedule, layout: Layout) -> None:
        self.merged = merged
        self.qubits = [layout.number[site] for site in merged.qubit_sites]
        self.ancillas = [layout.number[site] for site in merged.check_sites]
        self.gates: dict[int, Step] = defaultdict(list)
        busy: dict[int, list[int]] = defaultdict(list)
        for check, qubit, step in schedule.gates:
            pair = self.ancillas[check], self.qubits[qubit]
            near = merged.check_sites[check][:2] == merged.qubit_sites[qubit][:2]
            self.gates[step].append(
                Operation("C" + merged.checks[check].letter(qubit), pair, "" if near else LONG_RANGE)
            )
            for end in pair:
                busy[end].append(step)
        # The steps of each qubit's first and last gate, and the steps for resetting and measuring it.
        self.busy = {qubit: (min(steps), max(steps)) for qubit, steps in busy.items()}
        whole = (-1, schedule.period - 2)
        self.lives = dict.fromkeys(self.qubits + self.ancillas, whole)
        if not schedule.gathered:
            self.lives |= {qubit: (first - 1, last + 1) for qubit, (first, last) in self.busy.items()}


class Timeline:
    """The steps of an experiment. Measurements are named by numbers, in the order they were added."""

    def __init__(self) -> None:
        self._steps: dict[int, Step] = defaultdict(list)
        self._free: dict[int, int] = defaultdict(int)  # each qubit's first unused step
        self._floor = 0
        self._next_record = itertools.count().__next__

    @property
    def steps(self) -> list[Step]:
        """The steps that hold an operation, in order."""
        return [self._steps[step] for step in sorted(self._steps)]

    def take_steps(self) -> list[Step]:
        """Hand over the steps so far. Whatever is added later starts after them all."""
        steps, self._floor = self.steps, max(self._steps, default=-1) + 1
        self._steps.clear()
        return steps

    def add_round(
        self, plan: RoundPlan, *, prepare: Mapping[int, str], read: Mapping[int, str]
    ) -> tuple[list[int], dict[int, int]]:
        """Add a round, with some qubits prepared before it and some read after it, each in basis X or Z.

        Returns the checks' records, and the records of the qubits read.
        """
        prepare = {**prepare, **dict.fromkeys(plan.ancillas, "X")}
        read = {**read, **dict.fromkeys(plan.ancillas, "X")}
        firsts = {q: first for q, (first, _) in plan.busy.items()} | {q: plan.lives[q][0] for q in prepare}
        lasts = {q: last for q, (_, last) in plan.busy.items()} | {q: plan.lives[q][1] for q in read}
        start = max(max(self._free[qubit], self._floor) - first for qubit, first in firsts.items())
        for qubit, basis in prepare.items():
            self._steps[start + firsts[qubit]].append(Operation("RX" if basis == "X" else "R", (qubit,)))
        for step, gates in plan.gates.items():
            self._steps[start + step] += gates
        negative = {
            ancilla for ancilla, check in zip(plan.ancillas, plan.merged.checks, strict=True) if check.phase
        }
        records = {qubit: self._next_record() for qubit in read}
        for qubit, basis in read.items():
            gate = Operation(
                "MX" if basis == "X" else "M", (qubit,), record=records[qubit], inverted=qubit in negative
            )
            self._steps[start + lasts[qubit]].append(gate)
        self._free |= {qubit: start + last + 1 for qubit, last in (firsts | lasts).items()}
        return [records.pop(ancilla) for ancilla in plan.ancillas], records

    def add_noiseless(self, paulis: Sequence[Pauli]) -> list[int]:
        """Measure commuting Paulis perfectly, in steps of their own, and return their records."""
        start = max(self._steps, default=self._floor - 1) + 1
        used: list[int] = []
        records = [self._next_record() for _ in paulis]
        for pauli, record in zip(paulis, records, strict=True):
            support = pauli.x | pauli.z
            step = next((step for step, taken in enumerate(used) if not taken & support), len(used))
            used[step : step + 1] = [support | sum(used[step : step + 1])]
            letters = "".join(map(pauli.letter, pauli.support))
            operation = Operation("MPP", tuple(pauli.support), NOISELESS, record, bool(pauli.phase), letters)
            self._steps[start + step].append(operation)
        self._floor = start + len(used)
        return records
