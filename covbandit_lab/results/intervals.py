"""Confidence intervals and tests over runs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from covbandit_lab.arrays import Array

LEVEL = 0.05


def mean_interval(samples: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean over the first axis, and its 95% Student interval. One run gives no interval.

    >>> [round(float(value), 2) for value in mean_interval([1, 2, 3])]
    [2.0, -0.48, 4.48]
    """
    values = np.asarray(samples, dtype=np.float64)
    mean, count = values.mean(axis=0), len(values)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    half_width = stdtrit(count - 1, 1 - LEVEL / 2) * values.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, mean - half_width, mean + half_width


def paired_p_value(first: Array, second: Array) -> float:
    """Student's two-sided test that paired runs have the same mean."""
    gaps, rounding = second - first, 1e-9 * max(np.abs(first).max(), np.abs(second).max())
    if len(gaps) < 2 or abs(gaps.mean()) <= rounding:
        return 1.0
    variance = gaps.var(ddof=1)
    if variance <= rounding**2:  # counts of mistakes often differ alike in a few runs, by chance
        variance = first.var(ddof=1) + second.var(ddof=1) + rounding**2
    return float(2 * stdtr(len(gaps) - 1, -abs(gaps.mean()) / np.sqrt(variance / len(gaps))))


def holm(p_values: ArrayLike) -> Array:
    """Which tests reject, with at most a 5% chance that any does so wrongly (Holm, 1979).

    >>> holm([0.04, 0.001, 0.03]).tolist()
    [False, True, False]
    """
    values = np.asarray(p_values, dtype=np.float64)
    order, rejects = values.argsort(), np.zeros(len(values), np.bool_)
    rejects[order] = np.logical_and.accumulate(
        values[order] <= LEVEL / np.arange(len(order), 0, -1)
    )
    return rejects
