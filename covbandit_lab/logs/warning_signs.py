"""What can spoil a log's answer: a logger that changes along the file, and a few outsized rows."""

import math

import numpy as np

from covbandit_common.checks import Array

_STRETCHES = (
    2,
    4,
    8,
    16,
    32,
    128,
    512,
)  # the file is cut into so many parts, for slow and for fast changes
_FALSE_ALARMS = 0.003  # the chance, for each of those, in a log whose order means nothing
_OUTSIZED = 10  # times the typical size
_DOMINANT = 0.1  # one row's share of a sum of squares
_NAMED = 5


def order_predicts_arm(xs: Array, arms: Array, rewards: Array, chances: Array) -> bool:
    """Beyond what the covariates and the columns that the file is sorted by explain."""
    groups = _sorted_groups([*xs.T, rewards])
    if np.count_nonzero(np.diff(arms) | np.diff(groups)) < len(
        np.unique(groups * len(chances.T) + arms)
    ):
        # Sorted by arm, or the logger switched for good. That matters if rewards move with time.
        ranks = np.unique(rewards, return_inverse=True)[1]
        return _varies_along(groups * len(chances.T) + arms, ranks[:, None] / max(ranks.max(), 1))
    return _varies_along(groups, (arms[:, None] == np.arange(len(chances.T))) - chances)


def _sorted_groups(columns: list[Array]) -> Array:
    """Number the runs of rows that tie in every column that the file is sorted by."""
    is_edge = np.zeros(len(columns[0]) - 1, np.bool_)
    while True:
        for column in columns:
            steps = np.where(is_edge, 0, np.diff(column))
            if steps.any() and (steps.min() >= 0 or steps.max() <= 0):
                is_edge |= steps != 0
                break
        else:
            return np.concatenate([[0], is_edge.cumsum()])


def _varies_along(groups: Array, values: Array) -> bool:
    """Whether a column of values in [−1, 1] depends on a row's place within its group."""
    _, starts, groups, sizes = np.unique(groups, True, True, True)
    places = (np.arange(len(groups)) - starts[groups] + 0.5) / sizes[groups]
    for column in values.T:
        centred = column - (np.bincount(groups, column) / sizes)[groups]
        for count in _STRETCHES:
            stretches = (places * count).astype(int)
            rows = np.bincount(stretches)
            variances = centred.var() * rows * (1 - rows / len(places))
            rarity = math.log(2 * count * values.shape[1] / _FALSE_ALARMS)
            bernstein = np.sqrt(2 * variances * rarity) + 2 * rarity / 3
            if (np.abs(np.bincount(stretches, centred)) > bernstein).any():
                return True
    return False


def outsized_rows(sizes: Array, rows: Array, values: Array) -> str:
    """Name, with their values, the rows whose size dwarfs the others'."""
    if not sizes.any():
        return ""
    is_outsized = sizes > _OUTSIZED * np.median(sizes[sizes > 0])
    found = np.flatnonzero(is_outsized & (sizes**2 > _DOMINANT * (sizes**2).sum()))
    return ", ".join(f"row {rows[i]} ({values[i]:,.6g})" for i in found[:_NAMED])
