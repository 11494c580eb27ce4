"""The (covariate, arm, reward) samples that an agent keeps."""

from typing import NamedTuple

import numpy as np

from agents.base import checks
from agents.base.archive import State, stored
from agents.base.checks import Array, require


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
        return samples_state(self.samples, self.seen)

    def restore(self, state: State) -> None:
        self._rows, self.seen = restore_samples(state, self._rows.xs.shape[1], self._n_arms)
        require(len(self._rows.arms) == len(self), "samples are missing")


def samples_state(samples: Samples, seen: int) -> State:
    columns = {f"memory_{key}": value for key, value in samples._asdict().items()}
    return columns | {"memory_seen": np.array(seen, np.int64)}


def restore_samples(state: State, dim: int, n_arms: int) -> tuple[Samples, int]:
    """The samples that were kept, and how many were seen."""
    xs = checks.covariates(stored(state, "memory_xs", np.float64, None, dim), dim)
    arms = checks.arms(stored(state, "memory_arms", np.int64, len(xs)), len(xs), n_arms)
    rewards = checks.rewards(stored(state, "memory_rewards", np.float64, len(xs)), len(xs))
    seen = int(stored(state, "memory_seen", np.int64))
    require(len(xs) <= seen <= checks.MAX_HORIZON, "the number of samples is impossible")
    return Samples(xs, arms, rewards), seen
