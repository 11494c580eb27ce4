"""The Gaussian kernel, and a few centres that stand in for all samples (Nyström's method)."""

import math

import numpy as np

from agents.auto import tuning
from agents.compiling.compiled import compiled, inlined
from covbandit_common.checks import Array

_CANDIDATES, _FEWEST_CANDIDATES = 400, 64
_MAX_COVARIANCES = 2e6  # entries for all arms together, which bounds a step with many arms


def between(rows: Array, columns: Array) -> Array:
    squares = (rows**2).sum(axis=1)[:, None] + (columns**2).sum(axis=1) - 2 * rows @ columns.T
    return np.exp(-0.5 * np.minimum(squares, 100))


def gram(centres: Array) -> Array:
    return between(centres.T, centres.T) + 1e-6 * np.eye(centres.shape[1])


def choose_centres(basis: Array, xs: Array, n_arms: int, rng: np.random.Generator) -> Array:
    """(r, m): past covariates that span the kernel, or random ones while there are few."""
    rows = rng.choice(len(xs), min(len(xs), _CANDIDATES), replace=False)
    filler = rng.random((max(0, _FEWEST_CANDIDATES - len(rows)), basis.shape[1]))
    points = (np.concatenate([xs[rows], filler]) - 0.5) @ basis.T
    wanted = tuning.CENTRE_GROWTH * (len(xs) + tuning.WARM_UP) ** 0.25
    most = int(min(tuning.MAX_CENTRES, wanted, math.sqrt(_MAX_COVARIANCES / n_arms)))
    tolerance = tuning.UNEXPLAINED / math.sqrt(1 + len(xs) / 1000)
    return np.ascontiguousarray(points[_pivots(points, rng.random(most), tolerance)].T)


@compiled
def _pivots(points: Array, draws: Array, tolerance: float) -> Array:
    """A Cholesky factorisation that draws each pivot where the kernel is least explained."""
    unexplained = np.ones(len(points))
    factor = np.empty((len(draws), len(points)))
    pivots = np.empty(len(draws), dtype=np.int64)
    for k in range(len(draws)):
        total = 0.0
        for i in range(len(points)):
            total += unexplained[i] ** 2
        if total < tolerance**2 * len(points):
            return pivots[:k]
        pivot, left = 0, draws[k] * total - unexplained[0] ** 2
        while left > 0 and pivot < len(points) - 1:
            pivot += 1
            left -= unexplained[pivot] ** 2
        pivots[k] = pivot
        _explain(points, pivot, factor, k, unexplained)
    return pivots


@inlined
def _explain(points: Array, pivot: int, factor: Array, k: int, unexplained: Array) -> None:
    column = factor[k]
    for i in range(len(points)):
        distance = 0.0
        for axis in range(points.shape[1]):
            distance += (points[i, axis] - points[pivot, axis]) ** 2
        column[i] = math.exp(-0.5 * min(distance, 100.0))
    for earlier in range(k):
        entry = factor[earlier, pivot]
        for i in range(len(points)):
            column[i] -= entry * factor[earlier, i]
    scale = 1 / math.sqrt(max(unexplained[pivot], 1e-12))
    for i in range(len(points)):
        column[i] *= scale
        unexplained[i] = max(unexplained[i] - column[i] ** 2, 0.0)
