import re

import numpy as np
import pytest
import sinter
import stim

from experiments.benchmarks.decoders import ablation, benchmark, checks, confidence, report, streaming
from experiments.benchmarks.decoders.shots import CHUNK, Shots, built, in_basis
from qldpc_surgery.decoders.registry import make_decoder
from qldpc_surgery.dem.detectors import error_model
from qldpc_surgery.sampling.causes import excess_weights
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.splitting import sample_directly


def small_circuit():
    return in_basis(built("gb30", measure="X0", p=0.004, rounds=1, effort=0))


def test_a_shot_depends_only_on_its_number():
    circuit = small_circuit()
    events, _ = Shots(circuit).take(0, 2 * CHUNK)
    assert np.array_equal(Shots(circuit).take(CHUNK - 3, CHUNK + 5)[0], events[CHUNK - 3 : CHUNK + 5])
    assert not np.array_equal(events[:CHUNK], events[CHUNK:])


def test_the_benchmark_resumes_and_records_the_shots_that_fail(tmp_path):
    circuit = small_circuit()
    for shots in (50, 120):
        benchmark.run("gb62-0.002", circuit, ["bposd"], shots=shots, seconds=60, out=tmp_path)
    result = report.summarise(report.read_records(tmp_path / "gb62-0.002.jsonl"))["bposd"]
    events, flips = Shots(circuit).take(0, 120)
    decoder = make_decoder("bposd").compile_decoder_for_dem(dem=error_model(circuit))
    wrong = (decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips).any(axis=1)
    assert result.shots == 120
    assert result.failed == np.flatnonzero(wrong).tolist() != []


def test_times_come_from_one_run_and_failures_are_compared_on_shared_shots():
    def record(decoder, run, start, stop, seconds, failed):
        return locals()

    results = report.summarise(
        [
            record("bposd", "a", 0, 10, 1.0, [3]),
            record("relay-bposd", "a", 0, 1000, 2.0, [3, 19, 20, 700, 701]),
            record("bposd", "b", 10, 20, 9.0, [11, 19]),
            record("relay-bposd", "c", 1000, 2000, 50.0, []),
        ]
    )
    ours, theirs = report.table({"gb62-0.002": results}).splitlines()[2:]
    assert "| 2.0 | 5 in 2,000 |" in ours and theirs.endswith("| 100 | 3 in 20 | 3 to 2 |")
    (point,) = report.figure({"gb62-0.002": results}).axes[0].lines  # Three failures are too few to draw.
    assert point.get_xydata().tolist() == [[2.0, 5 / 2000]]


def test_the_rounds_check_decodes_as_many_rounds_in_each_circuit(capsys):
    checks.growth("gb30", 1, shots=100)
    short, long, _ = capsys.readouterr().out.splitlines()
    assert " 1 rounds" in short and short.endswith("of 100 fail.")
    assert " 10 rounds" in long and long.endswith("of 10 fail.")


def test_discarding_and_the_bins_account_for_the_same_failures():
    first, *lines = confidence.confidence(small_circuit(), 600)
    left, seen = (
        [int(x) for x in re.findall(form, " ".join(lines))] for form in (r"leaves (\d+)", r"(\d+) seen")
    )
    assert sum(seen) == int(first.split()[0]) >= left[0] > left[-1]


def test_few_of_the_best_presets_failures_are_its_own():
    task = sinter.Task(circuit=(circuit := small_circuit()), detector_error_model=error_model(circuit))
    judge = Judge(task, OutcomeSampler(task, make_decoder("relay-bposd-best")))
    failed = sample_directly(judge, np.random.default_rng(0), 1.0, 800)
    assert (excess_weights(judge.noise, failed) > 1e-6).sum() < failed.sets.count / 3


@pytest.mark.parametrize(("window", "same"), [(1, False), (50, True)])
def test_the_streaming_benchmark_in_small(window, same):
    assert streaming.failures(small_circuit(), 300, window).endswith(" 1.00 times.") == same
    assert "ms a round" in streaming.streamed(str(small_circuit()), 2, 50)


def test_the_streamed_memory_keeps_its_loop_and_one_basis():
    looped, whole = stim.Circuit(streaming.looped_memory("gb30", 30)), built("gb30", rounds=30, p=streaming.P)
    assert "repeat" in str(error_model(looped)) and looped.flattened() == in_basis(whole)


def test_the_ablation_in_small():
    _, _, whole, without = ablation.ablation(0.02, {"nothing": {}, "runs": {"max_runs": 1}}).splitlines()
    assert whole.endswith("| 1.00 |") and int(whole.split("|")[4]) <= int(without.split("|")[4]) < 30
