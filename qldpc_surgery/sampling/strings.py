"""Strings: logical errors whose faults flip at most two detectors each, in a model where most flip more.

A wrong outcome is one. It runs through the rounds of a gadget's checks, and wanders so freely that no list of
errors to plant covers it. Its faults are a small part of the noise, so a descent that scales only them starts
from the right failures, and decodes shots that are nearly empty.
"""

import numpy as np
import scipy.sparse.csgraph

from qldpc_surgery.sampling.faults import ScalableNoise
from qldpc_surgery.sampling.judge import Judge
from qldpc_surgery.sampling.planting import holds_error
from qldpc_surgery.sampling.splitting import Population

_MAX_SHARE = 1 / 3  # of the noise. With more, the plain descent does about as well.
_MOST = 0.8  # of a failure's true faults. Its descent meets the others only by chance.


def string_faults(judge: Judge) -> np.ndarray:
    """Marks on the faults that strings are made of, and on the Y errors that they are part of."""
    noise, marked = judge.noise, np.zeros(judge.noise.size, bool)
    edges = np.flatnonzero(np.isin(np.diff(noise.checks.indptr), (1, 2)))
    if not (judge.locates and len(edges)):
        return marked
    ends = noise.checks[edges].astype(bool)
    parts = scipy.sparse.csgraph.connected_components(ends.T @ ends)[1][ends.indices[ends.indptr[:-1]]]
    for part in np.unique(parts[np.diff(noise.observables.indptr)[edges] > 0]):
        marked[edges[parts == part]] = holds_error(noise, edges[parts == part])
    marked[judge.pairs[marked[judge.pairs[:, 1:]].any(axis=1), 0]] = True
    return marked & (noise.means[marked].sum() <= _MAX_SHARE * noise.total)


def is_string(noise: ScalableNoise, marked: np.ndarray, population: Population) -> np.ndarray:
    """The failures that the strings' descent counts, and the plain one does not."""
    errors, true = population.verdicts.errors, population.true_faults(noise)
    return errors.sums(true & marked[errors.faults]) > _MOST * errors.sums(true)
