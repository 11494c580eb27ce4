"""Binned ε-greedy."""

import math

from agents.base import checks
from agents.base.checks import Array
from agents.base.compiled import inlined
from agents.baselines.binned import BinnedBaseline, Grid
from agents.bse import paper_bins_per_axis
from agents.grid.bins import mean


@inlined
def _score(grid: Grid, arms: Array) -> None:
    explores = grid.rng.random() < grid.option
    for i in range(len(arms)):
        grid.scores[i] = math.inf if explores or not arms[i].count else mean(arms[i])


class EpsilonGreedy(BinnedBaseline, score=_score):
    """In each cell of a grid, pulls a random arm with probability ε, else the best so far.

    An arm with no reward in the cell counts as best.

    Args:
        epsilon: ε.
        bins_per_axis: By default BSE's grid for `horizon` at β = 1.

    >>> agent = EpsilonGreedy(n_arms=2, dim=1, epsilon=0, bins_per_axis=2, seed=0)
    >>> agent.update_batch([[0.1], [0.2]], arms=[0, 1], rewards=[0.3, 0.7])
    >>> agent.act([0.4])
    1

    Reference: Yang and Zhu (2002), here with a constant ε.
    """

    name = "epsilon-greedy"

    def __init__(
        self,
        n_arms: int,
        dim: int,
        horizon: int = 20_000,
        epsilon: float = 0.05,
        bins_per_axis: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(n_arms, dim, seed)
        self.horizon = checks.whole("horizon", horizon, 1)
        self.epsilon = checks.positive("epsilon", epsilon, 1, or_zero=True)
        if bins_per_axis is None:
            bins_per_axis = paper_bins_per_axis(self.n_arms, self.dim, self.horizon, beta=1)
        self.bins_per_axis = checks.whole("bins_per_axis", bins_per_axis, 1)
        self._lay_grid(self.bins_per_axis)

    def _option(self) -> float:
        return self.epsilon

    def _chances(self, x: Array, available: Array) -> Array:
        greedy = super()._chances(x, available)
        return (1 - self.epsilon) * greedy + self.epsilon * available / available.sum()
