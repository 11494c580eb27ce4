"""Explore-then-commit."""

import math
from typing import Unpack

from agents.base.agent import Common
from agents.baselines.binned import BinnedBaseline, Grid, count_reward
from agents.compiling.compiled import inlined
from agents.grid.bins import mean
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

_FIRST = 1e15  # above any mean, so that an arm that is still explored comes first
_HABIT = 1e-10  # of equal means, the arm that was once drawn keeps the lead


@inlined
def _score(grid: Grid, arms: Array) -> None:
    for i in range(len(arms)):
        if arms[i].count < grid.options[0]:
            grid.scores[i] = _FIRST - arms[i].issued
        else:
            grid.scores[i] = mean(arms[i]) + _HABIT * math.log(arms[i].issued)


@inlined
def _learn(grid: Grid, b: int, arm: int, reward: float) -> None:
    if grid.table.arms[b, arm].count < grid.options[0]:
        count_reward(grid, b, arm, reward)


class ExploreThenCommit(BinnedBaseline, score=_score, learn=_learn):
    """Pulls every arm m times, and then keeps to the best mean. It ignores the covariate.

    It learns nothing from an arm's later rewards.

    Args:
        horizon: n, the number of steps.
        pulls_per_arm: m. By default it is (n / K)^⅔ for K arms, which needs no knowledge of the
            gaps.
        pulls_factor: Multiplies that default.

    >>> import agents
    >>> agent = agents.make("explore-then-commit", n_arms=2, pulls_per_arm=1, seed=0)
    >>> agent.update_batch([[0.5]] * 3, arms=[0, 1, 1], rewards=[0.4, 0.6, 0.0])
    >>> agent.act(None)
    1

    Reference: Lattimore and Szepesvári (2020), chapter 6.
    """

    name = "explore-then-commit"
    _tags = Tags(uses_covariates=False, needs_horizon=True, needs_bounds=False, compiled=True)
    _search_space = {"pulls_factor": "0.1..3"}

    def __init__(
        self,
        n_arms: int,
        dim: int | None = None,
        horizon: int | None = None,
        pulls_per_arm: int | None = None,
        seed: int | None = None,
        pulls_factor: float = 1.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        if horizon is None and pulls_per_arm is None:
            raise ValueError("ExploreThenCommit needs a value for pulls_per_arm or for horizon")
        self.horizon = None if horizon is None else checks.whole("horizon", horizon, 1)
        self.pulls_factor = checks.positive("pulls_factor", pulls_factor)
        usual = ((self.horizon or 1) / self.n_arms) ** (2 / 3)
        self.pulls_per_arm = checks.given_or_scaled(
            "pulls_per_arm", pulls_per_arm, "pulls_factor", self.pulls_factor, usual
        )

    def _constants(self) -> tuple[float, ...]:
        return (float(self.pulls_per_arm),)
