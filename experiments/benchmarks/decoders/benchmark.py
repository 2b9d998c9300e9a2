"""Every decoder on the same shots, on one core, taking turns. Run it again to add shots.

    python -m experiments.benchmarks.decoders.benchmark --gross FOLDER

FOLDER holds IBM's Z-basis gross-code memory (github.com/trmue/relay) as gross_memory_Z_p0.003.stim. Each
decoder works through a circuit's shots from the first, so a slow one covers fewer of them. The peers need
`pip install relay-bp==0.2.1 tesseract-decoder`.
"""

import argparse
import contextlib
import datetime
import hashlib
import json
import multiprocessing
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim

from experiments.benchmarks.decoders import report
from experiments.benchmarks.decoders.machine import processor
from experiments.benchmarks.decoders.peers import BpLsd, RelayBp
from experiments.benchmarks.decoders.shots import CIRCUITS, Shots, benchmark_circuit
from qldpc_surgery.decoders.registry import decoder_metadata, make_decoder
from qldpc_surgery.dem.detectors import error_model
from qldpc_surgery.errors import InputError
from qldpc_surgery.files import write_files

TURNS = 4

_worker: dict[str, Any] = {}  # a worker process's decoder and shots


def _decoder(name: str) -> sinter.Decoder:
    return {"bplsd": BpLsd(), "relay-bp": RelayBp()}.get(name) or make_decoder(name)


def _prepare(name: str, text: str) -> None:
    circuit = stim.Circuit(text)
    decoder = _decoder(name).compile_decoder_for_dem(dem=error_model(circuit))
    _worker.update(decoder=decoder, shots=Shots(circuit), batch=report.DECODERS[name])


def _turn(start: int, stop: int, seconds: float) -> dict[str, Any]:
    """Decode from shot `start`, until shot `stop` or the end of the CPU time."""
    shot, spent, failed = start, 0.0, []
    while shot < stop and spent < seconds:
        events, flips = _worker["shots"].take(shot, min(stop, shot + _worker["batch"]))
        before = time.process_time()
        predictions = _worker["decoder"].decode_shots_bit_packed(bit_packed_detection_event_data=events)
        spent += time.process_time() - before
        failed += (shot + np.flatnonzero((predictions != flips).any(axis=1))).tolist()
        shot += len(events)
    return {
        "start": start,
        "stop": shot,
        "seconds": round(spent, 4),
        "failed": failed,
    }


def run(
    name: str, circuit: stim.Circuit, decoders: Sequence[str], *, shots: int, seconds: float, out: Path
) -> None:
    """Add turns on one circuit to the records in `out`, and drop those of other shots or settings."""
    digest = Shots(circuit).digest()
    ids = {
        decoder: hashlib.sha256(
            json.dumps([digest, decoder_metadata(_decoder(decoder))]).encode()
        ).hexdigest()[:12]
        for decoder in decoders
    }
    records = [
        record
        for record in report.read_records(out / f"{name}.jsonl")
        if record["shots_id"] == digest and ids.get(record["decoder"], record["id"]) == record["id"]
    ]
    common = {
        "run": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "processor": processor(),
        "shots_id": digest,
    }
    done = {d: max((r["stop"] for r in records if r["decoder"] == d), default=0) for d in decoders}
    step = {d: -(-(shots - done[d]) // TURNS) for d in decoders}
    spent = dict.fromkeys(decoders, 0.0)
    with contextlib.ExitStack() as stack:
        # A process each keeps their memory apart. Only one of them works at a time.
        context = multiprocessing.get_context("spawn")
        workers = {
            d: stack.enter_context(ProcessPoolExecutor(1, context, _prepare, (d, str(circuit))))
            for d in decoders
        }
        for turn in range(1, TURNS + 1):
            for decoder, worker in workers.items():
                allowed = seconds * turn / TURNS - spent[decoder]
                if done[decoder] >= shots or allowed <= 0:
                    continue
                record = worker.submit(
                    _turn, done[decoder], min(shots, done[decoder] + step[decoder]), allowed
                ).result()
                done[decoder] = record["stop"]
                spent[decoder] += record["seconds"]
                records.append({"decoder": decoder, "id": ids[decoder], **common, **record})
                write_files({out / f"{name}.jsonl": "".join(json.dumps(r) + "\n" for r in records)})
                print(f"{name}: {decoder} has done {done[decoder]:,} shots", file=sys.stderr)


def main(words: Sequence[str] | None = None) -> None:
    """Run the benchmark, then print its table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--gross", type=Path, metavar="FOLDER", help="without it, IBM's circuit is left out")
    parser.add_argument("--circuits", nargs="*", choices=CIRCUITS, help="default: all")
    parser.add_argument("--decoders", nargs="+", choices=list(report.DECODERS), default=list(report.DECODERS))
    parser.add_argument("--shots", type=int, default=100_000, help="in all, for each decoder and circuit")
    parser.add_argument("--seconds", type=float, default=120, help="of CPU in this run, for each of them")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks/decoders"))
    args = parser.parse_args(words)
    usual = [name for name in CIRCUITS if args.gross or not name.startswith("gross")]
    try:
        circuits = {
            name: benchmark_circuit(name, args.gross)
            for name in (usual if args.circuits is None else args.circuits)
        }
        args.out.mkdir(parents=True, exist_ok=True)
        for name, circuit in circuits.items():
            run(
                name,
                circuit,
                list(dict.fromkeys(args.decoders)),
                shots=args.shots,
                seconds=args.seconds,
                out=args.out,
            )
        print(report.table(report.read(args.out)))
    except (InputError, OSError, ImportError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
