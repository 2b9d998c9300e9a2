"""Moves, loss, uneven readout and the limits of ion traps."""

import json
import random
from unittest import mock

import numpy as np
import pytest
import stim
from qiskit import qasm3, transpile
from qiskit_aer import AerSimulator

import qldpc_surgery as qs
from experiments.checks import atoms as checks
from experiments.checks.measurements import flows_hold, random_pauli
from qldpc_surgery.dem.detectors import error_model, herald_detectors
from qldpc_surgery.operations import retiming
from qldpc_surgery.passes.timing import durations
from qldpc_surgery.sampling.shots import ShotSource

PLAIN = "two_qubit.depolarize = 0.001\nsingle_qubit.depolarize = 0\nreset.flip = 0\nidle.depolarize = 0\n"
QUICK = {"rounds": 2, "schedule": "colouring"}


def built(code, noise, **options):
    return qs.build(qs.CircuitRequest(code=code, noise=noise, **QUICK | options))


def task_of(**keys):
    (task,) = qs.sinter_tasks(qs.make_sweep(detectors="all", **keys))
    return task


def rates(packed, count):
    return np.unpackbits(packed, axis=1, count=count, bitorder="little").mean(axis=0)


@pytest.mark.parametrize("code", ["gb30", "bb72", "steane", "gb30+gb30"])
def test_every_move_is_legal_and_the_pulses_are_the_circuits_gates(code):
    checks.checked_moves(
        code, str(random_pauli(qs.load_code(code).k, random.Random(1))), schedule="colouring"
    )


@pytest.mark.parametrize(("change", "fault"), [("drop", "lifts other|in reach"), ("swap", "cross")])
def test_the_replay_refuses_a_spoilt_plan(change, fault):
    circuit = built("gb30", checks.machine(checks.QSIEVE))
    plan = qs.move_plan(circuit)
    moves = next(step for step in plan["steps"] if len(step["moves"]) > 2)["moves"]
    if change == "drop":
        del moves[1]
    else:
        moves[0][1:], moves[1][1:] = moves[1][1:], moves[0][1:]
    with pytest.raises(AssertionError, match=fault):
        checks.replay(plan, circuit.circuit)


def hooks(schedule):
    """For each check, the splits of its qubits that a fault on its ancilla makes, with two or more a side."""
    orders = {}
    for gate in sorted(schedule.gates, key=lambda gate: gate.step):
        orders.setdefault(gate.check, []).append(gate.qubit)
    return {check: [set(order[:cut]) for cut in range(2, len(order) - 1)] for check, order in orders.items()}


def test_an_arrays_gates_are_reordered_for_its_moves_and_keep_their_hooks():
    noise, merged = checks.machine(checks.QSIEVE), qs.merge("gb30", "X0")
    with mock.patch.object(retiming, "_quickened", lambda _, schedule: schedule):
        plain = qs.compile_experiment(merged, target=noise.target)
    quick = qs.build(qs.CircuitRequest(code="gb30", measure="X0", noise=noise))
    assert list(map(hooks, plain.schedules)) == list(map(hooks, quick.experiment.schedules))
    assert quick.metadata["round_duration"] < 0.97 * durations(plain.layers, noise).round
    checks.replay(qs.move_plan(quick), quick.circuit)
    assert flows_hold(merged.code, "X0", noise=noise, schedule="searched", effort=1, p=0)


def test_a_pickup_takes_the_time_of_its_longest_move_and_every_atom_dephases_meanwhile():
    circuit = built("gb30", checks.machine(checks.QSIEVE), rounds=1)
    places = np.array((plan := qs.move_plan(circuit))["positions"])
    for step in (step for step in plan["steps"] if step["moves"]):
        atoms, ends = [move[0] for move in step["moves"]], [move[1:] for move in step["moves"]]
        longest = np.sqrt(6 * abs(places[atoms] - ends) / 0.02).sum(axis=1).max()
        assert 1e6 * step["duration"] == pytest.approx(longest, rel=1e-5)
        places[atoms] = ends
    noise = [each for each in circuit.circuit.flattened() if each.tag == "move"]
    assert {len(each.targets_copy()) for each in noise} == {60}
    total = sum(sum(each.gate_args_copy()) for each in noise)
    assert total == pytest.approx(0.75 * circuit.metadata["duration"] / 10, rel=1e-3)


