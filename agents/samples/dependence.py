"""Whether a log's covariates predict its arms."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from covbandit_common.checks import Array

# In standard errors. So many tests are made that a lower bar would refuse sound logs.
_BAR = 7.0
_ROWS, _NEIGHBOUR_ROWS, _PAIRED_AXES = 100_000, 3000, 16


def predicts(xs: Array, arms: Array, n_arms: int) -> bool:
    """By any covariate or pair of them, by a linear score, or by the nearest neighbour."""
    rows = np.random.default_rng(0).permutation(len(xs))[:_ROWS]
    xs, arms = xs[rows], arms[rows]
    if len(xs) < 20 or not xs.shape[1]:
        return False
    return any(_is_uneven(cells, arms, n_arms) for cells in _groupings(xs, arms))


def _groupings(xs: Array, arms: Array) -> Iterator[Array]:
    """Ways to group rows without seeing their own arms. Each covers the first so many rows."""
    from scipy.spatial import KDTree

    for column in xs.T:
        yield _bins(column, 2)
        yield _bins(column, 32)
    for one, other in itertools.combinations([_bins(c, 4) for c in xs.T[:_PAIRED_AXES]], 2):
        yield 4 * one + other
    half = len(xs) // 2
    centred = xs - xs.mean(axis=0)
    for arm in np.unique(arms)[:8]:
        is_arm = arms[half:] == arm
        yield _bins(centred[:half] @ (centred[half:].T @ (is_arm - is_arm.mean())), 4)
    count = min(half, _NEIGHBOUR_ROWS)
    yield arms[-count:][KDTree(xs[-count:]).query(xs[:count])[1]]


def _bins(values: Array, count: int) -> Array:
    edges = np.quantile(values, np.arange(1, count) / count)
    if count == 2 and edges[0] == values.min():  # a rare flag still gets a bin of its own
        return (values > edges[0]).astype(np.int64)
    return np.searchsorted(edges, values, side="right")


def _is_uneven(cells: Array, arms: Array, n_arms: int) -> bool:
    """Pearson's χ², against arms that are equally likely in every cell."""
    table = np.bincount(cells * n_arms + arms[: len(cells)], minlength=(cells.max() + 1) * n_arms)
    table = table.reshape(-1, n_arms)
    table = table[table.any(axis=1)]
    expected = table.mean(axis=1, keepdims=True)
    freedom = len(table) * (n_arms - 1)
    # Wilson and Hilferty: the cube root of χ² is nearly normal.
    ratio, variance = (((table - expected) ** 2 / expected).sum() / freedom), 2 / (9 * freedom)
    return bool(np.cbrt(ratio) > 1 - variance + _BAR * math.sqrt(variance))
