"""UCB on a logistic regression."""

from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.policy import rows_and_models
from agents.base.scores import Scores
from agents.baselines.refitting import RefittingAgent
from agents.baselines.ridge import checked_shared_dim, widths, with_products
from agents.samples.memory import Samples
from agents.scaling.scaler import with_intercept
from agents.storage.state import Field
from agents.tags import Tags
from covbandit_common import checks
from covbandit_common.checks import Array

_INTERCEPT_SHARE = 0.1  # of the ridge: a click rate of 1% lies far from even odds
_NEWTON_STEPS, _CONVERGED = 50, 1e-6


class LogisticUCB(RefittingAgent):
    """Fits a logistic regression for each arm, and pulls the highest upper confidence bound.

    It is made for rewards of 0 or 1, such as clicks. The features φ are (2x − 1, 1), for the
    covariate x scaled to [0, 1]. An arm's bound is θᵀφ + bonus·sqrt(φᵀH⁻¹φ), where θ holds its
    weights and H is the Hessian of its penalised log loss.

    Args:
        bonus: The width of the confidence bound, in standard errors of the log odds.
        ridge: The penalty on the squared weights. The intercept's is a tenth of it.
        shared_dim: As in `linucb`.

    >>> import agents
    >>> agent = agents.make("logistic-ucb", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.5]] * 200, arms=[0] * 200, rewards=[1, *[0] * 19] * 10)
    >>> agent.estimate([0.5]).round(2).tolist()
    [0.05, 0.5]

    Reference: UCB-GLM of Li, Lu and Zhou (2017), after Filippi, Cappé, Garivier and Szepesvári
    (2010), not checked against the papers. Departures: the width uses H in place of the design
    matrix, as Faury et al. (2020) do; there is no phase of random pulls; and θ is solved for
    whenever the samples have grown by a quarter, with one Newton step for each reward in between. A
    reward inside its range counts as a fraction of a click, and one beyond it is clipped.
    """

    name = "logistic-ucb"
    _tags = Tags(extrapolates=True, arm_features=True)
    _search_space = {"bonus": "0.1..3", "ridge": "0.03..3"}
    _adjustable = ("bonus",)
    _stored = (Field("inverses"), Field("weights"))
    _growth = 1.25

    def __init__(
        self,
        n_arms: int,
        dim: int,
        bonus: float = 1.0,
        ridge: float = 0.3,
        seed: int | None = None,
        shared_dim: int = 0,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.bonus = checks.positive("bonus", bonus, or_zero=True)
        self.ridge = checks.positive("ridge", ridge)
        self.shared_dim = checked_shared_dim(shared_dim, common.get("arm_dim"))
        width = len(self._features(np.zeros(self.dim)))
        n_bytes = 8 * self._n_models * width**2
        checks.fits_in_memory("the arms' covariances", n_bytes, "use fewer arms or covariates")
        self._penalty = self.ridge * np.diag([*[1.0] * (width - 1), _INTERCEPT_SHARE])
        self._inverses = np.tile(np.linalg.inv(self._penalty), (self._n_models, 1, 1))
        self._weights = np.zeros((self._n_models, width))

    def _features(self, x: Array) -> Array:
        return with_intercept(with_products(x, self.shared_dim))

    def _log_odds(self, x: Array) -> Array:
        rows, models = rows_and_models(x)
        return (self._weights[models] * self._features(rows)).sum(axis=1)

    def _scores(self, x: Array, available: Array) -> Scores:
        rows, models = rows_and_models(x)
        errors = widths(self._features(rows), self._inverses[models])
        return Scores(self._log_odds(x) + self.bonus * self._scaler.spread * errors)

    def _estimate(self, x: Array) -> Array:
        return _sigmoid(self._log_odds(x))

    def _follow(self, x: Array, arm: int, reward: float) -> None:
        features = self._features(x)
        mean, direction = _sigmoid(self._weights[arm] @ features), self._inverses[arm] @ features
        gain = direction / (1 + mean * (1 - mean) * (direction @ features))
        self._weights[arm] += gain * (reward - mean)
        self._inverses[arm] -= mean * (1 - mean) * np.outer(gain, direction)

    def _refit(self, samples: Samples) -> None:
        for arm in np.unique(samples.arms):
            pulled = samples.arms == arm
            features, rewards = self._features(samples.xs[pulled]), samples.rewards[pulled]
            weights = np.zeros(len(self._penalty))  # from 0, Newton's steps do not overshoot
            for _ in range(_NEWTON_STEPS):
                means = _sigmoid(features @ weights)
                hessian = (features.T * means * (1 - means)) @ features + self._penalty
                step = np.linalg.solve(
                    hessian, (rewards - means) @ features - self._penalty @ weights
                )
                weights += step
                if np.abs(step).max() < _CONVERGED:
                    break
            self._weights[arm], self._inverses[arm] = weights, np.linalg.inv(hessian)


def _sigmoid(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
