"""Compiling kernels with numba."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import cpu_target

from qldpc_surgery.sources import source_digest


@functools.cache
def _processor() -> str:
    """A digest of what numba compiles for, which its own settings may override."""
    target = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr(target).encode()).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk where some folder allows it.

    Numba watches only the kernel's own file, and raises on a cache that names a class which an upgrade has
    removed. So the cache's name holds a digest of the kernel's folder; keep its helpers there. It names the
    processor too: numba numbers its files with no lock, so two kinds of node could swap their machine code.
    """
    function.__qualname__ += f"_{source_digest(Path(inspect.getfile(function)).parent)}_{_processor()}"
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(nogil=True)(function)
