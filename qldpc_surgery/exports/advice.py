"""What to say of a built circuit: its command, duration and distance, and whether it suits hardware."""

import contextlib
import dataclasses
import shlex

from qldpc_surgery.building import BuiltCircuit
from qldpc_surgery.circuit.cliffords import Z_ROTATIONS
from qldpc_surgery.circuit.layers import NOISELESS
from qldpc_surgery.circuit.parsing import has_loss, has_uneven_readout
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.errors import InputError, brief
from qldpc_surgery.keywords import MEMORY
from qldpc_surgery.machine.values import time_text
from qldpc_surgery.memo import MAX_EFFORT
from qldpc_surgery.operations.defaults import choose_basis
from qldpc_surgery.passes.noise_models import NoiseModel
from qldpc_surgery.request import CircuitRequest
from qldpc_surgery.schedules.orders import GateOrder
from qldpc_surgery.surgery.graphs import GadgetGraph

_MANY_CHECKS = 700
_NAMED = StabilizerCode | NoiseModel | GadgetGraph | GateOrder


def command_line(request: CircuitRequest, *, program: str | None = None, defaults: bool = True) -> str:
    """The command for a request, with or without the options that have their default."""
    words = ["qldpc-surgery", "program", program] if program else ["qldpc-surgery", "circuit"]
    usual = {field.name: field.default for field in dataclasses.fields(request)}
    for option, value in vars(request).items():
        if value is None or (option, value) == ("measure", MEMORY) or (program and option == "basis"):
            continue
        if defaults or value != usual[option]:
            # An object from Python has no spelling on the command line, so its name stands in brackets.
            text = f"<{value.name}>" if isinstance(value, _NAMED) else str(value)
            words.append(text if option == "code" and not program else f"--{option.replace('_', '-')}={text}")
    return shlex.join(words)


def duration_note(built: BuiltCircuit) -> str | None:
    """How long a round and the circuit take, if the noise model has durations."""
    if not (unit := built.metadata.get("time_unit")):
        return None
    one, whole = (time_text(built.metadata[key], unit) for key in ("round_duration", "duration"))
    return f"a round takes {one}, and the whole circuit {whole}"


def dead_note(built: BuiltCircuit) -> str | None:
    """Which checks were left out for dead parts."""
    if not (checks := built.experiment.unmeasured):
        return None
    return f"dead parts leave out the checks {brief(list(checks))}, which the other checks imply"


def beyond_stim_note(built: BuiltCircuit) -> str | None:
    """The noise that a `.stim` file only marks, and that other programs will therefore miss."""
    missed = ["ignores the loss that the I_ERROR lines mark"] * has_loss(built.circuit)
    missed += ["takes the mean of each measurement's two flips"] * has_uneven_readout(built.circuit)
    if not missed:
        return None
    return f"Stim alone {', and '.join(missed)}; `qldpc-surgery sweep --circuits` samples the file in full"


def lightest_known(built: BuiltCircuit) -> int | None:
    """The fewest faults of a logical error that a quick search of a few rounds finds: an upper bound."""
    from qldpc_surgery.verify.lightest import lightest_error

    if built.model.name == "none":
        return None
    total = built.experiment.total_rounds
    checks = max(1, built.circuit.num_detectors // total)
    rounds = 4 if checks < _MANY_CHECKS else 2
    first = max(0, min(built.experiment.padding - 1, total - rounds))  # the last round before a merge
    return lightest_error(built.circuit, first / total, (first + rounds) / total)


def distance_note(built: BuiltCircuit) -> str | None:
    """The lightest logical error known, with what to try if it is lighter than the code's distance."""
    if (weight := lightest_known(built)) is None:
        return None
    metadata, proof = built.metadata, "`verify --distance` proves a lower bound"
    note = f"the lightest logical error known has {weight} fault{'s' * (weight > 1)}"
    if weight >= metadata["d"]:
        return f"{note}; {proof}"
    if built.experiment.measurements and weight >= metadata["rounds"]:
        remedy = f"try --rounds {metadata['d']}, since a wrong result in every round flips the outcome"
    elif built.request.schedule != "searched":
        remedy = "try --schedule searched, which avoids the worst hook errors"
    elif "colouring" in metadata["schedule"]:
        remedy = "try smaller blocks or lighter checks, whose schedules can be searched"
    else:
        effort = min(max(2 * metadata["effort"], 1), MAX_EFFORT)
        remedy = f"try --effort {effort}, though hook errors cost some codes distance under any schedule"
    return f"warning: {note}, and the code's distance is {metadata['d']}: {remedy}; {proof}"


def hardware_note(built: BuiltCircuit) -> str | None:
    """What keeps a circuit from being a test on hardware, and the command for one that is."""
    experiment, faults = built.experiment, []
    operations = (each for layer, _ in experiment.layers.counted() for each in layer.operations)
    if any(each.tag == NOISELESS and each.name not in Z_ROTATIONS for each in operations):
        faults.append("holds noiseless operations, which no machine can run")
    if untested := experiment.untested:
        names = brief(",".join(str(experiment.paulis[index]) for index in untested))
        faults.append(f"has no observable that tests the outcome of {names}")
    if not faults:
        return None
    note = f"this circuit {', and '.join(faults)}"
    if built.program:
        return note
    runnable = _runnable(built)
    if built.request.gadget and not runnable.gadget:
        return f"{note}. Your own gadget is measured only once, which can test only a Pauli of one letter"
    aim = " and that tests the outcome" * bool(experiment.measurements)
    return f"{note}. For one that hardware can run{aim}: {command_line(runnable, defaults=False)}"


def _runnable(built: BuiltCircuit) -> CircuitRequest:
    """Paulis of one letter are tested on their eigenstate. Any other is measured twice, and must agree."""
    code, paulis = built.experiment.code, built.experiment.paulis
    basis = choose_basis(code, paulis, None)
    if basis == "all":
        basis, paulis = "none", [pauli for pauli in paulis for _ in range(2)]
        for transversal in ("X", "Z"):
            with contextlib.suppress(InputError):
                basis = choose_basis(code, paulis, transversal)
    if len(paulis) == len(built.experiment.paulis):
        return dataclasses.replace(built.request, basis=basis)
    measure = ",".join(map(str, paulis)) or MEMORY
    return dataclasses.replace(
        built.request, measure=measure, measure_physical=None, gadget=None, basis=basis
    )
