"""Problems by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from covbandit_env import checks, specs
from covbandit_env.problems import bumps, holder, suite
from covbandit_env.problems.base import Problem
from covbandit_env.problems.laws import CovariateLaw

_FORMULAS: list[Callable[..., Problem]] = [
    suite.margin,
    suite.waves,
    suite.checker,
    suite.rings,
    suite.sparse,
    suite.linear,
    suite.static,
    holder.holder,
    bumps.bumps,
]
_BUNDLED = {
    "iris": "150 flowers, 3 species.",
    "wine": "178 wines, 3 cultivars.",
    "breast-cancer": "569 biopsies, 2 diagnoses.",
    "digits": "1,797 images of 8 × 8 pixels, 10 digits.",
}
_LAWS = ("covariates", "rewards", "noise")
_MUST_BE_A_PROBLEM = "must be a Problem(means, dim=...) or a function that returns one"


def _load_bundled(name: str) -> Problem:
    from sklearn import datasets

    bundle = getattr(datasets, f"load_{name.replace('-', '_')}")(as_frame=True)
    return Problem.from_arrays(bundle.data, bundle.target_names[bundle.target], name=name)


BUILDERS: dict[str, Callable[..., Problem]] = {build.__name__: build for build in _FORMULAS} | {
    name: partial(_load_bundled, name) for name in _BUNDLED
}
DESCRIPTIONS = {build.__name__: (build.__doc__ or "").partition("\n")[0] for build in _FORMULAS} | {
    name: f"{text} From scikit-learn." for name, text in _BUNDLED.items()
}


def make_problem(
    problem: str | Problem,
    *,
    covariates: CovariateLaw | None = None,
    rewards: str | None = None,
    noise: float | None = None,
    **options: Any,
) -> Problem:
    """Build a problem by name, with the options that `covbandit list` shows.

    Options may also follow the name, as in "margin:alpha=0.5". The name "module:name" stands for
    a `Problem` of your own, or a function that returns one. `covariates`, `rewards` and
    `noise` replace the laws of any problem; see `Problem`.

    >>> make_problem("waves:dim=2", n_arms=5, rewards="continuous")
    <Problem 'waves': 5 arms, dim 2>
    """
    if isinstance(problem, Problem):
        if options:
            raise ValueError(f"a Problem object takes no further options, got {', '.join(options)}")
        return problem._with_laws(covariates, rewards, noise)
    if not isinstance(problem, str):
        raise ValueError(f"problem must be a name or a covbandit_env.Problem, got {problem!r}")
    name, spelled = specs.parse(problem)
    laws: dict[str, Any] = {"covariates": covariates, "rewards": rewards, "noise": noise}
    options |= {key: law for key, law in laws.items() if law is not None}
    if twice := spelled.keys() & options.keys():
        raise ValueError(f"{twice.pop()} is given twice: in {problem!r} and as an argument")
    options |= spelled
    if ":" in name and name.partition(":")[0] not in BUILDERS:
        return _own(name, options)
    laws = {key: options.pop(key, None) for key in _LAWS}
    built = _call(name, BUILDERS[checks.one_of("problem", name, BUILDERS)], options)
    built.name = name
    return built._with_laws(**laws)


def _own(name: str, options: dict[str, Any]) -> Problem:
    found = specs.load("problem", name)
    named = inspect.signature(found).parameters if callable(found) else ()
    laws = {key: options.pop(key, None) for key in _LAWS if key not in named}
    if callable(found):
        found = _call(name, found, options)
    elif options:
        raise ValueError(f"{name!r} takes no options, got {', '.join(options)}")
    if not isinstance(found, Problem):
        raise ValueError(f"{name!r} {_MUST_BE_A_PROBLEM}, got {type(found).__name__}")
    return make_problem(found, **laws)


def _call(name: str, build: Callable[..., Any], options: dict[str, Any]) -> Any:
    signature = inspect.signature(build)
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        allowed = [*signature.parameters, *_LAWS]
        for option in options:
            checks.one_of(f"option of the problem {name!r}:", option, allowed)
    try:
        signature.bind(**options)
    except TypeError as error:
        raise ValueError(f"{name!r} {_MUST_BE_A_PROBLEM}, and is {error}") from None
    return build(**options)
