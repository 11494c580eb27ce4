"""Problems by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from covbandit_env import checks
from covbandit_env.problems import bumps, holder, suite
from covbandit_env.problems.base import Problem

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


def _load_bundled(name: str) -> Problem:
    try:
        from sklearn import datasets
    except ImportError as error:
        raise ImportError(
            f"the problem {name!r} needs scikit-learn: pip install 'covbandit[data]' "
            "(in a clone: pip install '.[data]')"
        ) from error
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
    covariates: str | None = None,
    rewards: str | None = None,
    **options: Any,
) -> Problem:
    """Build a problem by name, with the options that `covbandit list` shows.

    `covariates` and `rewards` replace the laws of any problem; see `Problem`.

    >>> make_problem("waves", n_arms=5, rewards="continuous")
    <Problem 'waves': 5 arms, dim 1>
    """
    if isinstance(problem, Problem):
        if options:
            raise ValueError(f"a Problem object takes no further options, got {', '.join(options)}")
        return problem._with_laws(covariates, rewards)
    if not isinstance(problem, str):
        raise ValueError(f"problem must be a name or a covbandit_env.Problem, got {problem!r}")
    build = BUILDERS[checks.one_of("problem", problem, BUILDERS)]
    allowed = [*inspect.signature(build).parameters, "covariates", "rewards"]
    for option in options:
        checks.one_of(f"option of the problem {problem!r}:", option, allowed)
    built = build(**options)
    built.name = problem
    return built._with_laws(covariates, rewards)
