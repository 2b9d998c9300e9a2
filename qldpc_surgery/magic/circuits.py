"""A magic protocol's noisy circuit, in which half of a noiseless Bell pair stands in for each T state.

Each rotation has a source block of its own. A source suffers noise only while it is merged, and that of its
preparation and readout, so the circuit behaves as one whose sources are made just in time and then reused.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from qldpc_surgery.algebra.pauli import Pauli, product
from qldpc_surgery.circuit.layers import (
    NOISELESS,
    OUTCOME,
    Instruction,
    Layer,
    LayeredCircuit,
    Product,
    qubits_of,
)
from qldpc_surgery.circuit.writing import stim_circuit
from qldpc_surgery.codes.blocks import join_blocks
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.machine.channels import Channel
from qldpc_surgery.magic.protocols import AT_ONCE, MagicProtocol
from qldpc_surgery.operations.boundaries import measured_perfectly
from qldpc_surgery.operations.experiment import Experiment
from qldpc_surgery.operations.phases import Held, spaced
from qldpc_surgery.operations.pieces import Piece
from qldpc_surgery.operations.protocol import Protocol
from qldpc_surgery.operations.retiming import schedule_on
from qldpc_surgery.passes.noise import add_noise
from qldpc_surgery.passes.timing import durations
from qldpc_surgery.programs.building import Processor
from qldpc_surgery.surgery.blocks import Block, blocks
from qldpc_surgery.surgery.merged import MergedCode
from qldpc_surgery.surgery.planning import plan_at_once

ONE_QUBIT = StabilizerCode(
    name="qubit", n=1, checks=(), logical_x=(Pauli("X0"),), logical_z=(Pauli("Z0"),), nominal_distance=1
)


class Source(NamedTuple):
    """Where each T state comes from."""

    code: StabilizerCode  # its logical qubit 0 holds the state
    error: Channel  # on that state


class StandIn(NamedTuple):
    """A protocol's circuit, with what it takes."""

    circuit: stim.Circuit
    qubits: int  # in its largest step, without the sources that wait and the references
    rounds: int
    duration: float | None


def stand_in(
    protocol: MagicProtocol, processor: Processor, source: Source, *, rounds: int, check_rounds: int
) -> StandIn:
    """The circuit on one of a processor's blocks, whose observables are those that the protocol lists."""
    block, request = processor.block, processor.request
    code = join_blocks([block, *[source.code] * len(protocol.rotations)])
    sources = list(blocks(code))[1:]
    joint = [
        pauli * Pauli.on("Z", [each.logical]) for pauli, each in zip(protocol.rotations, sources, strict=True)
    ]
    steps = [(joint[first : first + AT_ONCE], rounds) for first in range(0, len(joint), AT_ONCE)]
    steps += [(list(protocol.checks), check_rounds)] * bool(protocol.checks)

    def piece(merged: MergedCode) -> Piece:
        return Piece(
            merged, schedule_on(merged, processor.target, method=request.schedule, effort=request.effort)
        )

    held = [
        Held(piece(plan_at_once(code, paulis, request.construction, through_blocks=False)), count)
        for paulis, count in steps
    ]
    experiment = _composed(protocol, joint, sources, piece(MergedCode(code=code)), held, processor)
    noisy = add_noise(experiment.layers, processor.model).circuit
    flip = processor.model.scale * processor.model.rule("measure").flip
    layers = _with_sources(noisy, experiment, sources, source.error, flip)
    own, idle = source.code.n + len(source.code.checks), block.n + len(block.checks)
    sizes = (
        idle + each.piece.merged.ancilla_qubits + own * len(paulis) * (paulis != list(protocol.checks))
        for each, (paulis, _) in zip(held, steps, strict=True)
    )
    times = durations(experiment.layers, processor.model)
    circuit = stim_circuit(dataclasses.replace(noisy, items=tuple(layers)))
    return StandIn(circuit, max(sizes), experiment.total_rounds, times and times.total)


