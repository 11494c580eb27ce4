"""The ranges that agents are told, for a problem and for any other env."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.problems.bounds import ANY, UNIT, Bounds

# Rewards have hard ends if the outer tenth at each end of their range holds 5% of them. It holds
# 10% of uniform rewards, and under 1% of normal ones.
_END_WIDTH, _MIN_SHARE_AT_AN_END = 0.1, 0.05
# Rewards inside [0, 1] that stay lower, or vary less, are in smaller units of their own.
_MIN_UNIT_HIGH, _MIN_UNIT_WIDTH = 0.5, 0.1


class Ranges(NamedTuple):
    """Finite ranges, under the names of the agents' keywords."""

    covariate_range: Bounds
    reward_range: Bounds
    unbounded: tuple[str, ...]  # "covariates" or "rewards", whose range is only an estimate
    reward_spread: float | None = None  # twice a reward's standard deviation ÷ the range, at most

    def keywords(self) -> dict[str, Any]:
        return {
            "covariate_range": tuple(self.covariate_range),
            "reward_range": tuple(self.reward_range),
            "unbounded": list(self.unbounded),
        } | ({"reward_spread": self.reward_spread} if self.reward_spread else {})


def find_ranges(
    covariates: Bounds, rewards: Bounds | None, sample: Callable[[], tuple[Array, Array]]
) -> Ranges:
    """Keep the declared ends that are finite, and estimate the others from a sample.

    `rewards` is None for an external env. It declares no range for them, and nothing holds it to
    its observation space, so both of its ranges are estimates.
    """
    if rewards is not None and covariates.is_finite and rewards.is_finite:
        return Ranges(covariates, rewards, ())
    xs, paid = sample()
    if rewards is not None:
        declared = {"covariates": covariates, "rewards": rewards}
        unbounded = tuple(name for name, bounds in declared.items() if not bounds.is_finite)
        return Ranges(_completed(covariates, xs), _completed(rewards, paid), unbounded)
    is_wrong = covariates.outside(xs).any(axis=0)
    space = Bounds(*(np.where(is_wrong, *ends) for ends in zip(ANY, covariates, strict=True)))
    space.warn_if_narrow("the observation space", xs)
    apparent = _apparent_bounds(paid)
    return Ranges(
        _completed(space, xs),
        apparent or _completed(ANY, paid),
        ("covariates", "rewards"),
        1.0 if apparent else None,
    )


def _completed(bounds: Bounds, sample: Array) -> Bounds:
    """Replace each infinite end by a round number just beyond the sample's."""
    least, most = sample.min(axis=0).astype(float), sample.max(axis=0).astype(float)
    step = _round_step(np.where(most > least, most - least, 2))
    low = np.where(np.isfinite(bounds.low), bounds.low, np.ceil(least / step - 1) * step)
    high = np.where(np.isfinite(bounds.high), bounds.high, np.floor(most / step + 1) * step)
    return Bounds(*(end if end.ndim else float(end) for end in (low, high)))


def _apparent_bounds(rewards: Array) -> Bounds | None:
    """The interval that the rewards seem to be confined to, or None if they have a tail."""
    values = np.unique(rewards).tolist()
    least, most, width = values[0], values[-1], values[-1] - values[0]
    if len(values) == 2:
        return Bounds(least, most)
    fills_unit = most > _MIN_UNIT_HIGH and width > _MIN_UNIT_WIDTH
    if least >= 0 and most <= 1 and (fills_unit or not width):
        return UNIT
    ends = rewards < least + _END_WIDTH * width, rewards > most - _END_WIDTH * width
    if min(end.mean() for end in ends) < _MIN_SHARE_AT_AN_END:
        return None
    step = _round_step(width)
    return Bounds(float(np.floor(least / step) * step), float(np.ceil(most / step) * step))


def _round_step(width: Any) -> Any:
    """The power of ten that goes into the width from 2 to 20 times."""
    return 10.0 ** np.floor(np.log10(width / 2))
