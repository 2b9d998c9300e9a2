"""Real worker processes."""

import os
import random
import sys
from pathlib import Path

import pytest

from qldpc_surgery.errors import InputError
from qldpc_surgery.sweeps import pool
from qldpc_surgery.sweeps.pool import available_cpus
from qldpc_surgery.sweeps.run import run_sweep
from qldpc_surgery.sweeps.spec import make_sweep

TOYS = "tests.sweeps.toy_decoders"


def test_a_killed_workers_batch_is_taken_again_shot_for_shot(coins, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LEDGER", str(tmp_path / "ledger"))
    sweep = make_sweep(circuits=coins(), detectors="all", decoder=f"{TOYS}:killed_once", max_shots=2000)
    (stats,) = run_sweep(sweep, tmp_path / "out", workers=1)
    lost, again, *_ = (tmp_path / "ledger").read_text().split()
    assert stats.shots == 2000 and lost == again and int(lost, 16)


@pytest.mark.parametrize(
    ("decoder", "cause"),
    [("raises", "RuntimeError .* out of cheese"), ("crashes", "crashed with exit status 7")],
)
def test_a_failing_decoder_ends_the_sweep_with_its_message(coins, tmp_path, decoder, cause):
    with pytest.raises(InputError, match=f"coins.stim with .*{cause}"):
        run_sweep(make_sweep(circuits=coins(), decoder=f"{TOYS}:{decoder}"), tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_one_cpu_job_starts_one_worker_and_does_not_pin_it(coins, guess, tmp_path, monkeypatch):
    from experiments.checks.sweep_kills import processes

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    before, masks = set(processes(parent=os.getpid())), {}

    def watch(progress):
        masks.update({pid: os.sched_getaffinity(pid) for pid in set(processes(parent=os.getpid())) - before})

    run_sweep(make_sweep(circuits=coins(), decoder=guess, max_shots=100), tmp_path / "out", progress=watch)
    assert list(masks.values()) == [os.sched_getaffinity(0)]
    assert set(processes(parent=os.getpid())) == before


def test_the_affinity_mask_limits_the_workers_too(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "64")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {5}, raising=False)
    assert available_cpus() == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_sweep_outlives_a_worker_and_its_workers_do_not_outlive_it(tmp_path):
    from experiments.checks.sweep_kills import Trial

    trial = Trial(tmp_path, workers=1)
    assert trial.blow("worker", "SIGTERM", 0.3, early=True, rng=random.Random(0)) < 30
    assert trial.batches()[2]


@pytest.mark.skipif(sys.platform != "linux", reason="uses wait4")
def test_the_benchmark_of_many_tasks_in_small(guess, tmp_path, capsys, monkeypatch):
    from experiments.benchmarks import sweep_speed

    monkeypatch.chdir(Path(__file__).parents[2])  # where the toy decoder is found
    sweep_speed.tasks(tmp_path, count=20, decoder=guess)
    printed = capsys.readouterr().out
    assert "20 tasks: first row after" in printed and "takes no shots" in printed and "nan" not in printed


@pytest.mark.parametrize(
    ("own", "files", "cpus"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/hidden", {"cpu.max": "100000 100000"}, 1),
        (
            "4:cpu,cpuacct:/job",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "200000", "cpu,cpuacct/job/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("4:cpu:/docker/1", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_control_groups_quota_limits_the_workers(tmp_path, monkeypatch, own, files, cpus):
    for name, text in {"own": f"7:memory:/x\n{own}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(pool, "_CGROUPS", tmp_path)
    monkeypatch.setattr(pool, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    assert available_cpus() == cpus
