"""The (covariate, arm, reward) samples that an agent keeps."""

from typing import NamedTuple

import numpy as np

from agents.core import checks
from agents.core.base import State, require, stored
from agents.core.checks import Array


class Samples(NamedTuple):
    xs: Array
    arms: Array
    rewards: Array


class Memory:
    """Keeps every sample up to `capacity`, and from then on a uniform subset (a reservoir)."""

    def __init__(self, dim: int, n_arms: int, capacity: int) -> None:
        self.seen = 0
        self.capacity = capacity
        self._n_arms = n_arms
        self._rows = Samples(np.empty((0, dim)), np.empty(0, np.int64), np.empty(0))

    def __len__(self) -> int:
        return min(self.seen, self.capacity)

    @property
    def samples(self) -> Samples:
        return Samples(*(column[: len(self)] for column in self._rows))

    def add(self, x: Array, arm: int, reward: float, rng: np.random.Generator) -> None:
        row = self.seen if self.seen < self.capacity else int(rng.random() * (self.seen + 1))
        if row < self.capacity:
            if row == len(self._rows.arms):
                size = min(max(64, 2 * row), self.capacity)
                self._rows = Samples(*(np.resize(c, (size, *c.shape[1:])) for c in self._rows))
            self._rows.xs[row], self._rows.arms[row], self._rows.rewards[row] = x, arm, reward
        self.seen += 1

    def state(self) -> State:
        columns = {f"memory_{key}": value for key, value in self.samples._asdict().items()}
        return columns | {"memory_seen": np.array(self.seen, np.int64)}

    def restore(self, state: State) -> None:
        self.seen = int(stored(state, "memory_seen", np.int64))
        require(0 <= self.seen <= checks.MAX_HORIZON, "the number of samples is impossible")
        dim, size = self._rows.xs.shape[1], len(self)
        self._rows = Samples(
            checks.covariates(stored(state, "memory_xs", np.float64, size, dim), dim),
            checks.arms(stored(state, "memory_arms", np.int64, size), size, self._n_arms),
            checks.rewards(stored(state, "memory_rewards", np.float64, size), size),
        )
