"""A metric against the step, against the horizon, or against an option that a grid swept."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, NullFormatter

from covbandit_common import checks
from covbandit_env.harness import shortened, style
from covbandit_lab.plots import ticks

_LOGS = ("x", "y", "xy")
_TICK_CHARACTERS = 28  # more would overlap under a panel
_BOUND = "Lai–Robbins bound"
_HIDDEN = "values ≤ 0 not shown"
_BOUND_ROOM = 2  # times the highest curve; a tiny gap would make the bound flatten them all
_THEORY_BELOW = 0.6
_MOST_INSIDE = 5  # entries of a legend in a corner of the axes
_OPENING = 0.01  # this share of a game hugs the y axis, yet would fill half of a logarithmic one


def draw(
    ax: Any, points: pd.DataFrame, game: tuple[str, int], log: str | None, is_alone: bool = True
) -> dict[tuple[int, str], Any]:
    """Draw one game of `dressed` points, and return its lines by their place and text in a legend.

    Unless the panel `is_alone`, it shares the legend, so what holds for it alone is written in it.
    """
    against, places = points.axis.iloc[0], {a: i for i, a in enumerate(points.agent.unique())}
    usual, is_dense = "xy" if against == "horizon" else "", points.is_dense.iloc[0]
    log = usual if log is None else log and checks.one_of("log", log, _LOGS)
    math = bool(points.math.iloc[0])
    ax, lines, remarks = style.styled(ax), {}, []
    points = points[(points.problem == game[0]) & (points.horizon == game[1])].sort_values(
        "x", kind="stable"
    )
    ax.set_title(style.literal("".join(points.heading[:1]), math=math))
    failed, points = points[points.failure != ""], points[points.failure == ""]
    if "x" in log and against != "step" and (points.x <= 0).any():  # as in delay=0|10|100
        sizes = points.x.abs()
        least = min(sizes[sizes > 0], default=1)
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(least)) if is_dense else least)
    elif "x" in log:
        points = points[~(points.x <= 0)]
        ax.set_xscale("log")
    if "y" in log:  # such an axis has no place for a value or an interval's end at 0
        ax.set_yscale("log")
        hidden = points[(points.value <= 0) & ~(points.x < _OPENING * points.x.max())]
        failed = pd.concat([failed, hidden.drop_duplicates("agent").assign(failure=_HIDDEN)])
        points = points[~(points.value <= 0)]
        points = points.assign(low=points.low.mask(points.low <= 0, points.value / 10))
    drawn = points.assign(place=points.agent.map(places), is_level=points.x.isna())
    for (place, is_level), curve in drawn.groupby(["place", "is_level"]):
        look, label, x = curve.look.iloc[0] | {"linewidth": 1.5}, curve.name.iloc[0], curve.x
        if is_level:  # it lacks the option, or its default is unknown, and stands as a level
            curve, x = curve.iloc[[0, 0]], points.x.agg(["min", "max"]).to_numpy()
            if not drawn.is_level[drawn.place == place].all():
                label, look = f"{label}, default", look | {"linestyle": ":", "marker": ""}
        elif against == "horizon" and not np.isnan(curve.exponent.iloc[0]):
            if is_alone:
                label = f"{label if math else shortened(label, 26)}, {_slope(curve.iloc[0])}"
            else:
                remarks.append(
                    (
                        f"{label if math else shortened(label, 18)}, {_slope(curve.iloc[0])}",
                        look["color"],
                    )
                )
        elif is_dense:  # staggered, so that coinciding curves show all markers
            look["markevery"] = (0.25 * (place + 1) / len(places), 0.25)
        (lines[place, label],) = ax.plot(
            x, curve.value, label=style.literal(label, math=math), **look
        )
        ax.fill_between(x, curve.low, curve.high, color=look["color"], alpha=0.13, linewidth=0)
    for row in failed.itertuples():  # a line of the legend alone
        where = "" if is_alone else f" on {row.heading}"
        where += "" if is_dense or np.isnan(row.x) else f" at {row.x:g}"
        label = f"{row.name}{where}: {row.failure}"
        (lines[len(places), label],) = ax.plot(
            [], [], "x", color=style.GREY, label=style.literal(label, math=math)
        )
    if against == "step" and len(points) and (changes := points.changes.iloc[0]):
        marks = {"color": style.GREY, "linewidth": 0.8, "linestyle": (0, (6, 3)), "zorder": 0}
        *_, lines[len(places), "the problem changes"] = (ax.axvline(n, **marks) for n in changes)
    if against == "horizon" and log == "xy" and points.theory.notna().any():
        slope = f"theory, slope {points.theory.min():.2f}"
        lines[len(places), slope if is_alone else "theory"] = line = _draw_theory(ax, points)
        line.set_label(slope)
        if not is_alone:
            remarks.append((slope, style.INK))
    if points.bound.notna().any():
        x = np.geomspace(points.x.min(), points.x.max(), 200)
        (lines[len(places), _BOUND],) = ax.plot(
            x, points.bound.max() * np.log(x), "-.", color=style.INK, linewidth=1, label=_BOUND
        )
        shown = (points.bound * np.log(points.x)).clip(upper=_BOUND_ROOM * points.high.max())
        points = points.assign(high=points.high.clip(lower=shown))
    for index, (text, colour) in enumerate(remarks):
        offset = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
        text = style.literal(text, math=math)
        ax.annotate(text, (0, 1), (4, -8.5 * index), color=colour, fontsize=7.5, **offset)
    if remarks and "y" in log:
        _make_room(ax, len(remarks))
    _label_axes(ax, points, against, log)
    return lines


def _label_axes(ax: Any, points: pd.DataFrame, against: str, log: str) -> None:
    ylabel = style.literal("".join(points.title[:1]), math=bool(points.math.any()))
    ax.set(xlabel=style.literal(against), ylabel=ylabel)
    bands = points[["value", "low", "high"]]
    if against == "step" and "x" not in log and len(points):
        ax.set_xlim(0, points.x.max())
        if "y" in log:
            shown = bands[points.x >= _OPENING * points.x.max()]
            ax.set_ylim(bottom=min(shown.value.min() / 2, shown.min().min()))
    if "y" not in log and len(points) and points.starts_at_zero.all():
        ax.set_ylim(1.05 * min(bands.min().min(), 0), 1.05 * max(bands.max().max(), 0) or 1)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if name not in log:
            ax.locator_params(axis=name, nbins=5 if name == "y" else 4)
            axis.set_major_formatter(FuncFormatter(ticks.number))
        elif axis.get_scale() == "log" and len(points):
            is_swept = name == "x" and not points.is_dense.any()
            ticks.space_out(axis, points.x.dropna().unique() if is_swept else ())
    if ax.get_xscale() == "symlog":
        swept = points.x.dropna().unique()
        if sum(len(ticks.number(value)) + 1 for value in swept) <= _TICK_CHARACTERS:
            ax.set_xticks(swept, map(ticks.number, swept))
            ax.xaxis.set_minor_formatter(NullFormatter())


def _make_room(ax: Any, lines: int) -> None:
    """For text above the curves, on a logarithmic axis."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** (0.1 * lines))


