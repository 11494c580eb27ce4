"""Steps that show a row of features for each arm. One function of a row is its mean."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.game import Block
from covbandit_env.problems import laws
from covbandit_env.problems.formula import Formula


@dataclass(frozen=True, eq=False)
class ArmFeatures(Formula):
    shared_dim: int = 0  # so many leading features come from the same draws in every row

    has_arm_features = True

    def sharing(self, shared_dim: int) -> Self:
        return replace(self, shared_dim=checks.whole("shared_dim", shared_dim, 0, self.dim - 1))

    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        return laws.uniform_draws(rng, count, self.n_arms * self.dim + 1)

    def realise(self, draws: Array, steps: Array) -> Block:
        uniform = draws[:, :-1].reshape(len(draws), *self.shape).copy()
        uniform[:, :, : self.shared_dim] = uniform[:, :1, : self.shared_dim]
        rows = uniform.reshape(-1, self.dim)
        law = self.at(self.covariates, steps.repeat(self.n_arms), len(rows))
        xs = laws.covariates_of(law, rows, self.bounds).reshape(uniform.shape)
        means = self.means(xs.astype(np.float64), steps)
        return Block(xs, means, self.rewards.pay(means, draws))

    def means(self, points: Array, steps: Array | int = 0) -> Array:
        """(m, K, dim) features give (m, K) means, and (m, dim) features give (m, 1)."""
        rows = points.reshape(-1, self.dim)
        steps = np.broadcast_to(steps, len(points)).repeat(len(rows) // max(len(points), 1))
        means = np.asarray(self.at(self.function, steps, len(rows))(rows), np.float64)
        if means.shape != (len(rows),):
            raise ValueError(
                f"with arm_dim, the means function must map rows of shape {rows.shape} to shape "
                f"({len(rows)},), but returned shape {means.shape}"
            )
        return self.checked(np.asfortranarray(means.reshape(len(points), -1)), points)
