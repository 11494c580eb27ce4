"""Linear Thompson sampling."""

from typing import Unpack

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.ridge import RidgeAgent, Ridges, root, scored_by_fit
from agents.compiling.compiled import inlined
from agents.scaling.scaler import with_intercept
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array


@inlined
def _score(ridges: Ridges, mean: float, width: float) -> float:
    return mean + ridges.option * width * ridges.rng.standard_normal()


class LinTS(RidgeAgent):
    """Thompson sampling on a linear model for each arm.

    It draws each arm's weights from N(θ, scale²·A⁻¹), and pulls the arm that is best under them. θ
    holds the weights of the arm's ridge regression on the features φ = (2x − 1, 1), for the
    covariate x scaled to [0, 1]. A = λI + Σ φφᵀ, summed over the arm's pulls.

    Args:
        scale: The width of the draws.
        ridge: λ, the penalty on the squared weights.
        discount, shared_dim: As in `linucb`.

    >>> import agents
    >>> agent = agents.make("lints", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[1.0]] * 40, arms=[0, 1] * 20, rewards=[0, 1] * 20)
    >>> agent.act([1.0])
    1

    Reference: Agrawal and Goyal (2013), with disjoint models.
    """

    name = "lints"
    _tags = Tags(needs_bounds=False, extrapolates=True, arm_features=True, compiled=True)
    _search_space = {"scale": "0.02..1", "ridge": "0.1..10"}
    _steps = scored_by_fit(name, _score)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        scale: float = 0.25,
        ridge: float = 1.0,
        seed: int | None = None,
        discount: float = 1.0,
        shared_dim: int = 0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, ridge, seed, discount, None, shared_dim, **common)
        self.shared_dim = self._shared_dim
        self.scale = checks.positive("scale", scale, or_zero=True)

    def _option(self) -> float:
        return self.scale * self._scaler.spread

    def _scores(self, x: Array, available: Array) -> Scores:
        x = self._mapped(x)
        if x.ndim == 1:
            return Scores(self._means(x), self._option() * self._widths(x))
        return Scores(self._means(x), self._option() * with_intercept(x) @ root(self._inverses[0]))
