"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import contextlib
import hashlib
import json
import os
import tempfile
import tomllib
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qldpc_surgery.errors import InputError, check_choice, expect, located

MAX_FILE_BYTES = 1 << 30

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    expect(path, str | os.PathLike, "a file's name", "give a string or a path")
    with located(f"cannot read {path}"), open(path, "rb") as file:
        # A pipe reports no size, so the read is bounded too.
        data = None if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
    if data is None or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    return data


def decode_text(data: bytes, *, where: str) -> str:
    """Text with plain line ends from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) >= 2 and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{where}, line {line}: not {encoding.upper()} text; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path, *, limit: int = MAX_FILE_BYTES) -> str:
    """A text file's content, whichever Unicode encoding and line ends it was saved with."""
    return decode_text(read_bytes(path, limit=limit), where=str(path))


def read_toml(path: str | Path) -> dict[str, Any]:
    """A TOML file's tables."""
    try:
        return tomllib.loads(read_text(path, limit=1 << 24))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_json(path: str | Path) -> Any:
    """A JSON file's value."""
    try:
        return json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def json_digest(value: Any, *, length: int = 20) -> str:
    """A file name that stands for a JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:length]


def check_keys(table: Mapping[str, Any], allowed: Iterable[str], *, where: str) -> None:
    """Refuse a key that is not allowed, naming the nearest one that is."""
    names = list(allowed)
    for key in table:
        check_choice("key", key, names, where=where)


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. None is replaced until all are safely on disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():  # a pipe or device is written to, never replaced
                path.write_bytes(data)
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with open(drafts[target], "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def cache_dir() -> Path:
    """Where results that can be made again are kept. It may not exist, and may not be writable."""
    if chosen := os.environ.get("QLDPC_SURGERY_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "qldpc-surgery"


def check_writable(path: Path) -> None:
    """Refuse an output before the slow work that would fill it."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.exists():
        with located(f"cannot write {path}"):
            tempfile.TemporaryFile(dir=path.parent).close()
