"""`Problem`: the mean rewards, and the laws of covariates and rewards."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.problems.laws import COVARIATE_LAWS, REWARD_LAWS, own_covariates, uniform_draws

CovariateLaw = str | Callable[[Array], Array]
DEFAULT_HORIZON = 20_000
_ONE = np.float64(1).view(np.uint64)


class Block(NamedTuple):
    """Consecutive steps of a game, a row each."""

    covariates: Array
    means: Array
    rewards: Array


class Problem:
    """A bandit machine with covariates in [0, 1]^dim.

    Args:
        means: Maps covariates of shape (m, dim) to mean rewards in [0, 1] of shape (m, K).
        dim: The number of covariates.
        n_arms: K; read from the function's answer if not given.
        name: The label in tables and plots.
        beta, lipschitz: Declare |f(x) − f(y)| ≤ lipschitz·‖x − y‖^beta for every arm.
        alpha: Declare the margin exponent; `math.inf` if one arm is always best by a gap.
        covariates: "uniform"; "skewed" for the density ½ + x on each axis; or a function that
            maps (m, dim) uniform draws to covariates, each row from its own draws alone.
        rewards: "bernoulli", "continuous", "gaussian" or "noiseless".
        noise: The standard deviation of Gaussian rewards before clipping, 0.1 by default.

    >>> slope = Problem(lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]), dim=1)
    >>> slope.n_arms, slope.means([[0.25]]).tolist()
    (2, [[0.25, 0.75]])
    """

    noise = 0.1
    _remarks: tuple[str, ...] = ()

    def __init__(
        self,
        means: Callable[[Array], ArrayLike],
        *,
        dim: int,
        n_arms: int | None = None,
        name: str = "custom",
        beta: float | None = None,
        lipschitz: float | None = None,
        alpha: float | None = None,
        covariates: CovariateLaw = "uniform",
        rewards: str = "bernoulli",
        noise: float | None = None,
    ) -> None:
        if not callable(means):
            raise ValueError(f"means must be a function of (m, dim) covariates, got {means!r}")
        self._function = means
        self.name = str(name)
        self.dim = checks.whole("dim", dim, 1, checks.MAX_DIM)
        self.beta = None if beta is None else checks.positive("beta", beta, 1)
        self.lipschitz = None if lipschitz is None else checks.positive("lipschitz", lipschitz)
        self.alpha = alpha if alpha in (None, math.inf) else checks.positive("alpha", alpha)
        self._set_laws(covariates, rewards, noise)
        self.default_horizon = DEFAULT_HORIZON

        # A prime above the arm limit, so that a transposed answer cannot pass for a right one.
        probe = np.random.default_rng(0).random((1009, self.dim))
        if n_arms is None:
            shape = np.shape(means(probe.copy()))
            if len(shape) != 2 or shape[0] != len(probe):
                raise ValueError(_wrong_shape(probe, shape, "n_arms"))
            n_arms = shape[1]
        self.n_arms = checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS)
        self.arm_names = tuple(f"arm {arm}" for arm in range(self.n_arms))
        self._refuse_impossible_margin(self._checked_means(probe))

    @staticmethod
    def from_table(source: Any, label: Any = None, **options: Any) -> "TableProblem":
        """Make a problem from a file or a DataFrame.

        Name either the `label` column (one arm a class) or `reward_columns` (one for each arm).
        `docs/data.md` lists the options. The result also has a `summary` and a `scaling`.
        """
        from covbandit_env.tables import table  # on first use, because it brings pandas

        return TableProblem(table.from_table(source, label, options))

    @staticmethod
    def from_arrays(features: ArrayLike, outcomes: ArrayLike, **options: Any) -> "TableProblem":
        """Make a problem from (n, d) raw features, and n labels or (n, K) rewards."""
        from covbandit_env.tables import table

        return TableProblem(table.from_arrays(features, outcomes, options))

    def means(self, covariates: ArrayLike) -> Array:
        """The mean reward of every arm: (m, dim) covariates give (m, n_arms) means."""
        points = np.array(covariates, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.dim:
            raise ValueError(f"covariates must have shape (m, {self.dim}), got {points.shape}")
        if not ((points >= 0) & (points <= 1)).all():
            raise ValueError("covariates must lie in [0, 1] and not be NaN")
        return self._checked_means(points)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n_arms} arms, dim {self.dim}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # A problem never changes, and Gymnasium would copy a large table at every `make`.
        return self

    def _with_laws(
        self, covariates: CovariateLaw | None, rewards: str | None, noise: float | None
    ) -> Self:
        changed = copy.copy(self)
        changed._set_laws(covariates, rewards, noise)
        return changed

    def _set_laws(
        self, covariates: CovariateLaw | None, rewards: str | None, noise: float | None
    ) -> None:
        self.covariates: CovariateLaw
        if callable(covariates):
            own_covariates(covariates, np.random.default_rng(0).random((1009, self.dim)))
            self.covariates = covariates
        elif covariates is not None:
            self.covariates = checks.one_of("covariates", covariates, COVARIATE_LAWS)
        if rewards is not None:
            self.rewards = checks.one_of("rewards", rewards, REWARD_LAWS)
        if noise is not None:
            checks.one_of("rewards for the option noise:", self.rewards, ["gaussian"])
            self.noise = checks.positive("noise", noise)

    def _horizon_note(self, horizon: int) -> str | None:
        """What a user should know about a game of this length, if anything."""
        return None

    def _row_order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        """The order in which a game visits a table's rows, if it is settled in advance."""
        return None

    def _draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        """The randomness of `count` steps. Splitting a call in two gives the same numbers."""
        return uniform_draws(rng, count, self.dim + 1)

    def _realise(self, draws: Array) -> Block:
        law, uniform = self.covariates, draws[:, :-1]
        covariates = own_covariates(law, uniform) if callable(law) else COVARIATE_LAWS[law](uniform)
        return self._pay(covariates, self._checked_means(covariates.astype(np.float64)), draws)

    def _pay(self, covariates: Array, means: Array, draws: Array) -> Block:
        # One draw serves all arms, so the noise does not depend on which is pulled.
        uniform = draws[:, -1:].astype(np.float64)
        return Block(covariates, means, REWARD_LAWS[self.rewards](means, uniform, self.noise))

    def _checked_means(self, points: Array) -> Array:
        # Column-major: NumPy is several times faster along a long axis than across a few arms.
        means = np.asfortranarray(self._function(points), dtype=np.float64)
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

    def _refuse_impossible_margin(self, means: Array) -> None:
        if self.alpha is None or self.beta is None:
            return
        one_arm_always_best = (means == means.max(axis=1, keepdims=True)).all(axis=0).any()
        if not one_arm_always_best:
            require_possible_margin(self.alpha, self.beta, self.dim)


