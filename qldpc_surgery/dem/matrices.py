"""A detector error model as sparse matrices, in the form that every decoder here works on.

No other module reads or writes the text of an error model.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse
import stim

from qldpc_surgery.algebra.gf2 import bits, mask

_ERROR = re.compile(r"^error\(([^)]*)\)(.*)$", re.MULTILINE)

Symptom = tuple[tuple[int, ...], int]  # the detectors that a fault flips, and its observables as a bit mask


@dataclass(frozen=True, eq=False)
class FaultModel:
    """Distinct faults, each with a probability in (0, 1/2] and at least one detector.

    A fault that is likelier than not is taken to happen, and its absence is the fault. What those faults
    flip together is `usual_detectors` and `usual_observables`.
    """

    checks: scipy.sparse.csc_matrix  # detectors by faults
    observables: scipy.sparse.csc_matrix  # observables by faults
    priors: np.ndarray
    usual_detectors: np.ndarray
    usual_observables: np.ndarray
    undetected: float = 0.0  # the probability of a fault that is left out for flipping only observables

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel) -> "FaultModel":
        """Unroll loops, join `^` parts, and combine faults that flip the same detectors and observables.

        >>> model = FaultModel.from_dem(stim.DetectorErrorModel("error(0.25) D0 D1 ^ D1\\nerror(0.25) D0"))
        >>> model.checks.toarray().tolist(), model.priors.tolist()
        ([[1], [0]], [0.375])
        """
        symptoms, probabilities = read_errors(dem)
        distinct, priors = merge_faults(symptoms, probabilities)
        symptoms = symptoms[:, distinct]

        usual = (symptoms @ (priors > 0.5).astype(np.int64) % 2).astype(np.uint8)
        priors = np.minimum(priors, 1 - priors)
        count = dem.num_detectors
        seen = np.diff(symptoms[:count].indptr) > 0
        undetected = 1 - float(np.prod(1 - priors[~seen & (np.diff(symptoms.indptr) > 0)]))
        kept = np.flatnonzero((priors > 0) & seen)
        symptoms = symptoms[:, kept]
        return cls(symptoms[:count], symptoms[count:], priors[kept], usual[:count], usual[count:], undetected)

    @property
    def weights(self) -> np.ndarray:
        """Each fault's log-likelihood ratio, log((1 - p) / p)."""
        return np.log1p(-self.priors) - np.log(self.priors)

    def listed(self) -> list[tuple[Symptom, float]]:
        """Each fault's symptom and probability."""
        symptoms = zip(map(tuple, self.checks.T.tolil().rows), column_masks(self.observables), strict=True)
        return list(zip(symptoms, self.priors.tolist(), strict=True))

    def to_dem(
        self, errors: Iterable[tuple[Sequence[Symptom], float]] | None = None
    ) -> stim.DetectorErrorModel:
        """These faults, without the usual flips, for a library that reads Stim's format.

        `errors`, as `write_errors` takes them, are written in place of the faults.
        """
        errors = (([symptom], p) for symptom, p in self.listed()) if errors is None else errors
        return write_errors(errors, self.checks.shape[0], self.observables.shape[0])


def write_errors(
    errors: Iterable[tuple[Sequence[Symptom], float]],
    detectors: int = 0,
    observables: int = 0,
    *,
    tag: str = "",
) -> stim.DetectorErrorModel:
    """A model with at least so many detectors and observables. Each error is its parts and its probability.

    >>> print(write_errors([([((0, 1), 0), ((2,), 0b10)], 0.25)]))
    error(0.25) D0 D1 ^ D2 L1
    """

    def targets(part: Symptom) -> str:
        return " ".join([f"D{index}" for index in part[0]] + [f"L{index}" for index in bits(part[1])])

    # Stim parses text far faster than it appends instructions.
    name = f"error[{tag}]" if tag else "error"
    lines = [f"{name}({p!r}) {' ^ '.join(map(targets, parts))}" for parts, p in errors]
    lines += [f"detector D{detectors - 1}"] * (detectors > 0)
    lines += [f"logical_observable L{observables - 1}"] * (observables > 0)
    return stim.DetectorErrorModel("\n".join(lines))


def read_errors(dem: stim.DetectorErrorModel) -> tuple[scipy.sparse.csc_matrix, np.ndarray]:
    """A column for each error, over the detectors and then the observables, and its probability."""
    # Reading the text is many times faster than visiting each target through Stim's objects.
    errors = _ERROR.findall(str(dem.without_tags().flattened()))
    counts = [targets.count("D") + targets.count("L") for _, targets in errors]
    # Observable k is written -1k, which keeps L0 apart from D0.
    words = "".join(targets for _, targets in errors).replace("^", "").replace("D", "").replace("L", "-1")
    rows = np.fromstring(words, dtype=np.int64, sep=" ") if sum(counts) else np.zeros(0, np.int64)
    marked = -rows[rows < 0]
    rows[rows < 0] = dem.num_detectors + marked - 10 ** np.log10(marked).astype(np.int64)
    symptoms = scipy.sparse.csc_matrix(
        (np.ones(len(rows), np.uint8), rows, np.cumsum([0, *counts])),
        shape=(dem.num_detectors + dem.num_observables, len(errors)),
    )
    symptoms.sum_duplicates()
    return odd_entries(symptoms.T).T, np.array([float(p) for p, _ in errors])


def error_tags(flat: stim.DetectorErrorModel) -> list[str]:
    """The tag of each column of `read_errors`, for a model that has no loop."""
    return [instruction.tag for instruction in flat if instruction.type == "error"]


def errors_tagged(flat: stim.DetectorErrorModel, tag: str) -> stim.DetectorErrorModel:
    """A model of the same size, with only the errors that have this tag."""
    lines = [line for line in str(flat).splitlines() if line.startswith(f"error[{tag}]")]
    return stim.DetectorErrorModel("\n".join(lines)) + write_errors(
        [], flat.num_detectors, flat.num_observables
    )


def merge_faults(symptoms: scipy.sparse.csc_matrix, priors: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The first of each set of equal columns, and the probability that an odd number of the set happen."""
    combined: dict[bytes, tuple[int, float]] = {}
    for fault, (key, p) in enumerate(zip(column_keys(symptoms), priors.tolist(), strict=True)):
        first, q = combined.get(key, (fault, 0.0))
        combined[key] = first, p * (1 - q) + q * (1 - p)
    return [first for first, _ in combined.values()], np.array([p for _, p in combined.values()])


def column_keys(matrix: scipy.sparse.spmatrix) -> list[bytes]:
    """For each column of a binary matrix, a key that equal columns share. That of a zero column is empty."""
    columns = matrix.tocsc().sorted_indices()
    rows = columns.indices.astype(np.int32)
    return [rows[start:stop].tobytes() for start, stop in itertools.pairwise(columns.indptr.tolist())]


def column_masks(matrix: scipy.sparse.spmatrix) -> list[int]:
    """Each column of a binary matrix as a bit mask."""
    return [mask(column) for column in matrix.T.tolil().rows]


def odd_entries(counts: scipy.sparse.spmatrix) -> scipy.sparse.csr_matrix:
    """A sparse matrix of counts modulo 2."""
    odd = scipy.sparse.csr_matrix(counts).astype(np.uint8).sorted_indices()
    odd.data &= 1
    odd.eliminate_zeros()
    return odd
