"""The baseline timing: groups of checks one after another, each in the order of an edge colouring."""

import itertools
from collections import defaultdict

from qldpc_surgery.schedules.round import Round


def coloured_steps(round_: Round) -> list[int]:
    """A timing that is always valid, and takes no account of hook errors."""
    rivals: list[set[int]] = [set() for _ in round_.checks]
    for (g, h), *_ in round_.clashes:
        rivals[round_.gates[h][0]].add(round_.gates[g][0])
    group: list[int] = []
    for earlier in rivals:  # checks of one group agree on every qubit, so any order measures them
        taken = {group[other] for other in earlier}
        group.append(next(number for number in itertools.count() if number not in taken))
    steps = [0] * len(round_.gates)
    start = 0
    for number in range(max(group) + 1):
        gates = [gate for gate in round_.gates if group[gate[0]] == number]
        colours = _edge_colouring(gates)
        for gate, colour in colours.items():
            steps[round_.number[gate]] = start + colour
        start += max(colours.values()) + 1
    return steps


def _edge_colouring(gates: list[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """König's colouring of a bipartite graph, with as many colours as its greatest degree."""
    across: dict[int, dict[int, int]] = defaultdict(dict)  # node -> colour -> node; qubit q is node ~q
    for check, qubit in gates:
        free, other = (
            next(c for c in itertools.count() if c not in across[node]) for node in (check, ~qubit)
        )
        # Swap the two colours along their path from the qubit, which frees the first one there.
        node, colour, path = ~qubit, free, []
        while colour in across[node]:
            path.append((node, across[node][colour], colour))
            node, colour = across[node][colour], free + other - colour
        for u, v, colour in path:
            del across[u][colour], across[v][colour]
        for u, v, colour in [*path, (check, ~qubit, other)]:
            across[u][free + other - colour], across[v][free + other - colour] = v, u
    return {
        (check, ~node): colour for check in across if check >= 0 for colour, node in across[check].items()
    }
