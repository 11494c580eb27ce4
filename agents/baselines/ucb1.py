"""UCB1."""

import math

import numpy as np

from agents.core.base import State
from agents.core.binned import BinnedAgent, average
from agents.core.checks import Array


class UCB1(BinnedAgent):
    """Pulls the arm of highest mean + sqrt(2 log t / n). It ignores the covariate.

    t counts the decisions made so far and n those for the arm, with or without their rewards,
    so a batch is spread over the arms. An untried arm comes first.

    >>> agent = UCB1(n_arms=3, seed=0)
    >>> sorted(agent.act(None) for _ in range(3))
    [0, 1, 2]

    Reference: Auer, Cesa-Bianchi and Fischer (2002).
    """

    name = "ucb1"
    _needs_dim = False

    def __init__(self, n_arms: int, dim: int | None = None, seed: int | None = None) -> None:
        super().__init__(n_arms, dim, seed)
        self._lay_grid(1)
        self._decisions = 0

    def _choose(self, x: Array, available: Array) -> int:
        arms = self._arms_at(x)
        issued = arms["issued"]
        bonus = np.sqrt(2 * math.log(max(self._decisions, 1)) / np.maximum(issued, 1))
        arm = self._best(np.where(issued > 0, average(arms) + bonus, np.inf), available)
        issued[arm] += 1
        self._decisions += 1
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        record = self._arms_at(x)[arm]
        self._decisions += int(record["count"] == record["issued"])  # a reward from a log
        super()._learn(x, arm, reward)

    def _withdraw(self, x: Array, arm: int) -> None:
        super()._withdraw(x, arm)
        self._decisions -= 1

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._decisions = int(self._bins.arms["issued"].sum())
