"""Costs, against sums done by hand from made-up rates."""

import collections
import json
import math
import shlex

import pytest
import sinter
import stim
from qiskit import QuantumCircuit

import qldpc_surgery as qs
from experiments.gather_rates import rates_text
from qldpc_surgery.programs.measured import SHIPPED_RATES

SHOTS = 10**12
# Each observable of this program starts in the preparation, and ends in a measurement.
TWICE = stim.Circuit("MPP Z0 Z0")


def task(rate, *, outcome=0.0, measure="Z0", code="gb30", **changes):
    """A made-up task, in which `outcome` is the share of failures that have only the outcome wrong."""
    size = qs.load_code(code)
    metadata = {
        "code": code,
        "n": size.n,
        "k": size.k,
        "measure": measure,
        "gadgets": int(measure != "memory"),
        "basis": "all",
        "detectors": "all",
        "noise": "uniform",
        "p": 0.001,
        "rounds": 4,
        "total_rounds": 5,
        "gates": "any",
        "schedule": "searched",
        "construction": "paper",
        "observables": 16,
        "outcome_observables": int(measure != "memory"),
    } | changes
    errors = round(rate * SHOTS)
    counts = collections.Counter(outcome=round(errors * outcome))
    counts["logical"] = errors - counts["outcome"]
    return sinter.TaskStats(
        json.dumps(metadata), "relay-bposd", metadata, SHOTS, errors, custom_counts=counts
    )


def cost(program, rates, **options):
    return qs.program_cost(program, "gb30", rates=rates, **{"p": 0.001, "rounds": 4, "padding": 1} | options)


def test_the_shipped_rates_are_those_of_the_results():
    assert SHIPPED_RATES.read_text() == rates_text(), "run python -m experiments.gather_rates"


def test_the_sum_counts_every_round_of_every_block():
    rates = [task(1e-6, outcome=0.25), task(5e-7, measure="memory")]
    found = cost(TWICE + stim.Circuit("I 8"), rates)
    assert (found.rounds, found.blocks, found.assumed, len(found.measured)) == (11, 2, (), 2)
    assert found.any_fault.best == pytest.approx(2e-6 + 12 * 1e-7, rel=1e-4)
    assert found.any_fault.low < found.any_fault.best < found.any_fault.high


def test_only_faults_that_the_results_can_show_are_failures():
    rates = [task(1e-6, outcome=0.25), task(5e-7, measure="memory")]
    # Of the 2 * 255 products of Xs or of Zs, 128 flip Z0. It is watched until the second measurement.
    watched = 128 / 510 * (1e-7 + 1.5 * 7.5e-7)
    assert cost(TWICE, rates).failure.best == pytest.approx(2 * 2.5e-7 + watched, rel=1e-4)
    unseen = cost(stim.Circuit("MPP X0 Z0 X0"), rates)
    assert unseen.failure.best == 0 < unseen.any_fault.best


@pytest.mark.parametrize(
    ("rates", "p", "ratio", "assumption"),
    [
        ([task(1e-6), task(16e-6, p=0.002)], 0.0015, 1.5**4, "a power of p between"),
        ([task(1e-6), task(16e-6, p=0.002)], 0.0005, 1 / 4, "extrapolated from p = 0.001, as p^2"),
        ([task(1e-6), task(16e-6, p=0.002)], 0.004, 256, "extrapolated from p = 0.002, as p^4"),
        ([task(1e-6, basis="Z")], 0.001, 2, "as often as basis Z"),
        ([task(1e-6, construction="lean")], 0.001, 1, "--construction paper fails as often as lean"),
        (
            [task(1e-6), task(1e-3, construction="lean"), task(1e-3, noise="si1000")],
            0.001,
            1,
            "an idle block",
        ),
        ([task(2e-6, code="gb30+gb30", measure="Z0*Z8", gadgets=2)], 0.001, 1, "however many it spans"),
        ([task(0)], 0.001, 3e-6, "upper limit"),
    ],
)
def test_what_was_not_measured_is_said_to_be_assumed(rates, p, ratio, assumption):
    found = cost(TWICE, rates, p=p)
    least = 11 / 5 * 1e-6 * ratio
    assert found.any_fault.best == pytest.approx(least, rel=0.05) and assumption in str(found)


def test_a_short_merge_has_more_wrong_outcomes():
    found = cost(TWICE, [task(1e-6, outcome=1)], rounds=2)
    assert found.failure.best == pytest.approx(2e-3, rel=0.01) and "exponentially" in str(found)


