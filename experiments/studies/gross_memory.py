"""Compare our gross-code memory with another circuit for it, such as IBM's, under one decoder.

    python -m experiments.studies.gross_memory THEIR_CIRCUIT.stim OUT_FOLDER \
        > results/studies/schedules/gross_memory.md

Ours has basis Z, 12 rounds and uniform noise at p = 0.003, and a noiseless final readout as IBM's has.
Running it again resumes.
"""

import argparse
from pathlib import Path

import stim

import qldpc_surgery as qs
from qldpc_surgery.synthesis.steps import NOISELESS


def our_circuit(p=0.003):
    code = qs.load_code("gross")
    ideal = qs.measurement_circuit(code, basis="Z", rounds=12, padding=0)
    # Data qubits are measured by M and ancillas by MX, so each M is part of the final readout.
    noisy = qs.noise_model("uniform", p=p).apply(ideal)
    lines = [
        f"M[{NOISELESS}] {line.partition(' ')[2]}" if line.startswith("M(") else line
        for line in str(noisy).splitlines()
    ]
    return stim.Circuit("\n".join(lines))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("theirs", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--errors", type=int, default=100)
    parser.add_argument("--decoder", default="relay-bposd-fast")
    args = parser.parse_args()
    args.out.mkdir(exist_ok=True)
    our_circuit().to_file(args.out / "ours.stim")
    circuits = [str(args.out / "ours.stim"), str(args.theirs)]
    sweep = qs.make_sweep(circuits=circuits, decoder=args.decoder, max_errors=args.errors, max_shots=10**7)
    print(qs.rate_table(qs.run_sweep(sweep, args.out / "run", workers=1), format="markdown"), end="")


if __name__ == "__main__":
    main()
