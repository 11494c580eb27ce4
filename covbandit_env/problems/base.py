"""`Problem`: a source of steps, and what is declared about it."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.game import Block, Game
from covbandit_env.problems.arm_features import ArmFeatures
from covbandit_env.problems.bounds import Bounds
from covbandit_env.problems.drift import KINDS, Drift
from covbandit_env.problems.formula import Formula
from covbandit_env.problems.laws import CovariateLaw, RewardLaw
from covbandit_env.problems.rows import Rows

DEFAULT_HORIZON = 20_000
VARIATIONS = (
    "covariates",
    "rewards",
    "noise",
    "drift",
    "drift_period",
    "shuffle",
)  # of any problem
_MOST_MARKS = 50  # more changes would blacken a plot
_SAMPLED_STEPS = 5000  # for the typical ranges: enough to meet a reward that is rare


class ProblemWarning(UserWarning):
    """One of a problem's `notes`."""


class Problem:
    """A contextual bandit: the arms' mean rewards, and the laws of covariates and rewards.

    Args:
        means: Maps covariates of shape (m, dim) to mean rewards of shape (m, K). If it has a
            second parameter `t`, it is also given each row's step, counted from 0.
        dim: The number of covariates.
        arm_dim: In place of `dim`, for arms with features. Each step then shows `n_arms` rows of
            so many features, and `means` maps (m, arm_dim) rows to m means.
        shared_dim: How many leading features are the same in all of a step's rows.
        changes: The steps at which a function of `t` changes, for plots to mark.
        n_arms: K; read from the function's answer if not given.
        name: The label in tables and plots.
        beta, lipschitz: Declare |f(x) − f(y)| ≤ lipschitz·‖x − y‖^beta for every arm.
        alpha: Declare the margin exponent; `math.inf` if one arm is always best by a gap.
        covariates: "uniform" on their range; "skewed" for the density ½ + x on each axis of it;
            "normal" for standard normal ones; or a function that maps (m, dim) uniform draws to
            covariates, each row from its own draws alone. It too may take `t`.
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
    _drift: Drift | None = None
    _changes: tuple[int, ...] = ()
    _remarks: tuple[str, ...] = ()
    _redraw: Callable[[int], "Problem"] | None = None
    _typical: tuple[Bounds, Bounds] | None = None

    def __init__(
        self,
        means: Callable[..., ArrayLike],
        *,
        dim: int | None = None,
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
        arm_dim: int | None = None,
        shared_dim: int = 0,
        changes: Iterable[int] = (),
    ) -> None:
        law = RewardLaw("bernoulli").but(rewards, noise, reward_range)
        if (dim is None) == (arm_dim is None) or (shared_dim and arm_dim is None):
            raise ValueError("give either dim, or arm_dim (and shared_dim) for arms with features")
        formula: Formula
        if dim is not None:
            formula = Formula.of(means, dim, n_arms, covariates, covariate_range, law)
        else:
            sizes = checks.whole("arm_dim", arm_dim, 1), checks.whole("n_arms", n_arms, 2)
            formula = replace(
                ArmFeatures.of(means, *sizes, covariates, covariate_range, law),
                shared_dim=checks.whole("shared_dim", shared_dim, 0, sizes[0] - 1),
            )
        self._changes = tuple(checks.whole("a step in changes", step, 1) for step in changes)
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

        shuffle = options.pop("shuffle", None)
        return _of_table(table.from_table(source, label, options))._varied(shuffle=shuffle)

    @staticmethod
    def from_arrays(features: ArrayLike, outcomes: ArrayLike, **options: Any) -> "Problem":
        """Make a problem from (n, d) raw features, and n labels or (n, K) rewards."""
        from covbandit_env.tables import table

        shuffle = options.pop("shuffle", None)
        return _of_table(table.from_arrays(features, outcomes, options))._varied(shuffle=shuffle)

    covariates = property(lambda self: self._source.covariates, doc="Their law, or 'rows'.")
    rewards = property(lambda self: self._source.rewards.name, doc="Their law.")
    noise = property(lambda self: self._source.rewards.noise, doc="Of Gaussian rewards.")
    covariate_range = property(lambda self: tuple(self._source.bounds), doc="(low, high).")
    reward_range = property(lambda self: tuple(self._source.rewards.bounds), doc="(low, high).")
    summary = property(lambda self: self._source.table.summary, doc="How a table was read.")
    scaling = property(lambda self: self._source.table.scaling, doc="A table's `Scaling`.")

    @property
    def arm_dim(self) -> int | None:
        """The features of an arm, if arms have any. `dim` is then the same."""
        return self.dim if self._source.has_arm_features else None

    @property
    def is_stationary(self) -> bool:
        """Whether neither its means nor its covariates are given a dependence on the step."""
        return not (self._drift or self._source.is_timed)

    def changes(self, horizon: int) -> list[int]:
        """The steps of such a game at which the means are known to change."""
        periods = range(self._drift.period, horizon, self._drift.period) if self._drift else ()
        return sorted({*periods[:_MOST_MARKS], *(step for step in self._changes if step < horizon)})

    def means(self, covariates: ArrayLike, t: int = 0) -> Array:
        """Every arm's mean reward at step `t`: (m, dim) covariates give (m, n_arms) means.

        For arms with features, the covariates have shape (m, n_arms, arm_dim).
        """
        if self.covariates == "rows":
            raise ValueError("a table knows its rewards at its own rows only, not as a function")
        points = np.array(covariates, dtype=np.float64)
        if points.shape[1:] != (shape := self._source.shape):
            wanted = ", ".join(map(str, ("m", *shape)))
            raise ValueError(f"covariates must have shape ({wanted}), got {points.shape}")
        if self._source.bounds.as_float32().outside(points.astype(np.float32)).any():
            raise ValueError(f"covariates must lie in {self._source.bounds} and not be NaN")
        steps = np.full(len(points), checks.whole("t", t, 0))
        return self._drifted(points, self._source.means(points, steps), steps)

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
        return (
            facts
            | {
                "covariate_range": tuple(covariates),
                "reward_range": tuple(rewards),
                "unbounded": unbounded,
            }
            | ({"arm_dim": self.dim} if self.arm_dim else {})
        )

    def for_run(self, seed: int) -> "Problem":
        """The problem that a comparison plays with this seed: itself, unless it is drawn anew."""
        if self._redraw is None:
            return self
        problem, _ = self._redraw(seed), self.declared()
        problem._typical = self._typical  # its own would betray its means
        return problem

    def game(self, horizon: int, seed: int | np.random.Generator) -> Game:
        """The game that `env.reset(seed=seed)` starts. Its `blocks()` hold every step."""
        return Game(self._source, self._realise, horizon, np.random.default_rng(seed))

    def notes(self, horizon: int | None = None) -> list[str]:
        """What a user should know about the problem or, given a horizon, about such a game."""
        if horizon is None:
            return list(self._remarks)
        visits = getattr(self._source, "visits", "resampled")
        if visits == "resampled" or horizon <= len(self._source):
            return []
        if visits == "in order":
            raise ValueError(
                f"{self.name} is played in order, so the horizon cannot pass its "
                f"{len(self._source):,} rows"
            )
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
        if self._drift or self._changes:
            digest.update(repr((self._drift, self._changes)).encode())
        for block in self.game(
            len(self._source) if self.covariates == "rows" else self.default_horizon, 0
        ).blocks():
            for part in block:
                digest.update(part.astype(np.float32).tobytes())  # last digits vary by processor
        return digest.hexdigest()

    def __repr__(self) -> str:
        size = f"arm_dim {self.dim}" if self.arm_dim else f"dim {self.dim}"
        return f"<Problem {self.name!r}: {self.n_arms} arms, {size}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # A problem never changes, and Gymnasium would copy a large table at every `make`.
        return self

    def _adopt(self, source: Any, name: str) -> None:
        self._source, self.name, self.default_horizon = source, name, DEFAULT_HORIZON
        self.dim: int = source.dim
        self.n_arms: int = source.n_arms
        self.arm_names = tuple(f"arm {arm}" for arm in range(self.n_arms))

    def _varied(self, **options: Any) -> Self:
        """A copy with those of `VARIATIONS` that are not None."""
        covariates, rewards, noise, drift, period, shuffle = map(options.get, VARIATIONS)
        source = self._source if covariates is None else self._source.with_covariates(covariates)
        changed = copy.copy(self)
        if any(value is not None for value in options.values()):
            changed._typical = None
            if self._redraw:
                changed._redraw = partial(_redrawn_with, self._redraw, options)
        if shuffle is not None:
            if self.covariates != "rows" or shuffle not in (True, False):
                raise ValueError("shuffle is true or false, and only a table has rows to shuffle")
            source = replace(source, visits="shuffled" if shuffle else "in order")
            changed.default_horizon = self.default_horizon if shuffle else len(source)
        if drift is not None:
            period = max(changed.default_horizon // 4, 1) if period is None else period
            kind = checks.one_of("drift", drift, KINDS)
            changed._drift = Drift(kind, checks.whole("drift_period", period, 1))
        elif period is not None:
            raise ValueError(f"drift_period needs a drift: {' or '.join(KINDS)}")
        changed._source = replace(source, rewards=source.rewards.but(rewards, noise))
        return changed

    def _sample(self) -> Block:
        """With a row of covariates for each step, or for each arm of each step."""
        count = _SAMPLED_STEPS if self.is_stationary else max(self.default_horizon, _SAMPLED_STEPS)
        count = max(count // (self.n_arms if self.arm_dim else 1), 100)
        game = Game(self._source, self._source.realise, count, np.random.default_rng(0))
        xs, means, paid = map(np.concatenate, zip(*game.blocks(), strict=True))
        return Block(xs.reshape(-1, self.dim), means, paid)

    def _realise(self, draws: Array, steps: Array) -> Block:
        block = self._source.realise(draws, steps)
        if not self._drift:
            return block
        means = np.asfortranarray(self._drifted(block.covariates, block.means, steps))
        return Block(block.covariates, means, self._source.rewards.pay(means, draws))

    def _drifted(self, xs: Array, means: Array, steps: Array) -> Array:
        return self._drift.means(self._source, xs, means, steps) if self._drift else means

    def _observation_space(self) -> gym.spaces.Box:
        low, high = (np.full(self._source.shape, end, np.float32) for end in self.covariate_range)
        return gym.spaces.Box(low, high)

    def _settle_horizon(self, horizon: Any) -> int:
        steps = self.default_horizon if horizon is None else checks.whole("horizon", horizon, 1)
        for note in self.notes(steps):
            warnings.warn(note, ProblemWarning, stacklevel=3)
        return steps


def _redrawn_with(redraw: Callable[[int], Problem], options: dict[str, Any], seed: int) -> Problem:
    return redraw(seed)._varied(**options)


def _of_table(table: Any) -> Problem:
    problem, names = Problem.__new__(Problem), table.scaling.arm_names
    law = RewardLaw("noiseless", bounds=Bounds(*table.reward_range))
    problem._adopt(Rows(table, table.scaling.dim, len(names), law), table.name)
    problem.default_horizon, problem.arm_names = len(table.outcomes), names
    warned = [line for line in table.summary.splitlines() if line.startswith("Warning: ")]
    problem._remarks = tuple(line.removeprefix("Warning: ") for line in warned)
    return problem
