import json

import pytest
import stim

import qldpc_surgery as qs
from qldpc_surgery.cli.main import main
from qldpc_surgery.verify.lightest import lightest_error


@pytest.mark.parametrize(
    ("options", "weight", "advice"),
    [
        ("gb62 --measure X0", 6, None),
        ("gb62 --measure X0 --rounds 3", 3, "--rounds 6"),
        ("gb62 --schedule colouring", None, "--schedule searched"),
        ("steane", 2, "--effort 2"),
        ("gb30 --measure Y0 --noise si1000", None, ""),
    ],
)
def test_the_command_and_the_manifest_give_the_circuits_distance(options, weight, advice, tmp_path, capsys):
    assert main(["circuit", *options.split(), "-o", str(tmp_path / "c.stim")]) == 0
    note = next(line for line in capsys.readouterr().err.splitlines() if "lightest" in line)
    manifest = json.loads((tmp_path / "c.manifest.json").read_text())
    proved = qs.circuit_distance(tmp_path / "c.stim", steps=300)
    assert manifest["lightest_known_error"] == proved.lower == proved.upper == (weight or proved.upper)
    assert f"has {proved.upper} faults" in note and (advice or "") in note
    assert note.startswith("warning") == (proved.upper < manifest["metadata"]["d"])


def test_a_run_of_wrong_results_is_found_outside_the_rounds_searched():
    circuit = qs.build(qs.CircuitRequest(code="gb62", measure="X0", rounds=5, p=0.001)).circuit
    assert lightest_error(circuit, 0, 0.3) == 5


def test_faults_outside_the_steps_searched_are_left_out_and_none_is_invented():
    rounds = "X_ERROR(0.1) 0 1\nHERALDED_ERASE(0.1) 2\nTICK\nE(0.1) X0 X1\nTICK\nM 0 1\n"
    circuit = stim.Circuit(rounds + "DETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert [lightest_error(circuit, *span) for span in ((0, 1), (0, 0.4), (0.7, 1))] == [1, 2, None]
    assert lightest_error(circuit.without_noise()) is None
