"""The named codes, with logical bases that never change."""

import dataclasses
import functools
from pathlib import Path
from typing import Any

from qldpc_surgery.algebra.pauli import Pauli
from qldpc_surgery.codes.families import bivariate_bicycle, generalised_bicycle
from qldpc_surgery.codes.seeds.orbits import group_elements
from qldpc_surgery.codes.seeds.search import with_searched_seeds
from qldpc_surgery.codes.stabilizer import StabilizerCode
from qldpc_surgery.files import read_toml


@functools.cache
def _entries() -> dict[str, Any]:
    return read_toml(Path(__file__).with_name("catalogue.toml"))


def catalogue_names() -> list[str]:
    """The names that `catalogue_code` knows."""
    return list(_entries())


@functools.cache
def catalogue_code(name: str) -> StabilizerCode:
    """The code of that name. A bicycle code has its seeds, which ship with the package."""
    code = listed_code(name)
    return with_searched_seeds(code) if code.symmetries and not code.seeds else code


def listed_code(name: str) -> StabilizerCode:
    """The code as `catalogue.toml` lists it, before any search for seeds."""
    entry = _entries()[name]
    options = {"name": name, "nominal_distance": entry["distance"]}
    if "checks" in entry:
        n = len(entry["checks"][0])
        return StabilizerCode.from_checks(
            entry["checks"], logical_x=["X" * n], logical_z=["Z" * n], **options
        )
    family: Any = generalised_bicycle if len(entry["orders"]) == 1 else bivariate_bicycle
    code = family(*entry["orders"], entry["a"], entry["b"], **options)
    shifts = group_elements(code)
    xs = [Pauli.on("X", support) for support in entry["x_operators"]]
    zs = [Pauli.on("Z", support) for support in entry["z_operators"]]
    return dataclasses.replace(
        code,
        logical_x=tuple(xs[operator].moved(shifts[shift]) for operator, shift in entry["logical_x"]),
        logical_z=tuple(zs[operator].moved(shifts[shift]) for operator, shift in entry["logical_z"]),
        seeds=(xs[0], zs[0], xs[1], zs[1]) if entry.get("seeds_given") else (),
    )
