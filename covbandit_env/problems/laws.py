"""How uniform draws become covariates and rewards."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.bounds import ANY, UNIT, Bounds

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


def _normal(uniform: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(np.maximum(uniform.astype(np.float64), 2**-25))  # a draw may be exactly 0


def covariates_of(law: CovariateLaw, uniform: Array, bounds: Bounds) -> Array:
    if isinstance(law, str) and law in _ON_THE_CUBE:
        points = _ON_THE_CUBE[law](uniform)
        if bounds.is_unit:
            return points
        stretched = bounds.low + (bounds.high - bounds.low) * points.astype(np.float64)
        return stretched.astype(np.float32)
    made = law(uniform.astype(np.float64)) if callable(law) else _normal(uniform)
    points = np.asarray(made, dtype=np.float32, order="C")
    if points.shape != uniform.shape or not bounds.as_float32().holds(points):
        seen = Bounds(points.min(initial=np.inf), points.max(initial=-np.inf))
        raise ValueError(
            f"the covariates function must map uniform draws of shape {uniform.shape} to finite "
            f"points in {bounds} (see covariate_range) of that shape, but gave shape "
            f"{points.shape} with values in {seen}"
        )
    return points


_ON_THE_CUBE: dict[Any, Callable[[Array], Array]] = {
    "uniform": np.ascontiguousarray,
    "skewed": _skewed,
}
COVARIATE_LAWS = (*_ON_THE_CUBE, "normal")


class RewardLaw(NamedTuple):
    name: Any  # or a user's function
    noise: float = 0.1
    bounds: Bounds = UNIT

    def but(self, name: Any, noise: float | None, bounds: Any = None) -> "RewardLaw":
        """A user's function and normal noise are unbounded, unless `bounds` are given."""
        if name is not None and not callable(name):
            checks.one_of("rewards", name, REWARD_LAWS)
        law = self if name is None else self._replace(name=name)
        if noise is not None:
            if law.name not in ("gaussian", "normal"):
                raise ValueError(f"noise needs rewards=normal or rewards=gaussian, not {law.name}")
            law = law._replace(noise=checks.positive("noise", noise))
        if bounds is not None:
            law = law._replace(bounds=Bounds.of("reward_range", bounds))
        elif callable(name) or name == "normal":
            law = law._replace(bounds=ANY)
        if law.name in ("bernoulli", "continuous") and not law.bounds.is_finite:
            raise ValueError(f"{law.name} rewards need a finite reward_range; try rewards='normal'")
        return law

    def pay(self, means: Array, draws: Array) -> Array:
        # One draw serves all arms, so the noise does not depend on which is pulled.
        law = _own if callable(self.name) else REWARD_LAWS[self.name]
        rewards = law(self, means, draws[:, -1:].astype(np.float64))
        if law in (_own, _unclipped) and not self.bounds.holds(rewards):
            value = rewards[self.bounds.outside(rewards)][0]
            raise ValueError(
                f"a reward must be finite and in reward_range {self.bounds}, got {value}"
            )
        return rewards

    def room(self, means: Array) -> Array:
        return np.minimum(means - self.bounds.low, self.bounds.high - means)


def _bernoulli(law: RewardLaw, means: Array, uniform: Array) -> Array:
    """Either end of the range."""
    if law.bounds.is_unit:
        return (uniform < means).view(np.uint8).astype(np.float64)  # quicker than from bool
    low, high = law.bounds
    return np.where(uniform < (means - low) / (high - low), high, low)


def _continuous(law: RewardLaw, means: Array, uniform: Array) -> Array:
    """Uniform on the widest interval around the mean that stays in the range."""
    return means + law.room(means) * (2 * uniform - 1)


def _gaussian(law: RewardLaw, means: Array, uniform: Array) -> Array:
    """The noise is clipped alike on both sides, which keeps the reward in range and its mean."""
    from scipy.special import ndtri

    room, noise = law.room(means), ndtri(uniform) if law.bounds.is_unit else _normal(uniform)
    return means + np.clip(law.noise * noise, -room, room)


def _unclipped(law: RewardLaw, means: Array, uniform: Array) -> Array:
    return means + law.noise * _normal(uniform)


def _own(law: RewardLaw, means: Array, uniform: Array) -> Array:
    """A step at a time, each with a generator of its own, so that blocks may be cut anywhere."""
    rng, rewards = np.random.default_rng(0), np.empty_like(means)
    start = rng.bit_generator.state
    for step, seed in enumerate((uniform[:, 0] * 2**32).tolist()):
        rng.bit_generator.state = start
        rng.bit_generator.advance(int(seed) * _STRIDE)  # type: ignore[attr-defined]
        paid = np.asarray(law.name(means[step : step + 1].copy(), rng), np.float64)
        if paid.size != means.shape[1]:
            raise ValueError(
                f"the rewards function must keep the means' shape, but gave {paid.shape}"
            )
        rewards[step] = paid.ravel()
    return rewards


_STRIDE = 0x9E3779B97F4A7C15  # odd: streams that lie a power of two apart would be alike
REWARD_LAWS: dict[str, Callable[[RewardLaw, Array, Array], Array]] = {
    "bernoulli": _bernoulli,
    "continuous": _continuous,
    "gaussian": _gaussian,
    "normal": _unclipped,
    "noiseless": lambda _, means, __: means,
}
