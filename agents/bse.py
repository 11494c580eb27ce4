"""Policy 2 of Perchet and Rigollet (2013): Binned Successive Elimination."""

import math
from typing import Unpack

from agents import se
from agents.base.agent import Common
from agents.grid.agent import grid_side
from agents.grid.elimination import EliminationAgent
from agents.tags import Tags
from covbandit_common import checks


class BSE(EliminationAgent):
    """Binned Successive Elimination: one `se` in each cell of a regular grid, exact to the paper.

    Args:
        n_arms, dim, horizon: The numbers of arms (K), covariates (d) and steps (n).
        beta: β, the Hölder exponent of the mean rewards, from which M is set.
        gamma: γ, the width of the elimination test. A lower one drops arms sooner.
        bins_per_axis: M. By default floor((n / (K log K))^(1 / (2β + d))), and at least 1.
        bins_factor: Multiplies that default, so that M still grows with n. The paper has 1.

    Raises:
        ValueError: If a setting is out of range.

    >>> import agents
    >>> agent = agents.BSE(n_arms=2, dim=1, horizon=20_000)
    >>> agent.bins_per_axis, agent.bin_at([0.5]).low
    (24, (0.5,))

    Reference: Perchet and Rigollet (2013), Policy 2 and Theorem 4.1.
    """

    name = "bse"
    _tags = Tags("paper", needs_horizon=True, eliminates=True, compiled=True)
    _search_space = {"gamma": se.GAMMAS, "bins_factor": "0.25..4"}
    _steps = se.STEPS

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int,
        beta: float = 1.0,
        gamma: float = 1.0,
        bins_per_axis: int | None = None,
        bins_factor: float = 1.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.beta = checks.positive("beta", beta, 1)
        self.gamma = checks.positive("gamma", gamma)
        self.bins_factor = checks.positive("bins_factor", bins_factor)
        usual = paper_bins_per_axis(self.n_arms, self.dim, self.horizon, self.beta)
        self.bins_per_axis = grid_side(bins_per_axis, self.bins_factor, usual)
        bin_horizon = self.horizon / self.bins_per_axis**self.dim  # T = n·M^(−d)
        self._lay_grid(self.bins_per_axis, bin_horizon, self.gamma)


def paper_bins_per_axis(n_arms: int, dim: int, horizon: int, beta: float) -> int:
    """M of Theorem 4.1."""
    return max(1, math.floor((horizon / (n_arms * math.log(n_arms))) ** (1 / (2 * beta + dim))))
