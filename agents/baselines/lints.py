"""Linear Thompson sampling."""

from agents.core import checks
from agents.core.checks import Array
from agents.core.ridge import RidgeAgent


class LinTS(RidgeAgent):
    """Fits a linear model for each arm, and pulls the best under a draw from N(θ, scale²·A⁻¹).

    Only the draw's value at the covariate matters, so that is what is drawn.

    >>> agent = LinTS(n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[1.0]] * 40, arms=[0, 1] * 20, rewards=[0, 1] * 20)
    >>> agent.act([1.0])
    1

    Reference: Agrawal and Goyal (2013), with disjoint models.
    """

    name = "lints"

    def __init__(
        self,
        n_arms: int,
        dim: int,
        scale: float = 0.25,
        ridge: float = 1.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(n_arms, dim, ridge, seed)
        self.scale = checks.positive("scale", scale, or_zero=True)

    def _choose(self, x: Array, available: Array) -> int:
        means, widths = self._means_and_widths(x)
        draws = means + self.scale * widths * self._rng.standard_normal(self.n_arms)
        return self._best(draws, available)
