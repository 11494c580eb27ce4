"""Small problems that each test one skill. The benchmark and the tournament play them."""

from functools import partial

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.problems.suite import check_size, constant, generator

_CLICK_WEIGHTS = np.array([[1.5, -1.5, 0], [0, 0.5, -1.5], [0, 0, 0.5]])  # a column an arm


def cove() -> Problem:
    """A poor arm is the best one on a small disc.

    Arms 0 and 2 have the means 0.4 and 0.1. Arm 1 has the mean 0.2 + 0.8·exp(−50r²), where r is
    the distance of x from (0.7, 0.3).
    """
    return Problem(_cove, dim=2)


def _cove(x: Array) -> Array:
    bump = np.exp(-50 * ((x - [0.7, 0.3]) ** 2).sum(axis=1, keepdims=True))
    return [0.4, 0.2, 0.1] + bump * [0, 0.8, 0]


def clicks() -> Problem:
    """Rare clicks, whose log-odds are linear in three covariates.

    With u = 2x − 1, the three arms' log-odds are −4 + 1.5u₀, −4 − 1.5u₀ + 0.5u₁ and
    −4 − 1.5u₁ + 0.5u₂.
    """
    return Problem(_clicks, dim=3)


def _clicks(x: Array) -> Array:
    return 1 / (1 + np.exp(4 - np.einsum("md,dk->mk", 2 * x - 1, _CLICK_WEIGHTS)))


def banners() -> Problem:
    """Rare clicks that do not depend on the covariates: the rates are 0.5%, 1%, 1.5% and 4%."""
    return Problem(partial(constant, levels=(0.005, 0.01, 0.015, 0.04)), dim=2)


def revenue() -> Problem:
    """Customers with an age and an income, whose spending has a long tail.

    With a = (age − 18)/62 and w = tanh(log(income) − 10.5), the means are 8 − 6a, 2 + 6a and
    6.5 + 5.5w. Four customers in five buy nothing, and the others spend a log-normal amount.
    """
    return Problem(
        _revenue,
        dim=2,
        covariates=_customers,
        rewards=_orders,
        covariate_range=([18, 0], [80, np.inf]),
        reward_range=(0, np.inf),
    )


def _customers(uniform: Array) -> Array:
    from scipy.special import ndtri

    incomes = np.exp(10.5 + 0.7 * ndtri(uniform[:, 1].clip(1e-6)))
    return np.column_stack([18 + 62 * uniform[:, 0], incomes])


def _revenue(x: Array) -> Array:
    age, wealth = (x[:, 0] - 18) / 62, np.tanh(np.log(x[:, 1]) - 10.5)
    return np.column_stack([8 - 6 * age, 2 + 6 * age, 6.5 + 5.5 * wealth])


def _orders(means: Array, rng: np.random.Generator) -> Array:
    return 5 * means * (rng.random() < 0.2) * rng.lognormal(-0.5, 1)


def kelvins() -> Problem:
    """Tiny differences between large rewards.

    Arm i has the mean 293 + 0.01·sin(x/150 + 2i), for x between 5,000 and 6,000. The noise has a
    standard deviation of 0.02.
    """
    return Problem(_kelvins, dim=1, covariate_range=(5000, 6000), rewards="normal", noise=0.02)


def _kelvins(x: Array) -> Array:
    return 293 + 0.01 * np.sin(x / 150 + [0, 2, 4])


def planes(n_arms: int = 4, dim: int = 4, problem_seed: int = 0) -> Problem:
    """Random linear means on the unit cube.

    Arm i has the mean ½ + wᵢ·(x − ½). The weights wᵢ point in a random direction, and their
    absolute values sum to 1, so that the mean stays within [0, 1].
    """
    weights = generator(problem_seed).normal(size=check_size(n_arms, dim)[::-1])
    weights /= np.abs(weights).sum(axis=0)
    steepest = np.linalg.norm(weights, axis=0).max()
    return Problem(partial(_planes, weights=weights), dim=dim, beta=1, lipschitz=steepest)


def _planes(x: Array, weights: Array) -> Array:
    return (0.5 + np.einsum("md,dk->mk", x - 0.5, weights)).clip(0, 1)  # against rounding
