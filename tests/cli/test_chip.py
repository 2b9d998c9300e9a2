import json
from pathlib import Path

import pytest
import stim

import qldpc_surgery as qs
from experiments.checks.chip_numbers import fit, random_paulis


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("code", "total"), [("gb30", 140), ("gb62", 244), ("gb126", 452)])
def test_the_listing_has_the_papers_total_and_lean_a_part_of_it(cli, code, total):
    paper, lean = (
        json.loads(cli("chip", code, "--construction", each))["qubits"] for each in ("paper", "lean")
    )
    assert [qubit["number"] for qubit in paper] == list(range(total))
    assert len(lean) < total and lean == paper[: len(lean)]


@pytest.mark.parametrize("construction", ["paper", "lean"])
@pytest.mark.parametrize("code", ["gb30", "gb30+gb30"])
def test_random_paulis_fit_the_chip(code, construction):
    found = fit(code, construction, random_paulis(qs.load_code(code).k, 8))
    assert found.faults == [] and len(found.qubits) > 0.9 * max(found.qubits)


def test_chip_numbers_change_no_error_and_put_the_references_last():
    compact, chip = (
        qs.build(qs.CircuitRequest(code="gb30", measure="Y3", rounds=2, effort=0, numbering=numbering))
        for numbering in ("compact", "chip")
    )
    assert chip.experiment.roles.index("reference") == 140 > compact.circuit.num_qubits
    priors = [
        sorted(
            each.args_copy()[0]
            for each in built.circuit.detector_error_model().flattened()
            if each.type == "error"
        )
        for built in (compact, chip)
    ]
    assert priors[0] == pytest.approx(priors[1])
    sweep = qs.make_sweep(code="gb30", measure="X0", numbering=["compact", "chip"])
    assert [task.json_metadata.get("numbering") for task in qs.sinter_tasks(sweep)] == [None, "chip"]


def test_the_template_works_blank_and_filled_and_is_never_overwritten(cli, refusal):
    cli("chip", "gb30", "-o", "m.toml", "-o", "chip.svg")
    assert "140 qubits" in Path("chip.svg").read_text()
    assert "M(0.25)" not in cli("circuit", "gb30", "--noise", "m.toml")
    header, *rows = (line.split(",") for line in Path("m.csv").read_text().splitlines())
    rows[70][header.index("measure.flip")] = "0.25"
    Path("m.csv").write_text(filled := "\n".join(map(",".join, [header, *rows])))
    circuit = stim.Circuit(cli("circuit", "gb30", "--noise", "m.toml")).flattened()
    assert {str(each) for each in circuit if each.gate_args_copy() == [0.25]} == {"M(0.25) 70"}
    assert "may hold a calibration" in refusal("chip", "gb30", "-o", "m.toml")
    assert Path("m.csv").read_text() == filled
    assert "--numbering chip" in refusal("circuit", "gb30", "--noise", "m.toml", "--numbering", "compact")
    assert "unknown format '.xlsx'" in refusal("chip", "gb30", "-o", "m.xlsx")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n7,,code,", "\n#7,,code,", "qubit 7 is missing from the calibration"),
        ("\n7,,code,", "\n6,,code,", "line 9: qubit 6 is repeated"),
        ("\n7,,code,", "\n140\n7,,code,", "unknown qubit 140; the chip of gb30 has qubits 0 to 139"),
        ("\n7,,code,", "\n7,,gadget,", "qubit 7 has the role 'gadget', but 'code'"),
        ("\n7,,code,", "\n7,8,,,,,,,,,,,,0.01\n7,,code,", "unknown coupler 7-8"),
    ],
)
def test_a_calibration_of_another_chip_gets_one_message(cli, refusal, old, new, message):
    cli("chip", "gb30", "-o", "m.toml")
    Path("m.csv").write_text(Path("m.csv").read_text().replace(old, new))
    assert message in refusal("circuit", "gb30", "--measure", "X0", "--noise", "m.toml", "-o", "c.stim")
    assert not Path("c.stim").exists()
