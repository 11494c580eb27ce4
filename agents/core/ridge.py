"""One ridge regression for each arm, updated a reward at a time."""

import numpy as np

from agents.core import checks
from agents.core.base import BaseAgent, State, require, stored
from agents.core.checks import Array


class RidgeAgent(BaseAgent):
    """Regresses reward − ½ on the features (2x − 1, 1)."""

    def __init__(self, n_arms: int, dim: int, ridge: float, seed: int | None) -> None:
        super().__init__(n_arms, dim, seed)
        self.ridge = checks.positive("ridge", ridge)
        width = len(self._features(np.zeros(self.dim)))
        n_bytes = 8 * self.n_arms * width**2
        checks.fits_in_memory("the arms' covariances", n_bytes, "use fewer arms or covariates")
        self._inverses = np.tile(np.eye(width) / self.ridge, (self.n_arms, 1, 1))
        self._weights = np.zeros((self.n_arms, width))

    def _features(self, x: Array) -> Array:
        return np.append(2 * x - 1, 1)

    def _means_and_widths(self, x: Array) -> tuple[Array, Array]:
        """θᵀφ and sqrt(φᵀA⁻¹φ) for each arm."""
        features = self._features(x)
        squared_widths = ((self._inverses @ features) * features).sum(axis=1)
        # Row by row, so that arms in the same state tie exactly.
        means = 0.5 + (self._weights * features).sum(axis=1)
        return means, np.sqrt(np.maximum(squared_widths, 0))

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        features = self._features(x)
        direction = self._inverses[arm] @ features
        scale = 1 + direction @ features
        self._weights[arm] += direction * (reward - 0.5 - self._weights[arm] @ features) / scale
        self._inverses[arm] -= np.outer(direction, direction / scale)  # Sherman–Morrison

    def _estimate(self, x: Array) -> Array:
        return self._means_and_widths(x)[0].clip(0, 1)

    def _recommend(self, x: Array, deterministic: bool) -> int:
        return int(self._means_and_widths(x)[0].argmax())  # clipping would make false ties

    def _state(self) -> State:
        return {"inverses": self._inverses, "weights": self._weights}

    def _restore(self, state: State) -> None:
        self._inverses = stored(state, "inverses", np.float64, *self._inverses.shape)
        self._weights = stored(state, "weights", np.float64, *self._weights.shape)
        require(self._inverses.diagonal(axis1=1, axis2=2) >= 0, "a variance is negative")
