"""Composing pieces into a circuit. Memory, a measurement, a sequence and a program all come through here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qldpc_surgery.algebra.gf2 import bits
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.progress import working
from qldpc_surgery.synthesis.experiment import Experiment
from qldpc_surgery.synthesis.layout import Layout
from qldpc_surgery.synthesis.native import lower
from qldpc_surgery.synthesis.options import MAX_PIECE_GATES
from qldpc_surgery.synthesis.pieces import Piece, check_kind
from qldpc_surgery.synthesis.steps import depth
from qldpc_surgery.synthesis.target import Target
from qldpc_surgery.synthesis.timeline import RoundPlan, Timeline
from qldpc_surgery.synthesis.tracking import History, Records
from qldpc_surgery.synthesis.writer import Detector, Writer

# Rounds overlap, and native gates are fitted, only within a stretch. That bounds the work for each cycle.
STRETCH_CYCLES = 25

Phase = tuple[Piece, int]  # a piece and its number of rounds


def spaced(bare: Piece, cycles: Sequence[Phase], padding: int) -> list[Phase]:
    """The cycles with bare rounds before, between and after them."""
    return [(bare, padding)] * bool(cycles) + [
        phase for cycle in cycles for phase in (cycle, (bare, padding))
    ]


class Protocol:
    """Lays phases one after another, joins their checks into detectors, and keeps their logical `history`."""

    def __init__(self, bare: Piece, phases: Sequence[Phase], target: Target, *, references: int = 0) -> None:
        self._bare, self._target, self._code = bare, target, bare.merged.code
        self._phases = [(piece, rounds) for piece, rounds in phases if rounds]
        self._cycles = [piece for piece, _ in self._phases if piece.parts]
        merges = [piece.merged for piece in dict.fromkeys(self._cycles)]
        self.layout = Layout(self._code, merges, references=references, target=target)
        self._bare_plan = RoundPlan(bare.merged, bare.schedule, self.layout)
        self.history = History(self._code.k)
        self.first_round: list[int] = []  # its checks' records
        # For each check, the records whose parity its next result must repeat, if it is known.
        self.values: dict[int, Records] = {}
        self._timeline, self._writer = Timeline(), Writer()
        self._detectors: list[Detector] = []
        self._round = 0
        self._final: dict[int, int] = {}  # the records of the qubits that the last round read
        self._steps_per_round: dict[Piece, int] = {}

    def measure_perfectly(self, paulis: Sequence[Pauli]) -> list[Records]:
        """Measure the code's checks and some Paulis without noise. The records are those of the Paulis."""
        checks = self._code.checks
        # Two outcomes that agree leave the identity to measure.
        records = iter(self._timeline.add_noiseless([p for p in (*checks, *paulis) if p.weight]))
        results = [frozenset([next(records)] if pauli.weight else []) for pauli in (*checks, *paulis)]
        for check in range(len(checks)):
            self._compare(self._bare, self._bare_plan, check, results[check])
        return results[len(checks) :]

    def run_phases(self, *, prepare: Mapping[int, str], read: Mapping[int, str]) -> list[int]:
        """Add every phase, with some of the code's qubits prepared first and read last, in basis X or Z.

        Returns the place in the history of each measurement.
        """
        self.values |= dict.fromkeys(self._checks_in(prepare), frozenset())
        start, cycles, gates = len(self.history), 0, 0
        with working("writing the circuit", total=len(self._cycles)) as stage:
            for index, (piece, rounds) in enumerate(self._phases):
                if piece.parts and (cycles == STRETCH_CYCLES or gates > MAX_PIECE_GATES):
                    self._end_stretch()
                    cycles = gates = 0
                last = index + 1 == len(self._phases)
                self._phase(piece, rounds, {} if index else prepare, read if last else {})
                cycles, gates = cycles + bool(piece.parts), gates + rounds * len(self._bare.schedule.gates)
                stage.done += bool(piece.parts)
        for check in self._checks_in(read):
            self._compare(self._bare, self._bare_plan, check, self.read_out(self._code.checks[check]))
        return list(range(start, len(self.history)))

    def read_out(self, operator: Pauli) -> Records:
        """The records of the transversal readout that give an operator's value, but for its sign."""
        return frozenset(self._final[qubit] for qubit in operator.support)

    def finish(self, observables: Iterable[tuple[str, Records]], *, kind: int, **fields: Any) -> Experiment:
        """The experiment, with these tagged observables and other fields, but none of its parities yet.

        `kind` is that of the checks that protect every observable, or -1 if there is no single one.
        """
        self._end_stretch()
        own = (index for index, each in enumerate(self._writer.kinds) if each == kind)
        return Experiment(
            text=self._writer.text(self.layout.coordinates, observables),
            code=self._code,
            measurements=tuple(piece.merged for piece in self._cycles),
            schedules=tuple(piece.schedule for piece in (self._bare, *self._cycles)),
            total_rounds=self._round,
            steps_per_round=max(self._steps_per_round.values()),
            roles=self.layout.roles,
            couplers=self.layout.couplers,
            basis_detectors=tuple(own) if kind >= 0 else None,
            **fields,
        )

    def positions(self, records: Iterable[int]) -> tuple[int, ...]:
        """Where some records are among the finished circuit's measurements."""
        return self._writer.positions(records)

    def _end_stretch(self) -> None:
        self._writer.add(lower(self._timeline.take_steps(), self._target), self._detectors)
        self._detectors = []

    def _phase(self, piece: Piece, rounds: int, prepare: Mapping[int, str], read: Mapping[int, str]) -> None:
        merged = piece.merged
        plan = RoundPlan(merged, piece.schedule, self.layout) if piece.parts else self._bare_plan
        if piece not in self._steps_per_round and (piece.parts or not self._cycles):
            self._steps_per_round[piece] = _steps_per_round(plan, self._target)
        edges = dict.fromkeys(plan.qubits[self._code.n :], "Z")
        # The edges start in |0>, so each cycle is known and each code check carries on as it was.
        self.values |= dict.fromkeys(range(merged.outcome_checks.stop, len(merged.checks)), frozenset())
        for index in range(rounds):
            records, self._final = self._timeline.add_round(
                plan,
                prepare={**prepare, **edges} if index == 0 else {},
                read={**read, **edges} if index + 1 == rounds else {},
            )
            for check, record in enumerate(records):
                self._compare(piece, plan, check, frozenset([record]))
            self.first_round = self.first_round or records
            self._round += 1
            for part in piece.parts if index == 0 else ():
                checks = (*part.vertices, *part.merged.offset_checks)
                self.history.add(part.merged.logical, frozenset(records[check] for check in checks))
        if piece.parts:
            self._split(piece, plan, [self._final[edge] for edge in edges])

    def _split(self, piece: Piece, plan: RoundPlan, results: Sequence[int]) -> None:
        merged = piece.merged

        def along(edges: int) -> Records:
            return frozenset(results[edge] for edge in bits(edges))

        for check, cycle in enumerate(merged.cycles, merged.outcome_checks.stop):
            self._compare(piece, plan, check, along(cycle))
        self.values = {check: self.values[check] ^ along(gain) for check, gain in enumerate(merged.gains)}
        self.history.split(piece.byproducts, results)

    def _checks_in(self, bases: Mapping[int, str]) -> list[int]:
        return [
            index
            for index, check in enumerate(self._code.checks)
            if check_kind(check) < 2 and all(bases.get(q) == check.letter(q) for q in check.support)
        ]

    def _compare(self, piece: Piece, plan: RoundPlan, check: int, records: Records) -> None:
        if check in self.values:
            place = self.layout.coordinates[plan.ancillas[check]]
            self._detectors.append(
                Detector(self.values[check] ^ records, place, self._round, piece.kinds[check])
            )
        self.values[check] = records


def _steps_per_round(plan: RoundPlan, target: Target) -> int:
    """What one more round adds on the target, where native gates or serial timing may lengthen it."""
    timeline = Timeline()
    lengths = []
    for index in range(4):
        timeline.add_round(plan, prepare={}, read={})
        if index >= 2:
            lengths.append(depth(lower(timeline.steps, target)))
    return lengths[1] - lengths[0]
