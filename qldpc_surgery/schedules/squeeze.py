"""Shortening the ancillas' lives while every qubit keeps the order of its gates."""

import itertools

import numpy as np

from qldpc_surgery.schedules.round import Round


def squeezed(round_: Round, steps: list[int]) -> list[int]:
    """The timing with the least ancilla idling and the same orders, in no more steps.

    Every constraint bounds a difference, so the optima are whole numbers and one of them is earliest for
    every gate at once. Taking that one keeps the answer independent of the solver.
    """
    if not any(round_.idling(steps)):
        return steps
    import highspy

    period = round_.period(steps)
    rows: list[tuple[int, int, int]] = []  # (g, h, gap): h is at least gap after g
    cost = np.ones(len(steps))
    weight = len(steps) * (max(steps) - min(steps)) + 1  # one step of life outweighs every tie-break
    for groups, span, life in ((round_.by_check, period - 3, weight), (round_.by_qubit, period - 1, 0)):
        for gates in groups:
            order = sorted(gates, key=steps.__getitem__)
            if len(order) > 1:
                rows += [(g, h, 1) for g, h in itertools.pairwise(order)] + [(order[-1], order[0], -span)]
                cost[[order[0], order[-1]]] += [-life, life]
    table = np.array(rows, np.int32)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    count = len(steps)
    solver.addVars(count, np.full(count, float(min(steps))), np.full(count, float(max(steps))))
    solver.changeColsCost(count, np.arange(count, dtype=np.int32), cost)
    starts = np.arange(0, 2 * len(rows), 2, dtype=np.int32)
    upper, signs = np.full(len(rows), highspy.kHighsInf), np.tile([-1.0, 1.0], len(rows))
    solver.addRows(
        len(rows), table[:, 2].astype(float), upper, len(signs), starts, table[:, :2].ravel(), signs
    )
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the linear programme for a feasible timing ended as {solver.getModelStatus()}")
    return [round(step) for step in solver.getSolution().col_value]