@pytest.mark.parametrize(
    ("program", "merged"),
    [("MPP X0", 6), ("MPP Y0", 7), ("MPP Y0*Y5", 8), ("MPP Y0*Y5 Y10*Y15", 8), ("MPP Y0*Y5\nI 39", 6)],
)
def test_a_cycle_is_longer_where_its_gadgets_outnumber_the_blocks(program, merged):
    assert qs.program_cost(stim.Circuit(program), "gb62", p=0.002).rounds == merged + 2
    assert qs.program_cost(stim.Circuit(program), "gb62", p=0.002, rounds=3).rounds == 5


def test_magic_states_are_an_input():
    circuit = QuantumCircuit(9)
    circuit.ccx(0, 1, 2), circuit.t(8), circuit.measure_all()
    perfect = cost(circuit, [task(1e-9)])
    assert (perfect.t_count, perfect.cycles, perfect.blocks) == (8, perfect.surgeries, 2)
    assert perfect.measurements == 8 + 9 and "magic states are perfect" in str(perfect)
    given = cost(circuit, [task(1e-9)], magic_error=0.01, magic_qubits=1000)
    assert given.physical_qubits == 2 * qs.count_overhead("gb30").total + 1000
    assert given.failure.best == pytest.approx(1 - 0.99**8, rel=1e-4)


def test_the_smallest_code_is_the_one_with_the_fewest_qubits_for_this_program():
    rates = [task(1e-3), task(1e-9, code="gb62", rounds=6), task(1e-8, code="gb126", rounds=10)]

    def smallest(qubits, target):
        found = qs.program_cost(TWICE + stim.Circuit(f"I {qubits - 1}"), "gb30", rates=rates, target=target)
        return found.smallest and found.smallest.code

    assert [smallest(8, 0.1), smallest(8, 1e-6), smallest(12, 1e-6)] == ["gb30", "gb62", "gb126"]
    assert smallest(8, 1e-90) is None


def test_without_rates_it_names_a_sweep_that_gives_them(cli, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TWICE.to_file("twice.stim")
    words = ["program", "twice.stim", "--code", "steane", "--p", "0.003"]
    unknown = json.loads(cli(*words, "--json"))
    assert unknown["failure"] is None
    cli(*shlex.split(unknown["note"].split("`")[1])[1:], "--max-shots", 3000, "--workers", 1)
    estimate = json.loads(cli(*words, "--rates", "DIR", "--json"))["failure"]["best"]
    built = qs.build_program(TWICE, "steane", p=0.003)
    direct = qs.decode(built, built.circuit.compile_sampler(seed=0).sample(3000)).results.any(axis=1).mean()
    assert abs(math.log2(estimate / direct)) < 1
    assert "no single measurement on gb30" in refusal(*words[:3], "gb30", "--rates", "DIR")


def test_another_code_of_the_same_name_gets_none_of_our_rates():
    own = qs.StabilizerCode.from_checks(["XXXX", "ZZZZ"], name="gb30")
    assert qs.program_cost(TWICE, own).failure is None and qs.program_cost(TWICE, "gb30").failure.best > 0
    assert qs.program_cost(TWICE, own, noise="none").failure.best == 0


@pytest.mark.parametrize("serial", ["true", "false"])
def test_the_duration_from_a_few_cycles_is_near_the_circuits_own(tmp_path, serial):
    tables = ("two_qubit", "single_qubit", "reset", "measure")
    lines = [f"{name} = {{ depolarize = 0.001, duration = {size} }}" for size, name in enumerate(tables, 1)]
    lines += ["version = 1", "idle = { t1 = 1e4, t2 = 1e4 }", f"serial_gates = {serial}"]
    (noise := tmp_path / "machine.toml").write_text("\n".join(lines))
    program = stim.Circuit("MPP X0*Z1 Y5 X2 Z1*Z2 Y3*Y4") * 4
    found = qs.program_cost(program, "steane", noise=noise, effort=0)
    built = qs.build_program(program, "steane", noise=noise, effort=0)
    assert found.duration == pytest.approx(built.metadata["duration"], rel=0.25)
    assert found.timed_by(built).duration == built.metadata["duration"]


def test_an_estimate_by_splitting_serves_as_a_rate(tmp_path):
    keys = {"code": "steane", "measure": "Z0", "basis": "all", "p": 1e-6, "method": "splitting"}
    (stat,) = qs.run_sweep(qs.make_sweep(**keys, max_errors=30), tmp_path, workers=1)
    found = qs.program_cost(stim.Circuit("MPP Z0"), "steane", rates=tmp_path, p=1e-6, rounds=3, padding=1)
    assert "runs of splitting" in str(found)
    assert found.any_fault.best == pytest.approx(qs.failure_rate(stat).best, rel=0.01)
