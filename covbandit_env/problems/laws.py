"""How uniform draws become covariates and rewards."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from covbandit_env import checks
from covbandit_env.checks import Array

CovariateLaw = str | Callable[[Array], Array]


def uniform_draws(rng: np.random.Generator, rows: int, width: int) -> Array:
    """The numbers of `rng.random((rows, width), np.float32)`, for a stream of one width."""
    if width % 2:
        return rng.random((rows, width), dtype=np.float32)
    # NumPy takes 24 bits from each half of a 64-bit word. Whole arrays do that faster.
    halves = rng.bit_generator.random_raw(rows * width // 2).astype("<u8", copy=False).view("<u4")
    halves >>= 8
    return np.multiply(halves.view("<i4"), 2**-24, dtype=np.float32).reshape(rows, width)


def _skewed(uniform: Array) -> Array:
    """Give each axis the density ½ + x, by inverting its distribution function."""
    return (np.sqrt(1 + 8 * uniform) - 1) / 2


def _bernoulli(means: Array, uniform: Array, _: float) -> Array:
    return (uniform < means).astype(np.float64)


def _continuous(means: Array, uniform: Array, _: float) -> Array:
    """Uniform on the widest interval around the mean that stays in [0, 1]."""
    return means + np.minimum(means, 1 - means) * (2 * uniform - 1)


def _gaussian(means: Array, uniform: Array, deviation: float) -> Array:
    """The noise is clipped alike on both sides, which keeps the reward in [0, 1] and its mean."""
    from scipy.special import ndtri

    room = np.minimum(means, 1 - means)
    return means + np.clip(deviation * ndtri(uniform), -room, room)


def own_covariates(law: Callable[[Array], Array], uniform: Array) -> Array:
    """What a user's function makes of uniform draws."""
    points = np.asarray(law(uniform.astype(np.float64)), dtype=np.float32, order="C")
    if points.shape != uniform.shape or not ((points >= 0) & (points <= 1)).all():
        raise ValueError(
            f"the covariates function must map uniform draws of shape {uniform.shape} to points "
            f"in [0, 1] of that shape, but gave shape {points.shape} with values from "
            f"{points.min(initial=np.inf):g} to {points.max(initial=-np.inf):g}"
        )
    return points


COVARIATE_LAWS: dict[str, Callable[[Array], Array]] = {
    "uniform": np.ascontiguousarray,
    "skewed": _skewed,
}
REWARD_LAWS: dict[str, Callable[[Array, Array, float], Array]] = {
    "bernoulli": _bernoulli,
    "continuous": _continuous,
    "gaussian": _gaussian,
    "noiseless": lambda means, *_: means,
}


class RewardLaw(NamedTuple):
    name: str
    noise: float = 0.1

    def but(self, name: Any, noise: float | None) -> "RewardLaw":
        name = checks.one_of("rewards", self.name if name is None else name, REWARD_LAWS)
        if noise is not None:
            checks.one_of("rewards for the option noise:", name, ["gaussian"])
        return RewardLaw(name, self.noise if noise is None else checks.positive("noise", noise))

    def pay(self, means: Array, draws: Array) -> Array:
        # One draw serves all arms, so the noise does not depend on which is pulled.
        return REWARD_LAWS[self.name](means, draws[:, -1:].astype(np.float64), self.noise)
