"""The field's standard synthetic problems, in their own units."""

from functools import partial

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.bounds import ANY, UNIT
from covbandit_env.problems.formula import Formula
from covbandit_env.problems.laws import RewardLaw, covariates_of
from covbandit_env.problems.suite import MIDDLE, check_size, constant, generator


def testbed(
    n_arms: int = 10, offset: float = 0.0, problem_seed: int = 0, spread: float = 1.0
) -> Problem:
    """The ten-armed testbed: means drawn from N(offset, spread²), and rewards from N(mean, 1).

    The covariate is always ½, and a game lasts 1,000 steps. A comparison draws new means for each
    run, unless `problem_seed` is given.

    Source: Sutton and Barto (2018), chapter 2.
    """
    spread = 0 if spread == 0 else checks.positive("spread", spread)
    offset, (n_arms, _) = checks.finite("offset", offset), check_size(n_arms, 1)
    means = partial(constant, levels=generator(problem_seed).normal(offset, spread, n_arms))
    # A `Formula` is taken as it is. Trying the function out would slow thousands of short runs.
    problem = Problem(
        Formula(means, 1, n_arms, MIDDLE, UNIT, RewardLaw("normal", 1.0, ANY)), beta=1
    )
    problem.default_horizon = 1000
    return problem


def wheel(delta: float = 0.9) -> Problem:
    """One arm is safe; outside the radius delta, another pays 50 in each quadrant.

    Covariates are uniform on the unit disc. Arms 0 to 3 pay 1 and arm 4 pays 1.2. Where ‖x‖ ≥
    delta, arm 0 pays 50 for the signs (+, +), arm 1 for (+, −), arm 2 for (−, +) and arm 3 for
    (−, −). The noise has a standard deviation of 0.01.

    Source: Riquelme, Tucker and Snoek (2018).
    """
    means = partial(_wheel, delta=checks.positive("delta", delta, 1))
    return Problem(
        means, dim=2, covariates=_disc, covariate_range=(-1, 1), rewards="normal", noise=0.01
    )


def _disc(uniform: Array) -> Array:
    angles = 2 * np.pi * uniform[:, 1:]
    return np.sqrt(uniform[:, :1]) * np.hstack([np.cos(angles), np.sin(angles)])


def _wheel(x: Array, delta: float) -> Array:
    quadrant = 2 * (x[:, :1] < 0) + (x[:, 1:] < 0)
    is_paid = (np.hypot(x[:, :1], x[:, 1:]) >= delta) & (quadrant == np.arange(5))
    return np.where(is_paid, 50, [1, 1, 1, 1, 1.2])


def gaussian_linear(n_arms: int = 8, dim: int = 20, problem_seed: int = 0) -> Problem:
    """Each arm's mean is linear in standard normal covariates, and the noise is N(0, 1).

    Each arm has a random unit vector of weights.

    Source: common use, as in Agrawal and Goyal (2013).
    """
    means = partial(_scores, weights=_unit_vectors(n_arms, dim, problem_seed))
    return Problem(means, dim=dim, covariates="normal", rewards="normal", noise=1)


def logistic(n_arms: int = 8, dim: int = 20, problem_seed: int = 0) -> Problem:
    """Clicks, whose log-odds are linear in standard normal covariates.

    Each arm has a random unit vector of weights.

    Source: common use, as in Filippi, Cappé, Garivier and Szepesvári (2010).
    """
    return Problem(
        partial(_clicks, weights=_unit_vectors(n_arms, dim, problem_seed)),
        dim=dim,
        covariates="normal",
    )


def offers(
    link: str = "square", n_arms: int = 4, arm_dim: int = 20, problem_seed: int = 0
) -> Problem:
    """Each step shows new features for every arm, and one function of them is the mean.

    Features are uniform on the unit sphere. With s their product with a random unit vector, the
    link is "linear" for s, "square" for 10·s² or "cosine" for cos 3s. The noise is N(0, ½²), and a
    game lasts 10,000 steps.

    Source: Zhou, Li and Gu (2020), as others have implemented it; the paper was not at hand.
    """
    direction = _unit_vectors(n_arms, arm_dim, problem_seed)[:, :1]
    means = partial(_offered, direction=direction, link=checks.one_of("link", link, _LINKS))
    laws = {"covariates": _sphere, "covariate_range": (-1, 1), "rewards": "normal", "noise": 0.5}
    problem = Problem(means, n_arms=n_arms, arm_dim=arm_dim, **laws)  # type: ignore[arg-type]
    problem.default_horizon = 10_000
    return problem


_LINKS = {"linear": lambda s: s, "square": lambda s: 10 * s**2, "cosine": lambda s: np.cos(3 * s)}


def _sphere(uniform: Array) -> Array:
    points = covariates_of("normal", uniform, ANY)
    return (points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-30)).clip(-1, 1)


def _offered(rows: Array, direction: Array, link: str) -> Array:
    return _LINKS[link](_scores(rows, direction)[:, 0])


def _unit_vectors(n_arms: int, dim: int, problem_seed: int) -> Array:
    weights = generator(problem_seed).normal(size=check_size(n_arms, dim)[::-1])
    return weights / np.linalg.norm(weights, axis=0)


def _scores(x: Array, weights: Array) -> Array:
    return np.einsum("md,dk->mk", x, weights)  # a matrix product rounds by the size of the block


def _clicks(x: Array, weights: Array) -> Array:
    return 1 / (1 + np.exp(-_scores(x, weights)))
