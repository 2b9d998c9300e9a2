import shutil

import pytest

from experiments.studies.error_rates import footprint
from experiments.studies.error_rates.__main__ import HERE, RESULTS, ROOT, main
from experiments.studies.error_rates.baseline import textbook_circuit
from experiments.studies.error_rates.scaling import held_out, pinnacle_rate
from qldpc_surgery.noise.models import noise_model
from qldpc_surgery.stats.fits import Estimate
from qldpc_surgery.sweeps.spec import load_sweep
from qldpc_surgery.sweeps.store.stats import read_stats
from tests.stats.synthetic import CODES, law, task

SWEEP = 'version = 1\ncode = "surface:3"\ndecoder = "pymatching"\neffort = 0\nmax_shots = 100\n'


def exact(ps, codes=("gb30", "gb62", "gb126"), scale=1):
    return [
        task(code=code, p=p, shots=10**12, errors=round(scale * 10**12 * law(p, CODES[code][1])))
        for code in codes
        for p in ps
    ]


def test_pinnacles_fit_gives_its_quoted_values():
    assert pinnacle_rate("X0", p=0.001, d=6) == pytest.approx(4.3e-4, rel=0.01)
    assert pinnacle_rate("X0", p=0.003, d=10) == pytest.approx(7.0e-4, rel=0.01)


def test_a_held_out_point_has_no_say_in_its_prediction():
    (row,) = held_out(exact([0.001], ["gb62"], scale=2) + exact([0.002, 0.003], ["gb62"]))
    assert (row[2], row[6], row[8]) == (0.001, 0.5, 0.5)


def test_a_cycle_adds_both_bases_and_says_when_it_is_extrapolated():
    for ps, source in (([0.001, 0.002], "measured"), ([0.002, 0.003], "extrapolated from its own points")):
        cycle = footprint.cycle_rate([exact(ps), exact(ps, scale=0.5)], d=6, k=10, own_fit=True)
        assert (cycle.rate.best, cycle.source) == (pytest.approx(1.5 * law(0.001, 6) / 10, rel=1e-4), source)
    cycle = footprint.cycle_rate([exact(ps), exact(ps)], d=16, k=14, own_fit=True)
    assert cycle.source == "extrapolated from the family"


def test_equal_distance_inverts_the_surface_codes_rate():
    def surface(d):
        return Estimate(10**-d, 10 ** (-d - 1), 10 ** (1 - d))

    assert footprint.equal_distance(surface, Estimate(1e-7, 1e-8, 1e-5)) == pytest.approx((7, 4, 9))


def test_resampling_and_naming_stale_statistics(tmp_path, capsys, monkeypatch):
    def run(command):
        folders = ["--sweeps", tmp_path, "--results", tmp_path / "results", "--scratch", tmp_path / "run"]
        return main([command, "hardware", "--workers", "1", *map(str, folders)]), capsys.readouterr().out

    (tmp_path / "hardware.toml").write_text(SWEEP + "p = 0.01")
    assert run("resample") == (0, "")
    assert [stat.shots for stat in read_stats(tmp_path / "results" / "hardware")] == [100]
    monkeypatch.setitem(RESULTS, "hardware", lambda results: None)
    with monkeypatch.context() as patch:
        patch.setattr("qldpc_surgery.sweeps.tasks.build_circuit", None)  # nothing changed, so none is built
        assert run("redraw") == (0, "hardware: current\n")
    assert run("check") == (0, "hardware: current\n")
    (tmp_path / "hardware.toml").write_text(SWEEP + "p = 0.01\ngates = 'cz'")
    for command in ("redraw", "check"):
        status, out = run(command)
        assert status == 1 and "stale surface:3" in out and "unsampled surface:3" in out
    assert run("resample")[1].startswith("hardware: replaced stale surface:3")


@pytest.mark.parametrize("name", RESULTS)
def test_each_result_has_the_tasks_of_its_sweep_file_and_a_cluster_version(name):
    local, cluster = (load_sweep(HERE / size / f"{name}.toml") for size in ("local", "cluster"))
    assert len(read_stats(ROOT / "results" / "studies" / name)) == len(local.tasks) <= len(cluster.tasks)


def test_the_committed_tables_follow_from_the_committed_statistics(tmp_path, monkeypatch):
    monkeypatch.setattr("qldpc_surgery.plots.style.render", lambda figure, suffix: b"")  # the slow part
    for name in RESULTS:
        (tmp_path / name).mkdir()
        shutil.copy(ROOT / "results" / "studies" / name / "stats.csv", tmp_path / name)
    for name, report in RESULTS.items():
        report(tmp_path)
        assert (tmp_path / name / "tables.md").read_text() == (
            ROOT / "results" / "studies" / name / "tables.md"
        ).read_text()


def test_the_textbook_surface_code_has_six_steps_a_round_and_its_distance():
    circuit = noise_model("uniform", p=0.001).apply(textbook_circuit(5))
    assert circuit.num_ticks + 1 == 6 * 7 and len(circuit.shortest_graphlike_error()) == 5
