import json
import shlex

import pytest

import qldpc_surgery as qs
from qldpc_surgery.cli import sweep as command
from qldpc_surgery.sweeps import spec
from qldpc_surgery.sweeps.store.stats import read_stats

pytestmark = pytest.mark.usefixtures("inline")


def test_the_main_job_prints_its_table_and_writes_statistics_and_a_figure(cli, guess, tmp_path):
    words = shlex.split("--code gb30 --measure memory X0 --p 0 0.001 --rounds 1 --effort 0 --max-shots 1e3")
    header, *rows = cli("sweep", *words, "--decoder", guess, "--out", tmp_path).splitlines()
    assert "outcome" in header and ["not tested" in row for row in rows].count(True) == 2
    stats = read_stats(tmp_path / "stats.csv")
    assert sorted((stat.json_metadata["p"], stat.shots, stat.errors > 0) for stat in stats) == [
        *[(0, 1000, False)] * 2,
        *[(0.001, 1000, True)] * 2,
    ]
    assert len({stat.json_metadata["circuit_id"] for stat in stats}) == 2
    assert (tmp_path / "stats.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_limits_a_run_stops_by_itself(cli, coins, guess, tmp_path, monkeypatch, steady_clock):
    monkeypatch.setattr(command, "DEFAULT_SECONDS", 1)
    monkeypatch.setattr(spec, "DEFAULT_BUDGET", spec.Budget(max_shots=10**15))
    cli("sweep", "--circuits", coins(), "--decoder", guess, "--out", tmp_path / "out")
    assert "0 of 1 tasks finished" in cli("status", tmp_path / "out")
    assert read_stats(tmp_path / "out")[0].shots > 0


def test_status_and_merge_see_what_shards_wrote(cli, coins, guess, tmp_path):
    (tmp_path / "s.toml").write_text(f'version = 1\ncircuits = "{coins().name}"\ndecoder = "{guess}"')
    out = tmp_path / "out"
    cli("sweep", tmp_path / "s.toml", "--max-shots", 3000, "--shard", "1/3", "--out", out)
    (task,) = json.loads(cli("status", out, "--json"))["tasks"]
    assert (task["shots"], task["shots_left"], task["finished"]) == (1000, 2000, False)
    assert "1,000" in cli("merge", out)
    assert read_stats(out / "stats.csv")[0].errors == task["errors"] and (out / "stats.png").exists()


def test_a_dry_run_lists_the_tasks_and_writes_nothing(cli, coins, guess, tmp_path):
    words = ["--circuits", coins(), "--decoder", guess, "--max-shots", 5000, "--out", tmp_path / "out"]
    text = cli("sweep", *words, "--dry-run")
    assert "coins.stim" in text and "5,000" in text and "core-hours left" in text
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "nothing to sweep"),
        ("--code gb63", "did you mean 'gb62'"),
        ("--code gb30 --measure IIIIIIII", "identity"),
        ("--code gb30 --rounds 0", "rounds"),
        ("--code gb30 --p 1.5", "1.5"),
        ("--code gb30 --shard 2/2", "shards count from 0 to 1"),
        ("--code gb30 --shard 2", "write it as I/N"),
        ("--code gb30 --workers 0", "workers"),
        ("--code gb30 --time-limit nan", "time limit"),
        ("--code gb30 --max-shots 1.5", "whole number"),
        ("--code gb30 --detectors X", "unknown detectors"),
        ("--code gb30 --measure Y0 --rounds 1 --effort 0 --detectors basis", "use --detectors all"),
        ("--code gb30 --out quiet.stim/out", "cannot write"),
        ("s.toml --p 0.1", "--p cannot be given with a sweep file"),
        ("gb30", "a code goes after --code"),
        ("own.json --p 0.1", "a code goes after --code"),
        ("--circuits missing.stim", "cannot read missing.stim"),
        ("--circuits blind.stim", "no observable"),
        ("--circuits random.stim", "non-deterministic"),
        ("--circuits quiet.stim --max-errors 5", "never reach max_errors"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(refusal, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "blind.stim").write_text("M 0")
    (tmp_path / "quiet.stim").write_text("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (tmp_path / "random.stim").write_text("MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert cause in refusal("sweep", "--out", "out", *words.split())
    assert not (tmp_path / "out").exists()


def test_a_task_that_measures_a_physical_operator_is_not_called_memory():
    (task,) = qs.make_sweep(code="steane", measure_physical="XXXXXXX").tasks
    assert "measure" not in task.fields and "memory" not in task.circuit_name


@pytest.mark.parametrize("name", ["status", "merge", "cancel"])
def test_a_folder_with_no_sweep_is_refused_and_left_alone(refusal, tmp_path, name):
    assert str(tmp_path) in refusal(name, tmp_path)
    assert not list(tmp_path.iterdir())
