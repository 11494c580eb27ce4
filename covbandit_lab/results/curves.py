"""A metric over the steps of a game."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_lab.results.dataset import Dataset, Group
from covbandit_lab.results.intervals import mean_interval
from covbandit_lab.results.statistics import ESTIMATE, GROUP

_WINDOWS, _FEWEST_WINDOWS = 100, 20  # every hundredth of a game is a checkpoint


def mean_curves(data: Dataset) -> pd.DataFrame:
    """With their intervals, for the agents that have no failed run."""
    rows, failed = [], {failure.group for failure in data.failures}
    for group, steps, curves in _each_group(data):
        if group not in failed:
            mean, *ends = mean_interval(curves)
            low, high = np.clip(ends, *data.metric.limits)
            rows += [(*group, *point) for point in zip(steps, mean, low, high, strict=True)]
    return pd.DataFrame(rows, columns=[*GROUP, "step", *ESTIMATE])


def run_curves(data: Dataset) -> pd.DataFrame:
    rows = [
        (*group, run.seed, *point)
        for group, steps, curves in _each_group(data)
        for run, curve in zip(data.groups[group], curves, strict=True)
        for point in zip(steps, curve, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*GROUP, "seed", "step", data.metric.column])


def _each_group(data: Dataset) -> Iterator[tuple[Group, Array, Array]]:
    """The steps, and a row for each run."""
    for group, runs in data.groups.items():
        if series := data.metric.series(runs):
            steps, values = series
            if data.metric.is_per_step:
                kept = _ends_a_window(steps)
                steps = steps[kept]
                values = np.diff(values[:, kept], prepend=0) / np.diff(steps, prepend=0)
            yield group, steps, values


def _ends_a_window(steps: Array) -> Array:
    """The evenly spaced checkpoints. Means over the shorter spans between others look like spikes.

    The windows have exactly one width if the horizon allows it, and else differ by a step.
    """
    count = math.gcd(horizon := int(steps[-1]), _WINDOWS)
    count = count if count >= _FEWEST_WINDOWS and horizon > _WINDOWS else _WINDOWS
    return np.isin(steps, np.rint(np.linspace(0, horizon, _WINDOWS + 1))[:: _WINDOWS // count])
