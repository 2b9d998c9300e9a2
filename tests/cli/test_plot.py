import csv
import json

import numpy as np
import pytest

import qldpc_surgery as qs
from qldpc_surgery.cli.main import main
from tests.stats.synthetic import family, task, write_stats


@pytest.fixture
def run(tmp_path):
    (tmp_path / "run").mkdir()
    rng = np.random.default_rng(0)
    write_stats(tmp_path / "run" / "stats.csv", [*family(rng), *family(rng, measure="memory")])
    return tmp_path / "run"


def test_each_suffix_gives_its_format(cli, run, tmp_path):
    starts = {
        "png": b"\x89PNG",
        "PDF": b"%PDF",
        "svg": b"<?xml",
        "md": b"| code",
        "tex": b"\\begin",
        "csv": b"code,",
    }
    outputs = [word for suffix in starts for word in ("-o", tmp_path / f"out.{suffix}")]
    assert cli("plot", run, "--where", "code=gb62", "--per", "round", *outputs) == ""
    for suffix, start in starts.items():
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)
    table = (tmp_path / "out.md").read_text()
    assert table.count("gb62") == 6 and "gb30" not in table and "per round" in table


def test_names_and_columns_reach_every_output(cli, refusal, run, tmp_path):
    names = "--name", "code=gb62", "small", "--name", "p", "noise strength"
    lines = cli("plot", run, *names, "--columns", "p", "code").splitlines()
    assert lines[0].split() == ["noise", "strength", "code"] and lines[3].split() == ["0.001", "small"]
    fits = cli("plot", run, *names, "--fit", "--fit-columns", "code", "d", "-o", tmp_path / "a.svg")
    assert fits.splitlines()[2].split() == ["small", "6"] and "small, X0" in (tmp_path / "a.svg").read_text()
    assert "is for tables of rates" in refusal("plot", run, "--columns", "p", "-o", tmp_path / "a.svg")


def test_a_fit_is_printed(cli, run, tmp_path):
    lines = cli("plot", run, "--fit", "--panel", "measure", "-o", tmp_path / "a.svg").splitlines()
    assert [line.split()[0] for line in lines[1:3]] == ["X0", "memory"]
    assert float(lines[1].split()[5]) == pytest.approx(0.015, rel=0.1)
    assert "pseudo-threshold" in lines[4]


@pytest.mark.parametrize(
    "words, message",
    [
        (["--x", "round"], "did you mean 'rounds'"),
        (["--panel", "cod"], "did you mean 'code'"),
        (["--size", "colum"], "did you mean 'column'"),
        (["--size", "900x900"], "between 1 and 40"),
        (["--extrapolate", "1e-4"], "needs a fit"),
        (["--fit", "--x", "d"], "against p"),
        (["--x", "code", "--xscale", "log"], "above 0"),
        (["--count", "outcome", "--where", "measure=memory"], "tests for outcome"),
        (["--name", "code=gb26", "mine"], "did you mean 'code=gb126'"),
        (["--columns", "code", "rates"], "did you mean 'rate'"),
        (["--fit-columns", "A"], "is for tables of fits"),
        (["--math", "--ylabel", "$P_$"], "as mathematics"),
        (["-o", "figure.jpeg"], "unknown output format"),
    ],
)
def test_bad_options_leave_no_file(refusal, run, tmp_path, words, message):
    assert message in refusal("plot", run, "-o", tmp_path / "a.md", "-o", tmp_path / "a.svg", *words)
    assert list(tmp_path.iterdir()) == [run]


def test_statistics_are_never_overwritten(refusal, run, tmp_path):
    other = write_stats(tmp_path / "other.csv", [task()])
    for path in (run / "stats.csv", other):
        before = path.read_bytes()
        assert "holds a sweep's statistics" in refusal("plot", run, "-o", path)
        assert path.read_bytes() == before


def test_missing_input_and_unwritable_output(refusal, run, tmp_path):
    assert "nowhere" in refusal("plot", tmp_path / "nowhere", "-o", tmp_path / "a.md")
    assert "cannot write" in refusal("plot", run, "-o", tmp_path / "nowhere" / "a.md")
    assert "--title is for figures" in refusal("plot", run, "-o", tmp_path / "a.md", "--title", "x")


def test_fits_are_written_as_tables(cli, run, tmp_path):
    assert cli("plot", run, "--fit-table", tmp_path / "f.csv", "--fit-table", tmp_path / "f.tex") == ""
    assert (tmp_path / "f.tex").read_text().count(r"\begin{tabular}") == 2
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    assert [(row["experiment"], row["d"]) for row in rows[:4]] == [
        ("X0", "4"), ("X0", "6"), ("X0", "10"), ("memory", "4")
    ]  # fmt: skip
    for row in rows:
        assert float(row["B_low"]) < float(row["B"]) == pytest.approx(0.015, rel=0.1)
        assert float(row["exponent"]) == pytest.approx(int(row["d"]) / 2 + 0.4, abs=0.15)


def test_each_code_can_be_fitted_alone(cli, refusal, tmp_path):
    """The exponents follow no one formula, and the largest code has a single point."""
    exponents, ps = {"gb30": 2, "gb62": 5}, (0.001, 0.002, 0.004)
    stats = [
        task(code=code, p=p, shots=10**9, errors=round(10**8 * (p / 0.004) ** exponent))
        for code, exponent in exponents.items()
        for p in ps
    ]
    path = write_stats(tmp_path / "in.csv", [*stats, task(code="gb126", p=0.004)])
    printed = cli("plot", path, "--fit-each", "--fit-table", tmp_path / "f.csv", "-o", tmp_path / "f.svg")
    assert "too few points" in printed.splitlines()[3]
    small, large, lone = csv.DictReader((tmp_path / "f.csv").read_text().splitlines())
    assert [float(row["exponent"]) for row in (small, large)] == pytest.approx([2, 5], abs=1e-3)
    # 0.1·(p/0.004)² = 8p, for gb30's eight logical qubits
    assert float(small["pseudo-threshold"]) == pytest.approx(8 * 0.004**2 / 0.1, rel=1e-3)
    assert (small["B"], lone["exponent"], lone["source"]) == ("", "", "too few points")
    words = "plot", path, "--where", "code=gb126", "--fit-each"
    assert "too few points" in refusal(*words, "-o", tmp_path / "g.svg")


@pytest.mark.parametrize(
    "words, message",
    [
        (["--fit-table", "f.png"], "unknown output format"),
        (["--fit-table", "f.md", "-o", "f.md"], "same file"),
        (["--fit-table", "f.md", "--title", "x"], "--title is for figures"),
        (["--fit-table", "run/stats.csv"], "holds a sweep's statistics"),
    ],
)
def test_bad_fit_tables_leave_no_file(refusal, run, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    assert message in refusal("plot", run, *words)
    assert list(tmp_path.iterdir()) == [run]


def test_with_no_output_the_table_is_printed_or_with_json_every_rate(run, capsys):
    assert main(["plot", str(run)]) == 0
    assert capsys.readouterr().out == qs.rate_table(run)
    assert main(["plot", str(run), "--json"]) == 0
    tasks = json.loads(capsys.readouterr().out)["tasks"]
    assert [(task["metadata"], task["decoder"], task["method"], task["rate"]) for task in tasks] == [
        (stat.json_metadata, stat.decoder, "direct", stat.errors / stat.shots) for stat in qs.read_stats(run)
    ]
    assert all(task["low"] <= task["rate"] < task["high"] for task in tasks)
