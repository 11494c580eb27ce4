"""Steps that visit a table's rows. A row's rewards stand for the arms' means."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.game import Block, Source
from covbandit_env.problems.bounds import UNIT, Bounds
from covbandit_env.problems.laws import RewardLaw


@dataclass(frozen=True, eq=False)
class Rows(Source):
    table: Any
    dim: int
    n_arms: int
    rewards: RewardLaw
    visits: str = "shuffled"  # or "resampled", with replacement; or "in order"

    covariates, bounds, has_rows = "rows", UNIT, True

    @classmethod
    def of(cls, table: Any) -> Self:
        law = RewardLaw("noiseless", bounds=Bounds(*table.reward_range))
        return cls(table, table.scaling.dim, len(table.scaling.arm_names), law)

    @property
    def length(self) -> int:
        return len(self.table.outcomes)

    @property
    def arm_names(self) -> tuple[str, ...]:
        return self.table.scaling.arm_names

    def notes(self, name: str, horizon: int | None) -> list[str]:
        if horizon is None:
            lines = self.table.summary.splitlines()
            warned = [line for line in lines if line.startswith("Warning: ")]
            return [line.removeprefix("Warning: ") for line in warned]
        if self.visits == "resampled" or horizon <= self.length:
            return []
        if self.visits == "in order":
            raise ValueError(
                f"{name} is played in order, so the horizon cannot pass its {self.length:,} rows"
            )
        return [
            f"{name} has {self.length:,} rows, fewer than the horizon of {horizon:,}: rows are "
            "resampled with replacement, so an agent can memorise them."
        ]

    def scaled_like(self, other: Self) -> Self:
        from covbandit_env.tables.alignment import aligned  # on first use: it brings pandas

        return replace(
            self, table=aligned(self.table, other.table), dim=other.dim, n_arms=other.n_arms
        )

    def with_shuffle(self, shuffle: Any) -> Self:
        if shuffle not in (True, False):
            raise ValueError(f"shuffle is true or false, got {shuffle!r}")
        return replace(self, visits="shuffled" if shuffle else "in order")

    def means(self, points: Array, steps: Array | int = 0) -> NoReturn:
        raise ValueError("a table knows its rewards at its own rows only, not as a function")

    def with_covariates(self, law: Any) -> NoReturn:
        raise ValueError("a table's covariates are its rows, so covariates cannot be set")

    def order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        if self.visits == "in order":
            return np.arange(horizon + 1, dtype=np.int32) % self.length
        if horizon > self.length or self.visits == "resampled":
            return None
        # The last observation of a whole pass is never played; it repeats the first.
        return np.resize(rng.permutation(self.length).astype(np.int32), horizon + 1)

    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        draws = rng.random((count, 2))
        draws[:, 0] = np.floor(draws[:, 0] * self.length) if rows is None else rows
        return draws

    def realise(self, draws: Array, steps: Array) -> Block:
        rows = draws[:, 0].astype(np.intp)
        means = self.table.outcomes[rows]
        if means.ndim == 1:  # classes are kept as numbers, not as a reward for every arm
            means = means[:, None] == np.arange(self.n_arms)
        means = np.asfortranarray(means, np.float64)
        return Block(self.table.covariates[rows], means, self.rewards.pay(means, draws))
