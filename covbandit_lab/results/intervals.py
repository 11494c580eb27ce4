"""Confidence intervals and tests over runs."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from covbandit_common.checks import Array

LEVEL = 0.05
# Some agents find the best arm in one game and miss it in the next. In fewer runs than this, one of
# several such equals is too often lucky every time, and another never.
MIN_RUNS = 5
_RESAMPLES = 2000  # the ends of an interval are then within about 2% of its width
_CELLS_AT_ONCE = 100_000


def runs_needed(agents: int) -> int:
    """How many runs keep that event below 5%: each halves an agent's chance of unbroken luck.

    >>> [runs_needed(agents) for agents in (2, 8, 9, 16, 17)]
    [5, 5, 6, 6, 7]
    """
    return max(MIN_RUNS, (agents - 1).bit_length() + 2)


def mean_interval(samples: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean over the first axis, and its 95% Student interval. One run gives no interval.

    >>> [round(float(value), 2) for value in mean_interval([1, 2, 3])]
    [2.0, -0.48, 4.48]
    """
    values = np.asarray(samples, dtype=np.float64)
    mean, count = values.mean(axis=0), len(values)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    width = half_width(values.std(axis=0, ddof=1), count)
    return mean, mean - width, mean + width


def half_width(deviation: Any, count: Any) -> Any:
    """Of Student's interval for a mean, from the standard deviation of so many samples."""
    return stdtrit(count - 1, 1 - LEVEL / 2) * deviation / np.sqrt(count)


def bootstrap_interval(
    statistic: Callable[[Array], Any], values: Array, limits: tuple[float, float]
) -> tuple[Any, Any, Any]:
    """A statistic of (…, games, seeds) values, and its 95% interval from resampling the seeds.

    The bootstrap gives the standard error, and Student's law the interval: with a few seeds, the
    percentiles of a bootstrap lie too close. The same runs always give the same interval.
    """
    from scipy import stats  # slow to import, and most commands do not need it

    value, count = statistic(values) * (np.nan if np.isnan(values).any() else 1), values.shape[-1]
    if count < 2 or np.isnan(value).any():
        return value, value * np.nan, value * np.nan
    with warnings.catch_warnings(action="ignore", category=stats.DegenerateDataWarning):
        error = stats.bootstrap(
            [np.arange(count)],
            lambda seeds, axis: statistic(np.moveaxis(values[..., seeds], -2, -3)),
            n_resamples=_RESAMPLES,
            batch=1 + _CELLS_AT_ONCE // values.size,
            vectorized=True,
            method="percentile",
            random_state=np.random.default_rng(0),
        ).standard_error
    # A bootstrap's variance has n in place of n − 1.
    width = half_width(error * count / np.sqrt(count - 1), count)
    return value, np.clip(value - width, *limits), np.clip(value + width, *limits)


def paired_p_value(first: Array, second: Array) -> float:
    """Student's two-sided test that paired runs have the same mean; 1 if they are too few."""
    gaps, rounding = second - first, 1e-9 * max(np.abs(first).max(), np.abs(second).max())
    if len(gaps) < MIN_RUNS or abs(gaps.mean()) <= rounding:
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
