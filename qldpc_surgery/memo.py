"""Remembering the results of slow, deterministic searches.

A result is filed under a digest of its whole problem. It is looked for in the user's saved design, then
among the catalogue's results that ship with the package, then in the cache on disk.
"""

import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

from qldpc_surgery.errors import InputError
from qldpc_surgery.files import cache_dir, read_json, write_files
from qldpc_surgery.progress import keep, working
from qldpc_surgery.sources import PACKAGE, SEARCHERS, source_digest

SHIPPED = PACKAGE / "searches"
MAX_EFFORT = 1000
_SOUGHT = {"boost": "a gadget", "schedule": "a schedule"}

_Result = TypeVar("_Result")
_recording: ContextVar[tuple[dict[str, Any], bool] | None] = ContextVar("recording", default=None)


def remembered(
    kind: str, problem: Any, search: Callable[[], Any], *, saved: Mapping[str, Any], effort: int | None = None
) -> Any:
    """The result of `search`, which must depend on `problem` and `effort` alone. All are JSON values."""
    return recalled(kind, problem, search, saved=saved, effort=effort)[0]


def recalled(
    kind: str, problem: Any, search: Callable[[], Any], *, saved: Mapping[str, Any], effort: int | None
) -> tuple[Any, int]:
    """What `remembered` returns, and the effort that made it.

    A saved or shipped result of more effort serves too. The cache answers only for the same effort, so that
    what was run before changes nothing. A result may come from an edited file, so the caller checks it.
    """
    key = f"{kind}-{hashlib.sha256(json.dumps(problem).encode()).hexdigest()[:24]}"
    keys = {key: 0} if effort is None else {f"{key}-{n}": n for n in range(MAX_EFFORT, effort - 1, -1)}
    found, afresh = _recording.get() or ({}, False)
    for known in (found,) if afresh else (saved, _shipped(), found):
        for key in keys:
            if key in known:
                found[key] = known[key]
                return found[key], keys[key]
    key = min(keys, key=keys.__getitem__)
    path = cache_dir() / "searches" / source_digest(*SEARCHERS) / f"{key}.json"
    try:
        result = read_json(path)
    except InputError:
        with working(f"searching for {_SOUGHT.get(kind, kind)}"):
            result = json.loads(json.dumps(search()))
        with contextlib.suppress(OSError, InputError):  # without a cache, the search just runs again
            path.parent.mkdir(parents=True, exist_ok=True)
            write_files({path: json.dumps(result)})
            keep(f"the finished searches are in {cache_dir()}, and will not run again")
    found[key] = result
    return result, keys[key]


def cached_by_design(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Cache a function of a code. Codes that differ only in their saved searches are equal, but not here."""
    cached = functools.lru_cache(maxsize=8)(lambda _searches, *arguments: function(*arguments))
    return functools.wraps(function)(lambda code, *rest: cached(json.dumps(dict(code.searches)), code, *rest))


@contextlib.contextmanager
def recording(*, afresh: bool = False) -> Iterator[dict[str, Any]]:
    """Collect the results used inside the block. With `afresh`, saved and shipped ones are ignored."""
    found: dict[str, Any] = {}
    token = _recording.set((found, afresh))
    try:
        yield found
    finally:
        _recording.reset(token)


@functools.cache
def _shipped() -> dict[str, Any]:
    return {key: value for path in sorted(SHIPPED.glob("*.json")) for key, value in read_json(path).items()}
