"""Binned ε-greedy."""

import numpy as np

from agents.bse import paper_bins_per_axis
from agents.core import checks
from agents.core.binned import BinnedAgent, average
from agents.core.checks import Array


class EpsilonGreedy(BinnedAgent):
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

    def _choose(self, x: Array, available: Array) -> int:
        means = average(self._arms_at(x), otherwise=np.inf)
        explores = self._rng.random() < self.epsilon
        return self._best(np.zeros(self.n_arms) if explores else means, available)
