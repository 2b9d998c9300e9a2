"""Finding a model's strings, and the relay decoder's search along them, against exact matching."""

import itertools

import numpy as np
import pymatching
import pytest
import stim

import qldpc_surgery as qs
from experiments.benchmarks.decoders.shots import in_basis
from qldpc_surgery.decoders.base import pack
from qldpc_surgery.decoders.relay import graph
from qldpc_surgery.dem.detectors import error_model
from qldpc_surgery.dem.matrices import FaultModel
from qldpc_surgery.dem.strings import find_strings
from qldpc_surgery.sampling.direct import outcome_observables
from qldpc_surgery.sampling.faults import ScalableNoise
from qldpc_surgery.sampling.strings import StringProposal

WIDTH, ROUNDS = 12, 20


def strings_in(model, shortest=1):
    return find_strings(model.checks, model.observables, model.priors, shortest)


def rings(count=1):
    """Rings of checks that are compared between rounds, each with an observable half way, in a noisy code."""
    rng, lines = np.random.RandomState(0), []
    for ring in range(count):
        rounds = np.arange(WIDTH * (ROUNDS - 1)).reshape(-1, WIDTH) + ring * WIDTH * (ROUNDS - 1)
        names = [[""] * WIDTH, *([f"D{d}" for d in row] for row in rounds), [""] * WIDTH]
        for t, (now, later) in enumerate(zip(names, names[1:], strict=False)):
            crossed = f" L{ring}" * (t == ROUNDS // 2)
            for x in range(WIDTH):
                lines.append(f"{now[x]} {later[x]}{crossed}")
                lines += [f"{now[x]} {now[x - 1]}", f"{now[x]} {now[x - 5]}"] * (t > 0)
    lines = [f"error({rng.uniform(0.002, 0.005)}) {line}" for line in lines]
    first = count * WIDTH * ROUNDS
    lines += [f"error(0.4) D{d} D{d + 1} D{d + 2}" for d in range(first, first + 60 * count, 3)]
    return FaultModel.from_dem(stim.DetectorErrorModel("\n".join(lines)))


def test_a_measurements_strings_run_through_its_gadgets_checks_alone():
    def found(**options):
        circuit = qs.build(qs.CircuitRequest(code="gb30", p=0.001, **options)).circuit
        model = FaultModel.from_dem(error_model(in_basis(circuit)))
        return circuit, model, strings_in(model)

    circuit, model, strings = found(measure="X0", rounds=7)
    assert list(np.unique(model.observables[:, strings.faults].indices)) == outcome_observables(circuit)
    # The logical operator has four qubits, and each one's check is compared between seven rounds.
    assert np.bincount(strings.depth).tolist() == [1, *[4] * 6, 1]
    assert [len(strings_in(model, shortest).goals) for shortest in (7, 8)] == [1, 0]
    assert not any(len(found(**options)[2].faults) for options in ({}, {"measure": "X0", "basis": "Z"}))


@pytest.mark.parametrize(
    ("faults", "goals"),
    [
        (["D0", "D0 D1 L0", "D1"], 1),
        (["D0 L0", "D0 D1", "D1 L0"], 0),  # the path from end to end flips nothing
        (["D0 D1 L0", "D1 D2", "D0 D2"], 0),  # a loop has no ends
        (["D0 L0", "D0", "D1 L1", "D1"], 2),
        (["D0 D1 D2 L0"], 0),
    ],
)
def test_a_string_joins_two_boundaries_that_differ(faults, goals):
    graph = "".join(f"error(0.01) {fault}\n" for fault in faults)
    for code, expected in (("error(0.3) D7 D8 D9", goals), ("", 0)):
        assert len(strings_in(FaultModel.from_dem(stim.DetectorErrorModel(graph + code))).goals) == expected


@pytest.mark.parametrize("count", [1, 2])
def test_the_decoder_finds_the_lighter_side_of_a_long_string_as_matching_does(count):
    model = rings(count)
    strings = strings_in(model)
    assert strings.depth[strings.goals].tolist() == [ROUNDS] * count
    noise = ScalableNoise(model.to_dem())
    proposal, rng = StringProposal(noise, strings), np.random.default_rng(1)
    sets = proposal.draw(rng, proposal.pick(rng, 600))
    events, _ = noise.symptoms(sets.only(np.isin(sets.faults, edges := strings.faults)))
    matching = pymatching.Matching.from_check_matrix(
        model.checks[:, edges], weights=model.weights[edges], faults_matrix=model.observables[:, edges]
    )
    lightest = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)

    def differences(**settings):  # with no margin, classes are not weighed
        compiled = qs.make_decoder("relay-bposd", {"margin": 0, **settings}).compile(model)
        return np.sum(compiled.predict(events) != lightest)

    assert differences() <= 1  # its walks are not exact
    assert differences(shortest_string=ROUNDS + 1) > 20


def ladder(rounds, middle):
    """Two lines of checks with rungs between them. Each step has a detour through its `middle`."""
    rng, lines, nodes = np.random.RandomState(0), [], 2 * rounds
    for t, x in itertools.product(range(rounds), range(2)):
        now, later = f"D{2 * t + x - 2}" if t else "L0", f"D{2 * t + x}" * (t < rounds - 1)
        via = " ".join(f"D{nodes * each + 2 * t + x}" for each in middle)
        lines += [f"{now} {later}", f"{now} {via}", f"{via} {later}"]
        lines += [f"D{2 * t} D{2 * t + 1}"] * bool(x and later)
    lines = [f"error({rng.uniform(0.002, 0.004)}) {line}" for line in lines]
    code = [f"error(0.4) D{d} D{d + 1} D{d + 2}" for d in range(4 * nodes, 4 * nodes + 30, 3)]
    return stim.DetectorErrorModel("\n".join(lines + code))


@pytest.mark.parametrize("rounds", [24, 100])
def test_the_decoder_follows_a_long_string_through_its_detours_as_matching_does(monkeypatch, rounds):
    """Three detectors that always fire together are one node to matching, and no string to the decoder."""
    rng, dem, shots = np.random.default_rng(0), ladder(rounds, (1, 2, 3)), 300
    graphlike = ladder(rounds, (1,))
    # Each shot has about half of the faults of the first line, which takes half of its detours.
    detoured, halves = rng.random((shots, rounds, 1)) < 0.5, rng.random((shots, rounds, 3)) < 0.5
    faults = np.zeros((shots, rounds, 7), bool)
    faults[:, :, :3] = halves & (detoured == [False, True, True])
    faults = np.pad(faults.reshape(shots, -1), [(0, 0), (0, dem.num_errors - 7 * rounds)])
    seen, events = (
        each.compile_sampler().sample(shots, recorded_errors_to_replay=faults)[0] for each in (graphlike, dem)
    )
    lightest = pymatching.Matching(graphlike).decode_batch(seen)

    def differences():
        compiled = qs.make_decoder("relay-bposd", {"margin": 0}).compile_decoder_for_dem(dem=dem)
        predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=pack(events))
        return np.sum(predicted != lightest)

    assert differences() <= 1
    monkeypatch.setattr(graph, "DETOURS_FROM", rounds + 1)
    assert differences() > 20
