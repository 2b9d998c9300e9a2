"""Read check matrices that others have published, and run a measurement on each through `sweep`.

    python -m experiments.checks.code_files FOLDER --out results/checks/code_files.json

The files keep their own licences, so they are not included. Put those listed in `PUBLISHED` in FOLDER. The
few shots show that each code runs, and are not meant as rates.
"""

import argparse
import json
import tempfile
from pathlib import Path

import qldpc_surgery as qs
from qldpc_surgery.codes.loading import anchored
from qldpc_surgery.files import write_files

# The files, their GitHub repository, and the published n, k and d.
PUBLISHED = [
    ("72-12-6.json", "unitaryfoundation/qldpc-challenge", (72, 12, 6)),
    ("QX80.mtx,QZ80.mtx", "QEC-pages/QDistRnd", (80, 18, 5)),
    ("n5k1.mtx", "QEC-pages/QDistRnd", (5, 1, 3)),
    ("lts_1_2_hx.alist,lts_1_2_hz.alist", "oldjosias/lcs_codes", (10, 2)),
    ("hgp_400_16_6_hx.txt,hgp_400_16_6_hz.txt", "quantumgizmos/bp_osd", (400, 16, 6)),
    ("hx_400_16_6.npz,hgp_400_16_6_hz.txt", "quantumgizmos/ldpc", (400, 16, 6)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path)
    args = parser.parse_args()
    rows = []
    for files, source, published in PUBLISHED:
        spec = anchored(files, args.folder)
        code = qs.load_code(spec)
        distance = qs.code_distance(code, steps=1000)
        found = (code.n, code.k, distance.lower)
        if found[: len(published)] != published or distance.lower != distance.upper:
            raise SystemExit(f"{files} should be {published}, and reads as {found}, d <= {distance.upper}")
        with tempfile.TemporaryDirectory() as out:
            sweep = qs.make_sweep(code=spec, measure="X0", p=0.001, max_shots=500, max_errors=500)
            (stat,) = qs.run_sweep(sweep, out, workers=1)
        row = {"files": files, "source": source, "n, k, proved d": found, "measure": "X0", "p": 0.001}
        rows.append(row | {"shots": stat.shots, "errors": stat.errors})
        print(rows[-1], flush=True)
    if args.out:
        write_files({args.out: json.dumps(rows, indent=1) + "\n"})


if __name__ == "__main__":
    main()
