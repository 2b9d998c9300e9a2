"""Splitting as a sweep's method, and batches that are cut off."""

import dataclasses
import itertools
import json
import math
import shutil
import types

import pytest
import sinter

import qldpc_surgery as qs
from experiments.checks.splitting_coverage import Vote, majority, repetition
from qldpc_surgery.cli.main import main
from qldpc_surgery.errors import InputError
from qldpc_surgery.sampling import judge
from qldpc_surgery.sampling.direct import OutcomeSampler
from qldpc_surgery.sweeps import descents, planner, run
from qldpc_surgery.sweeps.budget import Budget, Shard
from qldpc_surgery.sweeps.jobs import Worker
from qldpc_surgery.sweeps.status import estimate_sweep, sweep_status
from qldpc_surgery.sweeps.store.estimates import Estimates
from qldpc_surgery.sweeps.store.unfinished import Claim, unfinished
from tests.sweeps.conftest import InlinePool

pytestmark = pytest.mark.usefixtures("inline", "seeded")
VOTE = "experiments.checks.splitting_coverage:Vote"


@pytest.fixture
def sweep(tmp_path):
    def make(p=0.001, outcome=None, **keys):
        path = tmp_path / f"d=5,p={p}.stim"
        text = str(repetition((5, p), *[(3, outcome)] * bool(outcome)))
        path.write_text(text.replace("OBSERVABLE_INCLUDE(1)", "OBSERVABLE_INCLUDE[outcome](1)"))
        return qs.make_sweep(**{"circuits": path, "decoder": VOTE, "method": "splitting"} | keys)

    return make


def command(capsys, *words):
    assert main([str(word) for word in words]) == 0
    return capsys.readouterr().out


def test_an_estimate_reaches_the_table_the_json_and_the_figure_but_not_the_csv(sweep, tmp_path, capsys):
    out = tmp_path / "out"
    (stat,) = qs.run_sweep(sweep(outcome=1e-5), out, workers=2)
    rate, outcome = qs.failure_rate(stat), qs.failure_rate(stat, count="outcome")
    assert (rate.method, rate.doubts) == ("splitting", ()) and rate.high <= 1.25 * rate.best
    assert rate.best == pytest.approx(majority((5, 0.001), (3, 1e-5)), rel=0.25)
    assert outcome.best == pytest.approx(majority((3, 1e-5)), rel=0.6)
    (row,) = sinter.read_stats_from_csv_files(out / "stats.csv")
    assert row.errors <= 1 and row.shots <= 30_000

    copy = tmp_path / "copy"
    copy.mkdir()
    for name in ("stats.csv", "estimates.json"):
        shutil.copy(out / name, copy)
    for source in (out, copy, copy / "stats.csv"):
        (task,) = json.loads(command(capsys, "plot", source, "--json"))["tasks"]
        assert [task[key] for key in ("method", "rate", "low", "high")] == [
            "splitting",
            *list(vars(rate).values())[:3],
        ]
    assert qs.failure_rate(qs.read_stats(out, copy)[0]).runs == rate.runs >= 6
    assert f"splitting, {rate.runs} runs" in qs.rate_table(out)
    assert "estimates" in [line.get_gid() for line in qs.rate_figure(out).axes[0].lines]
    assert json.loads(command(capsys, "status", out, "--json"))["finished"]


def test_an_estimate_that_has_not_converged_is_bounds_everywhere(sweep, tmp_path, capsys):
    qs.run_sweep(sweep(), tmp_path, workers=1)
    (stat,) = qs.read_stats(tmp_path)
    assert json.loads(command(capsys, "plot", tmp_path, "--json"))["tasks"][0]["converged"] is True
    saved = json.loads((tmp_path / "estimates.json").read_text())
    saved["tasks"][stat.strong_id] = {
        name: saved["tasks"][stat.strong_id][name] for name in list(stat.runs)[:2]
    }
    (tmp_path / "estimates.json").write_text(json.dumps(saved))
    (task,), figure = (
        json.loads(command(capsys, "plot", tmp_path, "--json"))["tasks"],
        qs.rate_figure(tmp_path),
    )
    assert (task["converged"], task["doubts"]) == (False, ["needs more runs"])
    assert task["low"] < majority((5, 0.001)) / 10 and task["high"] == pytest.approx(3 / stat.shots, rel=0.01)
    assert "between" in qs.rate_table(
        tmp_path, format="latex"
    ) and "NOT CONVERGED: needs more" in qs.rate_table(tmp_path)
    assert qs.rate_table(tmp_path, columns=["rate"], format="csv") == "rate,doubts\n,needs more runs\n"
    assert [text.get_text() for text in figure.legends[0].texts] == ["bounds, not converged"]
    drawn = {line.get_gid(): list(line.get_ydata()) for line in figure.axes[0].lines if len(line.get_ydata())}
    assert drawn == {"bounds": [task["low"], task["high"]]}


