"""Curves that keep clear of the vertices of a picture. Places are complex numbers."""

import itertools

import numpy as np

_T = np.linspace(0, 1, 41)
_BERNSTEIN = np.array([3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T)])
# How far a cubic's two control points stand to the side, from the straight line to the most bent.
_SIDES = np.array(list(itertools.product(np.linspace(-2.4, 2.4, 25), repeat=2)))
_BENDS = _SIDES[np.argsort(abs(_SIDES).sum(axis=1) + abs(_SIDES[:, 0] - _SIDES[:, 1]), kind="stable")]


def clearance(curves: np.ndarray, obstacles: np.ndarray) -> np.ndarray:
    """The least distance from each curve, a row of places joined by straight lines, to any obstacle."""
    starts, steps = curves[..., :-1, None], np.diff(curves)[..., None]
    along = np.clip(((obstacles - starts) / steps).real, 0, 1)
    return abs(starts + along * steps - obstacles).min(axis=(-2, -1), initial=np.inf)


def route(start: complex, end: complex, vertices: np.ndarray, gap: float, *, twin: int = 0) -> np.ndarray:
    """The least bent curve that passes no other vertex within `gap`, or else the one that keeps furthest off.

    `twin` counts the earlier curves between the same two places, and bows this one aside from them.
    """
    obstacles = vertices[(vertices != start) & (vertices != end)]
    side = 1j * (end - start) / abs(end - start) * min(1, abs(end - start))
    bends = _BENDS if not twin else _BENDS[(_BENDS * (-1) ** twin >= 0.15 * twin).all(axis=1)]
    best, furthest = start + (end - start) * _T, -1.0
    for some in np.split(bends, [1, 12, 60, 200]):
        if not len(some):
            break
        curves = start + (end - start) * _T + side * (some @ _BERNSTEIN)
        gaps = np.minimum(clearance(curves, obstacles), gap)
        if gaps.max() > furthest:
            best, furthest = curves[gaps.argmax()], gaps.max()
        if furthest == gap:
            break
    best[-1] = end
    return best
