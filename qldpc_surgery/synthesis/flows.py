"""Checking a piece alone, with Stim's flows. Unlike detectors, flows see a wrong sign."""

import stim

from qldpc_surgery.algebra.gf2 import Span, bits, mask
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.synthesis.pieces import Piece
from qldpc_surgery.synthesis.sequences import compose_sequence
from qldpc_surgery.synthesis.target import Target


def piece_flows(bare: Piece, piece: Piece, target: Target) -> tuple[stim.Circuit, list[stim.Flow]]:
    """Two rounds of a piece with open ends, and all that composing it relies on.

    It measures its Paulis and the code's checks, and keeps every logical operator that commutes with them.
    """
    alone = compose_sequence(bare, [piece], basis="none", rounds=2, padding=0, target=target)
    code, measured = alone.code, [part.merged.logical for part in piece.parts]

    def string(pauli: Pauli) -> stim.PauliString:
        return stim.PauliString(pauli.dense(code.n))

    flows = [
        stim.Flow(input=string(code.representative(logical)), measurements=outcome.records)
        for logical, outcome in zip(measured, alone.outcomes, strict=True)
    ]
    for check, first, last in zip(code.checks, alone.first_checks, alone.last_checks, strict=True):
        flows.append(stim.Flow(input=string(check), measurements=first.records))
        flows.append(stim.Flow(output=string(check), measurements=last.records))
    singles = [Pauli.on(letter, [q]) for letter in "XZ" for q in range(code.k)]
    frame = alone.frame_x + alone.frame_z
    clashes = (mask(i for i, each in enumerate(measured) if not each.commutes(single)) for single in singles)
    for choice in Span(clashes).relations:
        kept = string(code.representative(Pauli(choice % (1 << code.k), choice >> code.k)))
        records = bits(mask(record for single in bits(choice) for record in frame[single].records))
        flows.append(stim.Flow(input=kept, output=kept, measurements=records))
    return alone.circuit, flows
