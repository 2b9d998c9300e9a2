"""From a stabiliser program to a noisy physical circuit."""

import dataclasses
import functools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qldpc_surgery.building import BuiltCircuit, compiler_inputs, resolve, with_noise
from qldpc_surgery.codes.blocks import join_blocks
from qldpc_surgery.codes.loading import CodeLike
from qldpc_surgery.codes.seeds.seeding import with_seeds
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, brief, check_choice, expect
from qldpc_surgery.machine.target import Target
from qldpc_surgery.operations.defaults import count_rounds
from qldpc_surgery.operations.experiment import Experiment
from qldpc_surgery.operations.retiming import schedule_on
from qldpc_surgery.passes.noise_models import NoiseModel, noise_model
from qldpc_surgery.programs.composition import compose_program
from qldpc_surgery.programs.parities import analyse
from qldpc_surgery.programs.pieces import PieceMaker
from qldpc_surgery.programs.reading import Program, ProgramLike, read_program
from qldpc_surgery.programs.reduction import ReducedStep
from qldpc_surgery.programs.rounds import auto_rounds
from qldpc_surgery.programs.timetable import (
    DEFAULT_PADDING,
    Timetable,
    sampled_steps,
    spread,
    timetable,
)
from qldpc_surgery.progress import working
from qldpc_surgery.request import PROGRAM_OPTIONS, CircuitRequest
from qldpc_surgery.surgery.fixed.chains import chain_of, working_qubits
from qldpc_surgery.surgery.planning import FIXED, MAX_AT_ONCE

MAX_MEASUREMENTS = 50_000  # in a physical circuit
_MAX_WAITS = 300_000_000  # each is a target of the idle noise


@dataclass(frozen=True, kw_only=True)
class Processor:
    """The blocks that a program needs, and the options that it is compiled with."""

    block: StabilizerCode  # with its seeds
    blocks: int
    request: CircuitRequest  # resolved, but for the default rounds, which differ from slot to slot
    model: NoiseModel
    target: Target
    copies: int = 1  # of each block's gadgets and bridges

    @property
    def used(self) -> int:
        """How many of a block's logical qubits hold the program's."""
        return working_qubits(self.block) if self.target.fixed else self.block.k

    def qubits(self, program: int) -> int:
        """The logical qubits of the blocks up to the last that holds one of so many of a program's."""
        return program + (program - 1) // self.used * (self.block.k - self.used) if program else 0

    def steps(self, reduced: Sequence[ReducedStep]) -> list[ReducedStep]:
        """A program's steps on those logical qubits."""
        return spread(reduced, self.used, self.block.k)

    def timetable(self, qubits: int, steps: Sequence[ReducedStep]) -> Timetable:
        """When each of those steps is made."""
        return timetable(qubits, steps, self.block, copies=self.copies, fixed=self.target.fixed)

    def slot_rounds(self, table: Timetable) -> list[int]:
        """The merged rounds of each time slot."""
        if isinstance(asked := self.request.rounds, numbers.Integral):
            return [int(asked)] * table.slots
        return auto_rounds(self.block, table, self.request.construction)


