"""Steps whose means are a function of the covariates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.game import Block, Source
from covbandit_env.problems import laws
from covbandit_env.problems.laws import CovariateLaw, RewardLaw

_ONE = np.float64(1).view(np.uint64)


@dataclass(frozen=True, eq=False)
class Formula(Source):
    function: Callable[[Array], Any]
    dim: int
    n_arms: int
    covariates: CovariateLaw = "uniform"
    rewards: RewardLaw = RewardLaw("bernoulli")  # noqa: RUF009 (it is immutable)

    @classmethod
    def of(cls, function: Any, dim: int, n_arms: int | None) -> Self:
        if not callable(function):
            raise ValueError(f"means must be a function of (m, dim) covariates, got {function!r}")
        dim = checks.whole("dim", dim, 1, checks.MAX_DIM)
        if n_arms is None:
            shape = np.shape(function(points := probe(dim)))
            if len(shape) != 2 or shape[0] != len(points):
                raise ValueError(_wrong_shape(points, shape, "n_arms"))
            n_arms = shape[1]
        return cls(function, dim, checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS))

    def with_covariates(self, law: CovariateLaw) -> Self:
        if callable(law):
            laws.own_covariates(law, probe(self.dim))
        else:
            checks.one_of("covariates", law, laws.COVARIATE_LAWS)
        return replace(self, covariates=law)

    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        return laws.uniform_draws(rng, count, self.dim + 1)

    def realise(self, draws: Array) -> Block:
        law, uniform = self.covariates, draws[:, :-1]
        xs = (
            laws.own_covariates(law, uniform)
            if callable(law)
            else laws.COVARIATE_LAWS[law](uniform)
        )
        means = self.means(xs.astype(np.float64))
        return Block(xs, means, self.rewards.pay(means, draws))

    def means(self, points: Array) -> Array:
        # Column-major: NumPy is several times faster along a long axis than across a few arms.
        means = np.asfortranarray(self.function(points), dtype=np.float64)
        if means.shape != (len(points), self.n_arms):
            raise ValueError(_wrong_shape(points, means.shape, self.n_arms))
        if means.T.view(np.uint64).max(initial=0) <= _ONE:  # as bits, one pass checks both ends
            return means
        for row, arm in np.argwhere(~((means >= 0) & (means <= 1)))[:1]:
            raise ValueError(
                f"the means function must return values in [0, 1], but gave {means[row, arm]} "
                f"for arm {arm} at the covariate {points[row]}"
            )
        return means


def probe(dim: int) -> Array:
    """Its rows are a prime above the arm limit, so that a transposed answer cannot pass."""
    return np.random.default_rng(0).random((1009, dim))


def _wrong_shape(points: Array, shape: tuple[int, ...], n_arms: int | str) -> str:
    return (
        f"the means function must map covariates of shape {points.shape} to shape "
        f"({len(points)}, {n_arms}), but returned shape {shape}"
    )
