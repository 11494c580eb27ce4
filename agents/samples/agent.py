"""What our own agents share: they keep their samples, learn their scales, and allow for delay."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Unpack, cast

import numpy as np

from agents.base.agent import BaseAgent, Common
from agents.base.policy import Policy, row_and_model, rows_and_models
from agents.samples.history import History
from agents.scaling.adaptive import AdaptiveScaler
from agents.storage.state import Part
from covbandit_common.checks import Array

_LEAST_PULLS = 3.0  # times ∛t, for up to five arms: a region may hide a large reward
_OWED_SHARE = 0.25  # of an even share: signs of large rewards raise those pulls no further


class SampleAgent(BaseAgent):
    """Its hooks call those of a learner, with the user's covariates and rewards in [0, 1].

    Whenever a scale changes, a new learner is started and shown every sample.
    """

    _stored = (Part("_history"), Part("_learner"))
    _n_notes: ClassVar[int] = 0

    def __init__(
        self, n_arms: int, dim: int | None = None, seed: int | None = None, **common: Unpack[Common]
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        scaler = cast(AdaptiveScaler, self._scaler)
        self._history = History(scaler, self._n_models, self.dim, self._n_notes)
        self._learner = self._new_learner()

    @abstractmethod
    def _new_learner(self) -> Policy:
        """Its `_learn` adds each sample to the history's scaled ones, with its notes."""

    def _choose(self, x: Array, available: Array) -> int:
        history, arm = self._history, self._learner._choose(x, self._owed(x, available))
        row, model = row_and_model(x, arm)
        history.issued[model] += 1
        history.pending.add(row, model)
        for silent in history.pending.overdue(next_row=history.raw.size):
            self._take(*silent, 0.0)
        return arm

    def _probabilities(self, x: Array, available: Array) -> Array:
        return self._learner._probabilities(x, self._owed(x, available))

    def _rank(self, x: Array, available: Array, count: int) -> list[int]:
        return self._choose_in_turn(x, available, count)

    def _estimate(self, x: Array) -> Array:
        means = self._learner._estimate(x)
        return self._history.scaler.reward_scale.outward(means, rows_and_models(x)[1])

    def _owed(self, x: Array, available: Array) -> Array:
        """The available arms that have too few pulls to rule out a large reward, or else all."""
        history = self._history
        if history.pending.is_binary or x.ndim == 2 or not history.covariates_vary:
            return available
        scale, count = history.scaler.reward_scale, history.raw.size
        least = _LEAST_PULLS * min(1, 5 / self.n_arms) ** 2 * count ** (1 / 3)
        # A large reward is likelier after rewards of many sizes, and far likelier after an outlier.
        wanted = least * (1 + scale.is_graded + 4 * (scale.held[1] > 1))
        affordable = max(least, _OWED_SHARE * count / self.n_arms)
        owed = available & (history.issued < np.minimum(wanted, affordable))
        return owed if np.count_nonzero(owed) else available

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        history, (x, arm) = self._history, row_and_model(x, arm)
        row = history.pending.settle(x, arm, reward)
        if row is None:
            self._take(x, arm, reward)
        elif reward and row < history.raw.size:  # presumed wrongly: the next refit has it right
            history.raw.samples.rewards[row] = reward
            scaled = history.scaler.reward_scale.inward(np.array(reward))
            history.scaled.samples.rewards[row] = scaled

    def _learn_batch(self, xs: Sequence[Array] | Array, arms: Array, rewards: Array) -> None:
        """In a fixed shuffle, since a log may be sorted by anything."""
        raw = self._history.raw
        order = np.random.default_rng(raw.size).permutation(len(arms))
        pulls = [row_and_model(xs[row], arms[row]) for row in order]
        if not pulls:
            return
        batch = *map(np.array, zip(*pulls, strict=True)), rewards[order]
        if len(order) > raw.size and not raw.is_full:
            self._refit(*map(np.concatenate, zip(raw.samples[:3], batch, strict=True)))
        super()._learn_batch(*batch)

    def _take(self, x: Array, arm: int, reward: float) -> None:
        history = self._history
        scale, raw, has_room = history.scaler.reward_scale, history.raw, not history.raw.is_full
        history.add(x, arm, reward)
        is_due = history.scaler.is_refit_due(x, reward, raw.size) and has_room
        if not (is_due and self._refit(*raw.samples[:3])):
            self._learner._learn(x, arm, scale.take(arm, reward))
        if history.issued.item(arm) < scale.counts.item(arm):
            history.issued[arm] = scale.counts[arm]

    def _refit(self, xs: Array, arms: Array, rewards: Array) -> bool:
        """Check the scales against these samples, and return whether all were learned anew."""
        history = self._history
        if not history.scaler.refit(xs, arms, rewards):
            return False
        history.forget_scaled()
        learner = self._learner = self._new_learner()
        xs, arms, rewards, _ = history.raw.samples
        for x, arm, reward in zip(xs, arms.tolist(), rewards.tolist(), strict=True):
            learner._learn(x, arm, history.scaler.reward_scale.take(arm, reward))
        return True

    def _withdraw(self, x: Array, arm: int) -> None:
        x, arm = row_and_model(x, arm)
        self._history.pending.withdraw(x, arm)
        self._history.issued[arm] -= 1
        self._learner._withdraw(x, arm)