def choose_processor(qubits: int, code: CodeLike, options: dict[str, Any]) -> Processor:
    """Check a program's code and options."""
    options = dict(options)
    copies = expect(options.pop("gadget_copies", 1), numbers.Integral, "the gadgets' copies")
    if not 1 <= copies <= MAX_AT_ONCE:
        raise InputError(f"the gadgets' copies must be from 1 to {MAX_AT_ONCE}, not {copies}")
    for name in options:
        check_choice("option", name, PROGRAM_OPTIONS)
    asked = dataclasses.replace(CircuitRequest(code=code, padding=DEFAULT_PADDING), **options)
    block = with_seeds(code)
    if block.blocks:
        raise InputError(
            f"{brief(block.name)} is {len(block.blocks)} blocks; give one, and the program takes as many as "
            "it needs"
        )
    fixed = asked.construction == FIXED
    if fixed and copies > 1:
        raise InputError("--construction fixed has one chain of gadgets, and no copies of it")
    blocks = -(-qubits // (working_qubits(chain_of(block).bicycle.code) if fixed else block.k))
    # A calibration names the qubits of all the blocks. Nothing else depends on their number.
    calibrated = noise_model(asked.noise).target.numbering == "chip"
    line = dataclasses.replace(asked, code=join_blocks([block] * blocks)) if calibrated else asked
    _, model, target = compiler_inputs(line)
    request = dataclasses.replace(resolve(line), rounds=asked.rounds, basis=None)
    request = dataclasses.replace(request, code=code) if calibrated else request
    return Processor(block=block, blocks=blocks, request=request, model=model, target=target, copies=copies)


def build_program(program: ProgramLike, code: CodeLike, **options: Any) -> BuiltCircuit:
    """Compile a program without T gates into a noisy physical circuit.

    Args:
        program: What `read_program` takes or returns.
        code: One block, of which as many are used as the program needs.
        **options: Those of `CircuitRequest`, but for the Pauli and the basis. With `gadget_copies`, up to so
            many commuting Paulis on the same blocks are measured at once.

    Returns:
        What `build` would, for `export`, `verify_circuit`, sweeps and `decode`. The circuit's observables are
        the program's fixed parities, and `experiment.results` has the records of its results.

    Examples:
        >>> built = qs.build_program(stim.Circuit("X 0\\nMPP Z0*Z8"), "gb30", noise="none")
        >>> built.metadata["blocks"], qs.decode(built, built.circuit.compile_sampler().sample(1)).results
        (2, array([[ True]]))
    """
    program = read_program(program)
    processor = choose_processor(program.qubits, code, options)
    check_has_circuit(program)
    qubits, steps = processor.qubits(program.qubits), processor.steps(sampled_steps(program))
    experiment = compose_steps(qubits, steps, table := processor.timetable(qubits, steps), processor)
    built = with_noise(experiment, processor.request, processor.model)
    sizes = {"blocks": table.blocks, "cycles": table.slots, "measurements": table.measured}
    sizes |= {"gadget_copies": processor.copies} if processor.copies > 1 else {}
    metadata = built.metadata | sizes | {"measure": "program", "program": Path(program.name).name}
    return dataclasses.replace(
        built, metadata=metadata, program=program.name, classical_bits=program.classical_bits
    )


def check_has_circuit(program: Program) -> None:
    """Refuse a program with T gates, or with other gates than Paulis under a condition."""
    if program.is_adaptive:
        cause = "T gates" if program.t_count else "Clifford gates under a condition"
        raise InputError(
            f"{program.name} has {cause}, so what it measures depends on earlier outcomes: "
            "it has a cost, but no fixed circuit"
        )


def compose_steps(
    qubits: int, steps: Sequence[ReducedStep], table: Timetable, processor: Processor
) -> Experiment:
    """The ideal circuit of a reduced program."""
    block, request, target = processor.block, processor.request, processor.target
    if table.measured > MAX_MEASUREMENTS:
        raise InputError(f"a circuit holds at most {MAX_MEASUREMENTS:,} measurements, not {table.measured:,}")
    rounds, code = processor.slot_rounds(table), join_blocks([block] * table.blocks)
    total = count_rounds(code, len(rounds), max(rounds, default=1), request.padding)
    waits = total * sum(check.weight for check in code.checks) * (code.n + len(code.checks))
    if target.gate_limit and (waits := waits // target.gate_limit) > _MAX_WAITS:
        raise InputError(
            f"with so few gates at a time, the circuit's qubits wait {waits:,} times, and the limit is "
            f"{_MAX_WAITS:,}; the program can still be costed"
        )
    with working("finding the fixed parities"):
        analysis = analyse(qubits, steps)
    schedule = functools.partial(schedule_on, target=target, method=request.schedule, effort=request.effort)
    maker = PieceMaker(block, table.blocks, request.construction, schedule)
    return compose_program(analysis, table, maker, rounds, request.padding, target)
