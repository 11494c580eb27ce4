"""The hooks that an algorithm supplies. There is one set of them, for all agents."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import final

import numpy as np

from agents.base.scores import Scores
from agents.storage.state import Stateful
from covbandit_common.checks import Array

_UNRESOLVED = 1e-4  # for a pull whose probability is too small for a numerical method to see


class Policy(Stateful, ABC):
    """An algorithm supplies `_learn`, `_estimate`, and `_scores` or else its own `_choose`.

    A hook's arguments have been checked and scaled. `x` is one covariate; where arms have features,
    it has a row for each arm, and the model of arm 0 serves them all. `available` flags the arms
    that may be pulled.
    """

    _rng: np.random.Generator

    @abstractmethod
    def _learn(self, x: Array, arm: int, reward: float) -> None: ...

    def _estimate(self, x: Array) -> Array:
        """Every arm's mean, on the scale of the rewards that `_learn` is given."""
        raise NotImplementedError

    def _scores(self, x: Array, available: Array) -> Scores:
        """Needed for arms with features, and by the two hooks that follow."""
        raise NotImplementedError

    def _choose(self, x: Array, available: Array) -> int:
        return int(self._scores(x, available).order(available, self._rng)[0])

    def _probabilities(self, x: Array, available: Array) -> Array:
        """The distribution of what `_choose` would return."""
        return self._scores(x, available).probabilities(available)

    @final
    def _decide(self, x: Array, available: Array, floor: float) -> tuple[int, float]:
        """A random arm goes through `_choose` as the only one available, so it counts as pulled."""
        own, arms = self._probabilities(x, available), np.flatnonzero(available)
        random_share = floor * len(arms)
        if floor and self._rng.random() < random_share:
            available = np.arange(len(available)) == self._rng.choice(arms)
        arm = self._choose(x, available)
        probability = min((1 - random_share) * own.item(arm) + floor, 1.0) or _UNRESOLVED
        if floor:
            self._correct_propensity(x, arm, probability)
        return arm, probability

    def _correct_propensity(self, x: Array, arm: int, probability: float) -> None:
        """The decision just made had this probability. For an algorithm that weights by it."""

    def _rank(self, x: Array, available: Array, count: int) -> list[int]:
        if x.ndim == 2:
            return self._scores(x, available).order(available, self._rng)[:count].tolist()
        return self._choose_in_turn(x, available, count)

    @final
    def _choose_in_turn(self, x: Array, available: Array, count: int) -> list[int]:
        ranked, left = [], available.copy()
        for _ in range(count):
            ranked.append(self._choose(x, left.copy()))
            left[ranked[-1]] = False
        return ranked

    def _learn_batch(self, xs: Sequence[Array] | Array, arms: Array, rewards: Array) -> None:
        for x, arm, reward in zip(xs, arms.tolist(), rewards.tolist(), strict=True):
            self._learn(x, arm, reward)

    def _play_block(self, xs: Array, rewards: Array) -> Array:
        """Alternate `_choose` and `_learn`, and return the arms. Only a compiled agent needs it.

        `rewards` has a column for each arm, but only the pulled arm's entry is read.
        """
        raise NotImplementedError

    def _check_room(self, steps: int) -> None:
        """Refuse a batch in advance if it could pass a memory limit halfway."""

    def _withdraw(self, x: Array, arm: int) -> None:
        """Forget the decision just made, which was not carried out."""

    def _in_play(self, x: Array) -> Array:
        """Flags for the arms that the agent still considers at `x`."""
        estimates = self._estimate(x)
        return estimates == estimates.max()

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        """The answer of `predict`."""
        arms = np.flatnonzero(self._in_play(x) & available)
        if not len(arms):
            arms, deterministic = np.flatnonzero(available), True
        if len(arms) == 1:
            return int(arms[0])
        return int(
            arms[self._estimate(x)[arms].argmax()] if deterministic else np.random.choice(arms)
        )


def rows_and_models(x: Array) -> tuple[Array, slice]:
    """One row for every arm's model, or a row for each arm and the one shared model."""
    return (x[None], slice(None)) if x.ndim == 1 else (x, slice(1))


def row_and_model(x: Array, arm: int) -> tuple[Array, int]:
    """The covariate that a pull teaches about, and which arm's model it teaches."""
    return (x, arm) if x.ndim == 1 else (x[arm].copy(), 0)
