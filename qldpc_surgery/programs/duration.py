"""How long a program's rounds take on a machine, without compiling all of them."""

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.programs.building import Processor, build_steps
from qldpc_surgery.programs.cycles import Timetable
from qldpc_surgery.programs.reduction import Measurement
from qldpc_surgery.progress import working

_CYCLES = 4
_BLOCKS = 4


def mean_round_duration(processor: Processor, table: Timetable) -> float:
    """That of a few evenly spaced cycles with their bare rounds, cut down to a few blocks."""
    k, target = processor.block.k, processor.target
    blocks = table.blocks if target.numbering == "chip" else min(table.blocks, _BLOCKS)
    chosen = {len(table.widths) * (2 * index + 1) // (2 * _CYCLES) for index in range(_CYCLES)}
    # Cut cycles keep one measurement each, which is moved to the first blocks.
    cut, within = blocks < table.blocks, (1 << blocks * k) - 1
    surgeries = sorted((each for each in table.surgeries if each.cycle in chosen), key=lambda s: s.cycle)
    steps = []
    for surgery in {each.cycle: each for each in surgeries}.values() if cut else surgeries:
        shift = cut * k * surgery.blocks.start
        steps.append(Measurement(Pauli(surgery.pauli.x >> shift & within, surgery.pauli.z >> shift & within)))
    with working("timing a few cycles"):
        sample = build_steps(blocks * k, steps, processor).metadata
    # A machine that does one gate at a time takes longer with every block.
    return sample["duration"] / sample["total_rounds"] * (table.blocks / blocks if target.serial_gates else 1)
