"""Statistics with known rates, in the form that sweeps write."""

import hashlib
from collections import Counter

import sinter

CODES = {"gb30": (8, 4), "gb62": (10, 6), "gb126": (12, 10), "gb254": (14, 16)}


def task(*, shots=10_000, errors=100, outcome=None, both=0, version="", decoder="relay-bposd", **metadata):
    """X0 on gb62 unless `metadata` says otherwise. `version` changes the strong id alone."""
    k, d = CODES.get(metadata.get("code"), CODES["gb62"])
    tested = int(metadata.get("measure") != "memory")
    rounds = metadata.get("rounds", d)
    full = {"code": "gb62", "measure": "X0", "basis": "X", "noise": "uniform", "p": 0.001, "k": k, "d": d}
    full |= {"rounds": rounds, "padding": 1, "total_rounds": rounds + 2}
    full |= {"observables": k + tested, "outcome_observables": tested} | metadata
    full.setdefault("circuit_id", digest(full["code"], full["measure"], rounds)[:12])
    outcome = tested * (errors // 4) if outcome is None else outcome
    return sinter.TaskStats(
        strong_id=digest(full, decoder, version),
        decoder=decoder,
        json_metadata=full,
        shots=shots,
        errors=errors,
        custom_counts=+Counter(outcome=outcome, logical=errors - outcome + both, both=both),
    )


def digest(*values):
    return hashlib.sha256(repr(values).encode()).hexdigest()


def law(p, d, a=6.0, b=0.015, c=0.4):
    return a * (p / b) ** (d / 2 + c)


def family(rng, *, codes=("gb30", "gb62", "gb126"), ps=(0.001, 0.002, 0.003), shots=100_000, **metadata):
    """Binomial counts that follow `law`."""
    return [
        task(code=code, p=p, shots=shots, errors=int(rng.binomial(shots, law(p, CODES[code][1]))), **metadata)
        for code in codes
        for p in ps
    ]


def write_stats(path, stats):
    path.write_text("\n".join([sinter.CSV_HEADER, *(stat.to_csv_line() for stat in stats), ""]))
    return path
