"""File locks, which the system releases when their holder dies."""

import contextlib
import errno
import os
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from qldpc_surgery.errors import InputError, located

if sys.platform != "win32":
    import fcntl


class Busy(InputError):
    """Another process holds the lock."""


@contextlib.contextmanager
def locked(path: Path, *, shared: bool = False, patience: float, refusal: str = "") -> Iterator[None]:
    """Hold a lock, or raise `Busy(refusal)` after waiting `patience` seconds for it."""
    with located(f"cannot write to the folder {path.parent}"):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        deadline = time.monotonic() + patience
        while not _acquire(descriptor, shared=shared):
            if time.monotonic() >= deadline:
                raise Busy(refusal)
            time.sleep(0.1)
        yield
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, *, shared: bool) -> bool:
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
        else:
            return True
    warnings.warn(
        "this file system has no locks: shards are safe, but run no unsharded sweep or merge beside another",
        stacklevel=1,
    )
    return True
