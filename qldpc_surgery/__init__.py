"""Logical Pauli measurements on quantum LDPC codes (Webster, Smith and Cohen, arXiv:2511.15989)."""

import importlib
from typing import Any

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "InputError": "errors",
    "Pauli": "algebra.pauli",
    "StabilizerCode": "codes.stabilizer",
    "load_code": "codes.loading",
    "rotated_surface": "codes.families",
    "toric": "codes.families",
    "generalised_bicycle": "codes.families",
    "bivariate_bicycle": "codes.families",
    "two_block": "codes.families",
    "metacyclic_group": "codes.families",
    "hypergraph_product": "codes.families",
    "lifted_product": "codes.families",
    "side_by_side": "codes.blocks",
    "code_distance": "codes.distance",
    "MergedCode": "surgery.merged",
    "merge": "surgery.planning",
    "merge_physical": "surgery.planning",
    "merged_distance": "surgery.distance",
    "count_overhead": "surgery.overhead",
    "Target": "synthesis.target",
    "compile_experiment": "synthesis.compiler",
    "measurement_circuit": "synthesis.compiler",
    "noise_model": "noise.models",
    "make_decoder": "decoding.registry",
    "sinter_decoders": "decoding.registry",
    "with_seeds": "codes.seeds",
    "seed_coverage": "codes.coverage",
    "save_design": "storage.design",
    "CircuitRequest": "storage.request",
    "build": "storage.request",
    "export": "storage.export",
    "read_circuit": "storage.stim_files",
    "load_sweep": "sweeps.spec",
    "make_sweep": "sweeps.spec",
    "run_sweep": "sweeps.run",
    "sinter_tasks": "sweeps.tasks",
    "merged_picture": "analysis.pictures",
    "schedule_picture": "analysis.pictures",
    "read_stats": "sweeps.stats",
    "verify_circuit": "analysis.verify",
    "circuit_distance": "analysis.circuit_distance",
    "decode": "analysis.correction",
    "failure_rate": "analysis.rates",
    "select": "analysis.fields",
    "fit_scaling": "analysis.fits",
    "fit_table": "analysis.fit_tables",
    "plot_rates": "analysis.drawing",
    "rate_figure": "analysis.figures",
    "save_figure": "analysis.style",
    "rate_table": "analysis.tables",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
