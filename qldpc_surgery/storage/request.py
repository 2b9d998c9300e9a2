"""A circuit named by the command line's options, and the one way to build it."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import stim

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.distance import quick_distance
from qldpc_surgery.codes.loading import load_code
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, unknown
from qldpc_surgery.noise.models import NoiseModel, noise_model
from qldpc_surgery.surgery.planning import (
    check_construction,
    logical_pauli,
    merge,
    merge_physical,
    physical_pauli,
)
from qldpc_surgery.synthesis.compiler import compile_experiment
from qldpc_surgery.synthesis.experiment import Experiment
from qldpc_surgery.synthesis.native import GATE_SETS
from qldpc_surgery.synthesis.options import choose_basis, choose_rounds, count_rounds, working_distance
from qldpc_surgery.synthesis.scheduler import check_options
from qldpc_surgery.synthesis.target import Target

MEMORY = "memory"


@dataclass(frozen=True, kw_only=True)
class CircuitRequest:
    """The options of the `circuit` command. None stands for the default."""

    code: str
    measure: str = MEMORY  # or Paulis in order, such as "X0,-Y3"
    measure_physical: str | None = None
    basis: str | None = None
    rounds: int | None = None
    padding: int = 1
    noise: str = "uniform"
    p: float | None = None
    gates: str | None = None
    effort: int = 1
    schedule: str = "searched"
    construction: str = "paper"


@dataclass(frozen=True, kw_only=True)
class BuiltCircuit:
    """A noisy circuit, with how it was made."""

    circuit: stim.Circuit
    metadata: dict[str, Any]
    experiment: Experiment
    model: NoiseModel
    request: CircuitRequest


def resolve(request: CircuitRequest) -> CircuitRequest:
    """The request checked, with its defaults filled in and its Paulis spelled one way. No search is run."""
    return _resolve(request, load_code(request.code), noise_model(request.noise, p=request.p))


def build(request: CircuitRequest) -> BuiltCircuit:
    """The circuit that a request names. The same request always gives the same bytes."""
    code, model = load_code(request.code), noise_model(request.noise, p=request.p)
    request = _resolve(request, code, model)
    target = dataclasses.replace(model.target, gates=request.gates)
    experiment = _ideal(code, dataclasses.replace(request, noise="none", p=None), target)
    metadata = {
        "code": code.name,
        "n": code.n,
        "k": code.k,
        "d": working_distance(code),
        "measure": ",".join(str(merged.logical) for merged in experiment.measurements) or MEMORY,
        **({"measure_physical": request.measure_physical} if request.measure_physical else {}),
        "gadgets": max((len(merged.gadgets) for merged in experiment.measurements), default=0),
        "construction": request.construction,
        "basis": experiment.basis,
        "rounds": experiment.rounds,
        "padding": experiment.padding,
        "total_rounds": experiment.total_rounds,
        "steps_per_round": experiment.steps_per_round,
        "gates": request.gates or "any",
        "schedule": "+".join(sorted({schedule.method for schedule in experiment.schedules})),
        "effort": request.effort,
        **model.metadata,
    }
    circuit = model.apply(experiment.circuit)
    return BuiltCircuit(
        circuit=circuit, metadata=metadata, experiment=experiment, model=model, request=request
    )


def rounds_note(request: CircuitRequest) -> str | None:
    """What was assumed, if the rounds are left to a distance that the code does not state."""
    code = load_code(request.code)
    if request.rounds is not None or code.nominal_distance:
        return None
    bounds = quick_distance(code)
    standing = (
        "proved"
        if bounds.lower == bounds.upper
        else f"only an upper bound; at least {bounds.lower} is proved"
    )
    return (
        f"{code.name} states no distance: assuming {bounds.upper} rounds, the distance by a short search "
        f"({standing}); --rounds overrides"
    )


def schedule_note(asked: Iterable[Any], built: Iterable[Mapping[str, Any]]) -> str | None:
    """A warning if the metadata of some circuits show a scheduling method that was not among those asked."""
    methods = {method for metadata in built for method in str(metadata.get("schedule")).split("+")}
    if "colouring" in methods - set(asked):
        return "a round was too hard to search, and is edge-coloured: hook errors may cost distance"
    return None


def _resolve(request: CircuitRequest, code: StabilizerCode, model: NoiseModel) -> CircuitRequest:
    check_construction(request.construction)
    check_options(request.schedule, request.effort)
    gates = None if request.gates == "any" else request.gates
    if gates is not None and gates not in GATE_SETS:
        raise unknown("gate set", gates, GATE_SETS)
    if gates and model.target.gates not in (None, gates):
        raise InputError(f"the noise model {model.name} is for {model.target.gates} gates, not {gates}")
    paulis = _sequence(code, request.measure)
    measure, physical = ",".join(map(str, paulis)) or MEMORY, None
    if request.measure_physical is not None:
        if paulis:
            raise InputError("give a logical Pauli or a physical one to measure, not both")
        operator = physical_pauli(code, request.measure_physical)
        paulis, physical = [code.logical_class(operator)], str(operator)
    rounds = choose_rounds(code, request.rounds)
    count_rounds(code, len(paulis), rounds, request.padding)
    return dataclasses.replace(
        request,
        measure=measure,
        measure_physical=physical,
        basis=choose_basis(code, paulis, request.basis),
        rounds=rounds,
        p=model.p,
        gates=gates or model.target.gates,
    )


def _sequence(code: StabilizerCode, measure: str) -> list[Pauli]:
    return [] if measure == MEMORY else [logical_pauli(code, text) for text in measure.split(",")]


@functools.lru_cache(maxsize=4)
def _ideal(code: StabilizerCode, request: CircuitRequest, target: Target) -> Experiment:
    if request.measure_physical is not None:
        measurements = [merge_physical(code, request.measure_physical, construction=request.construction)]
    else:
        measurements = [
            merge(code, p, construction=request.construction) for p in _sequence(code, request.measure)
        ]
    return compile_experiment(
        measurements or code,
        basis=request.basis,
        rounds=request.rounds,
        padding=request.padding,
        target=target,
        effort=request.effort,
        schedule=request.schedule,
    )
