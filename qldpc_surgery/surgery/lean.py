"""Gadgets without the gauge checks that the code's redundant checks imply (as in arXiv:2410.02213).

The stabiliser group is unchanged, and so is the distance.
"""

from qldpc_surgery.algebra.gf2 import Span, combine
from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.seeds.orbits import group_elements
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.memo import cached_by_design
from qldpc_surgery.surgery.gadget import Gadget, expanding_gadget


@cached_by_design
def lean_seed_gadgets(code: StabilizerCode) -> tuple[Gadget, ...]:
    """A gadget for each seed, such that any product of their shifts has all its cycles fixed.

    A redundant set of checks fixes one sum of cycles over all the gadgets it touches. So a gadget may rely
    only on the sets that no earlier gadget touches at any shift.
    """
    gadgets = []
    claimed = Pauli()  # on each qubit, the letters that an earlier seed can have there
    for seed in code.seeds:
        gadgets.append(lean_gadget(code, seed, claimed))
        for image in map(seed.moved, group_elements(code)):
            claimed = Pauli(claimed.x | image.x, claimed.z | image.z)
    return tuple(gadgets)


def lean_gadget(code: StabilizerCode, operator: Pauli, claimed: Pauli | None = None) -> Gadget:
    """A gadget that relies on every redundant set of checks that avoids the `claimed` letters."""
    claimed = claimed or Pauli()
    free = [i for i, check in enumerate(code.checks) if not (check.x & claimed.z or check.z & claimed.x)]
    relations = Span(code.checks[index].vector(code.n) for index in free).relations
    redundant = [combine([1 << index for index in free], relation) for relation in relations]
    gadget = expanding_gadget(code, operator)
    return gadget.with_edges(gadget.added_pairs, redundant=redundant)
