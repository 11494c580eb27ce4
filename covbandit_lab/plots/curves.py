"""A metric against the step, against the horizon, or against an option that a grid swept."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, NullFormatter

from covbandit_env.harness import checks, specs, style
from covbandit_lab.plots.looks import looks

_LOGS = ("", "x", "y", "xy")
_MOST_TICKS = 7
_OPENING = 0.01  # this share of a game hugs the y axis, yet would fill half of a logarithmic one


def points_of(points: pd.DataFrame, curves: pd.DataFrame, against: str) -> pd.DataFrame:
    """From a summary and its curves, rows of (problem, horizon, agent, x) with the score there."""
    if not points.runs.any():
        raise ValueError("there is no finished run to plot")
    if against == "step":
        curves = curves.assign(x=curves.step, failure="")
        return pd.concat([curves, points.assign(x=points.horizon)[points.failed > 0]])
    if against == "horizon":
        if points.groupby("problem").horizon.nunique().max() < 2:
            raise ValueError(
                "a plot against the horizon needs two or more, as in --horizon 1e4,1e5"
            )
        return points.assign(x=points.horizon, horizon=0)
    options = {
        column: [_options(label) for label in points[column]] for column in ("agent", "problem")
    }
    checks.one_of(
        "axis",
        against,
        ["step", "horizon", *sorted(set().union(*options["agent"], *options["problem"]))],
    )
    column = "agent" if any(against in found for found in options["agent"]) else "problem"
    values = [found.get(against, np.nan) for found in options[column]]
    if not all(isinstance(value, Real) for value in values):
        raise ValueError(f"the option {against!r} must be a number to lie along an axis")
    return points.assign(
        x=values, **{column: [_without(label, against) for label in points[column]]}
    )


def _options(label: str) -> dict[str, Any]:
    try:
        return specs.parse(label)[1]
    except ValueError:  # a label may be any text
        return {}


def _without(label: str, option: str) -> str:
    if option not in _options(label):
        return label
    return ":".join(
        part for part in specs.split(label, ":") if part.partition("=")[0].strip() != option
    )


def draw(
    ax: Any, points: pd.DataFrame, game: tuple[str, int], against: str, log: str | None
) -> dict[str, Any]:
    """Draw one game, and return its lines by label, the highest first."""
    log = checks.one_of(
        "log", {"step": "", "horizon": "xy"}.get(against, "") if log is None else log, _LOGS
    )
    ax, all_looks, lines = style.styled(ax), looks(points.agent), {}
    points = points[(points.problem == game[0]) & (points.horizon == game[1])].sort_values("x")
    failed, points = points[points.failure != ""], points[points.failure == ""]
    for axis, column in (("x", "x"), ("y", "score")):
        if axis in log:
            points = points[~(points[column] <= 0)]
            ax.set(**{f"{axis}scale": "log"})
    by_agent = sorted(points.groupby("agent", sort=False), key=lambda pair: -pair[1].score.iloc[-1])
    for place, (agent, curve) in enumerate(by_agent):
        look, label, x = all_looks[agent] | {"linewidth": 1.5}, agent, curve.x
        mean, low, high = curve.score, curve.low, curve.high
        if x.isna().all():  # it lacks the option, and stands as a level to compare with
            curve, x = curve.iloc[[0, 0]], points.x.agg(["min", "max"]).to_numpy()
            mean, low, high = curve.score, curve.low, curve.high
        elif against == "horizon" and len(x) > 1 and (mean > 0).all():
            label += f", slope {np.polyfit(np.log(x), np.log(mean), 1)[0]:.2f}"
        elif against == "step":  # staggered, so that curves which coincide show all their markers
            look["markevery"] = (0.25 * (place + 1) / len(by_agent), 0.25)
        (lines[label],) = ax.plot(x, mean, label=style.literal(label), **look)
        if "y" in log:
            low = np.maximum(low, mean / 10)
        ax.fill_between(x, low, high, color=look["color"], alpha=0.13, linewidth=0)
    for row in failed.itertuples():  # a line of the legend alone
        where = "" if against == "step" or np.isnan(row.x) else f" at {row.x:g}"
        label = f"{row.agent}{where}: {row.failure}"
        (lines[label],) = ax.plot([], [], "x", color=style.GREY, label=style.literal(label))
    if against == "step" and len(points) and (changes := points.changes.iloc[0]):
        marks = {"color": style.GREY, "linewidth": 0.8, "linestyle": (0, (6, 3)), "zorder": 0}
        *_, lines["the problem changes"] = (ax.axvline(step, **marks) for step in changes)
    _label_axes(ax, points, against, log)
    ax.set_title(style.literal(game[0]))
    return lines


def _label_axes(ax: Any, points: pd.DataFrame, against: str, log: str) -> None:
    ax.set(xlabel=style.literal(against), ylabel="".join(points.title[:1]))
    if against == "step" and "x" not in log and len(points):
        ax.set_xlim(0, points.x.max())
        if "y" in log:
            ax.set_ylim(bottom=points.score[points.x >= _OPENING * points.x.max()].min() / 2)
    if "y" not in log and len(points):  # a wide interval must not flatten the curves
        ax.set_ylim(1.08 * min(points.score.min(), 0), 1.08 * max(points.score.max(), 0) or 1)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if name not in log:
            ax.locator_params(axis=name, nbins=4)
            axis.set_major_formatter(FuncFormatter(_number))
    if against not in ("step", "horizon") and "x" in log and points.x.nunique() <= _MOST_TICKS:
        swept = points.x.dropna().unique()
        ax.set_xticks(swept, map(_number, swept))
        ax.xaxis.set_minor_formatter(NullFormatter())


def _number(value: float, _: Any = None) -> str:
    return (
        f"{value:,.10g}"
        if abs(value) < 1e6
        else f"{value:.3g}".replace("e+0", "e").replace("e+", "e")
    )


def plot_game(
    points: pd.DataFrame,
    ax: Any,
    problem: str | None,
    horizon: int | None,
    against: str = "step",
    log: str | None = None,
) -> Any:
    """One game, by default the first problem's longest, with its legend at the side."""
    problem = points.problem.iloc[0] if problem is None else problem
    horizons = points.horizon[
        points.problem == checks.one_of("problem", problem, points.problem.unique())
    ]
    horizon = horizons.max() if horizon is None or against == "horizon" else horizon
    checks.one_of("horizon", str(horizon), map(str, horizons.unique()))
    ax = style.styled(ax)
    lines = draw(ax, points, (problem, horizon), against, log)
    style.side_legend(ax, list(lines.values()), list(lines))
    return ax
