"""Steps whose means are a function of the covariates."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Self

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.game import Block, Source
from covbandit_env.problems import laws
from covbandit_env.problems.bounds import ANY, UNIT, Bounds
from covbandit_env.problems.laws import CovariateLaw, RewardLaw

_ONE = np.float64(1).view(np.uint64)


class AtAnyStep(partial[Array]):
    """Marks one of our own functions of `t`, which may be asked about any step."""


@dataclass(frozen=True, eq=False)
class Formula(Source):
    function: Callable[..., Any]
    dim: int
    n_arms: int
    covariates: CovariateLaw
    bounds: Bounds  # of the covariates
    rewards: RewardLaw

    @classmethod
    def of(
        cls,
        function: Any,
        dim: int,
        n_arms: int | None,
        covariates: CovariateLaw,
        bounds: Any,
        rewards: RewardLaw,
    ) -> Self:
        if not callable(function):
            raise ValueError(f"means must be a function of (m, dim) covariates, got {function!r}")
        dim = checks.whole("dim", dim, 1, checks.MAX_DIM)
        bounds = UNIT if bounds is None else Bounds.of("covariate_range", bounds, dim)
        formula = cls(function, dim, 0, "uniform", bounds, rewards)._drawn_by(covariates)
        _warn_of_unused_time(function)
        if n_arms is None:
            points = formula.probe()
            shape = np.shape(formula.at(function, 0, len(points))(points))
            if len(shape) != 2 or shape[0] != len(points):
                raise ValueError(_wrong_shape(points, shape, "n_arms"))
            n_arms = shape[1]
        return replace(formula, n_arms=checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS))

    def with_covariates(self, law: CovariateLaw) -> Self:
        (formula := self._drawn_by(law)).probe()  # a new `Problem` makes this check itself
        return formula

    def _drawn_by(self, law: CovariateLaw) -> Self:
        if (
            not callable(law)
            and checks.one_of("covariates", law, laws.COVARIATE_LAWS) != "normal"
            and not self.bounds.is_finite
        ):
            raise ValueError(f"{law} covariates need a finite covariate_range")
        _warn_of_unused_time(law)
        return replace(self, covariates=law, bounds=ANY if law == "normal" else self.bounds)

    def probe(self) -> Array:
        """Covariates. They are a prime above the arm limit, so no transposed answer can pass."""
        uniform = _probe_draws(self.dim).copy()
        law = self.at(self.covariates, 0, len(uniform))
        return laws.covariates_of(law, uniform, self.bounds).astype(np.float64)

    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        return laws.uniform_draws(rng, count, self.dim + 1)

    @cached_property
    def is_timed(self) -> bool:
        return takes_time(self.function) or takes_time(self.covariates)

    @cached_property
    def ends_with_the_game(self) -> bool:
        functions = self.function, self.covariates
        return any(takes_time(f) and not isinstance(f, AtAnyStep) for f in functions)

    def at(self, function: Any, steps: Array | int, count: int) -> Any:
        """The function for `count` rows at these steps."""
        if self.is_timed and takes_time(function):
            return partial(function, t=np.broadcast_to(steps, count).astype(np.int64))
        return function

    def realise(self, draws: Array, steps: Array) -> Block:
        law = self.at(self.covariates, steps, len(draws))
        xs = laws.covariates_of(law, draws[:, :-1], self.bounds)
        means = self.means(xs.astype(np.float64), steps)
        return Block(xs, means, self.rewards.pay(means, draws))

    def means(self, points: Array, steps: Array | int = 0) -> Array:
        answer = self.at(self.function, steps, len(points))(points)
        # Column-major: NumPy is several times faster along a long axis than across a few arms.
        means = np.asfortranarray(answer, dtype=np.float64)
        if means.shape != (len(points), self.n_arms):
            raise ValueError(_wrong_shape(points, means.shape, self.n_arms))
        return self.checked(means, points)

    def checked(self, means: Array, points: Array) -> Array:
        bounds = self.rewards.bounds
        if bounds.is_unit and means.T.view(np.uint64).max(initial=0) <= _ONE:
            return means  # as bits, one pass checks both ends
        if not bounds.holds(means):
            row, arm = np.argwhere(bounds.outside(means))[0]
            raise ValueError(
                f"the means function must return finite values in {bounds}, but gave "
                f"{means[row, arm]} for arm {arm} at the covariate {points[row]}. For other units, "
                "give reward_range or rewards='normal'"
            )
        return means


@lru_cache(maxsize=1)
def _probe_draws(dim: int) -> Array:
    return np.random.default_rng(0).random((1009, dim))


def takes_time(function: Any) -> bool:
    """Whether it has a parameter `t` whose default, if it has one, is 0 or None.

    In `lambda x, t=0.5: x > t`, for one, `t` is a threshold.
    """
    t = _time_parameter(function)
    if t is None:
        return False
    return t.default is t.empty or t.default is None or np.array_equal(t.default, 0)


def _time_parameter(function: Any) -> inspect.Parameter | None:
    """Its parameter `t`, unless that comes first or a `partial` has fixed it."""
    if not callable(function) or (isinstance(function, partial) and "t" in function.keywords):
        return None
    inner = inspect.unwrap(function.func if isinstance(function, partial) else function)
    if inspect.isfunction(inner) and "t" not in inner.__code__.co_varnames:
        return None  # far quicker than a signature, for a problem that is drawn anew for each run
    try:
        later = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        return None
    return next((p for p in later if p.name == "t"), None)


def _warn_of_unused_time(function: Any) -> None:
    if (t := _time_parameter(function)) and not takes_time(function):
        warnings.warn(
            f"the function keeps its default t={t.default!r}, and is not given the step. If t is "
            "the step, remove the default or make it 0; if not, rename t",
            stacklevel=5,
        )


def _wrong_shape(points: Array, shape: tuple[int, ...], n_arms: int | str) -> str:
    return (
        f"the means function must map covariates of shape {points.shape} to shape "
        f"({len(points)}, {n_arms}), but returned shape {shape}"
    )
