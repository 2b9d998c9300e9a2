"""Whether `--rounds auto` is near the best number of rounds on gb126, at p = 0.001 with all detectors.

    python -m experiments.checks.auto_rounds > results/checks/auto_rounds.txt

Whole estimates are too noisy to tell neighbouring choices apart. So the wrong outcomes are measured for each
choice by annealing along strings. The other failures are measured once, in tubes, and are taken to grow in
proportion to all the rounds. The errors are one standard deviation, from the families of one annealing.
"""

import math

import numpy as np

import qldpc_surgery as qs
from experiments.checks.decoder_floor import judge_of
from qldpc_surgery.sampling.annealing import Annealing, annealed, planted
from qldpc_surgery.sampling.direct import OUTCOME
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.methods import TUBES, Methods
from qldpc_surgery.sampling.proposals import Proposal
from qldpc_surgery.sampling.splitting import Replay
from qldpc_surgery.sampling.strings import StringProposal, strings_of


def measured(judge: Judge, proposal: Proposal, shots: int, members: int, *, outcome: bool) -> np.ndarray:
    """The rate of the failures with a wrong outcome, or of those without, and its standard error."""
    plan, replay = (
        Annealing(strengths=[], shots=shots, members=members, steps=7, floor=0),
        Replay(judge=judge, seed=0),
    )
    end = annealed(replay, proposal, plan, replay.step(planted, proposal, shots))
    rate, variance = end.moments((end.verdicts.kinds & OUTCOME > 0) == outcome)
    return np.array([rate, math.sqrt(variance)])


def compare(code: str, measure: str, members: int, offsets: tuple[int, ...] = (-1, 0, 1, 2)) -> float:
    """Print a line for each number of rounds. Returns the rate under `auto`, over the least."""
    keys, totals = {"code": code, "measure": measure, "basis": "all"}, {}
    auto = qs.build(qs.CircuitRequest(**keys, rounds="auto")).experiment.rounds
    judge = judge_of(**keys, rounds=auto)
    tubes = Methods(judge).proposals(0)[TUBES].tuned([1.15, 1.7, 1.2, 2.3])
    others = measured(judge, tubes, 24 * members, 2 * members, outcome=False)
    print(f"{code} {measure}: auto takes {auto} rounds; other failures {others[0]:.1e} ± {others[1]:.0e}")
    for rounds in (auto + offset for offset in offsets):
        judge = judge_of(**keys, rounds=rounds)
        strings = StringProposal(judge.noise, strings_of(judge.noise)).tuned([1.2])
        wrong = measured(judge, strings, 5 * members, members, outcome=True)
        totals[rounds] = wrong[0] + others[0] * (rounds + 2) / (auto + 2)
        print(
            f"  {rounds} rounds: wrong outcomes {wrong[0]:.1e} ± {wrong[1]:.0e}, in all {totals[rounds]:.1e}",
            flush=True,
        )
    print(f"  auto fails {totals[auto] / min(totals.values()):.2f} times as often as the best")
    return totals[auto] / min(totals.values())


if __name__ == "__main__":
    for pauli in ("X0", "Y0*Y6"):
        compare("gb126", pauli, 400)
