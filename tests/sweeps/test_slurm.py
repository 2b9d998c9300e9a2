"""Slurm, through stand-ins for its commands. With QLDPC_SURGERY_TEST_SLURM=1, also the real thing."""

import json
import os
import subprocess
import time

import pytest
import scipy.stats

from qldpc_surgery.sweeps.slurm.submit import job_states
from qldpc_surgery.sweeps.store.stats import read_stats


@pytest.fixture
def submit(coins, guess, tmp_path):
    return ["submit", "--circuits", coins(), "--decoder", guess, "--out", tmp_path / "out", "--jobs", 3]


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """Commands that note their arguments in files, and print what other files hold."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, answer in {
        "sbatch": "Submitted batch job 41\n",
        "srun": "",
        "squeue": "",
        "scancel": "",
    }.items():
        (folder / name).write_text('#!/bin/sh\necho "$@" > "$0.args"\ncat "$0.out"\n')
        (folder / name).chmod(0o755)
        (folder / f"{name}.out").write_text(answer)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


def test_with_no_slurm_nothing_runs_locally(refusal, submit, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "no Slurm on this machine" in refusal(*submit, "--max-shots", 10)
    assert not (tmp_path / "out").exists()


def test_submit_status_and_cancel(cli, refusal, submit, stand_ins, tmp_path):
    out = tmp_path / "out"
    flags = [
        "--max-shots",
        "90",
        "--partition",
        "cpu",
        "--account",
        "lab",
        "--time",
        "1-0",
        "--mem",
        "8G",
        "--cpus",
        "4",
        "--sbatch",
        "qos=low",
    ]
    assert cli(*submit, *flags) == "41\n"
    script = next(out.glob("slurm/*_submission.sh")).read_text()
    wanted = "array=0-2%3 partition=cpu account=lab time=1440 mem=8G cpus-per-task=4 qos=low requeue"
    assert {f"#SBATCH --{option}" for option in wanted.split()} <= set(script.splitlines())

    (stand_ins / "squeue.out").write_text("41_0 RUNNING\n41_2 PENDING\n77_0 RUNNING\n")
    status = json.loads(cli("status", out, "--json"))
    assert status["jobs"] == {"41_0": "RUNNING", "41_1": "ENDED EARLY", "41_2": "PENDING"}
    assert (status["finished"], status["tasks"][0]["shots_left"]) == (False, 90)
    for command in ([*submit, *flags], ["merge", out], ["sweep", *submit[1:-2]]):
        assert "2 Slurm jobs in the queue" in refusal(*command)
    assert "Cancelled 2 jobs" in cli("cancel", out)
    assert (stand_ins / "scancel.args").read_text() == "41\n"
    (stand_ins / "squeue.out").write_text("")
    assert "Slurm 41_0, 41_2: CANCELLED" in cli("status", out)


def test_slurms_own_refusal_is_passed_on(refusal, submit, stand_ins, tmp_path):
    (stand_ins / "sbatch").write_text("#!/bin/sh\necho 'sbatch: error: invalid partition' >&2\nexit 1\n")
    assert "invalid partition" in refusal(*submit, "--max-shots", 10)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "needs a budget"),
        ("--time 4h", "cannot read the time"),
        ("--time 1", "at least 3 minutes"),
        ("--jobs 0", "between 1 and"),
        ("--sbatch array=0-9", "cannot be passed to sbatch"),
    ],
)
def test_bad_options_submit_nothing(refusal, submit, stand_ins, flags, cause):
    assert cause in refusal(*submit, *flags.split())
    assert not (stand_ins / "sbatch.args").exists()


@pytest.mark.skipif(not os.environ.get("QLDPC_SURGERY_TEST_SLURM"), reason="submits and kills real jobs")
def test_an_array_with_requeued_jobs_agrees_with_a_local_run(cli, tmp_path):
    out, shots = tmp_path / "cluster", 600_000
    sweep = [
        "--code",
        "gb30",
        "--measure",
        "X0",
        "--effort",
        "0",
        "--p",
        "0.001",
        "0.002",
        "--decoder",
        "relay-bposd-fast",
        "--max-shots",
    ]
    array = cli("submit", *sweep, shots, "--out", out, "--jobs", 4, "--time", 20).strip()
    # Slurm kills and requeues one job. Another gets the signals of pre-emption, and must requeue itself.
    blows = {
        0: f"scontrol requeue {array}_0",
        1: f"scancel --signal=TERM {array}_1 && scancel --signal=USR2 {array}_1",
    }
    deadline = time.monotonic() + 1800
    try:
        while "PENDING" in (states := job_states(out)).values() or {*states.values()} & {
            "RUNNING",
            "COMPLETING",
        }:
            assert time.monotonic() < deadline, states
            for number in [number for number in blows if any(out.glob(f"shards/{number}-of-4-*.csv"))]:
                subprocess.run(blows.pop(number), shell=True, check=True)
            for job in (job for job, state in states.items() if state == "PENDING"):
                # Slurm makes a requeued job wait two minutes.
                subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now"], capture_output=True)
            time.sleep(0.5)
    finally:
        cli("cancel", out)
    assert not blows and list(states.values()) == ["COMPLETED"] * 4
    runs = [name[0] for name in json.loads((out / "shards" / "merged.json").read_text())["merged"]]
    assert sorted(runs) == list("001123")  # both had saved rows, and saved more after the requeue

    cli("sweep", *sweep, shots, "--out", tmp_path / "local")
    local = {stat.strong_id: stat for stat in read_stats(tmp_path / "local")}
    cluster = read_stats(out / "stats.csv")
    assert [stat.shots for stat in cluster] == [shots] * 2
    for stat in cluster:
        errors = stat.errors, local[stat.strong_id].errors
        os.write(2, f"p={stat.json_metadata['p']}: {errors} errors on Slurm and locally\n".encode())
        assert min(errors) > 100 and scipy.stats.binomtest(errors[0], sum(errors)).pvalue > 1e-4