def _composed(
    protocol: MagicProtocol,
    joint: Sequence[Pauli],
    sources: Sequence[Block],
    bare: Piece,
    held: Sequence[Held],
    processor: Processor,
) -> Experiment:
    """Everything that the protocol measures or keeps is measured perfectly first, and compared with that."""
    code, padding = bare.merged.code, processor.request.padding
    physical = Protocol(
        bare, spaced(bare, held, padding), processor.target, references=len(protocol.kept) // 2
    )
    composer, layout = physical.composer, physical.layout
    readouts = [Pauli.on("X", [each.logical]) for each in sources]
    references = [Pauli.on(letter, [qubit]) for qubit in layout.references for letter in "XZ"]

    def passed(operator: Pauli) -> list[int]:
        """The rotations whose sources' X an operator must take on, to commute with their measurements."""
        return [index for index, pauli in enumerate(protocol.rotations) if not pauli.commutes(operator)]

    def measure(logicals: Sequence[Pauli]) -> range:
        """The last of them are those that are kept, and have references."""
        extras = [*[Pauli()] * (len(logicals) - len(references)), *references]
        pairs = [
            (each, code.representative(each) * extra) for each, extra in zip(logicals, extras, strict=True)
        ]
        return composer.add(measured_perfectly(code, layout, pairs))

    later = (*protocol.checks, *protocol.kept)
    firsts = measure([*joint, *(product([each, *(readouts[j] for j in passed(each))]) for each in later)])
    merges = physical.run()
    lasts = measure([*readouts, *protocol.kept])
    ends = [*merges, *lasts[len(readouts) :]]
    needed = [*[[]] * len(joint), *map(passed, later)]
    observables = [
        (
            OUTCOME * (index < len(merges)),
            composer.history.flow({firsts[index], ends[index], *(lasts[j] for j in own)}),
        )
        for index, own in enumerate(needed)
    ]
    return physical.finish(observables, kind=-1, basis="all", rounds=held[0].rounds, padding=padding)


def _with_sources(
    noisy: LayeredCircuit, experiment: Experiment, sources: Sequence[Block], error: Channel, flip: float
) -> Iterator[Layer]:
    """The layers with the noise of the sources' preparation and readout, and none while a source waits."""
    layers, code = list(noisy.layers()), experiment.code
    ancillas = [qubit for qubit, role in enumerate(experiment.roles) if role == "code check"]
    owner = {q: each for each in sources for q in range(each.qubit, each.qubit + each.code.n)}
    data = tuple(owner)
    owner |= {q: each for each in sources for q in ancillas[each.check : each.check + len(each.code.checks)]}
    merged: dict[int, list[int]] = {each.number: [] for each in sources}  # the steps that join it to a gadget
    for place, layer in enumerate(layers):
        gates = (each for each in layer.operations if each.gate.is_unitary and each.arity == 2)
        for pair in (qubits_of(group) for each in gates for group in each.groups):
            if len(inside := [qubit for qubit in pair if qubit in owner]) == 1:
                merged[owner[inside[0]].number].append(place)
    real = [
        place for place, layer in enumerate(layers) if any(each.tag != NOISELESS for each in layer.operations)
    ]
    for place, layer in enumerate(layers):
        waiting = {
            q for q, each in owner.items() if not merged[each.number][0] <= place <= merged[each.number][-1]
        }
        made = [part for each in layer.instructions for part in _spared(each, waiting)]
        if place == real[0]:
            made[:0] = (each for block in sources for each in _logical_noise(code, block.logical, error))
        if place == real[-1] and flip:
            made.append(Instruction("Z_ERROR", data, (flip,)))
        yield Layer(tuple(made), layer.tick)


def _spared(instruction: Instruction, qubits: set[int]) -> Iterator[Instruction]:
    """An instruction without its noise on some qubits."""
    if not (instruction.gate.is_noisy_gate and instruction.args) or qubits.isdisjoint(instruction.qubits):
        yield instruction
        return
    for spared, groups in itertools.groupby(instruction.groups, lambda group: qubits_of(group)[0] in qubits):
        part = instruction._replace(targets=tuple(itertools.chain(*groups)))
        if part.records or not spared:
            yield part._replace(args=(0.0,) * len(part.args)) if spared else part


def _logical_noise(code: StabilizerCode, qubit: int, error: Channel) -> Iterator[Instruction]:
    for letter, probability in zip("XYZ", error.probabilities, strict=True):
        operator = code.representative(Pauli.on(letter, [qubit]))
        targets = tuple(Product((each,), operator.letter(each)) for each in operator.support)
        yield from [Instruction("E", targets, (probability,))] * bool(probability)
