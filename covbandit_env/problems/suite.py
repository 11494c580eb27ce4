"""The seven synthetic problems of the open suite.

The formulas are module-level functions bound with `partial`, so that problems pickle.
"""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem, ProblemWarning

MIDDLE = partial(np.full_like, fill_value=0.5)  # the law of a covariate that never varies


def margin(alpha: float = 1.0, beta: float | None = None, n_arms: int = 2, dim: int = 1) -> Problem:
    """Arm 0 crosses the others at x₀ = ½; alpha sets how sharply, and caps beta at 1/alpha.

    Its mean is ½ + ½·sign(u)·|u|^(1/alpha), with u = 2x₀ − 1. The other arms pay ½.
    """
    alpha = checks.positive("alpha", alpha)
    is_lowered = beta is None and alpha > 1
    beta = min(1.0, 1 / alpha) if beta is None else checks.positive("beta", beta, 1)
    n_arms, dim = check_size(n_arms, dim)
    checks.possible_margin(alpha, beta, dim)
    if alpha * beta > 1 + 1e-9:
        raise ValueError(f"beta must be at most 1/alpha = {1 / alpha:g} on 'margin', got {beta:g}")
    means = partial(_margin, alpha=alpha, n_arms=n_arms)
    problem = Problem(means, dim=dim, beta=beta, lipschitz=max(1.0, 1 / alpha), alpha=alpha)
    if is_lowered:
        remark = (
            f"alpha = {alpha:g} makes the means rougher, so agents are told beta = {beta:g}, not 1."
        )
        problem._remarks = (remark,)
        warnings.warn(
            f"On 'margin', {remark} Give beta to confirm it", ProblemWarning, stacklevel=4
        )
    return problem


def _margin(x: Array, alpha: float, n_arms: int) -> Array:
    means = np.empty((len(x), n_arms), order="F")
    means[:, 1:] = 0.5
    if alpha == 1:
        means[:, 0] = x[:, 0]  # the same numbers as below, without the slow power
    else:
        u = 2 * x[:, 0] - 1
        means[:, 0] = 0.5 + 0.5 * np.copysign(np.abs(u) ** (1 / alpha), u)
    return means


def waves(n_arms: int = 3, dim: int = 1) -> Problem:
    """Shifted sine waves in the mean of the covariates.

    Arm i of K has the mean ½ + 0.4·sin(2π(mean(x) + i/K)).
    """
    n_arms, dim = check_size(n_arms, dim)
    steepest = 0.8 * math.pi / math.sqrt(dim)
    return Problem(partial(_waves, n_arms=n_arms), dim=dim, beta=1, lipschitz=steepest, alpha=1)


def _waves(x: Array, n_arms: int) -> Array:
    phase = x.mean(axis=1, keepdims=True) + np.arange(n_arms) / n_arms
    return 0.5 + 0.4 * np.sin(2 * np.pi * phase)


def checker(dim: int = 2) -> Problem:
    """A smooth 3 × 3 checkerboard, whose means cancel over large bins.

    The two means are ½ ± 0.35·sin(3πx₀)·sin(3πx₁).
    """
    # Where the lines cross, P(gap ≤ δ) is of order δ·log(1/δ): no largest alpha exists.
    dim = checks.whole("dim", dim, 2, checks.MAX_DIM)
    return Problem(_checker, dim=dim, beta=1, lipschitz=0.35 * 3 * math.pi)


def _checker(x: Array) -> Array:
    swing = 0.35 * np.sin(3 * np.pi * x[:, 0]) * np.sin(3 * np.pi * x[:, 1])
    return np.column_stack([0.5 + swing, 0.5 - swing])


def rings(n_arms: int = 4, dim: int = 2) -> Problem:
    """Each arm is best on a ring around the centre.

    Arm i has the mean 0.2 + 0.6·exp(−((r − 0.2i)/0.15)²), where (x₀, x₁) is r from (½, ½).
    """
    n_arms, dim = check_size(n_arms, dim, min_dim=2)
    steepest = 0.6 * math.sqrt(2 / math.e) / 0.15
    return Problem(partial(_rings, n_arms=n_arms), dim=dim, beta=1, lipschitz=steepest, alpha=1)


