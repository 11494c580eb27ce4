"""The UCBogram."""

import math
from typing import Unpack

from agents.base.agent import Common
from agents.baselines.ucb1 import UCB1
from agents.grid.agent import grid_side
from agents.tags import Tags
from covbandit_common import checks


class UCBogram(UCB1):
    """Runs `ucb1` in each cell of a regular grid, with the steps counted over all cells.

    Args:
        horizon, beta: The number of steps n, and the Hölder exponent β of the mean rewards.
        bins_per_axis: The cells along each of the d covariates. By default floor((n / log n)^(1 /
            (2β + d))), and at least 1.
        c: The width of the bound, as in `ucb1`.
        bins_factor: Multiplies the default of `bins_per_axis`.

    >>> import agents
    >>> agents.make("ucbogram", n_arms=2, dim=1, horizon=20_000, seed=0).bins_per_axis
    12

    Reference: Rigollet and Zeevi (2010). The bound was checked against other people's code; neither
    it nor the default grid was checked against the paper. Departures: it plays any number of arms,
    where they have two. Untried arms come first in random order, and a pull whose reward is pending
    counts as made.
    """

    name = "ucbogram"
    _tags = Tags(needs_horizon=True, needs_bounds=False, compiled=True)
    _search_space = {"c": "0.05..3", "bins_factor": "0.25..4"}

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int,
        beta: float = 1.0,
        bins_per_axis: int | None = None,
        seed: int | None = None,
        c: float | None = None,
        bins_factor: float = 1.0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, c, **common)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.beta = checks.positive("beta", beta, 1)
        self.bins_factor = checks.positive("bins_factor", bins_factor)
        ratio = self.horizon / max(math.log(self.horizon), 1)
        usual = math.floor(ratio ** (1 / (2 * self.beta + self.dim)))
        self.bins_per_axis = grid_side(bins_per_axis, self.bins_factor, usual)
        self._lay_grid(self.bins_per_axis)
