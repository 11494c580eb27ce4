"""What a smaller γ risks: how often ABSE drops the best arm."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import binomtest

from agents.harness import PRACTICAL_GAMMA
from covbandit_env import make_problem
from covbandit_env.harness import style
from covbandit_lab.reproduce.claim import Claim, Constants, Finding, Sweep
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.rollouts import rollout

_GAMES_A_SEED = 20  # a rare event needs more games than a mean does
_COVARIATES = np.linspace(0, 1, 1000, endpoint=False)[:, None] + 0.0005


class BestArmDropped(Claim):
    """Its games are short and need the trained agent, so they are played anew and not stored."""

    name = "best-arm-dropped"
    title = "The share of games in which ABSE drops the best arm somewhere"
    panels = 2
    measured_with = (Constants("several values of γ"),)
    problems = ("margin:alpha=0.5", "margin:alpha=1", "waves")
    gammas = (0.15, 0.2, 0.25, PRACTICAL_GAMMA, 0.5, 1, 2)

    def sweeps(self) -> Iterator[Sweep]:
        return iter(())

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        horizon, games = max(100, self.longest // 1000), _GAMES_A_SEED * len(self.seeds)
        seeds = range(self.seeds[0], self.seeds[0] + games)
        for index, problem in enumerate(self.problems):
            shares = []  # of the games, and of the covariates
            for gamma in self.gammas:
                lost = np.array([_share_lost(problem, gamma, horizon, seed) for seed in seeds])
                test = binomtest(np.count_nonzero(lost), games)
                shares.append((test.statistic, lost.mean()))
                case = f"{problem}, γ = {gamma}, n = {horizon:.0e}"
                remark = f"at {lost[lost > 0].mean():.1%} of the covariates" if lost.any() else ""
                low, high = test.proportion_ci()
                yield Finding(case, test.statistic, low, high, math.nan, remark)
            look = {"color": style.arm_colour(7 + index), "marker": "osD"[index], "markersize": 3.5}
            for ax, share in zip(axes, np.transpose(shares), strict=True):
                ax.plot(self.gammas, share, label=problem, **look)
        title = f"ABSE in {games} games of {horizon:,} steps"
        labels = "games\nthat drop a best arm", "covariates\nwith no best arm left"
        for ax, label in zip(axes, labels, strict=True):
            self.finish(ax, title, "γ", yscale="linear", ylabel=f"share of {label}")


def _share_lost(problem: str, gamma: float, horizon: int, seed: int) -> float:
    """The share of the covariates at which no best arm is active when the game ends."""
    means = make_problem(problem).means(_COVARIATES)
    kept = np.zeros(means.shape, bool)
    for one in rollout(problem, f"abse:gamma={gamma}", horizon, seed).agent.live_bins:
        inside = (one.low[0] <= _COVARIATES[:, 0]) & (_COVARIATES[:, 0] < one.high[0])
        kept[np.ix_(inside, one.active_arms)] = True
    return float(np.mean(np.where(kept, means, -np.inf).max(axis=1) < means.max(axis=1)))