@pytest.mark.parametrize("damage", ["-1", '"x"', "NaN"])
def test_damaged_estimates_are_refused(sweep, tmp_path, damage):
    qs.run_sweep(sweep(p=0.01), tmp_path, workers=1)
    path = tmp_path / "estimates.json"
    path.write_text(path.read_text().replace('"fringe": 0.0', f'"fringe": {damage}', 1))
    with pytest.raises(InputError, match="estimates.json"):
        qs.read_stats(tmp_path)


def test_common_failures_are_sampled_directly_to_the_same_precision(sweep, tmp_path):
    (stat,) = qs.run_sweep(sweep(p=0.1), tmp_path / "out", workers=1)
    rate = qs.failure_rate(stat)
    assert rate.method == "direct" and 1.15 < rate.best / rate.low <= 1.25
    assert not list((tmp_path / "out").glob("estimates*")) and sweep_status(tmp_path / "out")[0].finished


def test_a_fit_takes_estimates_beside_direct_points(sweep, tmp_path):
    for p in (0.0003, 0.002, 0.03):
        qs.run_sweep(sweep(p=p), tmp_path / "out", workers=1)
    assert 2.5 + qs.fit_scaling(tmp_path / "out").c.best == pytest.approx(3, abs=0.12)
    header, row = qs.fit_table(tmp_path / "out", format="csv").splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=True))["by splitting"] == "2"


def test_a_finished_sweep_rests_and_a_finer_precision_adds_runs(sweep, tmp_path):
    out = tmp_path / "out"
    first = qs.run_sweep(sweep(p=0.01), out, workers=1)[0].runs
    assert qs.run_sweep(sweep(p=0.01), out, workers=1)[0].runs.keys() == first.keys()
    width = qs.failure_rate(qs.read_stats(out)[0])
    finer = sweep(p=0.01, precision=max(0.002, 0.7 * (width.high / width.best - 1)))
    assert estimate_sweep(finer, out, workers=1)[0].runs_left > 0
    assert qs.run_sweep(finer, out, workers=1)[0].runs.keys() > first.keys()


@pytest.mark.parametrize("share", [420, 480])  # at 480, the time that both shards leave would cover a run
def test_shards_pool_their_runs_and_keep_to_their_share_of_the_time(sweep, tmp_path, monkeypatch, share):
    monkeypatch.setattr(descents, "core_seconds", itertools.count(step=100).__next__)  # for a pilot or a run
    monkeypatch.setattr(descents, "time", types.SimpleNamespace(monotonic=lambda: math.inf))  # never paused
    out, costly = tmp_path / "out", sweep(p=0.01, precision=0.001, max_core_seconds=2 * share)
    first = qs.run_sweep(costly, out, shard=(0, 2), workers=1)[0].runs
    assert len(first) == 3 and not sweep_status(out)[0].finished
    both = qs.run_sweep(costly, out, shard=(1, 2), workers=1)[0].runs
    assert len(both) == 7 and both.keys() > first.keys()
    assert (
        sweep_status(out)[0].finished and (out / "stats.csv").exists() and not list(out.glob("estimates/*"))
    )