def _slope(point: Any) -> str:
    width = point.ci_high - point.exponent
    return f"slope {point.exponent:z.2f}" + (f" ± {width:.2f}" if width >= 0.005 else "")


def _draw_theory(ax: Any, points: pd.DataFrame) -> Any:
    """Only its slope means anything, so it runs a little below the lowest curve."""
    ends, theory = points.x.agg(["min", "max"]).to_numpy(float), points.theory.min()
    height = _THEORY_BELOW * (points.value / points.x**theory).min()
    return ax.plot(ends, height * ends**theory, "--", color=style.INK, linewidth=1)[0]


def plot_game(
    points: pd.DataFrame, ax: Any, problem: str | None, horizon: int | None, log: str | None
) -> Any:
    """One game, by default the first problem's longest, with its legend."""
    problem = points.problem.iloc[0] if problem is None else problem
    horizons = points.horizon[
        points.problem == checks.one_of("problem", problem, points.problem.unique())
    ]
    horizon = horizons.max() if horizon is None or points.axis.iloc[0] == "horizon" else horizon
    checks.one_of("horizon", str(horizon), map(str, horizons.unique()))
    ax = style.styled(ax)
    lines = draw(ax, points, (problem, horizon), log)
    handles, labels, math = list(lines.values()), [label for _, label in lines], points.math.any()
    if points.axis.iloc[0] == "horizon" and len(lines) <= _MOST_INSIDE and ax.get_yscale() == "log":
        # The curves rise, and leave this corner free. A legend beside them would fit no column.
        _make_room(ax, len(lines))
        settings = {"loc": "upper left", "frameon": False, "fontsize": 8, "labelspacing": 0.25}
        style.name_legend(ax, handles, labels, 48, math, borderaxespad=0, **settings)
        return style.legible(ax)
    style.side_legend(ax, handles, labels, math)
    return ax
