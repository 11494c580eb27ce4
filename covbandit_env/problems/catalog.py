"""Problems by name."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

import gymnasium as gym
from numpy.typing import ArrayLike

from covbandit_common import checks, notation
from covbandit_env.loading import load
from covbandit_env.problems import bumps, changing, datasets, holder, scenarios, standard, suite
from covbandit_env.problems.base import Problem
from covbandit_env.problems.laws import CovariateLaw
from covbandit_env.problems.variations import VARIATIONS

_FUNCTIONS: list[Callable[..., Problem]] = [
    suite.margin,
    suite.waves,
    suite.checker,
    suite.rings,
    suite.sparse,
    suite.linear,
    suite.static,
    holder.holder,
    bumps.bumps,
    standard.testbed,
    standard.wheel,
    standard.gaussian_linear,
    standard.logistic,
    standard.offers,
    scenarios.cove,
    scenarios.clicks,
    scenarios.banners,
    scenarios.revenue,
    scenarios.kelvins,
    scenarios.planes,
    changing.switch,
    changing.glide,
    changing.comeback,
    datasets.mushroom_eating,
    datasets.openml,
]
BUILDERS: dict[str, Callable[..., Problem]] = {
    f.__name__.replace("_", "-"): f for f in _FUNCTIONS
} | datasets.BUILDERS
_MUST_BE_A_PROBLEM = "must be a Problem(means, dim=...) or a function that returns one"


class NotAProblemError(ValueError):
    """A name stands for a Gymnasium env."""


def make_problem(
    problem: str | Problem,
    *,
    covariates: CovariateLaw | None = None,
    rewards: str | Callable[..., ArrayLike] | None = None,
    noise: float | None = None,
    drift: Literal["none", "sudden", "gradual", "walk"] | None = None,
    drift_period: int | None = None,
    drift_step: float | None = None,
    delay: int | None = None,
    batch: int | Iterable[int] | None = None,
    warm_start: int | None = None,
    source: "str | Problem | None" = None,
    available: float | None = None,
    shuffle: bool | None = None,
    redraw: bool | None = None,
    **options: Any,
) -> Problem:
    """Build a problem by name, with the options that `covbandit list` shows.

    Options may also follow the name, as in "margin:alpha=0.5". The name "module:name" stands for
    a `Problem` of your own, or a function that returns one. `covariates`, `rewards` and
    `noise` replace the laws of any problem; see `Problem`. With `redraw=True`, a comparison
    draws a random problem anew for each run. `shuffle=False` plays a table's rows in order.

    With `drift="sudden"` or `"gradual"`, every arm's means pass on to the next arm once in each
    `drift_period` steps, by default a quarter of the problem's own horizon. With `drift="walk"`,
    each arm's mean takes a random walk whose steps have the standard deviation `drift_step`.
    `drift="none"` adds no drift.

    With `available=p`, each arm is on offer with probability p, and at least one always is. In
    `compare`, `delay=D` holds each reward back for D more decisions, and `batch=B` delivers the
    rewards together after every B decisions. A list gives the sizes of successive batches, and its
    last size repeats. `warm_start=m` first teaches each agent m unscored pulls of random arms on
    `source`, which is by default the problem itself.

    Returns:
        The `Problem`. One that was passed in is not changed.

    Raises:
        ValueError: If the name or an option is unknown, or a value is out of range.
        OSError: If a data set can be neither found nor downloaded.

    >>> from covbandit_env import make_problem
    >>> make_problem("waves:dim=2", n_arms=5, rewards="continuous")
    <Problem 'waves': 5 arms, dim 2>
    """
    shared: dict[str, Any] = {"covariates": covariates, "rewards": rewards, "noise": noise}
    shared |= {"drift": drift, "drift_period": drift_period, "drift_step": drift_step}
    shared |= {"delay": delay, "batch": batch, "available": available}
    shared |= {"shuffle": shuffle, "redraw": redraw, "warm_start": warm_start, "source": source}
    options |= {key: value for key, value in shared.items() if value is not None}
    if isinstance(problem, Problem):
        if unknown := [option for option in options if option not in VARIATIONS]:
            raise ValueError(f"a Problem object takes no further options, got {', '.join(unknown)}")
        if source is not None:
            options["source"] = make_problem(source)
        return problem._varied(**options)
    if not isinstance(problem, str):
        raise ValueError(f"problem must be a name or a covbandit_env.Problem, got {problem!r}")
    name, spelled = notation.parse(problem)
    if twice := spelled.keys() & options.keys():
        raise ValueError(f"{twice.pop()} is given twice: in {problem!r} and as an argument")
    given = spelled | options
    options = given.copy()
    is_own = ":" in name and name.partition(":")[0] not in BUILDERS
    found = load("problem", name) if is_own else BUILDERS[checks.one_of("problem", name, BUILDERS)]
    named = inspect.signature(found).parameters if callable(found) else ()
    laws = {key: options.pop(key, None) for key in VARIATIONS if key not in named}
    redraws = options.pop("redraw", name == "testbed" and "problem_seed" not in options)
    if redraws and "problem_seed" not in named:
        raise ValueError(f"{name!r} cannot be redrawn, as it takes no problem_seed")
    built = _built(name, found, options, laws)
    built._options = {**built._options, **given}
    if redraws:
        built._redraw = partial(_built, name, found, options, laws)
    return built


def options_of(problem: Problem) -> dict[str, Any]:
    return dict(problem._options)


def is_redrawn(problem: Problem) -> bool:
    return problem._redraw is not None


def _built(
    name: str, found: Any, options: dict[str, Any], laws: dict[str, Any], seed: int | None = None
) -> Problem:
    if seed is not None:  # the options were checked when it was first built
        found = found(**options | {"problem_seed": options.get("problem_seed", 0) + seed})
    elif callable(found):
        found = _call(name, found, options)
    elif options:
        raise ValueError(f"{name!r} takes no options, got {', '.join(options)}")
    if not isinstance(found, Problem):
        error = NotAProblemError if isinstance(found, gym.Env) else ValueError
        raise error(f"{name!r} {_MUST_BE_A_PROBLEM}, got {type(found).__name__}")
    built = make_problem(found, **laws)
    built.name = name if name in BUILDERS else built.name
    return built


def _call(name: str, build: Callable[..., Any], options: dict[str, Any]) -> Any:
    signature = inspect.signature(build)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        is_table = name in datasets.TABLES
        unfit = "covariates" if is_table else "shuffle" if name in BUILDERS else None
        allowed = [*signature.parameters, *(key for key in VARIATIONS if key != unfit)]
        allowed += ["redraw"] if "problem_seed" in allowed else []
        for option in options:
            checks.one_of(f"option of the problem {name!r}:", option, allowed)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(f"{name!r} {_MUST_BE_A_PROBLEM}, and is {error}") from None
    return build(**options)
