"""`Problem`: a source of steps, and what is declared about it."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.game import Game
from covbandit_env.problems.formula import Formula, probe
from covbandit_env.problems.laws import CovariateLaw
from covbandit_env.problems.rows import Rows

DEFAULT_HORIZON = 20_000


class ProblemWarning(UserWarning):
    """One of a problem's `notes`."""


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

    beta: float | None = None
    lipschitz: float | None = None
    alpha: float | None = None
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
        formula = Formula.of(means, dim, n_arms).with_covariates(covariates)
        self._adopt(replace(formula, rewards=formula.rewards.but(rewards, noise)), str(name))
        self.beta = None if beta is None else checks.positive("beta", beta, 1)
        self.lipschitz = None if lipschitz is None else checks.positive("lipschitz", lipschitz)
        self.alpha = alpha if alpha in (None, math.inf) else checks.positive("alpha", alpha)
        sample = formula.means(probe(self.dim))
        one_arm_always_best = (sample == sample.max(axis=1, keepdims=True)).all(axis=0).any()
        if self.alpha and self.beta and not one_arm_always_best:
            checks.possible_margin(self.alpha, self.beta, self.dim)

    @staticmethod
    def from_table(source: Any, label: Any = None, **options: Any) -> "Problem":
        """Make a problem from a file or a DataFrame.

        Name either the `label` column (one arm a class) or `reward_columns` (one for each arm).
        `docs/data.md` lists the options. The result also has a `summary` and a `scaling`.
        """
        from covbandit_env.tables import table  # on first use, because it brings pandas

        return _of_table(table.from_table(source, label, options))

    @staticmethod
    def from_arrays(features: ArrayLike, outcomes: ArrayLike, **options: Any) -> "Problem":
        """Make a problem from (n, d) raw features, and n labels or (n, K) rewards."""
        from covbandit_env.tables import table

        return _of_table(table.from_arrays(features, outcomes, options))

    covariates = property(lambda self: self._source.covariates, doc="Their law, or 'rows'.")
    rewards = property(lambda self: self._source.rewards.name, doc="Their law.")
    noise = property(lambda self: self._source.rewards.noise, doc="Of Gaussian rewards.")
    summary = property(lambda self: self._source.table.summary, doc="How a table was read.")
    scaling = property(lambda self: self._source.table.scaling, doc="A table's `Scaling`.")

    def means(self, covariates: ArrayLike) -> Array:
        """The mean reward of every arm: (m, dim) covariates give (m, n_arms) means."""
        if self.covariates == "rows":
            raise ValueError("a table knows its rewards at its own rows only, not as a function")
        points = np.array(covariates, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.dim:
            raise ValueError(f"covariates must have shape (m, {self.dim}), got {points.shape}")
        if not ((points >= 0) & (points <= 1)).all():
            raise ValueError("covariates must lie in [0, 1] and not be NaN")
        return self._source.means(points)

    def game(self, horizon: int, seed: int | np.random.Generator) -> Game:
        """The game that `env.reset(seed=seed)` starts. Its `blocks()` hold every step."""
        return Game(self._source, horizon, np.random.default_rng(seed))

    def notes(self, horizon: int | None = None) -> list[str]:
        """What a user should know about the problem or, given a horizon, about such a game."""
        if horizon is None:
            return list(self._remarks)
        if self.covariates != "rows" or horizon <= len(self._source):
            return []
        return [
            f"{self.name} has {len(self._source):,} rows, fewer than the horizon of "
            f"{horizon:,}: rows are resampled with replacement, so an agent can memorise them."
        ]

    def fingerprint(self) -> str:
        """A hash of the games that it gives: of a whole table, or of a sample of a function."""
        digest = hashlib.sha256(repr((self.beta, self.lipschitz, self.arm_names)).encode())
        for block in self.game(self.default_horizon, 0).blocks():
            for part in block:
                digest.update(part.astype(np.float32).tobytes())  # last digits vary by processor
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n_arms} arms, dim {self.dim}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # A problem never changes, and Gymnasium would copy a large table at every `make`.
        return self

    def _adopt(self, source: Any, name: str) -> None:
        self._source, self.name, self.default_horizon = source, name, DEFAULT_HORIZON
        self.dim: int = source.dim
        self.n_arms: int = source.n_arms
        self.arm_names = tuple(f"arm {arm}" for arm in range(self.n_arms))

    def _with_laws(self, covariates: Any, rewards: Any, noise: float | None) -> Self:
        source = self._source if covariates is None else self._source.with_covariates(covariates)
        changed = copy.copy(self)
        changed._source = replace(source, rewards=source.rewards.but(rewards, noise))
        return changed

    def _settle_horizon(self, horizon: Any) -> int:
        steps = self.default_horizon if horizon is None else checks.whole("horizon", horizon, 1)
        for note in self.notes(steps):
            warnings.warn(note, ProblemWarning, stacklevel=3)
        return steps


def _of_table(table: Any) -> Problem:
    problem, names = Problem.__new__(Problem), table.scaling.arm_names
    problem._adopt(Rows(table, table.scaling.dim, len(names)), table.name)
    problem.default_horizon, problem.arm_names = len(table.outcomes), names
    warned = [line for line in table.summary.splitlines() if line.startswith("Warning: ")]
    problem._remarks = tuple(line.removeprefix("Warning: ") for line in warned)
    return problem
