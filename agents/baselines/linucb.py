"""LinUCB."""

from typing import Unpack

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.ridge import RidgeAgent, Ridges, scored_by_fit
from agents.compiling.compiled import inlined
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


@inlined
def _score(ridges: Ridges, mean: float, width: float) -> float:
    return mean + ridges.option * width


class LinUCB(RidgeAgent):
    """Fits a linear model for each arm, and pulls the highest upper confidence bound.

    The features φ are (2x − 1, 1), for the covariate x scaled to [0, 1]. An arm's bound is θᵀφ +
    bonus·sqrt(φᵀA⁻¹φ), where θ holds the weights of its ridge regression and A = λI + Σ φφᵀ, summed
    over its pulls.

    Args:
        bonus: The width of the confidence bound.
        ridge: λ, the penalty on the squared weights.
        discount: Each reward multiplies the weight of all earlier ones by this factor, as in
            Russac, Vernade and Cappé (2019) without their second matrix. Below 1, a step costs
            n_arms·dim³.
        shared_dim: Where arms have features, how many of the first are the same for all arms. Their
            products with the other features are added to φ.

    >>> import agents
    >>> agent = agents.make("linucb", n_arms=2, dim=1, seed=0)
    >>> agent.update([1.0], arm=0, reward=1.0)
    >>> agent.estimate([1.0]).round(2).tolist()
    [0.83, 0.5]

    Reference: Li, Chu, Langford and Schapire (2010), with disjoint models.
    """

    name = "linucb"
    _tags = Tags(needs_bounds=False, extrapolates=True, arm_features=True, compiled=True)
    _search_space = {"bonus": "0.05..3", "ridge": "0.1..10"}
    _steps = scored_by_fit(name, _score)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        bonus: float = 0.5,
        ridge: float = 1.0,
        seed: int | None = None,
        discount: float = 1.0,
        shared_dim: int = 0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, ridge, seed, discount, None, shared_dim, **common)
        self.shared_dim = self._shared_dim
        self.bonus = checks.positive("bonus", bonus, or_zero=True)

    def _option(self) -> float:
        return self.bonus * self._scaler.spread

    def _scores(self, x: Array, available: Array) -> Scores:
        x = self._mapped(x)
        return Scores(self._means(x) + self._option() * self._widths(x))
