"""NeuralLinear."""

from typing import Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.scores import Scores
from agents.baselines.ridge import root, widths
from agents.neural.agent import FIRST_PULLS, TAGS, NeuralAgent
from agents.samples.memory import Samples
from agents.storage.state import Field
from covbandit_common import checks
from covbandit_common.checks import Array

_PRIOR_REWARDS = 12.0  # 2·a₀ = 2·b₀: the noise is first taken to be that of all the rewards


class NeuralLinear(NeuralAgent):
    """Thompson sampling on a Bayesian linear regression of a network's last hidden layer.

    Each arm has a normal-inverse-gamma posterior, which follows every reward and is worked out
    again whenever the network has been trained.

    Args:
        scale: The width of the draws; 1 is the posterior's own.
        ridge: The prior precision of the regression's weights.
        width: The units in each of the two hidden layers.
        learning_rate, train_steps: Adam's step size, and its steps in each round of training.

    >>> import agents
    >>> agent = agents.make("neural-linear", n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.5]] * 60, arms=[0, 1] * 30, rewards=[0, 1] * 30)
    >>> agent.estimate([0.5]).round(1).tolist()
    [0.0, 1.0]

    Reference: Riquelme, Tucker and Snoek (2018), not checked against the paper. Departures: the
    noise variance is not drawn, but is the posterior's scale ÷ its shape. Each arm is first pulled
    twice. Adam trains the network whenever the samples have grown by 10%. Rewards are standardised,
    but divided by at least half their range, or an eighth of the typical range of unbounded ones.
    """

    name = "neural-linear"
    _tags = TAGS
    _search_space = {"scale": "0.05..2", "learning_rate": "0.001..0.03"}
    _stored = (Field("inverses"), Field("weights"), Field("errors", least=0))
    _adjustable = (*NeuralAgent._adjustable, "scale", "ridge")

    def __init__(
        self,
        n_arms: int,
        dim: int,
        scale: float = 0.3,
        ridge: float = 1.0,
        width: int = 64,
        learning_rate: float = 0.003,
        train_steps: int = 100,
        seed: int | None = None,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, width, learning_rate, train_steps, seed, False, **common)
        self.scale = checks.positive("scale", scale, or_zero=True)
        self.ridge = checks.positive("ridge", ridge)
        n_bytes = 8 * self._n_models * (self.width + 1) ** 2
        checks.fits_in_memory("the arms' covariances", n_bytes, "use fewer arms or a lower width")
        self._inverses = np.tile(np.eye(self.width + 1) / self.ridge, (self._n_models, 1, 1))
        self._weights = np.zeros((self._n_models, self.width + 1))
        self._errors = np.zeros(self._n_models)  # 2·(b − b₀)

    def _scores(self, x: Array, available: Array) -> Scores:
        (*_, features, _), arms = self._activations(x)
        means = (self._weights[arms] * features).sum(axis=1)
        variances = (_PRIOR_REWARDS + self._errors[arms]) / (_PRIOR_REWARDS + self._counts[arms])
        noise = self.scale * np.sqrt(variances)
        if x.ndim == 2:
            return Scores(means, noise * features @ root(self._inverses[0]))
        untried = self._untried(x, available, FIRST_PULLS)
        return untried or Scores(means, noise * widths(features, self._inverses))

    def _estimate(self, x: Array) -> Array:
        (*_, features, _), arms = self._activations(x)
        return self._standard.outward((self._weights[arms] * features).sum(axis=1))

    def _follow(self, x: Array, arm: int, reward: float) -> None:
        features = self._activations(x)[0][-2][0]
        direction = self._inverses[arm] @ features
        error, variance = (
            self._standard.inward(reward) - self._weights[arm] @ features,
            1 + direction @ features,
        )
        self._weights[arm] += direction * error / variance
        self._inverses[arm] -= np.outer(direction, direction / variance)
        self._errors[arm] += error**2 / variance

    def _refit(self, samples: Samples) -> None:
        super()._refit(samples)
        for arm in np.unique(samples.arms):
            features = self._activations(samples.xs[samples.arms == arm])[0][-2]
            rewards = self._standard.inward(samples.rewards[samples.arms == arm])
            precision = features.T @ features + self.ridge * np.eye(self.width + 1)
            self._inverses[arm] = np.linalg.inv(precision)
            self._weights[arm] = self._inverses[arm] @ (rewards @ features)
            self._errors[arm] = abs(rewards @ (rewards - features @ self._weights[arm]))
