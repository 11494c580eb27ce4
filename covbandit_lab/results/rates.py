"""How a metric grows with the horizon, as a function of the frame of runs."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from covbandit_common.checks import Array
from covbandit_lab.results.across import has_several_horizons
from covbandit_lab.results.intervals import bootstrap_interval
from covbandit_lab.results.metrics import REGRET, Metric


def rates(frame: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """The `exponent` of the horizon, for each problem and agent."""
    if not has_several_horizons(frame):
        raise ValueError("a rate needs two horizons or more, as in horizon=[10**4, 10**5, 10**6]")
    rows = []
    for (problem, agent), runs in frame.groupby(["problem", "agent"], sort=False):
        table = runs.pivot(index="horizon", columns="seed", values=metric.column).dropna(axis=1)
        estimate = np.nan, np.nan, np.nan
        if min(table.shape[0] - 1, table.shape[1]) and not runs.failed.any():
            estimate = exponent(table.index, table.to_numpy())
        theory = runs.theory.min() if metric is REGRET else np.nan
        rows.append((problem, agent, *estimate, theory))
    columns = ["problem", "agent", "exponent", "ci_low", "ci_high", "theory"]
    return pd.DataFrame(rows, columns=columns)


def exponent(horizons: ArrayLike, values: Array) -> tuple[float, float, float]:
    """The slope of the log mean against the log horizon, and its 95% interval.

    The values are (horizon, seed). The bootstrap takes each seed with all its horizons.
    """
    slope = partial(_slope, np.log(np.asarray(horizons, float)))
    value, low, high = map(float, bootstrap_interval(slope, values, (-np.inf, np.inf)))
    return value, low, high


def _slope(log_horizons: Array, values: Array) -> Any:
    """By least squares, over the last two axes. It is NaN if a mean is not positive."""
    means, centred = values.mean(axis=-1), log_horizons - log_horizons.mean()
    return np.log(np.where(means > 0, means, np.nan)) @ centred / (centred @ centred)
