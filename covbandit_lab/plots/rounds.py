"""SE's confidence intervals: closing round by round, and as they stand in one bin."""

import copy
import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agents import SE, AdaptivePartition
from agents.harness import intervals_at
from covbandit_common.checks import Array
from covbandit_env import CovBanditEnv, Problem
from covbandit_env.harness import drawing, style


def plot_rounds(
    agent: SE, problem: str | Problem = "static", seed: int = 0, ax: Axes | None = None
) -> Axes:
    """Play a copy of an SE agent until one arm is left or its horizon ends, and draw each round.

    Each band is a mean ± γ·U(τ, T)/2, so an arm is dropped when its band parts from the best.

    Args:
        agent: An `SE`.
        problem: A name or a `Problem`.
        seed: The game's.
        ax: Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        ValueError: If the problem or the agent has no such picture.

    >>> import agents
    >>> from covbandit_lab import plot_rounds
    >>> ax = plot_rounds(agents.SE(n_arms=5, horizon=100), "static")
    """
    if not isinstance(agent, SE):
        raise ValueError(f"agent must be an agents.SE, got {agent!r}")
    agent, env = copy.deepcopy(agent), CovBanditEnv(problem, math.ceil(agent.horizon))
    if agent.n_arms != env.problem.n_arms:
        raise ValueError(f"the agent has {agent.n_arms} arms, the problem {env.problem.n_arms}")
    tracks, (low, high) = defaultdict(list), env.problem.declared()["reward_range"]
    x, done = env.reset(seed=seed)[0], False
    while not done and len(active := agent.active_arms) > 1:
        rounds, arm = agent.rounds, agent.act(x)
        next_x, reward, _, done, _ = env.step(arm)
        agent.update(x, arm, reward)
        if agent.rounds > rounds and (found := intervals_at(agent, x)):
            for arm in active:
                tracks[arm].append((rounds + 1, found[0].means[arm], found[1][arm]))
        x = next_x

    ax = style.styled(ax)
    for arm, track in tracks.items():
        tau, mean, radius = np.transpose(track)
        colour = style.arm_colour(arm)
        ax.plot(tau, mean, color=colour, linewidth=1.5)
        ax.fill_between(tau, mean - radius, mean + radius, color=colour, alpha=0.15, linewidth=0)
        if arm not in agent.active_arms:
            ax.vlines(tau[-1], mean[-1] - radius[-1], mean[-1] + radius[-1], color=colour)
            ax.plot(tau[-1], mean[-1], "x", color=style.INK)
    ax.set(xlabel="round τ", ylabel="mean reward so far", ylim=(low, high))
    dropped = (Line2D([], [], color=style.INK, marker="x", linestyle=""), "eliminated")
    drawing.arm_legend(ax, env.problem.arm_names, [dropped])
    return ax


def draw_intervals(ax: Any, agent: Any, x: Array, problem: Problem) -> bool:
    """Each arm's interval in x's bin. Return whether the agent has any."""
    agent, (low, high) = getattr(agent, "current", agent), problem.declared()["reward_range"]
    if isinstance(agent, AdaptivePartition):  # its policies see covariates and rewards in [0, 1]
        agent, x, low, high = agent.bin_at(x).policy, np.full(len(x), 0.5), 0, 1
    if not (found := intervals_at(agent, x)):
        ax.set_axis_off()
        return False
    (view, radii), margin = found, 0.04 * (high - low)
    for arm, (mean, radius) in enumerate(zip(view.means, radii, strict=True)):
        is_active = arm in view.active_arms
        look = {"color": style.arm_colour(arm), "alpha": 1 if is_active else 0.35, "linewidth": 7}
        if np.isnan(radius):
            note = "not tried yet" if is_active else "dropped in a larger bin"
            ax.text((low + high) / 2, arm, note, ha="center", va="center", color=style.GREY)
        else:
            ax.hlines(arm, mean - radius, mean + radius, **look)
            ax.plot(mean, arm, "o" if is_active else "x", color=style.INK, markersize=6)
    if lower_ends := [view.means[i] - radii[i] for i in view.active_arms if view.counts[i]]:
        ax.axvline(max(lower_ends), color=style.INK, linestyle="--", linewidth=1.2)
    ax.set(
        xlim=(low - margin, high + margin),
        ylim=(len(radii) - 0.4, -0.6),
        xlabel="mean reward in the bin at ▼",
    )
    ax.set_yticks(range(len(radii)), [style.literal(name, 8) for name in problem.arm_names])
    rule = "An arm is dropped (×)\nonce its interval lies\nleft of the dashed line."
    style.styled(ax).text(1.03, 0.5, rule, transform=ax.transAxes, va="center", fontsize=10)
    return True
