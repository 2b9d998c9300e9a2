"""Measurements in a row between the boundaries of a basis, with every observable that the basis allows."""

import dataclasses
from collections.abc import Iterable, Sequence

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.synthesis.experiment import Experiment, Parity
from qldpc_surgery.synthesis.pieces import Piece, check_kind
from qldpc_surgery.synthesis.protocol import Protocol, spaced
from qldpc_surgery.synthesis.steps import OUTCOME
from qldpc_surgery.synthesis.target import Target
from qldpc_surgery.synthesis.tracking import Known, Records, Tracker, starting_knowledge


def compose_sequence(
    bare: Piece, pieces: Sequence[Piece], *, basis: str, rounds: int, padding: int, target: Target
) -> Experiment:
    """The experiment that runs these pieces in order, or memory if there are none."""
    code = bare.merged.code
    phases = spaced(bare, [(piece, rounds) for piece in pieces], padding) or [(bare, rounds + 2 * padding)]
    protocol = Protocol(bare, phases, target, references=code.k if basis == "all" else 0)
    history = protocol.history

    def compared(known: Sequence[Known]) -> list[Known]:
        """Each operator's value times a perfect measurement of it."""
        paulis = [
            code.representative(k.logical) * k.reference.moved(protocol.layout.references) for k in known
        ]
        measured = zip(known, protocol.measure_perfectly(paulis), strict=True)
        return [k._replace(places=k.places | {history.add(k.logical, records)}) for k, records in measured]

    start = starting_knowledge(code.k, basis)
    tracker = Tracker(code.k, compared(start) if basis == "all" else start)
    transversal = dict.fromkeys(range(code.n), basis) if basis in ("X", "Z") else {}
    places = protocol.run_phases(prepare=transversal, read=transversal)
    kind = "XZ".find(basis)
    for part, place in zip((part for piece in pieces for part in piece.parts), places, strict=True):
        tested = len(tracker.outcomes)
        tracker.measure(part.merged.logical, place)
        own = check_kind(part.merged.measured)
        if own == 2 or (own != kind and len(tracker.outcomes) > tested):
            kind = -1
    frame_x, frame_z = ([history.flow((), Pauli.on(each, [q])) for q in range(code.k)] for each in "XZ")

    operators = {"X": code.logical_x, "Z": code.logical_z}.get(basis, ())
    readout = [history.add(Pauli.on(basis, [q]), protocol.read_out(each)) for q, each in enumerate(operators)]
    if basis == "all":
        tests = [known.places for known in compared(tracker.known + tracker.outcomes)]
    else:
        readable = tracker.readable(basis) if transversal else []
        tests = [known.places | {readout[q] for q in known.logical.support} for known in readable]
        tests += [known.places for known in tracker.outcomes]
    tags = [""] * (len(tests) - len(tracker.outcomes)) + [OUTCOME] * len(tracker.outcomes)
    observables = zip(tags, map(history.flow, tests), strict=True)
    experiment = protocol.finish(observables, kind=kind, basis=basis, rounds=rounds, padding=padding)

    def numbered(parities: Iterable[Records]) -> tuple[Parity, ...]:
        return tuple(Parity(protocol.positions(records)) for records in parities)

    checks = range(len(code.checks) if basis == "none" else 0)
    values = numbered(history.flow([place]) for place in readout)
    return dataclasses.replace(
        experiment,
        outcomes=numbered(history.flow([place]) for place in places),
        frame_x=numbered(frame_x),
        frame_z=numbered(frame_z),
        first_checks=numbered(frozenset([protocol.first_round[check]]) for check in checks),
        last_checks=numbered(protocol.values[check] for check in checks),
        readout=tuple(v._replace(flip=bool(each.phase)) for v, each in zip(values, operators, strict=True)),
    )
