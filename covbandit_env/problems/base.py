"""`Problem`: a source of steps, and what is declared about it."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.game import Block, Game
from covbandit_env.problems.bounds import Bounds
from covbandit_env.problems.formula import Formula
from covbandit_env.problems.laws import CovariateLaw, RewardLaw
from covbandit_env.problems.rows import Rows

DEFAULT_HORIZON = 20_000
_SAMPLED_STEPS = 5000  # for the typical ranges: enough to meet a reward that is rare


class ProblemWarning(UserWarning):
    """One of a problem's `notes`."""


class Problem:
    """A contextual bandit: the arms' mean rewards, and the laws of covariates and rewards.

    Args:
        means: Maps covariates of shape (m, dim) to mean rewards of shape (m, K).
        dim: The number of covariates.
        n_arms: K; read from the function's answer if not given.
        name: The label in tables and plots.
        beta, lipschitz: Declare |f(x) − f(y)| ≤ lipschitz·‖x − y‖^beta for every arm.
        alpha: Declare the margin exponent; `math.inf` if one arm is always best by a gap.
        covariates: "uniform" on their range; "skewed" for the density ½ + x on each axis of it;
            "normal" for standard normal ones; or a function that maps (m, dim) uniform draws to
            covariates, each row from its own draws alone.
        rewards: "bernoulli", "continuous", "gaussian" (clipped to the range), "normal" (not
            clipped) or "noiseless"; or a function of (means, rng) that draws them.
        noise: The standard deviation of Gaussian or normal rewards, 0.1 by default.
        covariate_range, reward_range: (low, high), where an end may be infinite. Covariates may
            have an entry an axis. By default (0, 1), but unbounded for normal laws and for a
            function of rewards.

    Raises:
        ValueError: If a function's answer has the wrong shape, is not finite or is out of range.

    >>> slope = Problem(lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]), dim=1)
    >>> slope.n_arms, slope.means([[0.25]]).tolist()
    (2, [[0.25, 0.75]])
    """

    beta: float | None = None
    lipschitz: float | None = None
    alpha: float | None = None
    _remarks: tuple[str, ...] = ()
    _redraw: Callable[[int], "Problem"] | None = None
    _typical: tuple[Bounds, Bounds] | None = None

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
        rewards: str | Callable[..., ArrayLike] = "bernoulli",
        noise: float | None = None,
        covariate_range: Any = None,
        reward_range: Any = None,
    ) -> None:
        law = RewardLaw("bernoulli").but(rewards, noise, reward_range)
        formula = Formula.of(means, dim, n_arms, covariates, covariate_range, law)
        self._adopt(formula, str(name))
        self.beta = None if beta is None else checks.positive("beta", beta, 1)
        self.lipschitz = None if lipschitz is None else checks.positive("lipschitz", lipschitz)
        self.alpha = alpha if alpha in (None, math.inf) else checks.positive("alpha", alpha)
        sample = formula.means(formula.probe())
        one_arm_always_best = (sample == sample.max(axis=1, keepdims=True)).all(axis=0).any()
        if self.alpha and self.beta and not one_arm_always_best:
            checks.possible_margin(self.alpha, self.beta, self.dim)
        if covariate_range is not None or reward_range is not None or callable(rewards):
            xs, _, paid = self._sample()
            if covariate_range is not None:
                formula.bounds.warn_of_sliver("covariate_range", xs.min(axis=0), xs.max(axis=0))
            law.bounds.warn_of_sliver("reward_range", paid.min(), paid.max())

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
    covariate_range = property(lambda self: tuple(self._source.bounds), doc="(low, high).")
    reward_range = property(lambda self: tuple(self._source.rewards.bounds), doc="(low, high).")
    summary = property(lambda self: self._source.table.summary, doc="How a table was read.")
    scaling = property(lambda self: self._source.table.scaling, doc="A table's `Scaling`.")

    def means(self, covariates: ArrayLike) -> Array:
        """The mean reward of every arm: (m, dim) covariates give (m, n_arms) means."""
        if self.covariates == "rows":
            raise ValueError("a table knows its rewards at its own rows only, not as a function")
        points = np.array(covariates, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.dim:
            raise ValueError(f"covariates must have shape (m, {self.dim}), got {points.shape}")
        if self._source.bounds.as_float32().outside(points.astype(np.float32)).any():
            raise ValueError(f"covariates must lie in {self._source.bounds} and not be NaN")
        return self._source.means(points)

    def declared(self) -> dict[str, Any]:
        """What agents may be told: the smoothness, and finite ranges.

        An unbounded range is cut to the values of a sample game, and named in `unbounded`.
        `lipschitz` is for covariates and rewards that are scaled to [0, 1].
        """
        ranges = {"covariates": self._source.bounds, "rewards": self._source.rewards.bounds}
        unbounded = [name for name, bounds in ranges.items() if not bounds.is_finite]
        if unbounded and self._typical is None:
            xs, _, paid = self._sample()
            self._typical = (
                ranges["covariates"].typical(xs),
                ranges["rewards"].typical(paid.ravel()),
            )
        covariates, rewards = self._typical or ranges.values()
        stretch = np.max(covariates.high - covariates.low) ** (self.beta or 1) / (
            rewards.high - rewards.low
        )
        facts = {"beta": self.beta, "lipschitz": self.lipschitz and float(self.lipschitz * stretch)}
        return facts | {
            "covariate_range": tuple(covariates),
            "reward_range": tuple(rewards),
            "unbounded": unbounded,
        }

    def for_run(self, seed: int) -> "Problem":
        """The problem that a comparison plays with this seed: itself, unless it is drawn anew."""
        if self._redraw is None:
            return self
        problem, _ = self._redraw(seed), self.declared()
        problem._typical = self._typical  # its own would betray its means
        return problem

    def game(self, horizon: int, seed: int | np.random.Generator) -> Game:
        """The game that `env.reset(seed=seed)` starts. Its `blocks()` hold every step."""
        return Game(self._source, horizon, np.random.default_rng(seed))

    def notes(self, horizon: int | None = None) -> list[str]:
        """What a user should know about the problem or, given a horizon, about such a game."""
        if horizon is None:
            return list(self._remarks)
        if getattr(self._source, "visits", None) != "shuffled" or horizon <= len(self._source):
            return []
        return [
            f"{self.name} has {len(self._source):,} rows, fewer than the horizon of "
            f"{horizon:,}: rows are resampled with replacement, so an agent can memorise them."
        ]

    def fingerprint(self) -> str:
        """A hash of the games that it gives: of a whole table, or of a sample of a function."""
        digest = hashlib.sha256(repr((self.beta, self.lipschitz, self.arm_names)).encode())
        if self._redraw or not (
            self._source.bounds.is_unit and self._source.rewards.bounds.is_unit
        ):
            digest.update(
                repr((bool(self._redraw), self.covariate_range, self.reward_range)).encode()
            )
        for block in self.game(
            len(self._source) if self.covariates == "rows" else self.default_horizon, 0
        ).blocks():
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
        if not (covariates is rewards is noise is None):
            changed._typical = None
            if self._redraw:
                changed._redraw = partial(_redrawn_with, self._redraw, covariates, rewards, noise)
        changed._source = replace(source, rewards=source.rewards.but(rewards, noise))
        return changed

    def _sample(self) -> Block:
        return Block(*map(np.concatenate, zip(*self.game(_SAMPLED_STEPS, 0).blocks(), strict=True)))

    def _observation_space(self) -> gym.spaces.Box:
        low, high = (np.full(self.dim, end, np.float32) for end in self.covariate_range)
        return gym.spaces.Box(low, high)

    def _settle_horizon(self, horizon: Any) -> int:
        steps = self.default_horizon if horizon is None else checks.whole("horizon", horizon, 1)
        for note in self.notes(steps):
            warnings.warn(note, ProblemWarning, stacklevel=3)
        return steps


def _redrawn_with(redraw: Callable[[int], Problem], *arguments: Any) -> Problem:
    *laws, seed = arguments
    return redraw(seed)._with_laws(*laws)


def _of_table(table: Any) -> Problem:
    problem, names = Problem.__new__(Problem), table.scaling.arm_names
    law = RewardLaw("noiseless", bounds=Bounds(*table.reward_range))
    problem._adopt(Rows(table, table.scaling.dim, len(names), law), table.name)
    problem.default_horizon, problem.arm_names = len(table.outcomes), names
    warned = [line for line in table.summary.splitlines() if line.startswith("Warning: ")]
    problem._remarks = tuple(line.removeprefix("Warning: ") for line in warned)
    return problem
