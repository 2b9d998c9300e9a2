import shlex
from pathlib import Path

import pytest
import stim

import qldpc_surgery as qs
from qldpc_surgery.cli.main import main
from qldpc_surgery.exports.advice import hardware_note


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("gb30 --measure Y0*Z1 --noise si1000", "noiseless operations"),
        ("gb30 --measure X0 --basis Z", "tests the outcome of X0"),
        ("gb30 --measure X0 Z1 --basis none", "tests the outcome of X0,Z1"),
        ("five-qubit", "noiseless operations"),
        ("steane --measure-physical YYYYYYY", "noiseless operations"),
    ],
)
def test_an_export_that_is_no_test_gives_the_command_for_one(tmp_path, monkeypatch, capsys, options, said):
    monkeypatch.chdir(tmp_path)
    assert main(["circuit", *options.split(), "--rounds=1", "--effort=0", "-o", "first.stim"]) == 0
    note = capsys.readouterr().err.splitlines()[-1]
    assert said in note and note.strip() in Path("first.manifest.json").read_text()
    assert main([*shlex.split(note.partition(": qldpc-surgery")[2]), "-o", "second.stim"]) == 0
    text = Path("second.stim").read_text()
    assert "this circuit" not in capsys.readouterr().err and "[noiseless]" not in text
    assert ("[outcome]" in text) == ("measure" in options)


@pytest.mark.parametrize(("pauli", "offered"), [("X0", True), ("Y0", False)])
def test_the_command_that_is_offered_never_swaps_your_gadget_for_ours(cli, tmp_path, pauli, offered):
    cli("surgery", "steane", "--measure", pauli, "--save", path := tmp_path / "own.json")
    note = hardware_note(qs.build(qs.CircuitRequest(code="steane", gadget=path, basis="all", effort=0)))
    assert ("qldpc-surgery circuit" in note) == ("--gadget" in note) == offered


@pytest.mark.parametrize(
    ("measure", "basis", "untested"),
    [
        ("X0,Z0", "X", [1]),
        ("Z0,X0", "X", [0]),
        ("Y0,Z1,Y0", "none", [1]),
        (",".join(["X0", "X0", *["Z1"] * 25, "X2"]), "none", [27]),
    ],
)
def test_an_untested_outcome_is_one_whose_flip_no_observable_sees(measure, basis, untested):
    options = {"rounds": 1, "padding": 0, "effort": 0, "schedule": "colouring", "noise": "none"}
    built = qs.build(qs.CircuitRequest(code="gb30", measure=measure, basis=basis, **options))
    seen, count = set(), 0
    for each in built.circuit.flattened():
        count += each.num_measurements
        if each.name == "OBSERVABLE_INCLUDE":
            seen |= {count + target.value for target in each.targets_copy()}
    measured = [
        t.value for each in built.circuit.flattened() if each.num_measurements for t in each.targets_copy()
    ]
    roles, outcomes = built.experiment.roles, built.experiment.outcomes
    own = [{r for r in outcome.records if roles[measured[r]] == "gadget check"} for outcome in outcomes]
    assert list(built.experiment.untested) == untested == [i for i, rs in enumerate(own) if not rs & seen]


def test_virtual_rotations_are_no_obstacle(tmp_path):
    lines = ['gates = "cz"', 'single_qubit_gates = ["SQRT_X"]', "virtual_z = true", "reset.flip = 0"]
    lines += ["measure.flip = 0", *(f"{key}.depolarize = 0" for key in ("idle", "two_qubit", "single_qubit"))]
    (tmp_path / "m.toml").write_text("\n".join(lines))
    built = qs.build(qs.CircuitRequest(code="steane", measure="Y0,Y0", basis="Z", noise=tmp_path / "m.toml"))
    assert "[noiseless]" in str(built.circuit) and hardware_note(built) is None
    real = {
        each.name
        for each in built.circuit.flattened()
        if stim.gate_data(each.name).is_unitary and not each.tag
    }
    assert real == {"CZ", "SQRT_X"}
