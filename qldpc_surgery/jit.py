"""Compiling kernels with numba."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from qldpc_surgery.sources import source_digest


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk where some folder allows it.

    Numba watches only the kernel's own file, and raises on a cache that names a class which an upgrade has
    removed. So the cache's name holds a digest of the kernel's folder; keep its helpers there.
    """
    function.__qualname__ += "_" + source_digest(Path(inspect.getfile(function)).parent)
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(nogil=True)(function)
