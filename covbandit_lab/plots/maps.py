"""Pictures over the covariate space: the problem, an agent's decisions, and where regret fell."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from agents import Agent
from agents.harness import Scaler
from covbandit_env import Problem, make_problem
from covbandit_env.harness import ColumnList, drawing, style, views
from covbandit_lab.sweep.decisions import DecisionMap

TRUE_BOUNDARY = (Line2D([], [], color=style.INK, linewidth=1.2), "true boundary")


class Predictor(Protocol):
    """A Stable-Baselines3 model."""

    def predict(self, observation: Any, /, *, deterministic: bool) -> Any: ...


def plot_problem(
    problem: str | Problem, ax: Axes | None = None, columns: ColumnList | None = None
) -> Axes:
    """The mean curves for one covariate, the best arm for two, and a slice for more.

    A table's rows are placed by two `columns`, by default the most telling.

    Args:
        problem: A name or a `Problem`.
        ax: Matplotlib axes to draw on; new ones by default.
        columns: For a table, the two to draw over; by default the most telling.

    Returns:
        The axes.

    Raises:
        ValueError: If the problem or the agent has no such picture.

    >>> from covbandit_lab import plot_problem
    >>> plot_problem("waves").get_ylabel()
    'mean reward'
    """
    problem, ax = make_problem(problem), style.styled(ax)
    drawing.draw_problem(ax, views.view_of(problem, 300, columns))
    drawing.arm_legend(ax, problem.arm_names)
    ax.set_title(style.literal(problem.name))
    return style.legible(ax)


def plot_decisions(
    agent: Agent | Predictor,
    problem: str | Problem,
    ax: Axes | None = None,
    columns: ColumnList | None = None,
) -> Axes:
    """The arm that an agent or a Stable-Baselines3 model would pull where. It is not changed.

    Args:
        agent: It is asked, and not changed.
        problem: A name or a `Problem`.
        ax: Matplotlib axes to draw on; new ones by default.
        columns: For a table, the two to draw over; by default the most telling.

    Returns:
        The axes.

    Raises:
        ValueError: If the problem or the agent has no such picture.

    >>> import agents
    >>> from covbandit_lab import plot_decisions
    >>> ax = plot_decisions(agents.make("linucb", n_arms=4, dim=2), "rings")
    """
    decisions = DecisionMap.of(agent, make_problem(problem), 96, columns)
    ax = draw_decisions(decisions, ax)
    drawing.arm_legend(
        ax, decisions.arm_names, [] if decisions.layout == "rows" else [TRUE_BOUNDARY]
    )
    return ax


def draw_decisions(
    decisions: DecisionMap, ax: Any, palette: Sequence[str] = style.PALETTE, is_small: bool = False
) -> Any:
    ax = style.styled(ax)
    colours = drawing.arm_colours(np.array(decisions.chosen), palette=palette)
    drawing.draw_arms(ax, decisions.layout, np.array(decisions.points), colours)
    drawing.draw_boundary(ax, decisions.layout, np.array(decisions.best))
    drawing.label_axes(ax, decisions.caption, decisions.named_axes)
    if decisions.layout == "line":
        ax.set_aspect(0.25)
    if is_small:  # its page names the axes
        ax.set(xlabel="", ylabel="")
        ax.tick_params(labelsize=7)
        for scale in (ax.xaxis, ax.yaxis):
            if labels := scale.get_ticklabels():
                ends = scale.get_ticklocs()[[0, -1]]
                scale.set_ticks(ends, [labels[0].get_text(), labels[-1].get_text()])
        for points in ax.collections if decisions.layout == "rows" else []:
            points.set_sizes([2])
    return ax


def plot_regret_map(covariates: ArrayLike, regrets: ArrayLike, ax: Axes | None = None) -> Axes:
    """Where regret was paid: each step's `info["regret"]`, summed over its first two covariates.

    Args:
        covariates, regrets: A row and a number for each step.
        ax: Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        ValueError: If their shapes do not fit.

    >>> from covbandit_lab import plot_regret_map
    >>> ax = plot_regret_map([[0.1], [0.9]], [0.0, 0.4])
    """
    points, paid = (
        Scaler(None).covariates(covariates),
        np.asarray(regrets, dtype=np.float64),
    )
    if paid.shape != (len(points),) or not points.size:
        raise ValueError(f"regrets must hold one number for each of the {len(points)} covariates")
    ax, dim = style.styled(ax), points.shape[1]
    is_unit = points.min() >= 0 and points.max() <= 1
    ranges = [(0, 1) if is_unit else (x.min(), x.max()) for x in points.T[:2]]
    if dim == 1:
        ax.hist(points[:, 0], bins=50, range=ranges[0], weights=paid, color=style.GREY)
        ax.set(xlim=ranges[0], xlabel="x0", ylabel="regret paid")
        return ax
    *_, mesh = ax.hist2d(
        points[:, 0], points[:, 1], bins=24, range=ranges, weights=paid, cmap="cividis"
    )
    ax.figure.colorbar(mesh, ax=ax, label="regret paid")
    ax.set_box_aspect(1)
    drawing.label_axes(ax, "summed over the other covariates" if dim > 2 else "")
    return ax
