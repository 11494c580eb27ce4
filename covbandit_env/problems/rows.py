"""Steps that visit a table's rows. A row's rewards stand for the arms' means."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from covbandit_env.checks import Array
from covbandit_env.game import Block, Source
from covbandit_env.problems.bounds import UNIT
from covbandit_env.problems.laws import RewardLaw


@dataclass(frozen=True, eq=False)
class Rows(Source):
    table: Any
    dim: int
    n_arms: int
    rewards: RewardLaw
    visits: str = "shuffled"  # or "resampled", with replacement; or "in order"

    covariates, bounds, is_timed = "rows", UNIT, False

    def __len__(self) -> int:
        return len(self.table.outcomes)

    def with_covariates(self, law: Any) -> NoReturn:
        raise ValueError("a table's covariates are its rows, so covariates cannot be set")

    def order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        if self.visits == "in order":
            return np.arange(horizon + 1, dtype=np.int32) % len(self)
        if horizon > len(self) or self.visits == "resampled":
            return None
        # The last observation of a whole pass is never played; it repeats the first.
        return np.resize(rng.permutation(len(self)).astype(np.int32), horizon + 1)

    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        draws = rng.random((count, 2))
        draws[:, 0] = np.floor(draws[:, 0] * len(self)) if rows is None else rows
        return draws

    def realise(self, draws: Array, steps: Array) -> Block:
        rows = draws[:, 0].astype(np.intp)
        means = self.table.outcomes[rows]
        if means.ndim == 1:  # classes are kept as numbers, not as a reward for every arm
            means = means[:, None] == np.arange(self.n_arms)
        means = np.asfortranarray(means, np.float64)
        return Block(self.table.covariates[rows], means, self.rewards.pay(means, draws))
