"""The one list of a circuit's options.

The fields of `CircuitRequest` give the command line's flags, a sweep file's keys, a program's options and a
circuit's metadata. To add an option, add a field here and use it in `building.py`. Values are checked there,
so that every way of giving one gets the same message.

`--help` loads this module, so it imports nothing slow.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from qldpc_surgery.keywords import AUTO, MEMORY

if TYPE_CHECKING:
    from qldpc_surgery.algebra.pauli import PauliLike
    from qldpc_surgery.codes.loading import CodeLike
    from qldpc_surgery.passes.noise_models import NoiseLike
    from qldpc_surgery.schedules.scheduler import ScheduleLike
    from qldpc_surgery.surgery.graphs import GadgetLike


def number_or_auto(text: str) -> int | str:
    """The value of `--rounds`."""
    return AUTO if text.lower() == AUTO else int(text)


class Option(NamedTuple):
    """How an option is given outside Python."""

    kind: Callable[[str], Any]  # the type of one value
    metavar: str
    summary: str
    for_programs: bool = True  # false if a program decides it for itself


def _option(
    default: Any, kind: Callable[[str], Any], metavar: str, summary: str, *, for_programs: bool = True
) -> Any:
    return dataclasses.field(default=default, metadata={Option: Option(kind, metavar, summary, for_programs)})


@dataclasses.dataclass(frozen=True, kw_only=True)
class CircuitRequest:
    """The options of the `circuit` command, for `build`. None stands for the default.

    Args:
        code: A `StabilizerCode`, or a name or path that `load_code` takes.
        measure: `"memory"`, a logical Pauli, or several in order: a list, or text such as `"X0,-Y3"`.
            `&` joins Paulis that are measured at once, `seed:I` is a seed, and `shift:S` shifts the code.
        measure_physical: An operator on the code's qubits, in place of `measure`.
        gadget: A `GadgetGraph` or its file, in place of `measure`.
        basis: `"X"` or `"Z"` for transversal boundaries, `"all"` for noiseless ones that catch every failure,
            or `"none"`. The default is the Paulis' own letter, else `"all"`.
        rounds: Merged rounds for each measurement. The default is the code's distance, and `"auto"`
            takes as many as keep wrong outcomes from dominating.
        padding: Bare rounds before, between and after the measurements.
        noise: What `noise_model` returns, or a name or path that it takes.
        p: The two-qubit gate's error probability. The default is the model's own.
        gates: `"cx"`, `"cz"` or `"zz"`, to use that two-qubit gate alone.
        effort: Scales the search for harmless hook errors. It does not guarantee the circuit's distance.
        schedule: `"searched"`, `"colouring"` for the plain baseline, or a `GateOrder` or its file.
        construction: `"paper"`, `"lean"` to leave out the qubits that the distance does not need, or
            `"fixed"` for gadgets on fixed couplers.
        numbering: `"compact"`, or `"chip"` for numbers that are the same in every circuit of the code. The
            default is compact, unless the construction is fixed or the noise model names qubits.

    Examples:
        >>> request = qs.CircuitRequest(code="gb30", measure=["X0", "X1"], p=0.001)
        >>> qs.build(request).metadata["measure"]
        'X0,X1'
    """

    code: "CodeLike"
    measure: "PauliLike | Sequence[PauliLike]" = _option(
        MEMORY,
        str,
        "PAULI",
        "a logical Pauli such as X0*Z5, several at once as Z0&Z1, seed:I or shift:S; "
        "a leading minus needs --measure=-Y3",
        for_programs=False,
    )
    measure_physical: "PauliLike | None" = _option(
        None, str, "PAULI", "a logical operator on the code's qubits", for_programs=False
    )
    gadget: "GadgetLike | None" = _option(
        None, str, "FILE", "measure with a gadget of your own", for_programs=False
    )
    basis: str | None = _option(
        None,
        str,
        "X|Z|all|none",
        "preparation and readout (default: the Pauli's own letter, else all)",
        for_programs=False,
    )
    rounds: int | str | None = _option(
        None,
        number_or_auto,
        "N|auto",
        "merged rounds; auto takes as many as fail least (default: the distance)",
    )
    padding: int = _option(1, int, "N", "bare rounds before, between and after the measurements (default 1)")
    noise: "NoiseLike" = _option(
        "uniform",
        str,
        "MODEL",
        "uniform (default), uniform-no-idle, si1000, neutral-atom, trapped-ion, gemini, ion-chain, "
        "none or FILE.toml",
    )
    p: float | None = _option(
        None, float, "P", "the two-qubit gate's error probability (default: the model as written)"
    )
    gates: str | None = _option(
        None, str, "cx|cz|zz", "use one two-qubit gate, with Z-basis reset and measurement only"
    )
    effort: int = _option(
        1, int, "N", "how long to search for harmless hook errors (default 1; 0 skips the search)"
    )
    schedule: "ScheduleLike" = _option(
        "searched", str, "searched|colouring|FILE", "the plain colouring, or your own (default: searched)"
    )
    construction: str = _option(
        "paper",
        str,
        "paper|lean|fixed",
        "lean has fewer qubits, and fixed has fixed couplers of degree 8 (default: paper)",
    )
    numbering: str | None = _option(
        None, str, "compact|chip", "chip gives a qubit one number in every circuit (default: compact)"
    )


# Every field but the code, which each command takes in its own way.
OPTIONS: dict[str, Option] = {
    each.name: each.metadata[Option] for each in dataclasses.fields(CircuitRequest) if each.metadata
}
PAULI_OPTIONS = ("measure", "measure_physical", "gadget")  # a circuit has only one of these
PROGRAM_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.for_programs)
