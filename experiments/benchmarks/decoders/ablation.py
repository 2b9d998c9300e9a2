"""What each stage of the relay decoder is worth: the failures and the time without it, on the same shots.

    python -m experiments.benchmarks.decoders.ablation [--share 1]

Plain shots show the stages that work in most of them. Faults planted along the strings of a long measurement
show those that matter only for rare failures. The output is kept as results/benchmarks/decoders/ablation.md.
"""

import argparse
import time

import numpy as np

import qldpc_surgery as qs
from experiments.studies.error_rates.stored import table
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.sampling.faults import ScalableNoise
from qldpc_surgery.sampling.strings import StringProposal, strings_of

WITHOUT = {
    "nothing": {},
    "screening's suspects": {"trust_first": True},
    "the ensemble's later runs": {"max_runs": 1},
    "deep runs": {"deep_from": 1000},
    "runs for unlikely clusters": {"rarity": 0.0},
    "growing regions": {"region_growth": 1},
    "strings": {"shortest_string": 10**9},
    "escapes": {"escape_length": 10**9},
    "degeneracy": {"weigh_within": 0.0},
}


def plain(shots: int) -> tuple:
    """gb62's X0 at p = 0.003."""
    (task,) = qs.sinter_tasks(qs.make_sweep(code="gb62", measure="X0", p=0.003))
    events, flips, _ = task.detector_error_model.compile_sampler(seed=77).sample(shots, bit_packed=True)
    return task.detector_error_model, events, flips


def along_strings(shots: int) -> tuple:
    """gb126's X0 with 16 rounds at p = 0.001."""
    (task,) = qs.sinter_tasks(qs.make_sweep(code="gb126", measure="X0", rounds=16, p=0.001))
    noise, rng = ScalableNoise(task.detector_error_model), np.random.default_rng(77)
    proposal = StringProposal(noise, strings_of(noise))
    sets = noise.happened(proposal.draw(rng, proposal.pick(rng, shots))).odd().matrix(noise.size)
    events, flips = (pack((sets @ each).toarray() % 2 == 1) for each in (noise.checks, noise.observables))
    return task.detector_error_model, events, flips


def ablation(share: float, without: dict[str, dict] = WITHOUT) -> str:
    """A table with a row for each stage that is left out."""
    cases = [plain(round(20_000 * share)), along_strings(round(1500 * share))]
    sizes = [f"{len(events):,}" for _, events, _ in cases]
    usual: list[float] = []
    rows = []
    for name, settings in without.items():
        rows.append(cells := [name])
        for index, (dem, events, flips) in enumerate(cases):
            decoder = qs.make_decoder("relay-bposd", settings).compile_decoder_for_dem(dem=dem)
            start = time.process_time()
            guesses = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            seconds = time.process_time() - start
            usual += [seconds] * (not settings)
            cells += [str((guesses != flips).any(axis=1).sum()), f"{seconds / usual[index]:.2f}"]
    header = [
        "Without",
        f"Failures in {sizes[0]} plain shots",
        "Time",
        f"In {sizes[1]} along strings",
        "Time",
    ]
    return table(header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--share", type=float, default=1, help="of the usual shots")
    print(ablation(parser.parse_args().share), end="")
