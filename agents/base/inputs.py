"""From the arguments of an agent's public methods to those of its hooks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.scaling.scaler import Scaler
from covbandit_common import checks
from covbandit_common.checks import Array

Decision = tuple[Array, Array]  # a scaled covariate, and flags for the available arms


class Inputs:
    """For a fixed set of arms, and one covariate a step."""

    def __init__(self, scaler: Scaler, n_arms: int) -> None:
        self.scaler, self._n_arms = scaler, n_arms
        self.every_arm = np.ones(n_arms, dtype=np.bool_)

    def is_batch(self, x: Any) -> bool:
        return checks.is_table(x)

    def decision(self, x: Any, mask: ArrayLike | None) -> Decision:
        available = self.every_arm if mask is None else checks.mask(mask, (self._n_arms,))
        return self.scaler.covariate(x), available

    def decisions(self, xs: Any, mask: Any) -> list[Decision]:
        points, masks = self.scaler.covariates(xs), self.every_arm
        shape = len(points), self._n_arms
        if mask is not None:
            masks = checks.mask(mask, shape if np.ndim(mask) == 2 else shape[1:])
        return list(zip(points, np.broadcast_to(masks, shape).copy(), strict=True))

    def sample(self, x: Any, arm: int, reward: float) -> tuple[Array, int, float]:
        scaler = self.scaler
        return scaler.covariate(x, True), checks.arm(arm, self._n_arms), scaler.reward(reward, True)

    def samples(self, xs: Any, arms: ArrayLike, rewards: ArrayLike) -> tuple[Any, Array, Array]:
        points = self.scaler.covariates(xs, learns=True)
        pulled = checks.arms(arms, len(points), self._n_arms)
        return points, pulled, self.scaler.rewards(rewards, len(points), learns=True)


class ArmFeatureInputs(Inputs):
    """For a row of features for each arm on offer. An arm is the index of its row.

    The number of rows may differ from step to step, also within a batch.
    """

    def is_batch(self, x: Any) -> bool:
        try:
            return np.ndim(x) == 3 or (np.ndim(x) == 1 and all(map(checks.is_table, x)))
        except ValueError:  # steps or rows of unequal length
            return all(map(checks.is_table, x))

    def decision(self, x: Any, mask: ArrayLike | None) -> Decision:
        rows = self._rows(x)
        return rows, np.ones(len(rows), bool) if mask is None else checks.mask(mask, (len(rows),))

    def decisions(self, xs: Any, mask: Any) -> list[Decision]:
        has_rows = mask is not None and np.iterable(mask) and all(map(np.ndim, mask))
        masks = mask if has_rows else [mask] * len(xs)
        if len(masks) != len(xs):
            raise ValueError(f"mask must have one row, or one for each of the {len(xs)} steps")
        return [self.decision(*pair) for pair in zip(xs, masks, strict=True)]

    def sample(self, x: Any, arm: int, reward: float) -> tuple[Array, int, float]:
        rows = self._rows(x, learns=True)
        return rows, checks.arm(arm, len(rows)), self.scaler.reward(reward, learns=True)

    def samples(self, xs: Any, arms: ArrayLike, rewards: ArrayLike) -> tuple[Any, Array, Array]:
        offers = [self._rows(x, learns=True) for x in xs]
        pulled = checks.arms(arms, len(offers), max(map(len, offers), default=1))
        for rows, arm in zip(offers, pulled.tolist(), strict=True):
            checks.arm(arm, len(rows))
        return offers, pulled, self.scaler.rewards(rewards, len(offers), learns=True)

    def _rows(self, x: Any, learns: bool = False) -> Array:
        if not checks.is_table(x):
            raise ValueError(f"x must have a row for each arm, got shape {np.shape(x)}")
        if not len(rows := self.scaler.covariates(x, learns)):
            raise ValueError("x must have a row for each arm, got none")
        return rows
