"""Thompson sampling."""

from typing import Unpack

from agents.base import chances, checks
from agents.base.checks import Array
from agents.base.compiled import inlined
from agents.base.units import Ranges
from agents.baselines.binned import BinnedBaseline, Grid


@inlined
def _score(grid: Grid, arms: Array) -> None:
    for i in range(len(arms)):
        grid.scores[i] = grid.rng.beta(1 + arms[i].total, 1 + arms[i].count - arms[i].total)


class Thompson(BinnedBaseline, score=_score):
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
        self,
        n_arms: int,
        dim: int | None = None,
        bins_per_axis: int = 1,
        seed: int | None = None,
        **ranges: Unpack[Ranges],
    ) -> None:
        self.bins_per_axis = checks.whole("bins_per_axis", bins_per_axis, 1)
        self._needs_dim = self.bins_per_axis > 1
        super().__init__(n_arms, dim, seed, **ranges)
        self._lay_grid(self.bins_per_axis)

    def _chances(self, x: Array, available: Array) -> Array:
        arms = self._records(x)
        return chances.of_beta_scores(
            1 + arms["total"], 1 + arms["count"] - arms["total"], available
        )
