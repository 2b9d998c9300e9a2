"""A chip as a JSON listing and as a calibration template, and checking a calibration against it."""

import json
from pathlib import Path
from typing import Any

from qldpc_surgery import __version__
from qldpc_surgery.errors import InputError
from qldpc_surgery.noise.models import NoiseModel
from qldpc_surgery.surgery.chip import Chip, role_name

FORMAT = "qldpc-surgery chip"
VERSION = 1

_COLUMNS = (
    "qubit,partner,role,x,y,t1 (us),t2 (us),single_qubit.depolarize,single_qubit.duration (ns),reset.flip,"
    "reset.duration (ns),measure.flip,measure.duration (ns),two_qubit.depolarize,two_qubit.erasure,"
    "two_qubit.duration (ns),note"
)
_HARDWARE = """\
# A machine for the chip of {code}. Every value here is an example: replace it with your own.
version = 1
calibration = {sheet}  # a blank cell there takes the value from here
gates = "cz"
gather_measurements = true
# single_qubit_gates = ["SQRT_X", "X"]
# virtual_z = true

two_qubit = {{ depolarize = 0.001, duration = "40 ns" }}
single_qubit = {{ depolarize = 0.0001, duration = "25 ns" }}
reset = {{ flip = 0.001, duration = "200 ns" }}
measure = {{ flip = 0.003, duration = "500 ns" }}
idle = {{ t1 = "500 us", t2 = "400 us" }}
"""


def chip_listing(chip: Chip, construction: str) -> dict[str, Any]:
    """Every qubit with its role, the couplers that never change, and those that each gadget may need."""
    qubits = []
    for number, site in enumerate(chip.sites[: chip.sizes[construction]]):
        entry = {"number": number, "role": role_name(site), "block": chip.blocks[number]}
        qubits.append(entry | ({"seed": site.unit[1]} if site.part == "gadget" else {}))
    gadgets = list(chip.gadget_couplers(construction))
    return {
        "format": FORMAT,
        "version": VERSION,
        "generator": f"qldpc-surgery {__version__}",
        "code": chip.code.name,
        "construction": construction,
        "qubits": qubits,
        "couplers": [
            {"kind": "code", "moves": False, "pairs": chip.code_couplers()},
            *(
                {"kind": "gadget", "moves": False, "block": block, "seed": seed, "pairs": fixed}
                for (block, seed), fixed, _ in gadgets
            ),
            *(
                {"kind": "attachment", "moves": True, "block": block, "seed": seed, "pairs": attachments}
                for (block, seed), _, attachments in gadgets
            ),
        ],
    }


def template_files(chip: Chip, construction: str, path: Path) -> dict[Path, str]:
    """A CSV file with a row for each qubit and fixed coupler, and for NAME.toml a machine that names it."""
    listing, blanks = chip_listing(chip, construction), "," * (_COLUMNS.count(",") - 2)
    rows = [f"{qubit['number']},,{qubit['role']}{blanks}" for qubit in listing["qubits"]]
    for group in listing["couplers"]:
        rows += [f"{a},{b},{group['kind']} coupler{blanks}" for a, b in group["pairs"] if not group["moves"]]
    sheet = path if path.suffix.lower() == ".csv" else path.with_suffix(".csv")
    hardware = _HARDWARE.format(
        code=" ".join(chip.code.name.split()), sheet=json.dumps(sheet.name, ensure_ascii=False)
    )
    return {path: hardware} | {sheet: "\n".join([_COLUMNS, *rows, ""])}


def check_calibration(model: NoiseModel, chip: Chip, construction: str) -> None:
    """Refuse a calibration that misses a qubit of the chip, or names a qubit or coupler that it lacks."""
    own, positions = model.hardware.calibration, model.target.positions
    if not own:
        return
    roles, needed = [role_name(site) for site in chip.sites], chip.sizes[construction]
    whole = f"the chip of {chip.code.name}"
    named = {*own.listed, *own.qubits, *(qubit for pair in own.couplers for qubit in pair)}
    if strangers := [qubit for qubit in named if qubit >= len(roles)]:
        raise InputError(
            f"{model.name}: unknown qubit {min(strangers)}; {whole} has qubits 0 to {len(roles) - 1}"
        )
    if own.listed and (missing := sorted(set(range(needed)) - own.listed.keys())):
        more = f", with {len(missing) - 1} more" * (len(missing) > 1)
        raise InputError(
            f"{model.name}: qubit {missing[0]} is missing from the calibration{more}; each of the {needed} "
            f"qubits of {whole} needs a row, which may be blank"
        )
    if 0 < len(positions) < needed:
        raise InputError(
            f"{model.name}: qubit {len(positions)} is missing its position; {whole} has {needed}"
        )
    for qubit, role in own.listed.items():
        if role not in ("", roles[qubit]):
            raise InputError(
                f"{model.name}: qubit {qubit} has the role {role!r}, but {roles[qubit]!r} on {whole}"
            )
    in_code = set(chip.code_couplers())
    for pair in own.couplers:
        data, ancilla = sorted(pair, key=lambda qubit: roles[qubit].endswith("check"))
        kinds = roles[data], roles[ancilla]
        alike = kinds[0].endswith("check") == kinds[1].endswith("check")
        if alike or (kinds == ("code", "code check") and (data, ancilla) not in in_code):
            raise InputError(
                f"{model.name}: unknown coupler {pair[0]}-{pair[1]}; on {whole} they never share a gate"
            )
