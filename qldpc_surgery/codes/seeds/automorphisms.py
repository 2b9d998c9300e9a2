"""Qubit permutations that map a code's checks onto its checks."""

from collections import Counter
from collections.abc import Sequence

from qldpc_surgery.algebra.groups import MAX_GROUP_ENTRIES, Permutation, closure
from qldpc_surgery.codes.basis import Syndromes
from qldpc_surgery.codes.stabilizer import StabilizerCode

MAX_ORDER = 5000  # of a group that seeds are shifted by
_MAX_REJECTIONS = 8


def find_automorphisms(code: StabilizerCode) -> tuple[Permutation, ...]:
    """Generators of the Tanner graph's automorphism group, from igraph's BLISS. Letters and signs are kept.

    A permutation that keeps the stabiliser group but not the listed checks would not carry a gadget along,
    and is not looked for.
    """
    import igraph

    # A qubit has one neighbour for each letter, and a check joins the letters that it uses.
    colours = [colour for colour in range(4) for _ in range(code.n)]
    edges = [(qubit, letter * code.n + qubit) for letter in (1, 2, 3) for qubit in range(code.n)]
    for check, copies in Counter(code.checks).items():
        edges += [(len(colours), "_XYZ".index(check.letter(q)) * code.n + q) for q in check.support]
        colours.append(4 * copies + check.phase)
    generators = igraph.Graph(len(colours), edges).automorphism_group(color=colours)
    return tuple(tuple(generator[: code.n]) for generator in generators)


def listable(code: StabilizerCode, generators: Sequence[Permutation]) -> tuple[Permutation, ...]:
    """The generators, or some of them if their whole group is too large to list."""
    limit = min(MAX_ORDER, MAX_GROUP_ENTRIES // code.n)
    if closure(generators, code.n, limit=limit):
        return tuple(generators)
    logicals = code.logical_z + code.logical_x
    classes = Syndromes(logicals, code.n)

    def changes(generator: Permutation) -> int:
        return sum(classes.of(pauli.moved(generator)) != classes.of(pauli) for pauli in logicals)

    kept: list[Permutation] = []
    for index, generator in enumerate(sorted(filter(changes, generators), key=changes, reverse=True)):
        if index - len(kept) < _MAX_REJECTIONS and closure([*kept, generator], code.n, limit=limit):
            kept.append(generator)
    return tuple(kept)
