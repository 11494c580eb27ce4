"""How uniform draws become covariates and rewards."""

from collections.abc import Callable

import numpy as np

from covbandit_env.checks import Array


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


def _bernoulli(means: Array, uniform: Array) -> Array:
    return (uniform < means).astype(np.float64)


def _continuous(means: Array, uniform: Array) -> Array:
    """Uniform on the widest interval around the mean that stays in [0, 1]."""
    return means + np.minimum(means, 1 - means) * (2 * uniform - 1)


COVARIATE_LAWS: dict[str, Callable[[Array], Array]] = {
    "uniform": np.ascontiguousarray,
    "skewed": _skewed,
}
REWARD_LAWS: dict[str, Callable[[Array, Array], Array]] = {
    "bernoulli": _bernoulli,
    "continuous": _continuous,
    "noiseless": lambda means, _: means,
}
