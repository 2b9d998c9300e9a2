"""The long checks of splitting, in small."""

import sys

import pytest

from experiments.checks import splitting_direct, splitting_kills
from tests.sweeps.conftest import inline, seeded  # noqa: F401


@pytest.mark.usefixtures("inline", "seeded")
def test_splitting_agrees_with_direct_samples_of_a_surface_code(tmp_path):
    case = {"code": "surface:3", "decoder": "pymatching", "p": 0.0001}
    (row,) = splitting_direct.agree(tmp_path, {"small": case}, errors=30)
    assert row[2] >= 30 and abs(row[-1]) < 4.5


@pytest.mark.usefixtures("inline", "seeded")
def test_the_budget_agrees_with_finite_differences(tmp_path):
    rows = splitting_direct.budget(tmp_path, code="gb30", p=0.003, errors=300)
    assert len(rows) == 4 and all(abs(row[-1]) < 4.5 for row in rows)


def test_the_stored_halves_follow_from_the_stored_runs(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["splitting_direct", "halves"])
    splitting_direct.main()
    stored = splitting_direct.STORED.with_name("checks") / "splitting_direct.md"
    assert capsys.readouterr().out.strip() in stored.read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_killed_splitting_sweep_loses_no_run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(splitting_kills, "CODE", (5, 0.005))
    splitting_kills.check(tmp_path, kills=0, runs=2)
    assert "was lost or counted twice" in capsys.readouterr().out
