"""`Problem`: a source of steps, and what is declared about it."""

import copy
import hashlib
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Self, Unpack

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.game import Block, Game, Source, Stream
from covbandit_env.problems import feedback
from covbandit_env.problems.arm_features import ArmFeatures
from covbandit_env.problems.conditions import Walk, offer_stream, offered_means
from covbandit_env.problems.drift import Drift, note_of_no_drift
from covbandit_env.problems.formula import Formula
from covbandit_env.problems.laws import CovariateLaw, RewardLaw
from covbandit_env.problems.ranges import Ranges, find_ranges
from covbandit_env.problems.rows import Rows
from covbandit_env.problems.variations import drift_of, varied_source
from covbandit_env.table_options import Column, ColumnList, TableOptions, TableSource

NOT_REDRAWN = (
    "CovBandit-v0 has the same means of {} in every episode and every copy. For a new problem each "
    "time, use CovBanditMeta-v0. To keep to one, give it a problem_seed and no redraw."
)
_MOST_MARKS = 50  # more changes would blacken a plot
_SAMPLED_STEPS = 5000  # for estimating ranges: enough to meet a reward that is rare


class ProblemWarning(UserWarning):
    """One of a problem's `notes`."""


class Problem:
    """A contextual bandit: the arms' mean rewards, and the laws of covariates and rewards.

    Args:
        means: Maps covariates of shape (m, dim) to mean rewards of shape (m, K). If it has a
            second parameter `t` (with no default, or 0 or None), it is also given each row's step,
            counted from 0.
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

    >>> import numpy as np
    >>> from covbandit_env import Problem
    >>> slope = Problem(lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]), dim=1)
    >>> slope.n_arms, slope.means([[0.25]]).tolist()
    (2, [[0.25, 0.75]])
    """

    # The conditions, which `make_problem` sets and explains.
    delay, warm_start = 0, 0
    batch: feedback.Batch = 1
    source: "Problem | None" = None
    available: float | None = None

    _options: Mapping[str, Any] = {}  # what `make_problem` was given, for the columns of results
    _drift: Drift | None = None
    _walk: Walk | None = None
    _gradual_change = 0  # the step by which a function of `t` has drifted far, if that is known
    _redraw: Callable[[int], "Problem"] | None = None
    _ranges: Ranges | None = None
    _remarks: tuple[str, ...] = ()

    def __init__(
        self,
        means: Callable[..., ArrayLike] | Source,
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
        covariate_range: tuple[ArrayLike, ArrayLike] | None = None,
        reward_range: tuple[float, float] | None = None,
        arm_dim: int | None = None,
        shared_dim: int = 0,
        changes: Iterable[int] = (),
    ) -> None:
        self._source: Source
        law = RewardLaw("bernoulli").but(rewards, noise, reward_range)
        if isinstance(means, Source):
            self._source = means
        elif (dim is None) == (arm_dim is None) or (shared_dim and arm_dim is None):
            raise ValueError("give either dim, or arm_dim (and shared_dim) for arms with features")
        elif dim is not None:
            self._source = Formula.of(means, dim, n_arms, covariates, covariate_range, law)
        else:
            sizes = checks.whole("arm_dim", arm_dim, 1), checks.whole("n_arms", n_arms, 2)
            features = ArmFeatures.of(means, *sizes, covariates, covariate_range, law)
            self._source = features.sharing(shared_dim)
        self.name, self.default_horizon = str(name), self._source.length
        self.dim, self.n_arms = self._source.dim, self._source.n_arms
        self.arm_names = self._source.arm_names
        self._changes = tuple(checks.whole("a step in changes", step, 1) for step in changes)
        self.beta = None if beta is None else checks.positive("beta", beta, 1)
        self.lipschitz = None if lipschitz is None else checks.positive("lipschitz", lipschitz)
        self.alpha = alpha if alpha in (None, math.inf) else checks.positive("alpha", alpha)
        if self._source is not means and isinstance(self._source, Formula):
            sample = self._source.means(self._source.probe())
            if self.alpha and self.beta and not _has_one_best_arm(sample):
                checks.possible_margin(self.alpha, self.beta, self.dim)
        if covariate_range is not None or reward_range is not None or callable(rewards):
            xs, paid = self.for_horizon(1)._sample()  # which checks them against their ranges
            if not self._source.ends_with_the_game:  # else later steps may fill the ranges
                if covariate_range is not None:
                    self._source.bounds.warn_if_narrow("covariate_range", xs)
                law.bounds.warn_if_narrow("reward_range", paid)

    @staticmethod
    @checks.known_keywords("option of a table:")
    def from_table(
        source: TableSource,
        label: Column | None = None,
        *,
        reward_columns: ColumnList | None = None,
        reward_range: tuple[float, float] | None = None,
        own_units: bool = False,
        shuffle: bool | None = None,
        plot_columns: ColumnList | None = None,
        columns: ColumnList | None = None,
        drop: ColumnList | None = None,
        categorical: ColumnList | None = None,
        missing: str | Iterable[str] | None = None,
        mark_missing: bool = False,
        decimal: str | None = None,
        day_first: bool | None = None,
        first_year: int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        name: str | None = None,
    ) -> "Problem":
        """Make a problem from a file or a DataFrame. It also has a `summary` and a `scaling`.

        Args:
            label, reward_columns: Either the column of classes, with one arm a class, or a column
                of rewards for each arm.
            reward_range: The (low, high) from which reward columns are scaled to [0, 1].
            own_units: Leave the reward columns unscaled.
            shuffle: False plays the rows in their order.
            plot_columns: The two columns that are the axes of pictures.
            columns, drop: Use only these columns as covariates, or leave these out.
            categorical: Treat these columns as categories, even if they hold numbers.
            missing: The words that mark a missing value.
            mark_missing: Add a covariate that says where a number is missing.
            decimal, day_first, first_year, encoding, separator, sheet, header_row: How to read a
                file that is ambiguous. The error message names the one that you need.
            name: The label in tables and plots.
        """
        from covbandit_env.tables import table  # on first use, because it brings pandas

        options = {
            "reward_columns": reward_columns,
            "reward_range": reward_range,
            "own_units": own_units,
            "plot_columns": plot_columns,
            "columns": columns,
            "drop": drop,
            "categorical": categorical,
            "missing": missing,
            "mark_missing": mark_missing,
            "decimal": decimal,
            "day_first": day_first,
            "first_year": first_year,
            "encoding": encoding,
            "separator": separator,
            "sheet": sheet,
            "header_row": header_row,
            "name": name,
        }
        read = table.from_table(source, label, options)
        return Problem(Rows.of(read), name=read.name)._varied(shuffle=shuffle)

    @staticmethod
    def from_arrays(
        features: ArrayLike, outcomes: ArrayLike, **options: Unpack[TableOptions]
    ) -> "Problem":
        """Make a problem from (n, d) raw features, and n labels or (n, K) rewards.

        The keywords are those of `from_table`.
        """
        from covbandit_env.tables import table

        shuffle = options.pop("shuffle", None)
        read = table.from_arrays(features, outcomes, dict(options))
        return Problem(Rows.of(read), name=read.name)._varied(shuffle=shuffle)

    covariates = property(lambda self: self._source.covariates, doc="Their law, or 'rows'.")
    rewards = property(lambda self: self._source.rewards.name, doc="Their law.")
    noise = property(lambda self: self._source.rewards.noise, doc="Of Gaussian rewards.")
    covariate_range = property(lambda self: tuple(self._source.bounds), doc="(low, high).")
    reward_range = property(lambda self: tuple(self._source.rewards.bounds), doc="(low, high).")
    summary = property(lambda self: self._source.table.summary, doc="How a table was read.")
    scaling = property(lambda self: self._source.table.scaling, doc="A table's `Scaling`.")
    has_rows = property(lambda self: self._source.has_rows, doc="Whether it plays a table's rows.")
    has_masks = property(lambda self: (self.available or 1) < 1, doc="Whether arms can be absent.")
    has_walk = property(lambda self: bool(self._walk), doc="Whether each game has its own means.")
    knows_means, has_episodes = True, False  # released, and no longer read

    @property
    def arm_dim(self) -> int | None:
        """The features of an arm, if arms have any. `dim` is then the same."""
        return self.dim if self._source.has_arm_features else None

    @property
    def is_stationary(self) -> bool:
        """Whether neither its means nor its covariates are given a dependence on the step."""
        return not (self._drift or self._walk or self._source.is_timed)

    def changes(self, horizon: int) -> list[int]:
        """The steps of such a game at which the means are known to change."""
        periods = range(self._drift.period, horizon, self._drift.period) if self._drift else ()
        return sorted({*periods[:_MOST_MARKS], *(step for step in self._changes if step < horizon)})

    def means(self, covariates: ArrayLike, t: int = 0) -> Array:
        """Every arm's mean reward at step `t`: (m, dim) covariates give (m, n_arms) means.

        For arms with features, the covariates have shape (m, n_arms, arm_dim).
        """
        points = np.array(covariates, dtype=np.float64)
        if points.shape[1:] != (shape := self._source.shape):
            wanted = ", ".join(map(str, ("m", *shape)))
            raise ValueError(f"covariates must have shape ({wanted}), got {points.shape}")
        if self._source.bounds.as_float32().outside(points.astype(np.float32)).any():
            raise ValueError(f"covariates must lie in {self._source.bounds} and not be NaN")
        steps = np.full(len(points), checks.whole("t", t, 0))
        if self._walk and t:
            raise ValueError("with drift=walk, the means after step 0 differ from game to game")
        return self._drifted(points, self._source.means(points, steps), steps)

    def declared(self) -> dict[str, Any]:
        """What agents may be told: the smoothness, and finite ranges.

        An unbounded range is cut to the values of a sample game, and named in `unbounded`.
        `lipschitz` is for covariates and rewards that are scaled to [0, 1].
        """
        ranges = self._found_ranges()
        covariates, rewards = ranges.covariate_range, ranges.reward_range
        width = np.max(covariates.high - covariates.low)
        stretch = width ** (self.beta or 1) / (rewards.high - rewards.low)
        lipschitz = self.lipschitz and float(self.lipschitz * stretch)
        metadata = {"beta": self.beta, "lipschitz": lipschitz} | ranges.keywords()
        sizes = {"arm_dim": self.arm_dim, "shared_dim": self._source.shared_dim}
        return metadata | {name: size for name, size in sizes.items() if size}

    def _found_ranges(self) -> Ranges:
        if self._ranges is None:
            source = self._source
            self._ranges = find_ranges(source.bounds, source.rewards.bounds, self._sample)
        return self._ranges

    def for_horizon(self, horizon: int) -> Self:
        """The problem as a game of this length uses it.

        Its ranges and its fingerprint come from the steps up to `default_horizon`. A user's
        function of `t` may know no step beyond the game, so for one, this is a shortened copy.
        """
        if not self._source.ends_with_the_game or horizon >= self.default_horizon:
            return self
        shorter = copy.copy(self)
        shorter.default_horizon, shorter._ranges = horizon, None
        return shorter

    def for_run(self, seed: int) -> "Problem":
        """The problem that a comparison plays with this seed: itself, unless it is drawn anew."""
        if self._redraw is None:
            return self
        problem = self._redraw(seed).for_horizon(self.default_horizon)
        problem._ranges = self._found_ranges()  # its own would betray its means
        return problem

    def game(self, horizon: int, seed: int | np.random.Generator) -> Game:
        """The game that `env.reset(seed=seed)` starts. Its `blocks()` hold every step."""
        seeds = np.random.default_rng(seed)
        return Game(
            self._source, self._realise, horizon, seeds, self._streams(), self.is_stationary
        )

    def notes(self, horizon: int | None = None) -> list[str]:
        """What a user should know about the problem or, given a horizon, about such a game."""
        notes = self._source.notes(self.name, horizon)
        if horizon is None:
            return [*self._remarks, *notes]
        firsts = [(min(self._changes, default=0), False), (self._gradual_change, True)]
        firsts += [(self._drift.period, self._drift.kind == "gradual")] if self._drift else []
        for step, is_gradual in firsts:
            notes += note_of_no_drift(self.name, horizon, step, is_gradual)
        if (wait := feedback.first_delivery(self.delay, self.batch)) >= max(horizon, 2):
            notes.append(
                f"{self.name} pays its first reward after {wait:,} decisions, but the game has "
                f"only {horizon:,}, so no agent can learn. Play longer, or lower delay or batch."
            )
        if self.warm_start and self.has_rows and self.source is None:
            notes.append(
                f"{self.name} is warm-started on its own rows, so an agent has met some of them "
                "before the game. To prevent that, give other rows as source."
            )
        return notes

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
        if self.delay or self.batch != 1 or self.has_masks:
            digest.update(repr((self.delay, self.batch, self.available or 1.0)).encode())
        if self.warm_start:
            source = self.source.fingerprint() if self.source else None
            digest.update(repr((self.warm_start, source)).encode())
        steps = self._source.length if self.has_rows else self.default_horizon
        for block in self.game(steps, 0).blocks():
            for part in block:
                digest.update(part.astype(np.float32).tobytes())  # last digits vary by processor
        return digest.hexdigest()

    def __repr__(self) -> str:
        size = f"arm_dim {self.dim}" if self.arm_dim else f"dim {self.dim}"
        return f"<Problem {self.name!r}: {self.n_arms} arms, {size}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # A problem never changes, and Gymnasium would copy a large table at every `make`.
        return self

    def _varied(self, **options: Any) -> Self:
        """A copy with those of `VARIATIONS` that are not None."""
        changed = copy.copy(self)
        if all(value is None for value in options.values()):
            return changed
        changed._options = {**self._options, **{k: v for k, v in options.items() if v is not None}}
        changed._source, changed._ranges = varied_source(self._source, options), None
        if options.get("shuffle") is not None and not options["shuffle"]:
            changed.default_horizon = changed._source.length
        drift = drift_of(options, changed.default_horizon, changed._source.rewards.bounds)
        if options.get("drift") is not None:
            changed._drift = drift if isinstance(drift, Drift) else None
            changed._walk = drift if isinstance(drift, Walk) else None
        if (delay := options.get("delay")) is not None:
            changed.delay = checks.whole("delay", delay, 0)
        if (batch := options.get("batch")) is not None:
            changed.batch = feedback.checked_batch(batch)
        if (warm_start := options.get("warm_start")) is not None:
            changed.warm_start = checks.whole("warm_start", warm_start, 0)
        if options.get("source") is not None:
            if warm_start is None and not self.warm_start:
                raise ValueError("source needs warm_start, the number of pulls to log on it")
            changed.source = options["source"]._as_source_of(self)
        if changed.source:
            feedback.require_fitting_source(changed, changed.source)
        if (available := options.get("available")) is not None:
            changed.available = checks.positive("available", available, 1)
        if self._redraw:
            changed._redraw = partial(_redrawn_with, self._redraw, options)
        return changed

    def _as_source_of(self, target: "Problem") -> "Problem":
        """A table's covariates are ranks among its own rows, so it must take the target's."""
        if self.has_rows != target.has_rows:
            raise ValueError("a problem and its source must both be tables, or neither")
        if not (isinstance(self._source, Rows) and isinstance(target._source, Rows)):
            return self
        scaled = copy.copy(self)
        scaled._source, scaled._ranges = self._source.scaled_like(target._source), None
        scaled.dim, scaled.n_arms, scaled.arm_names = target.dim, target.n_arms, target.arm_names
        return scaled

    def _sample(self) -> tuple[Array, Array]:
        """Covariates, a row each, and all arms' rewards. A short game is gone through again."""
        count = _SAMPLED_STEPS if self.is_stationary else max(self.default_horizon, _SAMPLED_STEPS)
        count = max(count // (self.n_arms if self.arm_dim else 1), 100)

        def realise(draws: Array, steps: Array) -> Block:
            plain = self._realise if self._walk else self._source.realise
            return plain(draws, steps % self.default_horizon)

        seeds = np.random.default_rng(0)
        game = Game(self._source, realise, count, seeds, self._streams() if self._walk else ())
        xs, _, paid = map(np.concatenate, zip(*game.blocks(), strict=True))
        return xs.reshape(-1, self.dim), paid.ravel()

    def _first_step_game(self, steps: int, seeds: np.random.Generator) -> Game:
        """A game in which time stands still, so that a log of it tells nothing of later drift."""
        still = copy.copy(self)
        still._walk = None
        return Game(
            self._source, still._realise, steps, seeds, still._streams(), is_stationary=True
        )

    def _realise(self, draws: Array, steps: Array) -> Block:
        if self.has_masks:
            draws, offers = np.hsplit(draws, [-self.n_arms])
        if self._walk:
            draws, moved = np.hsplit(draws, [-self.n_arms])
        (xs, means, rewards), law = self._source.realise(draws, steps), self._source.rewards
        if self._walk:
            means = self._walk.means(means, moved, law.bounds)
        if self._walk or self._drift:
            means = np.asfortranarray(self._drifted(xs, means, steps))
            rewards = law.pay(means, draws)
        if self.available and self.has_masks:
            means = offered_means(means, offers, self.available)
        return Block(xs, means, rewards)

    def _streams(self) -> list[Callable[[int, int], Stream]]:
        """The further draws of a game, which `_realise` takes off again."""
        walks = [self._walk.stream] if self._walk else []
        return [*walks, offer_stream] if self.has_masks else [*walks]

    def _drifted(self, xs: Array, means: Array, steps: Array) -> Array:
        return self._drift.means(self._source, xs, means, steps) if self._drift else means

    def _observation_space(self) -> gym.spaces.Box:
        low, high = (np.full(self._source.shape, end, np.float32) for end in self.covariate_range)
        return gym.spaces.Box(low, high)

    def _require_prompt_rewards(self) -> None:
        for name, usual in (("delay", 0), ("batch", 1), ("warm_start", 0)):
            if (value := getattr(self, name)) != usual:
                raise ValueError(
                    f"an env pays each reward at once and no other, so it cannot take {name}="
                    f"{value}. The options delay, batch and warm_start work in covbandit_lab, as "
                    f"in compare('waves:{name}={value}', 'abse')"
                )

    def _settle_horizon(self, horizon: Any) -> int:
        steps = self.default_horizon if horizon is None else checks.whole("horizon", horizon, 1)
        for note in self.notes(steps) + ([NOT_REDRAWN.format(self.name)] if self._redraw else []):
            warnings.warn(note, ProblemWarning, stacklevel=3)
        return steps


def _has_one_best_arm(means: Array) -> bool:
    return bool((means == means.max(axis=1, keepdims=True)).all(axis=0).any())


def _redrawn_with(redraw: Callable[[int], Problem], options: dict[str, Any], seed: int) -> Problem:
    return redraw(seed)._varied(**options)
