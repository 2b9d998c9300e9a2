"""Reading recorded measurements in Stim's `01` and `b8` formats."""

from pathlib import Path

import numpy as np

from qldpc_surgery.errors import InputError, check_choice
from qldpc_surgery.files import decode_text, read_bytes

FORMATS = ("01", "b8")
_SEPARATORS = str.maketrans("", "", ' \t,;"\u00a0')


def read_measurements(path: str | Path, count: int, *, format: str | None = None) -> np.ndarray:
    """Shots of `count` results each, as rows of bytes with the first result in the lowest bit.

    Without `format`, a name that ends in `.b8` is taken as `b8` and any other as `01`.
    """
    format = format or ("b8" if str(path).lower().endswith(".b8") else "01")
    check_choice("measurement format", format, FORMATS)
    shots = (_from_b8 if format == "b8" else _from_01)(read_bytes(path), count, str(path))
    if not len(shots):
        raise InputError(f"{path} holds no shots")
    return shots


def _from_01(data: bytes, count: int, where: str) -> np.ndarray:
    try:
        text = decode_text(data, where=where)
    except InputError as error:
        raise InputError(f"{error}, or give --format b8 if it is binary") from None
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        bits = line.partition("#")[0].translate(_SEPARATORS)
        if not bits:
            continue
        if stray := bits.lstrip("01")[:1]:
            hint = "" if stray.isprintable() else "; give --format b8 if the file is binary"
            raise InputError(f"{where}, line {number}: {stray!r} is neither 0 nor 1{hint}")
        if len(bits) != count:
            raise InputError(f"{where}, line {number}: {len(bits)} results, but the circuit measures {count}")
        rows.append(int(bits[::-1], 2).to_bytes((count + 7) // 8, "little"))
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), (count + 7) // 8)


def _from_b8(data: bytes, count: int, where: str) -> np.ndarray:
    width = (count + 7) // 8
    if len(data) > count and not data.strip(b"01\r\n"):
        raise InputError(f"{where} is text; give --format 01")
    if len(data) % width:
        raise InputError(
            f"{where} has {len(data):,} bytes, which is no whole number of shots: "
            f"the circuit's {count} results take {width} bytes"
        )
    shots = np.frombuffer(data, np.uint8).reshape(-1, width)
    if count % 8 and len(spoilt := np.flatnonzero(shots[:, -1] >> count % 8)):
        raise InputError(
            f"{where}, shot {spoilt[0] + 1}: bits are set beyond the circuit's {count} results; "
            "b8 puts the first result in a byte's lowest bit"
        )
    return shots
