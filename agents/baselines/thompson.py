"""Thompson sampling."""

from agents.core import checks
from agents.core.binned import BinnedAgent
from agents.core.checks import Array


class Thompson(BinnedAgent):
    """Pulls the arm with the highest draw from its Beta posterior.

    The posterior is Beta(1 + S, 1 + n − S) after n rewards that sum to S.

    Args:
        bins_per_axis: 1 ignores the covariate; more keeps a posterior in each cell of a grid.

    >>> agent = Thompson(n_arms=2, seed=0)
    >>> agent.update_batch([[0.5]] * 40, arms=[0, 1] * 20, rewards=[0, 1] * 20)
    >>> agent.act([0.5])
    1

    Reference: Thompson (1933).
    """

    name = "thompson"

    def __init__(
        self, n_arms: int, dim: int | None = None, bins_per_axis: int = 1, seed: int | None = None
    ) -> None:
        self.bins_per_axis = checks.whole("bins_per_axis", bins_per_axis, 1)
        self._needs_dim = self.bins_per_axis > 1
        super().__init__(n_arms, dim, seed)
        self._lay_grid(self.bins_per_axis)

    def _choose(self, x: Array, available: Array) -> int:
        arms = self._arms_at(x)
        draws = self._rng.beta(1 + arms["total"], 1 + arms["count"] - arms["total"])
        return self._best(draws, available)
