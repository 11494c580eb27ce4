"""A policy's mean reward from a log, and whether the log can tell it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covbandit_env.harness import Array

_Z = 1.959964
_FEWEST_EFFECTIVE = 30
_SELDOM = 0.05  # of an even share: a logger that picks an arm less often hardly tries it there
_FEWEST_MATCHES = 10
_NEGLIGIBLE = 0.03  # a share of a policy's decisions
_MODEL_ERROR = 0.2  # by which estimated weights may be off; the reward model makes up for it


class Value(NamedTuple):
    value: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    ips: float = math.nan
    snips: float = math.nan
    effective_sample_size: float = math.nan
    note: str = ""


@dataclass(frozen=True)
class Evidence:
    """A log, with a model's mean reward and the logger's chance for each (row, arm).

    A policy is an arm for each row, or None for a random one.
    """

    arms: Array
    rewards: Array
    propensities: Array
    means: Array
    chances: Array
    is_estimated: bool = False  # whether the propensities are

    def scores(self, policy: Array | None, rows: Array | slice = slice(None)) -> Array:
        """The doubly robust score of each row (Dudík, Langford and Li, 2011)."""
        surprises = self.rewards[rows] - _at(self.means[rows], self.arms[rows])
        return _at(self.means[rows], policy) + self._weights(policy, rows) * surprises

    def value(self, policy: Array | None, instability: float = 0.0) -> Value:
        """`instability` is variance a row that the scores do not show."""
        weights = self._weights(policy, slice(None))
        effective = float(weights.sum() ** 2 / max((weights**2).sum(), 1e-300))
        if doubt := self._doubt(policy, weights, effective):
            return Value(effective_sample_size=effective, note=doubt)
        scores, paid = self.scores(policy), weights * self.rewards
        error = math.sqrt((scores.var(ddof=1) + instability) / len(scores))
        estimate = self._with_interval(float(scores.mean()), error, effective)
        return Value(*estimate, float(paid.mean()), float(paid.sum() / weights.sum()), effective)

    def own_value(self) -> Value:
        mean, count = float(self.rewards.mean()), len(self.rewards)
        error = self.rewards.std(ddof=1) / math.sqrt(count)
        return Value(*self._with_interval(mean, error, count), mean, mean, count)

    def _weights(self, policy: Array | None, rows: Array | slice) -> Array:
        chance = 1 / self.means.shape[1] if policy is None else policy == self.arms[rows]
        return chance / self.propensities[rows]

    def _with_interval(self, mean: float, error: float, count: float) -> tuple[float, float, float]:
        """As Wilson's, so that a policy which met few of the rare rewards does not look certain."""
        low, high = self.rewards.min(), self.rewards.max()
        centre = mean + ((low + high) / 2 - min(max(mean, low), high)) * _Z**2 / (count + _Z**2)
        half_width = _Z * math.hypot(error, _Z * (high - low) / (2 * count))
        return mean, centre - half_width, centre + half_width

    def _doubt(self, policy: Array | None, weights: Array, effective: float) -> str:
        is_seldom = self.chances < _SELDOM / self.chances.shape[1]
        unsupported = _at(is_seldom, policy).mean()
        matches = np.count_nonzero(weights[_at(is_seldom, self.arms)])
        if unsupported > _NEGLIGIBLE and matches < _FEWEST_MATCHES:
            return (
                f"{unsupported:.0%} of its picks are arms that the logger all but never tried there"
            )
        if effective < _FEWEST_EFFECTIVE:
            return f"the effective sample is only {effective:.0f} row(s)"
        # Where the logger could have picked whatever the policy does, the weights average 1.
        slack = _MODEL_ERROR if self.is_estimated else _NEGLIGIBLE
        if abs(weights.mean() - 1) > slack + 4 * weights.std() / math.sqrt(len(weights)):
            return (
                f"its weights average {weights.mean():.2f}, not 1: the logger never tried some of "
                "its picks, or the propensities are wrong"
            )
        return ""


def _at(by_arm: Array, policy: Array | None) -> Array:
    return by_arm.mean(axis=1) if policy is None else by_arm[np.arange(len(policy)), policy]