def _rings(x: Array, n_arms: int) -> Array:
    radius = np.hypot(x[:, :1] - 0.5, x[:, 1:2] - 0.5)
    return 0.2 + 0.6 * np.exp(-(((radius - 0.2 * np.arange(n_arms)) / 0.15) ** 2))


def sparse(n_arms: int = 4, dim: int = 8) -> Problem:
    """`rings`, with covariates that do not matter."""
    return rings(n_arms, dim)


def linear(n_arms: int = 4, dim: int | None = None) -> Problem:
    """Each arm is linear in two of the covariates.

    Arm i has the mean ½ + 0.4·(x[i] − x[i + 1]); the last arm wraps round to x[0].
    """
    n_arms, dim = check_size(n_arms, n_arms if dim is None else dim, min_dim=n_arms)
    steepest = 0.4 * math.sqrt(2)
    return Problem(partial(_linear, n_arms=n_arms), dim=dim, beta=1, lipschitz=steepest, alpha=1)


def _linear(x: Array, n_arms: int) -> Array:
    used = x[:, :n_arms]
    return 0.5 + 0.4 * (used - np.roll(used, -1, axis=1))


def static(
    n_arms: int | None = None,
    dim: int | None = None,
    means: Sequence[float] | None = None,
    gap: float | None = None,
    rewards: str = "bernoulli",
    noise: float | None = None,
) -> Problem:
    """The covariates do not matter: one arm is always best.

    By default, five arms have the means 0.3, 0.4, 0.45, 0.5 and 0.6, and two covariates are
    uniform. `means=(0.9, 0.8)` gives the arms' means. With `gap`, the last of `n_arms` arms (two by
    default) has the mean ½ + gap/2, and the others ½ − gap/2. With either, the covariate is always
    ½. With `rewards=normal`, the means may be any numbers.
    """
    is_named = means is not None or gap is not None
    levels = _static_means(n_arms, means, gap)
    if (
        rewards in ("bernoulli", "continuous", "gaussian")
        and not 0 <= min(levels) <= max(levels) <= 1
    ):
        raise ValueError(f"means outside [0, 1] need rewards=normal, got {levels}")
    n_arms, dim = check_size(len(levels), (1 if is_named else 2) if dim is None else dim)
    return Problem(
        partial(constant, levels=levels),
        dim=dim,
        beta=1,
        lipschitz=1,  # a constant satisfies every bound, and 1 is the agents' default
        alpha=math.inf,
        covariates=MIDDLE if is_named else "uniform",
        rewards=rewards,
        noise=noise,
    )


def _static_means(n_arms: int | None, means: Any, gap: float | None) -> list[float]:
    if means is not None:
        if gap is not None or np.ndim(means) != 1 or n_arms not in (None, len(means)):
            raise ValueError(
                f"means must list a number for each arm, as in means=(0.9,0.8), with no gap and no "
                f"other n_arms; got {means!r}"
            )
        return [checks.finite("each of the means", mean) for mean in means]
    n_arms, _ = check_size((5 if gap is None else 2) if n_arms is None else n_arms, 1)
    if gap is not None:
        half = checks.positive("gap", gap, or_zero=True) / 2
        return [*[0.5 - half] * (n_arms - 1), 0.5 + half]
    if n_arms == 5:
        return [0.3, 0.4, 0.45, 0.5, 0.6]
    return [*np.linspace(0.5, 0.3, n_arms - 1)[::-1], 0.6]


def constant(x: Array, levels: ArrayLike) -> Array:
    return np.repeat(np.array(levels)[:, None], len(x), axis=1).T


def check_size(n_arms: int, dim: int, min_dim: int = 1) -> tuple[int, int]:
    return (
        checks.whole("n_arms", n_arms, 2, checks.MAX_ARMS),
        checks.whole("dim", dim, min_dim, checks.MAX_DIM),
    )


def generator(problem_seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.whole("problem_seed", problem_seed, 0, 2**64))
