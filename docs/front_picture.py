"""Draw the README's picture: `python docs/front_picture.py`."""

from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure

import agents
from covbandit_lab import compare, plot_partition

PROBLEM, STEPS = "waves:dim=2", (1_000, 10_000, 1_000_000)

figure = Figure((12, 3.5), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=(2, 1), wspace=0.04)

env = gym.make("covbandit_env:CovBandit-v0", problem=PROBLEM, horizon=STEPS[-1])
agent = agents.ABSE.for_env(env, gamma=0.35)
axes = dict(zip(STEPS, left.subplots(1, len(STEPS)), strict=True))
x, _ = env.reset(seed=0)
for step in range(1, STEPS[-1] + 1):
    arm = agent.act(x)
    next_x, reward, *_ = env.step(arm)
    agent.update(x, arm, reward)
    x = next_x
    if step in axes:
        ax = plot_partition(agent, PROBLEM, axes[step])
        ax.get_legend().remove()
        ax.set(title=f"step {step:,}", xticks=[], yticks=[], xlabel="", ylabel="")
left.suptitle("ABSE keeps splitting its bins only where the best arm is unclear", fontweight="bold")
left.supxlabel(
    "Each square holds all contexts. A colour is an arm, and stripes are arms still in play.\n"
    "The black lines are the true boundaries.",
    fontsize=10,
)

entrants = {"ABSE": "abse:gamma=0.35", "BSE, with fixed bins": "bse:gamma=0.35"}
results = compare("margin:alpha=1", entrants, [1e5, 3e5, 1e6, 3e6, 1e7], runs=10)
colors = dict(zip(entrants, ("#332288", "#CC79A7"), strict=True))
results.plot(right.subplots(), against="horizon", colors=colors).set_title(
    "on another problem, with d = 1"
)
right.suptitle("ABSE's regret has the minimax rate", fontweight="bold")
figure.savefig(Path(__file__).parent / "images/front.png", dpi=130)