def test_the_command_writes_the_moves_in_every_format(cli, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [word for suffix in ("json", "naviz", "png", "gif") for word in ("--moves", f"m.{suffix}")]
    cli("circuit", "toric:2", "--noise", "neutral-atom", "--rounds", 1, "-o", "c.stim", *files)
    plan, manifest = (json.loads((tmp_path / name).read_text()) for name in ("m.json", "c.manifest.json"))
    checks.replay(plan, stim.Circuit.from_file("c.stim"))
    assert sum(step["duration"] for step in plan["steps"]) == pytest.approx(manifest["duration"]["total"])
    assert (tmp_path / "m.naviz").read_text().count("@+ move") == sum(bool(s["moves"]) for s in plan["steps"])
    assert (tmp_path / "m.gif").read_bytes().startswith(b"GIF")
    assert "# warning: Stim alone ignores the loss" in (tmp_path / "c.stim").read_text()
    assert "no table [atoms]" in refusal("circuit", "toric:2", "--moves", "other.json")


def test_detectors_fire_under_loss_as_in_an_exact_simulation():
    model = checks.machine(checks.LOSSY.replace("0.002", "0.01"))
    task = task_of(code="steane", measure="Y0", noise=model, **QUICK)
    count, flags = task.circuit.num_detectors, herald_detectors(task.circuit)
    exact = rates(checks.exact_events(task.circuit, 1500, np.random.default_rng(0))[0], count)
    ours = rates(ShotSource(task).draw(20_000, seed=0)[0], count)
    assert ours[flags].sum() == pytest.approx(exact[flags].sum(), rel=0.1)
    assert 0.95 < np.delete(ours, flags).sum() / np.delete(exact, flags).sum() < 1.5


@pytest.mark.parametrize("gates", ['gates = "cz"', 'gates = "zz"', ""])
def test_every_exact_shot_of_loss_alone_has_an_explanation(gates):
    lossy = PLAIN.replace("depolarize = 0.001", "loss = 0.004") + "measure.flip = 0\n"
    circuit = built("steane", checks.machine(f"{gates}\n{lossy}"), measure="Y0").circuit
    dem = error_model(circuit)
    faults = {frozenset(map(str, each.targets_copy())) for each in dem if each.type == "error"}
    flags, single = {f"D{flag}" for flag in herald_detectors(circuit)}, 0
    for row in zip(*checks.exact_events(circuit, 300, np.random.default_rng(1)), strict=True):
        fired = (np.flatnonzero(np.unpackbits(part, bitorder="little")) for part in row)
        symptoms = frozenset(
            f"{letter}{each}" for letter, part in zip("DL", fired, strict=True) for each in part
        )
        if len(symptoms & flags) == 1:
            single += 1
            assert symptoms in faults
    assert single > 50


def test_a_long_circuit_finds_its_lost_data_in_every_round():
    short, long = (built("steane", checks.machine(checks.LOSSY), rounds=rounds).circuit for rounds in (5, 25))
    assert len(herald_detectors(long)) - len(herald_detectors(short)) == 20 * (7 + 6)


def test_decode_reads_the_third_value_as_a_flag(tmp_path):
    circuit = built("gb30", checks.machine(checks.LOSSY), measure="X0")
    rng, flags = np.random.default_rng(2), list(circuit.experiment.layers.heralds)
    bits = np.array([checks.exact_shot(circuit.circuit, rng) for _ in range(40)])
    ternary, moved = bits.astype(int), 0
    flat = list(circuit.circuit.flattened())
    starts = np.cumsum([0, *(each.num_measurements for each in flat)])
    for place, each in enumerate(flat):  # A measurement's flags stand just before its results.
        if each.name == "M" and starts[place] - 1 in flags:
            own = np.arange(starts[place], starts[place + 1])
            ternary[:, own] = np.where(lost := bits[:, own - len(own)], 2, bits[:, own])
            bits[:, own] &= ~lost
            ternary[:, own - len(own)], moved = 0, moved + lost.sum()
    (tmp_path / "shots.txt").write_text("\n".join("".join(map("01L".__getitem__, row)) for row in ternary))
    expected = qs.decode(circuit, bits)
    header = [f"m{record}" for record in range(ternary.shape[1])]
    table = [header, *(["01L"[value] for value in row] for row in ternary)]
    (tmp_path / "backwards.csv").write_text("\n".join(";".join(row[::-1]) for row in table))
    for shots in (ternary, tmp_path / "shots.txt", tmp_path / "backwards.csv"):
        decoded = qs.decode(circuit, shots)
        assert moved and decoded.detection_rate == expected.detection_rate
        assert np.array_equal(decoded.outcomes, expected.outcomes)


def test_explain_gives_the_shares_of_moves_and_loss():
    found = qs.explain(built("steane", "neutral-atom", p=0.002), seed=0)
    assert found.operations["loss"].share.low > 0 and "moves" in found.operations


def test_readout_errs_by_the_true_result(tmp_path):
    model = checks.machine(PLAIN + "measure = { flip_0 = 0.02, flip_1 = 0.2 }")
    detectors = "".join(f"DETECTOR rec[-{back}]\n" for back in (4, 3, 2, 1))
    circuit = model.apply(stim.Circuit(f"X 1 3\nTICK\nM 0 1 !2 !3\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]"))
    events, _ = ShotSource(task := task_of(circuits=circuit)).draw(40_000, seed=0)
    assert rates(events, 4) == pytest.approx([0.02, 0.2, 0.02, 0.2], rel=0.12)
    assert task.detector_error_model[0].args_copy() == pytest.approx([0.11])
    with pytest.raises(qs.InputError, match="only be sampled directly"):
        qs.run_sweep(qs.make_sweep(circuits=circuit, method="splitting"), tmp_path, workers=1)


@pytest.mark.parametrize("lines", ['gates = "zz"', 'gates = "zz"\nvirtual_z = true', "max_qubits = 60"])
def test_other_gates_and_reused_ancillas_keep_the_flows(lines):
    model = checks.machine(f"{lines}\n{PLAIN}measure.flip = 0")
    assert flows_hold(qs.load_code("gb30"), "Y0", noise=model)


def test_x0_on_gb62_fits_an_ion_trap_and_comes_back_through_openqasm(tmp_path):
    limits = 'gates = "zz"\ngather_measurements = true\nmax_qubits = 98\nparallel_gates = 4\n'
    circuit = built(
        "gb62", checks.machine(f"{limits}{PLAIN}measure.flip = 0.001"), measure="X0", rounds=1, padding=0
    )
    pairs = [each for each in circuit.circuit.flattened() if each.name == "SQRT_ZZ"]
    assert circuit.circuit.num_qubits == 98 and max(len(each.targets_copy()) for each in pairs) == 8
    qs.export(circuit, tmp_path / "x0.qasm")
    loaded = transpile(qasm3.load(tmp_path / "x0.qasm").decompose(["zz"]), optimization_level=0)
    counts = AerSimulator(method="stabilizer").run(loaded, shots=3, seed_simulator=0).result().get_counts()
    decoded = qs.decode(tmp_path / "x0.stim", counts)
    assert decoded.detection_rate == 0 and not decoded.outcomes.any()


def test_transport_costs_every_ion_before_each_step_of_gates():
    circuit = built("steane", "trapped-ion", rounds=1)
    steps = sum(each.name == "SQRT_ZZ" for each in circuit.circuit.flattened())
    moving = [each for each in circuit.circuit.flattened() if each.tag == "move"]
    assert len(moving) == steps and {len(each.targets_copy()) for each in moving} == {13}
    assert circuit.metadata["duration"] == pytest.approx(4.49e-3 * (steps + 3))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("max_qubits = 30", "30 data qubits leave no ancilla"),
        ("parallel_gates = 0", "at least 1"),
        ("transfer.depolarize = 0.001", r"without a table \[atoms\]"),
        ("atoms = { spacing = 5, radius = 2 }", "move_time"),
        ("measure.flip_0 = 0.1", "either flip, or both"),
    ],
)
def test_a_machine_that_cannot_be_is_refused(lines, cause):
    with pytest.raises(qs.InputError, match=cause):
        built("gb30", checks.machine(f"{lines}\n{PLAIN}measure.flip = 0"))


@pytest.mark.parametrize("name", ["neutral-atom", "trapped-ion"])
def test_p_scales_the_moves_and_the_loss_too(name):
    small, large = (built("steane", name, p=p).circuit for p in (1e-4, 3e-4))
    noise = [pair for pair in zip(small, large, strict=True) if pair[0].tag in ("move", "loss")]
    assert {one.tag for one, _ in noise} == {"move", "loss"}
    for one, three in noise:
        assert three.gate_args_copy() == pytest.approx(3 * np.array(one.gate_args_copy()), rel=1e-4)
