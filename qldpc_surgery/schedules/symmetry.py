"""The symmetries that a schedule can share: gates that one of them relates act in the same step."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qldpc_surgery.algebra.groups import MAX_GROUP_ENTRIES, Permutation, closure, compose
from qldpc_surgery.codes.seeds.automorphisms import MAX_ORDER, find_automorphisms, listable
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.schedules.round import Round
from qldpc_surgery.surgery.gadget import moved_checks

_STARTS = 12  # greedy searches for a subgroup


class Symmetry(NamedTuple):
    """A group that moves every qubit and every check, so that no orbit has two gates on one of them."""

    sites: np.ndarray  # row g: where element g takes each qubit, and then each check, numbered on
    orbits: list[int]  # for each gate, the first of its orbit

    @classmethod
    def none(cls, round_: Round) -> "Symmetry":
        """The identity alone."""
        return cls(np.arange(round_.qubits + len(round_.checks))[None], list(range(len(round_.gates))))


def shared_symmetry(code: StabilizerCode, round_: Round) -> Symmetry:
    """The largest such group that a short search finds, among the code's symmetries or its Tanner graph's."""
    if round_.qubits < code.n:
        return Symmetry.none(round_)
    unsigned = tuple(dataclasses.replace(check, phase=0) for check in code.checks)
    group = _free_subgroup(code, code.symmetries)
    if 2 * len(group) < code.n:
        found = find_automorphisms(dataclasses.replace(code, checks=unsigned))
        group = max(group, _free_subgroup(code, found), key=len)
    sites = np.array(group)
    checks, qubits = np.array(round_.gates).T
    places = checks * code.n + qubits  # rising, since the gates are numbered check by check
    first = ((sites[:, code.n + checks] - code.n) * code.n + sites[:, qubits]).min(axis=0)
    return Symmetry(sites, np.searchsorted(places, first).tolist())


def _free_subgroup(code: StabilizerCode, generators: Sequence[Permutation]) -> list[Permutation]:
    """Elements as permutations of the sites. Of two groups of one size, a commutative one is preferred."""
    size = code.n + len(code.checks)
    moves = [(*g, *(code.n + check for check in moved_checks(code, g))) for g in listable(code, generators)]
    elements = closure(moves, size, limit=min(MAX_ORDER, MAX_GROUP_ENTRIES // code.n)) or [tuple(range(size))]
    moving = (np.array(elements) != np.arange(size)).all(axis=1)
    free = [element for element, moves_all in zip(elements, moving, strict=True) if moves_all]
    allowed = {elements[0], *free}
    best = elements[:1]
    for start in range(2 * _STARTS if free else 0):
        chosen: list[Permutation] = []
        group = elements[:1]
        members, first = set(group), start % _STARTS * len(free) // _STARTS
        for element in free[first:] + free[:first]:
            if element in members or not all(compose(element, each) in allowed for each in chosen):
                continue
            if start < _STARTS and any(compose(element, each) != compose(each, element) for each in chosen):
                continue
            larger = closure([*chosen, element], size, limit=len(allowed))
            if larger and allowed.issuperset(larger):
                chosen, group, members = [*chosen, element], larger, set(larger)
        best = max(best, group, key=len)
        if len(best) == len(allowed) or 2 * len(best) >= code.n:
            break
    return best