class TableProblem(Problem):
    """A game visits a table's rows, and a row's rewards stand for the arms' means.

    Attributes:
        summary: What was read, dropped or filled in, a line each.
        scaling: The fitted `Scaling`.
    """

    def __init__(self, table: Any) -> None:
        self.name, self.summary, self.scaling = table.name, table.summary, table.scaling
        self._covariates, self._outcomes = table.covariates, table.outcomes
        self.default_horizon, self.dim = table.covariates.shape
        self.arm_names = table.scaling.arm_names
        self.n_arms = len(self.arm_names)
        self.beta = self.lipschitz = self.alpha = None
        self.covariates, self.rewards = "rows", "noiseless"
        self._plot_columns = table.plot_columns
        warned = [line for line in self.summary.splitlines() if line.startswith("Warning: ")]
        self._remarks = tuple(line.removeprefix("Warning: ") for line in warned)

    def means(self, covariates: ArrayLike) -> Array:
        raise ValueError("a table knows its rewards at its own rows only, not as a function")

    def _with_laws(
        self, covariates: CovariateLaw | None, rewards: str | None, noise: float | None
    ) -> Self:
        if covariates is not None:
            raise ValueError("a table's covariates are its rows, so covariates cannot be set")
        return super()._with_laws(None, rewards, noise)

    def _horizon_note(self, horizon: int) -> str | None:
        if horizon <= self.default_horizon:
            return None
        return (
            f"{self.name} has {self.default_horizon:,} rows, fewer than the horizon of "
            f"{horizon:,}: rows are resampled with replacement, so an agent can memorise them."
        )

    def _row_order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        if horizon > self.default_horizon:
            return None
        # The last observation of a whole pass is never played; it repeats the first.
        return np.resize(rng.permutation(self.default_horizon).astype(np.int32), horizon + 1)

    def _draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        draws = rng.random((count, 2))
        draws[:, 0] = np.floor(draws[:, 0] * self.default_horizon) if rows is None else rows
        return draws

    def _realise(self, draws: Array) -> Block:
        rows = draws[:, 0].astype(np.intp)
        means = self._outcomes[rows]
        if means.ndim == 1:  # classes are kept as numbers, not as a reward for every arm
            means = means[:, None] == np.arange(self.n_arms)
        return self._pay(self._covariates[rows], np.asfortranarray(means, np.float64), draws)


def require_possible_margin(alpha: float, beta: float, dim: int) -> None:
    if alpha * beta > dim + 1e-9:
        raise ValueError(
            f"alpha * beta must be at most dim = {dim} for the best arm to change "
            f"(Perchet and Rigollet, 2013, Proposition 3.1), got {alpha:g} * {beta:g}"
        )


def _wrong_shape(points: Array, shape: tuple[int, ...], n_arms: int | str) -> str:
    return (
        f"the means function must map covariates of shape {points.shape} to shape "
        f"({len(points)}, {n_arms}), but returned shape {shape}"
    )
