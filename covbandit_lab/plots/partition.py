"""An agent's live bins and their active arms, over the true decision boundary."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from agents import Agent
from covbandit_env import Problem, make_problem
from covbandit_env.harness import drawing, style, views
from covbandit_lab.plots.maps import TRUE_BOUNDARY

_MAX_BINS = 70_000
_STRIPES = (
    Patch(facecolor="white", edgecolor=style.GREY, hatch="|||"),
    "stripes: arms still in play",
)


class Box(NamedTuple):
    """A bin as it lies in the picture."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    active_arms: tuple[int, ...]
    shows_most_pulled: bool


def plot_partition(agent: Agent, problem: str | Problem, ax: Axes | None = None) -> Axes:
    """The bins of SE, BSE, ABSE, `abse-practical` or an `AdaptivePartition`.

    A solid bin has one arm left. If its policy has no `active_arms`, that is the most pulled.

    For one covariate, a bar under the mean curves shows where each arm is active. For more than
    two, the picture is the slice through the middle of the others.

    Args:
        agent: One that has bins.
        problem: A name or a `Problem`.
        ax: Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        ValueError: If the problem or the agent has no such picture.

    >>> import agents
    >>> from covbandit_lab import plot_partition
    >>> ax = plot_partition(agents.ABSE(n_arms=3, dim=1, horizon=100), "waves")
    """
    problem, agent = make_problem(problem), getattr(agent, "current", agent)
    if not hasattr(agent, "bin_at"):
        raise ValueError(
            "the agent has no bins to draw: use se, bse, abse, doubling, abse-practical, or a "
            "subclass of agents.AdaptivePartition. Of a rollout, pass its .agent"
        )
    view, ax = views.view_of(problem, side=200), style.styled(ax)
    bins = _visible_bins(agent, view)
    if problem.dim == 1:
        _draw_intervals(ax, bins, view)
    else:
        _draw_boxes(ax, bins)
        drawing.label_axes(
            ax, "slice through the middle of the others" if problem.dim > 2 else "", view.axes
        )
    drawing.draw_boundary(ax, view.layout, view.means.argmax(axis=1), view.means)
    keys: list[Any] = []
    if problem.dim > 1 and any(len(b.active_arms) > 1 for b in bins):
        keys.append(_STRIPES)
    if view.layout != "rows":
        line, name = TRUE_BOUNDARY
        keys.append((line, name if problem.is_stationary else f"{name} at step 0"))
    drawing.arm_legend(ax, problem.arm_names, keys)
    return ax


def _visible_bins(agent: Any, view: views.View) -> list[Box]:
    """Walk from bin to bin. Each lower left corner is a corner of a bin to its left or below."""
    found: dict[tuple[float, ...], Box] = {}
    (start, stop), shown = view.bounds, [axis.covariate for axis in view.axes]
    corners, x = [(0.0,) * len(shown)], np.full(view.covariates.shape[1], 0.5)
    while corners:
        corner = corners.pop()
        if corner in found or max(corner) >= 1:
            continue
        x[shown] = np.minimum(np.add(corner, 1e-9), 1)  # clear of rounding at the edge
        box = agent.bin_at(start + (stop - start) * x)
        # SE's bin has no corners if it was told no dimension.
        ends = view.scaled([box.low, box.high]) if box.low else np.outer([0, 1], x > -1)
        # The outermost bins also hold what lies beyond them.
        ends = np.where([ends[0] > x, ends[1] < x], [[0], [1]], ends.clip(0, 1))
        low, high = map(tuple, ends[:, shown].tolist())
        most_pulled = getattr(box, "most_pulled_arms", None)
        box = Box(low, high, most_pulled or box.active_arms, bool(most_pulled))
        if low not in found:
            found[low] = box
            corners += [(*low[:axis], box.high[axis], *low[axis + 1 :]) for axis in range(len(low))]
        if len(found) > _MAX_BINS:
            raise ValueError(f"the partition has more than {_MAX_BINS:,} bins, too many to draw")
    return list(found.values())


def _draw_intervals(ax: Any, bins: list[Box], view: views.View) -> None:
    n_arms = view.means.shape[1]
    if view.layout == "line":
        drawing.draw_problem(ax, view)
    (low, high), span = view.heights, view.heights.high - view.heights.low
    height, limits = 0.25 * span / n_arms, (low - 0.3 * span, high + 0.04 * span)
    for arm in range(n_arms):
        spans = [(b.low[0], b.high[0] - b.low[0]) for b in bins if arm in b.active_arms]
        bar = (low - 0.04 * span - (arm + 1) * height, 0.8 * height)
        ax.broken_barh(spans, bar, color=style.arm_colour(arm), linewidth=0, antialiased=False)
    edges = [b.low[0] for b in bins]
    ax.vlines(edges, *limits, color=style.GREY, linewidth=_line_widths(bins), zorder=0)
    ax.set(xlim=(0, 1), ylim=limits, xlabel="x0")
    ticks = np.linspace(low, high, 3)
    name = "most\npulled" if any(b.shows_most_pulled for b in bins) else "active"
    ax.set_yticks([low - 0.17 * span, *ticks], [name, *map("{:g}".format, ticks)])


def _line_widths(bins: list[Box]) -> list[float]:
    """Thick enough for a projector, unless the lines would fill their bin."""
    return [min(1.4, 40 * min(np.subtract(b.high, b.low))) for b in bins]


def _draw_boxes(ax: Any, bins: list[Box]) -> None:
    def rectangle(left: float, right: float, b: Box) -> list[tuple[float, float]]:
        return [(left, b.low[1]), (right, b.low[1]), (right, b.high[1]), (left, b.high[1])]

    stripes, is_settled = [], []
    arms: list[int] = []
    for b in bins:
        edges = np.linspace(b.low[0], b.high[0], len(b.active_arms) + 1)
        stripes += [rectangle(left, right, b) for left, right in itertools.pairwise(edges)]
        arms += b.active_arms
        is_settled += [len(b.active_arms) == 1] * len(b.active_arms)
    solid, pale = (drawing.arm_colours(np.array(arms), strength) for strength in (0.9, 0.3))
    colours = np.where(np.array(is_settled)[:, None], solid, pale)
    ax.add_collection(PolyCollection(stripes, facecolors=colours, linewidths=0, antialiased=False))
    outlines = [rectangle(b.low[0], b.high[0], b) for b in bins]
    widths = _line_widths(bins)
    ax.add_collection(
        PolyCollection(outlines, facecolors="none", edgecolors="#444444", linewidths=widths)
    )
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
