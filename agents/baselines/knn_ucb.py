"""k-nearest-neighbour UCB."""

import math

import numpy as np

from agents.core import checks
from agents.core.base import UNKNOWN_MEAN, BaseAgent, State
from agents.core.checks import Array
from agents.core.compiled import compiled
from agents.core.memory import Memory


class KNNUCB(BaseAgent):
    """Averages each arm over the k nearest past covariates, with k chosen arm by arm.

    If N of the k nearest pulled the arm and the farthest lies at distance r, the uncertainty is
    sqrt(θ log t / N) + φ·r. Each arm takes the k of least uncertainty, and the highest mean +
    uncertainty is pulled. A step sorts all past covariates, so it slows as the game goes on.

    Args:
        theta, phi: θ and a constant φ.

    >>> agent = KNNUCB(n_arms=2, dim=1, seed=0)
    >>> agent.update_batch([[0.1], [0.1]], arms=[0, 1], rewards=[0.0, 1.0])
    >>> agent.act([0.2])
    1

    Reference: Reeve, Mellor and Brown (2018).
    """

    name = "knn-ucb"

    def __init__(
        self, n_arms: int, dim: int, theta: float = 1.0, phi: float = 1.0, seed: int | None = None
    ) -> None:
        super().__init__(n_arms, dim, seed)
        self.theta = checks.positive("theta", theta)
        self.phi = checks.positive("phi", phi)
        self._memory = Memory(self.dim, self.n_arms, checks.MAX_BYTES // (8 * self.dim + 16))

    def _means_and_uncertainties(self, x: Array) -> tuple[Array, Array]:
        xs, arms, rewards = self._memory.samples
        bias = self.phi * _distances(xs, x)
        confidence = self.theta * math.log(self._memory.seen + 1)
        return _least_uncertain(np.argsort(bias), bias, arms, rewards, self.n_arms, confidence)

    def _choose(self, x: Array, available: Array) -> int:
        means, uncertainties = self._means_and_uncertainties(x)
        return self._best(means + uncertainties, available)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        self._memory.add(x, arm, reward, self._rng)

    def _estimate(self, x: Array) -> Array:
        return self._means_and_uncertainties(x)[0]

    def _state(self) -> State:
        return self._memory.state()

    def _restore(self, state: State) -> None:
        self._memory.restore(state)


@compiled
def _distances(xs: Array, x: Array) -> Array:
    squares = np.zeros(len(xs))
    for row in range(len(xs)):
        for axis in range(len(x)):
            squares[row] += (xs[row, axis] - x[axis]) ** 2
    return np.sqrt(squares)


@compiled
def _least_uncertain(
    nearest_first: Array, bias: Array, arms: Array, rewards: Array, n_arms: int, confidence: float
) -> tuple[Array, Array]:
    counts, totals = np.zeros(n_arms), np.zeros(n_arms)
    means, uncertainties = np.full(n_arms, UNKNOWN_MEAN), np.full(n_arms, np.inf)
    for row in nearest_first:
        arm = arms[row]  # for the other arms, this neighbour only widens the radius
        counts[arm] += 1
        totals[arm] += rewards[row]
        uncertainty = math.sqrt(confidence / counts[arm]) + bias[row]
        if uncertainty < uncertainties[arm]:
            means[arm], uncertainties[arm] = totals[arm] / counts[arm], uncertainty
    return means, uncertainties
