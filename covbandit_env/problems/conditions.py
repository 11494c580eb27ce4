"""What a game's seed decides beside covariates and noise: the arms on offer, and a random walk.

Each has a generator of its own, and adds a column for each arm to the source's draws. So the
covariates and the noise of a seed are the same with it and without it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.game import Stream
from covbandit_env.problems.bounds import Bounds


@dataclass(frozen=True)
class Walk:
    """After each step, every arm's mean moves by N(0, step²) (Sutton and Barto, Exercise 2.5)."""

    step: float

    def stream(self, seed: int, n_arms: int) -> Stream:
        """How far each arm has moved by each step."""
        return partial(self._walk_on, np.random.default_rng([seed, 1]), np.zeros(n_arms))

    def _walk_on(self, rng: np.random.Generator, position: Array, count: int) -> Array:
        moves = rng.normal(0, self.step, (count, len(position)))
        path = np.vstack([position, moves]).cumsum(axis=0)
        position[:] = path[-1]
        return path[:-1]

    def means(self, means: Array, moved: Array, bounds: Bounds) -> Array:
        """The walk is reflected at the finite ends of the rewards' range."""
        (low, high), free = bounds, means + moved
        if bounds.is_finite:
            folded = high - np.abs((free - low) % (2 * (high - low)) - (high - low))
            return np.where(bounds.outside(free), folded.clip(low, high), free)
        return np.where(free < low, 2 * low - free, np.where(free > high, 2 * high - free, free))


def offer_stream(seed: int, n_arms: int) -> Stream:
    return partial(_uniform, np.random.default_rng([seed, 2]), n_arms)


def _uniform(rng: np.random.Generator, n_arms: int, count: int) -> Array:
    return rng.random((count, n_arms))


def offered_means(means: Array, uniform: Array, probability: float) -> Array:
    """−∞ for an arm that is not on offer. The arm with the lowest draw always is."""
    is_offered = (uniform < probability) | (uniform == uniform.min(axis=1, keepdims=True))
    return np.asfortranarray(np.where(is_offered, means, -np.inf))
