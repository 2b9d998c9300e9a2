"""Giving a code symmetries and seed operators."""

import dataclasses
from collections.abc import Callable

from qldpc_surgery.codes.blocks import join_blocks
from qldpc_surgery.codes.convert import require_whole
from qldpc_surgery.codes.loading import CodeLike, load_code
from qldpc_surgery.codes.seeds.automorphisms import find_automorphisms
from qldpc_surgery.codes.seeds.search import with_searched_seeds
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError
from qldpc_surgery.memo import MAX_EFFORT


def with_seeds(
    code: CodeLike,
    *,
    effort: int = 1,
    afresh: bool = False,
    find_symmetries: bool = False,
    max_seeds: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> StabilizerCode:
    """Give each block a small and light set of seeds. The logical basis stays as it is.

    The search aims at a complete set; `seed_coverage` proves that, or says what is missed.

    Args:
        code: A `StabilizerCode`, or a name or path that `load_code` takes.
        effort: The search's time grows in proportion.
        afresh: Search even where a block has seeds.
        find_symmetries: Take the Tanner graph's symmetries even where a block has some.
        max_seeds: Keep to this many, even if they miss Paulis.
        progress: Called with a line about each stage.

    Returns:
        The code with its symmetries and seeds.

    Examples:
        >>> [seed.weight for seed in qs.with_seeds("steane").seeds]
        [3, 3]
    """
    require_whole(effort, "the effort")
    if effort > MAX_EFFORT:
        raise InputError(f"the effort must be at most {MAX_EFFORT}, not {effort}")
    if max_seeds is not None:
        require_whole(max_seeds, "the number of seeds")

    def seeded(block: StabilizerCode) -> StabilizerCode:
        if not (afresh or find_symmetries) and 0 < len(block.seeds) <= (max_seeds or len(block.seeds)):
            return block
        if find_symmetries or not block.symmetries:
            block = dataclasses.replace(block, symmetries=find_automorphisms(block))
        return with_searched_seeds(block, effort=effort, max_seeds=max_seeds, progress=progress)

    code = load_code(code)
    result = join_blocks([seeded(block) for block in code.blocks or (code,)])
    return dataclasses.replace(result, name=code.name, searches=code.searches)
