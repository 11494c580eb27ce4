"""What a figure draws: rows of (problem, horizon, agent, x), each with a value and its interval."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from covbandit_lab.plots import options
from covbandit_lab.plots.looks import dressed
from covbandit_lab.results import across, curves
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.metrics import REGRET
from covbandit_lab.results.rates import rates
from covbandit_lab.results.statistics import GROUP, without_failed
from covbandit_lab.theory import LAI_ROBBINS_NEEDS

DISTRIBUTION = "distribution"
SCORE = "normalised score"  # the axis of a performance profile


def points_of(
    data: Dataset,
    against: str = "step",
    labels: Mapping[str, str] | None = None,
    colors: Mapping[str, Any] | None = None,
    math: bool = False,
    bound: bool = False,
) -> pd.DataFrame:
    if not data.runs:
        raise ValueError("there is no finished run to plot")
    points = data.standings.assign(axis=against)
    specs: dict[str, options.Specs] = {"agent": data.agents, "problem": data.problems}
    if against == "step":
        lines = curves.mean_curves(data).assign(failure="", axis=against)
        failed = points[points.failed > 0]
        points = pd.concat([lines.assign(x=lines.step), failed.assign(x=failed.horizon)])
    elif against == DISTRIBUTION:
        points = pd.concat([_distributions(data), points[points.failed > 0]])
    elif against != "horizon":
        points, specs = options.along(points, specs, against)
    elif across.has_several_horizons(points):
        fitted = rates(data.frame, data.metric)
        points = points.merge(fitted, on=["problem", "agent"]).assign(x=points.horizon, horizon=0)
    else:
        raise ValueError("a plot against the horizon needs two or more, as in --horizon 1e4,1e5")
    is_known = points.groupby(["problem", "agent"]).value.transform("count").to_numpy() > 0
    if data.metric.is_recorded and not is_known.all():  # such an agent has a line of the legend
        lacking = points[~is_known & (points.failure == "")].drop_duplicates(
            ["problem", "agent", "horizon"]
        )
        points = pd.concat(
            [
                points[is_known | (points.failure != "")],
                lacking.assign(failure="not recorded", x=np.nan),
            ]
        )
    titles = {"step": data.metric.curve_title, DISTRIBUTION: "share of runs at or below it"}
    changes = {(run.problem.label, run.horizon): run.changes for run in data.runs}
    points = points.assign(
        title=titles.get(against, data.metric.title),
        starts_at_zero=data.metric.limits[0] == 0 or against == DISTRIBUTION,
        is_dense=against in titles,
        bound=points.problem.map(_bounds(data, against) if bound else {}),
        math=math,
        changes=[
            changes.get(game) or [] for game in zip(points.problem, points.horizon, strict=True)
        ],
    )
    hidden = data.left_out.union(data.agents, data.problems)
    return dressed(points, specs["agent"], specs["problem"], labels, colors, hidden)


def _distributions(data: Dataset) -> pd.DataFrame:
    """Each run is a step up in the share of runs, so it has a point below and a point above."""
    runs = without_failed(data.frame).assign(x=lambda frame: frame[data.metric.column])
    runs = runs.sort_values("x", kind="stable")
    groups = runs.groupby(GROUP).x
    shares = [(groups.cumcount() + step) / groups.transform("size") for step in (0, 1)]
    steps = pd.concat(runs[[*GROUP, "x"]].assign(value=share) for share in shares)
    steps = data.standings[GROUP].merge(steps.dropna().sort_values("value"))
    return steps.assign(low=steps.value, high=steps.value, failure="", axis=data.metric.title)


def _bounds(data: Dataset, against: str) -> dict[str, float]:
    """By problem, the factor of the logarithm."""
    if data.metric is not REGRET or against not in ("step", "horizon"):
        raise ValueError("the Lai–Robbins bound is for regret against the step or the horizon")
    found = {run.problem.label: run.lai_robbins for run in data.runs if run.lai_robbins is not None}
    if not found:
        raise ValueError(
            f"{LAI_ROBBINS_NEEDS}. No problem here has them, the same in each run, or its runs "
            "were stored by an earlier release"
        )
    return found


def profile_points(
    data: Dataset,
    labels: Mapping[str, str] | None = None,
    colors: Mapping[str, Any] | None = None,
    math: bool = False,
) -> pd.DataFrame:
    points = across.profile(data.frame).assign(
        problem="Performance profile",
        horizon=0,
        axis=SCORE,
        title="share of runs above it",
        starts_at_zero=True,
        is_dense=True,
        bound=np.nan,
        math=math,
    )
    return dressed(points, data.agents, data.problems, labels, colors, data.left_out)
