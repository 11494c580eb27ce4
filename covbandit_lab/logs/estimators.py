"""A policy's mean reward from a log, and whether the log can tell it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covbandit_common.checks import Array

_Z = 1.959964
_FEWEST_EFFECTIVE = 30
_SELDOM = 0.05  # of an even share: a logger that picks an arm less often hardly tries it there
_FEWEST_MATCHES = 10
_NEGLIGIBLE = 0.03  # a share of a policy's decisions
_DOMINATED = 2  # a few weights dominate if clipping them multiplies the effective sample by this
_IMAGINED = 1.5  # rows; with fewer, intervals on long-tailed revenue hold the truth too seldom
_ESTIMATED_VARIANCE = 1.5  # the scores do not show the error of estimated propensities
_MODEL_ERROR = 0.2  # by which estimated weights may be off; the reward model makes up for it


class Value(NamedTuple):
    value: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    ips: float = math.nan
    snips: float = math.nan
    effective_sample_size: float = math.nan
    note: str = ""
    lift: float = math.nan  # the value minus the log's own mean reward
    lift_ci_low: float = math.nan
    lift_ci_high: float = math.nan


@dataclass(frozen=True)
class Evidence:
    """A log, with a model's mean reward and the logger's chance for each (row, arm).

    A policy is an arm for each row, a probability for each (row, arm), or None for a random one.
    """

    arms: Array
    rewards: Array
    propensities: Array
    means: Array
    chances: Array
    is_estimated: bool = False  # whether the propensities are
    is_negated: bool = False  # whether the rewards are costs with their sign turned
    objection: str = ""  # why no policy can be scored

    def scores(self, policy: Array | None, rows: Array | slice = slice(None)) -> Array:
        """The doubly robust score of each row (Dudík, Langford and Li, 2011)."""
        surprises = self.rewards[rows] - _at(self.means[rows], self.arms[rows])
        return _at(self.means[rows], policy) + self._weights(policy, rows) * surprises

    def value(self, policy: Array | None, probes: Sequence[tuple[Array, Array]] = ()) -> Value:
        """`probes` are the picks of each fold's policy on the same rows, and those rows."""
        if self.objection:
            return Value(note=self.objection)
        weights = self._weights(policy, slice(None))
        cap = math.sqrt(len(weights))  # Ionides (2008)
        if _effective(np.minimum(weights, cap)) > _DOMINATED * _effective(weights):
            return self._clipped_value(policy, probes, cap)
        if doubt := self._doubt(policy, weights):
            return Value(effective_sample_size=_effective(weights), note=doubt)
        return self._estimate(policy, probes)

    def own_value(self) -> Value:
        mean, count = float(self.rewards.mean()), len(self.rewards)
        low, high = self._interval(self.rewards, np.ones(count), instability=0)
        value, low, high = self._within_range(mean, low, high)
        own = Value(value, low, high, ips=mean, snips=mean, effective_sample_size=count)
        return own._replace(lift=0.0, lift_ci_low=0.0, lift_ci_high=0.0)

    def _estimate(self, policy: Array | None, probes: Sequence[tuple[Array, Array]]) -> Value:
        # Each fold's policy learned from the others' noise, which can double the variance of the
        # part of the score in which the policies differ.
        probed = [self.scores(*probe) for probe in probes]
        instability = float(np.var(probed, axis=0, ddof=1).mean()) if probed else 0
        scores, weights = self.scores(policy), self._weights(policy, slice(None))
        paid, interval = weights * self.rewards, self._interval(scores, weights, instability)
        estimate = self._within_range(float(scores.mean()), *interval)
        plain, normalised = float(paid.mean()), float(paid.sum() / weights.sum())
        lift = estimate[0] - float(self.rewards.mean())
        ends = self._interval(scores, weights, instability, is_lift=True)
        return Value(
            value=estimate[0],
            ci_low=estimate[1],
            ci_high=estimate[2],
            ips=plain,
            snips=normalised,
            effective_sample_size=_effective(weights),
            lift=lift,
            lift_ci_low=min(ends[0], lift),
            lift_ci_high=max(ends[1], lift),
        )

    def _clipped_value(
        self, policy: Array | None, probes: Sequence[tuple[Array, Array]], cap: float
    ) -> Value:
        """The weight that clipping takes away could have met any reward (Bottou et al., 2013)."""
        is_random = policy is None or policy.ndim == 2
        least = (self._agreement(policy, slice(None)) if is_random else 1) / cap
        clipped = replace(self, propensities=np.maximum(self.propensities, least))
        weights = clipped._weights(policy, slice(None))
        lost = max(1 - weights.mean(), 0) + _Z * weights.std() / math.sqrt(len(weights))
        if doubt := self._doubt(policy, weights, is_clipped=True):
            return Value(effective_sample_size=_effective(weights), note=doubt)
        found, (lowest, highest) = clipped._estimate(policy, probes), self._range
        down, up = lost * (found.value - lowest), lost * (highest - found.value)
        value, low, high = self._within_range(found.value, found.ci_low - down, found.ci_high + up)
        found = found._replace(
            lift_ci_low=found.lift_ci_low - down, lift_ci_high=found.lift_ci_high + up
        )
        count = np.count_nonzero(self._weights(policy, slice(None)) > weights)
        note = f"{count:,} weight(s) clipped at {cap:,.0f}; the interval allows for that"
        return found._replace(value=value, ci_low=low, ci_high=high, note=note)

    def _weights(self, policy: Array | None, rows: Array | slice) -> Array:
        return self._agreement(policy, rows) / self.propensities[rows]

    def _agreement(self, policy: Array | None, rows: Array | slice) -> Array | float:
        """The probability that the policy gives each logged arm."""
        if policy is None:
            return 1 / self.means.shape[1]
        return policy == self.arms[rows] if policy.ndim == 1 else _at(policy, self.arms[rows])

    @cached_property
    def _is_seldom(self) -> Array:
        return self.chances < _SELDOM / self.chances.shape[1]

    @property
    def _range(self) -> tuple[float, float]:
        """Rewards that never vary are taken for clicks."""
        low, high = float(self.rewards.min()), float(self.rewards.max())
        return (low, high) if low < high else (-1, 0) if self.is_negated else (0, 1)

    def _within_range(self, value: float, low: float, high: float) -> tuple[float, float, float]:
        return tuple(np.clip([value, low, high], *self._range).tolist())

    def _interval(
        self, scores: Array, weights: Array, instability: float, is_lift: bool = False
    ) -> tuple[float, float]:
        """Each end imagines a few more rows with that extreme reward, as Agresti and Coull (1998).

        So a policy that met few of the rare or large rewards does not look certain. The lift
        pairs each row's score with its reward, so the noise that the two share cancels.
        """
        mean, count, effective = scores.mean(), len(scores), _effective(weights)
        reaches = np.abs(np.subtract(self._range, mean)) / (effective + _IMAGINED)
        if is_lift:  # it also moves if the logger's other pulls missed the opposite extreme
            missed = np.abs(np.subtract(self._range, self.rewards.mean())) / (count + _IMAGINED)
            reaches, scores = np.maximum(reaches, missed[::-1]), scores - self.rewards
        mean, ends = scores.mean(), []
        for sign, reach in zip((-1, 1), reaches, strict=True):
            variance = (scores.var(ddof=1) + instability) / count + _IMAGINED * reach**2
            variance *= _ESTIMATED_VARIANCE if self.is_estimated else 1
            ends.append(float(mean + sign * (_IMAGINED * reach + _Z * math.sqrt(variance))))
        return ends[0], ends[1]

    def _doubt(self, policy: Array | None, weights: Array, is_clipped: bool = False) -> str:
        unsupported = _at(self._is_seldom, policy).mean()
        matches = np.count_nonzero(weights[_at(self._is_seldom, self.arms)])
        if unsupported > _NEGLIGIBLE and matches < _FEWEST_MATCHES:
            return (
                f"in {unsupported:.0%} of the rows it picks an arm that the logger almost never "
                "tried at such covariates"
            )
        if (effective := _effective(weights)) < _FEWEST_EFFECTIVE:
            return f"the effective sample is only {effective:.0f} row(s)"
        # Where the logger could have picked whatever the policy does, the weights average 1.
        slack = _MODEL_ERROR if self.is_estimated else _NEGLIGIBLE
        excess = weights.mean() - 1  # clipping lowers it, and the interval allows for that
        if (excess if is_clipped else abs(excess)) > slack + 4 * weights.std() / math.sqrt(
            len(weights)
        ):
            return (
                f"its weights average {weights.mean():.2f}, not 1: the logger never tried some of "
                "its picks, or the propensities are wrong"
            )
        return ""


def _effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / max((weights**2).sum(), 1e-300))


def _at(by_arm: Array, policy: Array | None) -> Array:
    """Each row's mean under the policy."""
    if policy is None:
        return by_arm.mean(axis=1)
    if policy.ndim == 2:
        return (by_arm * policy).sum(axis=1)
    return by_arm[np.arange(len(policy)), policy]