def test_a_run_that_is_stopped_again_and_again_goes_on_from_its_file(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(planner, "MAX_STRETCH_SECONDS", 0)
    monkeypatch.setattr(judge, "_CHUNK_BYTES", 3000)
    replies, begun = [], set()

    class Killed(InlinePool):
        def receive(self, timeout):
            slot, reply = super().receive(timeout)
            replies.append(reply)
            begun.update(claim.name for claim in unfinished(tmp_path) if not claim.shots)
            if begun and len(replies) % 7 == 0:
                raise KeyboardInterrupt
            return slot, reply

    monkeypatch.setattr(run, "Pool", Killed)
    for _ in range(100):
        try:
            (stat,) = qs.run_sweep(sweep(p=0.01, precision=1), tmp_path, workers=1)
            break
        except KeyboardInterrupt:
            pass
    assert len(replies) > 50 and len(begun) == 7 and begun > stat.runs.keys() and len(stat.runs) == 6
    assert qs.failure_rate(stat).best == pytest.approx(majority((5, 0.01)), rel=0.3)
    assert not unfinished(tmp_path) and all("-list-" in path.name for path in tmp_path.glob("splitting/*"))


def test_a_pilot_and_a_run_with_strings_are_the_same_however_often_they_are_saved(tmp_path):
    circuit = repetition((11, 0.003), (7, 0.001), thick=1)
    task = sinter.Task(circuit=circuit, detector_error_model=circuit.detector_error_model())

    def finished(folder, seconds):
        splitter, stretches = descents.Splitter(task, OutcomeSampler(task, Vote()), folder, "a" * 64), 0
        for seed in (1, 2):
            claim, ended = Claim(task="a" * 64, rng_seed=seed, shard=None, shots=0), False
            while not ended:
                claim, ended = splitter.advance(claim, seconds)
                stretches += 1
        (plan,) = (saved := Estimates(folder)).plans(claim.task).values()
        assert "tubes" in plan.annealings
        return saved.tasks[claim.task][claim.name].run, stretches

    (whole, _), (cut, stretches) = finished(tmp_path / "whole", math.inf), finished(tmp_path / "cut", -1)
    assert (
        whole.rest[0] < whole.counts["any"][0]
        and stretches > 30
        and dataclasses.replace(cut, seconds=whole.seconds) == whole
    )


@pytest.mark.parametrize(
    ("first", "second"), [(None, None), ((0, 2), (0, 2)), ((0, 2), None), (None, (1, 3))]
)
def test_a_batch_that_is_cut_off_is_taken_again(coins, guess, tmp_path, monkeypatch, first, second):
    out, jobs, do = tmp_path / "out", [], Worker.do

    def cut_once(worker, job):
        reply = do(worker, job)
        jobs.append((job.claim, reply.stats))
        if len(jobs) == 4:
            raise KeyboardInterrupt
        return reply

    monkeypatch.setattr(Worker, "do", cut_once)
    sweep = qs.make_sweep(circuits=coins(), decoder=guess, max_shots=30_000)
    with pytest.raises(KeyboardInterrupt):
        qs.run_sweep(sweep, out, shard=first, workers=1)
    (stat,) = qs.run_sweep(sweep, out, shard=second, workers=1)
    (lost, before), (again, after) = jobs[3:5]
    assert (lost.rng_seed, before.custom_counts) == (again.rng_seed, after.custom_counts) and not unfinished(
        out
    )
    assert stat.shots == sum(stats.shots for _, stats in jobs) - before.shots


def test_a_batch_that_another_shard_took_over_counts_once(tmp_path):
    claim = Claim(task="a", rng_seed=1, shard=Shard(0, 2), shots=5)
    claim.record(tmp_path)
    assert unfinished(tmp_path) == [claim] and claim.adopted(tmp_path, Shard(1, 2)) is None
    taken = claim.adopted(tmp_path, Shard(1, 3))
    assert claim.adopted(tmp_path, Shard(2, 3)) is None
    assert (claim.release(tmp_path), taken.release(tmp_path)) == (False, True)


def test_at_the_time_limit_a_slow_batch_is_finished(coins, guess, tmp_path, monkeypatch, steady_clock):
    shots = []

    class Slow(InlinePool):
        def receive(self, timeout):
            if self.jobs:
                self.reply, self.waits = super().receive(timeout), 500
                shots.append(self.reply[1].stats.shots)
            self.waits -= 1
            return None if self.waits > 0 and shots[-1] else self.reply

    monkeypatch.setattr(run, "Pool", Slow)
    sweep = qs.make_sweep(circuits=coins(), decoder=guess, max_shots=10**6)
    (stat,) = qs.run_sweep(sweep, tmp_path / "out", workers=1, time_limit=1)
    assert stat.shots == sum(shots) == 8


def test_splitting_has_its_own_defaults_and_bad_keys_are_named(sweep):
    assert sweep().tasks[0].budget == Budget(method="splitting", precision=0.25, max_core_seconds=10_800)
    assert sweep(precision=0.1).tasks[0].budget.max_core_seconds is None
    for keys in ({"method": "split"}, {"method": ["direct"]}, {"precision": 25}, {"precision": "10%"}):
        with pytest.raises(InputError, match=next(iter(keys))):
            sweep(**keys)
