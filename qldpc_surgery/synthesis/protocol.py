"""The protocol: prepare, then merge, measure and split for each Pauli, then read out."""

from collections.abc import Sequence

from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.synthesis.layout import Layout
from qldpc_surgery.synthesis.steps import OUTCOME
from qldpc_surgery.synthesis.timeline import RoundPlan, Timeline
from qldpc_surgery.synthesis.tracking import Known, Records, Tracker, parity
from qldpc_surgery.synthesis.writer import Detector


def starting_knowledge(k: int, basis: str) -> list[Known]:
    """The logical operators that a preparation fixes. Basis `all` pairs each with a reference qubit."""
    if basis == "all":
        return [Known(Pauli.on(letter, [q]), Pauli.on(letter, [q])) for letter in "XZ" for q in range(k)]
    return [] if basis == "none" else [Known(Pauli.on(basis, [q])) for q in range(k)]


class Protocol:
    """Runs through an experiment's phases, and keeps its steps, detectors, observables and Pauli frame."""

    def __init__(
        self, layout: Layout, bare: RoundPlan, basis: str, phases: Sequence[tuple[RoundPlan, int]]
    ) -> None:
        self._layout, self._bare, self._code = layout, bare, bare.merged.code
        self.timeline = Timeline()
        self.detectors: list[Detector] = []
        self.outcomes: list[Records] = []
        self.frame_x: list[Records] = [frozenset()] * self._code.k
        self.frame_z: list[Records] = [frozenset()] * self._code.k
        self.readout: list[Records] = []
        self.first_checks: list[Records] = []
        self.last_checks: list[Records] = []
        self._rounds: list[list[int]] = []  # each round's check records
        # For each check, the records whose parity its next result must repeat, if it is known.
        self._values: dict[int, Records] = {}
        self._final: dict[int, int] = {}
        # The kind of check that protects every observable, or -1 if there is no single one.
        self.kind = "XZ".find(basis)

        self._tracker = Tracker(self._code.k, self._prepare(basis))
        transversal = dict.fromkeys(range(self._code.n), basis) if basis in ("X", "Z") else {}
        for index, (plan, rounds) in enumerate(phases):
            last = index + 1 == len(phases)
            self._phase(plan, rounds, {} if index else transversal, transversal if last else {})
        logical, outcomes = self._read_out(basis)
        self.observables = [("", records) for records in logical] + [
            (OUTCOME, records) for records in outcomes
        ]

    def _prepare(self, basis: str) -> list[Known]:
        known = starting_knowledge(self._code.k, basis)
        if basis != "all":
            self._values = {index: frozenset() for index in self._checks_in(basis)}
            return known
        checks, records = self._measure_perfectly(known)
        self._values = dict(enumerate(checks))
        return [entry._replace(records=record) for entry, record in zip(known, records, strict=True)]

    def _phase(self, plan: RoundPlan, rounds: int, prepare: dict[int, str], read: dict[int, str]) -> None:
        merged = plan.merged
        edges = dict.fromkeys(plan.qubits[self._code.n :], "Z")
        cycles = range(merged.outcome_checks.stop, len(merged.checks))
        # The edges start in |0>, so each cycle is known and each code check carries on as it was.
        self._values |= dict.fromkeys(cycles, frozenset())
        for index in range(rounds):
            records, results = self.timeline.add_round(
                plan,
                prepare=prepare | edges if index == 0 else {},
                read=read | edges if index + 1 == rounds else {},
            )
            for check, record in enumerate(records):
                self._compare(plan, check, frozenset([record]))
            self._rounds.append(records)
        self._final = results
        if merged.vertices:
            first = self._rounds[-rounds]
            outcome = frozenset(first[check] for check in (*merged.outcome_checks, *merged.offset_checks))
            self.outcomes.append(outcome ^ self._frame(merged.logical))
            tested = len(self._tracker.outcomes)
            self._tracker.measure(merged.logical, self.outcomes[-1])
            kind = check_kind(merged.measured)
            if kind == 2 or (kind != self.kind and len(self._tracker.outcomes) > tested):
                self.kind = -1
            self._split(plan, [results[edge] for edge in edges])

    def _split(self, plan: RoundPlan, results: Sequence[int]) -> None:
        merged, code = plan.merged, self._code

        def along(edges: int) -> Records:
            return frozenset(results[edge] for edge in bits(edges))

        for check, cycle in enumerate(merged.cycles, merged.outcome_checks.stop):
            self._compare(plan, check, along(cycle))
        self._values = {check: self._values[check] ^ along(gain) for check, gain in enumerate(merged.gains)}
        for frame, operators in ((self.frame_x, code.logical_x), (self.frame_z, code.logical_z)):
            for qubit, operator in enumerate(operators):
                frame[qubit] ^= along(merged.byproduct(operator))

    def _read_out(self, basis: str) -> tuple[list[Records], list[Records]]:
        tracker, code = self._tracker, self._code
        if basis == "all":
            known = tracker.known + tracker.outcomes
            checks, records = self._measure_perfectly(known)
            for check, record in enumerate(checks):
                self._compare(self._bare, check, record)
            parities = [k.records ^ r ^ self._frame(k.logical) for k, r in zip(known, records, strict=True)]
            return parities[: len(tracker.known)], parities[len(tracker.known) :]
        outcomes = [known.records for known in tracker.outcomes]
        if basis == "none":
            self.first_checks = [frozenset([record]) for record in self._rounds[0][: len(code.checks)]]
            self.last_checks = [self._values[check] for check in range(len(code.checks))]
            return [], outcomes

        def value(operator: Pauli) -> Records:
            return frozenset(self._final[qubit] for qubit in operator.support)

        for check in self._checks_in(basis):
            self._compare(self._bare, check, value(code.checks[check]))
        operators, frame = (code.logical_x, self.frame_x) if basis == "X" else (code.logical_z, self.frame_z)
        self.readout = [value(operator) ^ flips for operator, flips in zip(operators, frame, strict=True)]
        readable = tracker.readable(basis)
        return [k.records ^ parity(self.readout[q] for q in k.logical.support) for k in readable], outcomes

    def _checks_in(self, basis: str) -> list[int]:
        return [
            index for index, check in enumerate(self._code.checks) if check_kind(check) == "XZ".find(basis)
        ]

    def _frame(self, logical: Pauli) -> Records:
        return parity(
            [*(self.frame_x[q] for q in bits(logical.x)), *(self.frame_z[q] for q in bits(logical.z))]
        )

    def _measure_perfectly(self, known: Sequence[Known]) -> tuple[list[Records], list[Records]]:
        """The records of the code's checks, and of some known operators."""
        code = self._code
        paulis = [code.representative(k.logical) * k.reference.moved(self._layout.references) for k in known]
        # Two outcomes that agree leave nothing to measure at the end.
        records = iter(self.timeline.add_noiseless([p for p in (*code.checks, *paulis) if p.weight]))
        results = [frozenset([next(records)] if pauli.weight else []) for pauli in (*code.checks, *paulis)]
        return results[: len(code.checks)], results[len(code.checks) :]

    def _compare(self, plan: RoundPlan, check: int, records: Records) -> None:
        if check in self._values:
            place = self._layout.coordinates[plan.ancillas[check]]
            kind = _merged_kind(plan.merged, check)
            self.detectors.append(Detector(self._values[check] ^ records, place, len(self._rounds), kind))
        self._values[check] = records


def check_kind(check: Pauli) -> int:
    """0 for an X check, 1 for a Z check, and 2 for any other."""
    return 2 if check.x and check.z else int(not check.x)


def _merged_kind(merged: MergedCode, check: int) -> int:
    """A vertex has the measured operator's type and a cycle the other, whatever they are on the edges."""
    if check < len(merged.code.checks):
        return check_kind(merged.code.checks[check])
    kind = check_kind(merged.measured)
    return kind if kind == 2 or check in merged.outcome_checks else 1 - kind
