"""Whether a program's cost agrees with its own sampled circuit, and what magic states cost.

python -m experiments.studies.programs costs > results/studies/program_costs.md
python -m experiments.studies.programs smooth
python -m experiments.studies.programs pinnacle > results/studies/distillation.md
"""

import argparse
import random
from pathlib import Path

import stim

import qldpc_surgery as qs
from experiments.studies.error_rates.stored import scientific, table
from qldpc_surgery.intervals import Interval

# For each code and noise model, a p at which a program's failures can be counted directly.
STRENGTHS = {
    ("gb62", "uniform"): 0.002,
    ("gb62", "si1000"): 0.0015,
    ("gb126", "uniform"): 0.0058,
    ("gb126", "si1000"): 0.0042,
}


def programs(k: int) -> dict[str, stim.Circuit]:
    """Five stabiliser programs, on one block or two."""
    rng = random.Random(1)
    wide = [qs.Pauli(rng.randrange(2**k), rng.randrange(2**k)) for _ in range(2)]
    pairs = " ".join(f"Z{qubit}*Z{qubit + 1}" for qubit in range(3))
    texts = {
        "one Pauli, twice": "MPP X0 X0",
        "wide Paulis, each twice": f"MPP {wide[0]} {wide[0]} {wide[1]} {wide[1]}",
        "a GHZ state": f"RX 0 1 2 3\nMPP {pairs}\nM 0 1 2 3",
        "teleportation": f"RX 0\nMPP X0*X{k}\nM 0\nCZ rec[-2] {k}\nMX {k}",
        "an idle block": f"MPP Y0 Y0\nM {' '.join(map(str, range(k, 2 * k)))}",
    }
    return {name: stim.Circuit(text) for name, text in texts.items()}


def costs(args: argparse.Namespace) -> None:
    """The cost's `failure` beside the rate of the program's own circuit."""
    rows = []
    for (code, noise), p in STRENGTHS.items():
        for name, program in programs(qs.load_code(code).k).items() if code in args.codes else ():
            options = {"noise": noise, "p": p, "effort": 0}
            cost = qs.program_cost(program, code, budget=args.seconds, **options).failure
            circuit = qs.build_program(program, code, **options)
            sweep = qs.make_sweep(circuits=circuit, max_errors=40, max_core_seconds=args.seconds)
            (stat,) = qs.run_sweep(sweep, args.out, workers=1)
            ratio = (
                f"{cost.best * stat.shots / stat.errors:.2f}" if stat.errors and cost.best else "not known"
            )
            shown = scientific(*cost) if cost.best else f"below {scientific(cost.high)}"
            rows.append([code, f"`{noise}`", p, name, shown, f"{stat.errors} in {stat.shots:,}", ratio])
    print(table(["Code", "Noise", "p", "Program", "Cost", "Its circuit fails", "Ratio"], rows), end="")


def smooth(args: argparse.Namespace) -> None:
    """The cost of one program at neighbouring p, each from its own samples."""
    program, strengths = programs(10)["a GHZ state"], [0.0018, 0.002, 0.0022, 0.0024, 0.0026]
    found = (qs.program_cost(program, "gb62", p=p, effort=0, budget=args.seconds).failure for p in strengths)
    print(
        table(["p", "Cost"], ([p, scientific(*cost)] for p, cost in zip(strengths, found, strict=True))),
        end="",
    )


def pinnacle(_: argparse.Namespace) -> None:
    """15-to-1 on gb126 at p = 0.0001, without the code's own failures, which are too rare for these shots."""
    rows = []
    for noise, rounds in [*(("uniform", r) for r in (1, 3)), *(("uniform-no-idle", r) for r in (1, 3, 5))]:
        options = {"noise": noise, "p": 1e-4, "rounds": rounds, "effort": 0, "budget": 0}
        cost = qs.magic_cost("gb126", "15-to-1", shots=20_000, seed=0, **options)
        best, low, high = cost.output_error
        error = scientific(best, low, high - (cost.code_error.high if cost.code_error else 0))
        rejected = Interval(
            *(1 - end for end in (cost.acceptance.best, cost.acceptance.high, cost.acceptance.low))
        )
        counts = f"{cost.errors} in {cost.shots:,}"
        rows.append([f"`{noise}`", rounds, cost.physical_qubits, error, f"{rejected:.2%}", counts])
    header = [
        "Noise",
        "Rounds of a rotation",
        "Qubits",
        "Output error",
        "Rejected",
        "Wrong, in weighted shots",
    ]
    print(table(header, rows), end="")


if __name__ == "__main__":
    studies = {"costs": costs, "smooth": smooth, "pinnacle": pinnacle}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", choices=studies)
    parser.add_argument("--codes", nargs="+", default=["gb62", "gb126"])
    parser.add_argument("--seconds", type=float, default=12)
    parser.add_argument("--out", type=Path, default=Path("run/programs"))
    arguments = parser.parse_args()
    for study in arguments.studies:
        studies[study](arguments)
