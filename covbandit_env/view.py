"""The part of a problem that a picture can show."""

from typing import Literal, NamedTuple

import numpy as np

from covbandit_env.checks import Array
from covbandit_env.game import Game
from covbandit_env.problems.base import Problem

_ROWS_SHOWN = 1500


class View(NamedTuple):
    """Covariates along a line, on a square grid (row by row from the bottom), or from a table."""

    layout: Literal["line", "grid", "rows"]
    covariates: Array
    means: Array
    caption: str


def view_of(problem: Problem, side: int) -> View:
    """`side` is the grid's resolution; a line gets four times as many points."""
    dim = problem.dim
    if problem.covariates == "rows":
        count = min(problem.default_horizon, _ROWS_SHOWN)
        blocks = list(Game(problem, count, np.random.default_rng(0)).blocks())
        covariates, means, _ = map(np.concatenate, zip(*blocks, strict=True))
        return View("rows", covariates, means, f"rows, on 2 of {dim} covariates" if dim > 2 else "")
    if dim == 1:
        line = _centres(4 * side)[:, None]
        return View("line", line, problem.means(line), "")
    grid = np.full((side * side, dim), 0.5, dtype=np.float32)
    grid[:, 0], grid[:, 1] = np.tile(_centres(side), side), np.repeat(_centres(side), side)
    others = "x2" if dim == 3 else f"x2 … x{dim - 1}"
    return View("grid", grid, problem.means(grid), f"slice at {others} = 0.5" if dim > 2 else "")


def _centres(count: int) -> Array:
    return ((np.arange(count) + 0.5) / count).astype(np.float32)
