"""The part of a problem that a picture can show."""

from typing import Any, Literal, NamedTuple

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.game import Game
from covbandit_env.problems.base import Problem
from covbandit_env.problems.bounds import UNIT, Bounds
from covbandit_env.problems.rows import Rows

_ROWS_SHOWN = 1500
_CELLS = 5  # an axis, for judging how much a covariate tells
_SPREAD = 0.05


class Axis(NamedTuple):
    covariate: int
    title: str
    ticks: list[tuple[float, str]]  # a table's own values; none on [0, 1]


FORMULA_AXES = [Axis(0, "x0", []), Axis(1, "x1", [])]


class View(NamedTuple):
    """Covariates along a line, on a square grid (row by row from the bottom), or from a table."""

    layout: Literal["line", "grid", "rows"]
    covariates: Array
    means: Array
    caption: str
    axes: list[Axis] = FORMULA_AXES
    bounds: Bounds = UNIT  # the covariates at the picture's edges
    heights: Bounds = UNIT  # and the rewards, along a line

    def scaled(self, covariates: Any) -> Array:
        """Every picture is drawn on the unit square, whatever its ticks say."""
        return (np.asarray(covariates) - self.bounds.low) / (self.bounds.high - self.bounds.low)

    def places(self, covariates: Array) -> Array:
        """Where rows lie in the picture. Those that share a value are spread around it."""
        shown = [axis.covariate for axis in self.axes]
        steps = [1 / len(np.unique(self.covariates[:, axis])) for axis in shown]
        shifts = np.random.default_rng(0).uniform(-1, 1, (len(covariates), len(shown)))
        return self.scaled(covariates)[:, shown] + shifts * np.minimum(steps, _SPREAD)


def view_of(
    problem: Problem, side: int, columns: Any = None, step: int = 0, horizon: int | None = None
) -> View:
    """`side` is the grid's resolution; a line gets four times as many points.

    The picture is of one `step`, in a game that ends there unless it has a `horizon`.
    """
    horizon = horizon or step + 1
    problem, step = problem.for_horizon(horizon), min(step, horizon - 1)
    step = 0 if problem.has_walk else step  # later means differ from game to game
    if problem.arm_dim:
        raise ValueError("arms with features have no map, as every step offers new ones")
    when = "" if problem.is_stationary else f"at step {step:,}"
    dim, declared = problem.dim, problem.declared()
    bounds, heights = Bounds(*declared["covariate_range"]), Bounds(*declared["reward_range"])
    if isinstance(rows := problem._source, Rows):
        count = min(problem.default_horizon, _ROWS_SHOWN)
        blocks = list(Game(rows, rows.realise, count, np.random.default_rng(0)).blocks())
        covariates, means, _ = map(np.concatenate, zip(*blocks, strict=True))
        means = problem._drifted(covariates, means, np.full(count, step))
        named = problem.scaling._find(columns) or rows.table.plot_columns
        axes = _telling_axes(problem.scaling._axes(), named, covariates, means)
        return View(
            "rows", covariates, means, f"rows, placed by rank {when}".strip(), axes, bounds, heights
        )
    if columns is not None:
        raise ValueError("only a table has columns to choose")
    places = np.full((side * side if dim > 1 else 4 * side, dim), 0.5, dtype=np.float32)
    places[:, 0] = np.tile(_centres(side), side) if dim > 1 else _centres(4 * side)
    places[:, 1:2] = np.repeat(_centres(side), side)[:, None] if dim > 1 else 0
    points = (bounds.low + (bounds.high - bounds.low) * places).astype(np.float32)
    others = "x2" if dim == 3 else f"x2 … x{dim - 1}"
    middle = f"= {points[0, -1]:g}" if np.ptp(points[0, 2:] if dim > 2 else 0) == 0 else "mid-range"
    where = f"slice at {others} {middle}" if dim > 2 else ""
    caption = ", ".join(filter(None, [where, when]))
    axes = [_own_axis(axis, bounds, dim) for axis in FORMULA_AXES[:dim]]
    return View(
        "grid" if dim > 1 else "line",
        points,
        problem.means(points, step),
        caption,
        axes,
        bounds,
        heights,
    )


def _own_axis(axis: Axis, bounds: Bounds, dim: int) -> Axis:
    if bounds.is_unit:
        return axis
    low, high = (np.broadcast_to(end, dim)[axis.covariate] for end in bounds)
    return axis._replace(
        ticks=[(at, f"{low + at * (high - low):.4g}") for at in (0, 0.25, 0.5, 0.75, 1)]
    )


def _telling_axes(candidates: list[Any], named: list[str], xs: Array, means: Array) -> list[Axis]:
    """The covariate that best explains the arms' differences, and the one that adds the most."""
    differences = means - means.mean(axis=1, keepdims=True)
    differences -= differences.mean(axis=0)
    cells, groups = np.minimum(xs * _CELLS, _CELLS - 1).astype(int), np.zeros(len(xs), int)
    axes = []

    def explained(covariate: int) -> float:
        slots, totals = groups + cells[:, covariate], np.zeros((_CELLS**2, means.shape[1]))
        np.add.at(totals, slots, differences)
        return float((totals**2 / (np.bincount(slots, minlength=_CELLS**2)[:, None] + 2)).sum())

    free = list(range(len(candidates)))
    for name in [*named, None, None][: min(2, len(candidates))]:
        best = max([i for i in free if name in (None, candidates[i][0])] or free, key=explained)
        column, title, ticks = candidates[best]
        axes.append(Axis(best, title, list(ticks.items())))
        groups = _CELLS * cells[:, best]
        free = [i for i in free if candidates[i][0] != column] or [i for i in free if i != best]
    return axes


def _centres(count: int) -> Array:
    return ((np.arange(count) + 0.5) / count).astype(np.float32)
