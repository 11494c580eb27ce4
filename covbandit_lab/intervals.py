"""Confidence intervals over runs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from agents.core.checks import Array


def mean_interval(samples: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean over the first axis, and its 95% Student interval. One run gives no interval.

    >>> [round(float(value), 2) for value in mean_interval([1, 2, 3])]
    [2.0, -0.48, 4.48]
    """
    values = np.asarray(samples, dtype=np.float64)
    mean, count = values.mean(axis=0), len(values)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    half_width = stdtrit(count - 1, 0.975) * values.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, mean - half_width, mean + half_width
