"""The bounds and exponents of Perchet and Rigollet (2013), and of Lai and Robbins (1985)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env import Problem, make_problem
from covbandit_env.harness import is_redrawn

LAI_ROBBINS_NEEDS = (
    "the Lai–Robbins bound needs constant means, Bernoulli or normal rewards, every arm on offer "
    "and no warm start"
)
_FIRST_LOOK = 20
_SAMPLED_STEPS = 20_000  # means that are the same in so many steps count as constant


def regret_exponent(alpha: float, beta: float, dim: int) -> float:
    """The e of Theorems 4.1 and 5.1, regret ≤ C·n^e: 1 − β(1 + α)/(2β + d).

    It is 0 at α = ∞, where regret is logarithmic. It is minimax for two arms.

    Args:
        alpha, beta, dim: The margin exponent α, the smoothness β and the dimension d.

    Returns:
        The exponent.

    >>> from covbandit_lab import regret_exponent
    >>> regret_exponent(alpha=0.5, beta=1, dim=1)
    0.5
    """
    beta, dim = checks.positive("beta", beta, 1), checks.whole("dim", dim, 1)
    if alpha == math.inf:
        return 0.0
    checks.possible_margin(checks.positive("alpha", alpha), beta, dim)
    return 1 - beta * (1 + alpha) / (2 * beta + dim)


def se_theorem_bound(
    means: ArrayLike, horizon: float, tuned_for: float | None = None, gamma: float = 1.0
) -> float:
    """Theorem 2.1's bound on the expected regret of SE, at the best Δ in (0, 1].

    Args:
        means: Every arm's mean reward.
        horizon: n, the horizon or, if that is random, its expectation.
        tuned_for: The policy's T; by default n.
        gamma: γ, at least 1.

    Returns:
        The bound on the expected regret.

    >>> from covbandit_lab import se_theorem_bound
    >>> round(se_theorem_bound([0.4, 0.6], horizon=10**6))
    30209
    """
    gaps, n = _gaps(means), checks.positive("horizon", horizon)
    tuned_for = n if tuned_for is None else checks.positive("tuned_for", tuned_for)
    if min(checks.positive("gamma", gamma), tuned_for) < 1:
        raise ValueError("Theorem 2.1 needs gamma and tuned_for of at least 1")
    positive = gaps[gaps > 0]
    delta = np.concatenate([positive, np.geomspace(positive.min(initial=1), 1, 1000)])
    below = np.where(gaps < delta[:, None], gaps, 0).max(axis=1)  # Δ⁻
    rounds = _log_bar(tuned_for * delta**2 / (18 * gamma**2)) / delta
    return float((392 * gamma**2 * (1 + n / tuned_for) * len(gaps) * rounds + n * below).min())


def se_corollary_bound(means: ArrayLike, horizon: float) -> float:
    """Corollary 2.1's bound for SE with T = n and γ = 1: the lesser of its two terms.

    K counts the arms besides the best. The printed gap-free term, 166·sqrt(n·K·log K), is 0 at
    K = 1; here its logarithm is at least 1, like the paper's others.

    Args:
        means: The arms' means.
        horizon: n.

    Returns:
        The bound on the expected regret.

    >>> from covbandit_lab import se_corollary_bound
    >>> round(se_corollary_bound([0.4, 0.6], horizon=10**6))
    34227
    """
    gaps, n = _gaps(means), checks.positive("horizon", horizon)
    positive = gaps[gaps > 0]
    by_gaps = 646 * (_log_bar(n * positive**2) / positive).sum()
    return float(min(by_gaps, 166 * math.sqrt(n * len(gaps) * _log_bar(len(gaps)))))


def lai_robbins_bound(problem: str | Problem, horizon: float) -> float:
    """log(horizon) × the sum of gap / KL over the worse arms (Lai and Robbins, 1985).

    KL is the divergence from an arm's law to the best arm's. In the limit of long games, no agent
    that does well on all problems has less regret. In a short game, good agents are below it.

    Args:
        problem: One with constant means and Bernoulli or normal rewards, such as "static:gap=0.1".
        horizon: The number of steps.

    Returns:
        The bound on the expected regret.

    Raises:
        ValueError: If the bound does not apply to the problem.

    >>> from covbandit_lab import lai_robbins_bound
    >>> round(lai_robbins_bound("static:means=(0.9,0.8)", horizon=1000), 1)
    15.6
    """
    problem = make_problem(problem)
    return math.log(checks.whole("horizon", horizon, 1)) * lai_robbins_factor(problem)


def lai_robbins_factor(problem: Problem) -> float:
    from scipy.special import rel_entr

    if is_redrawn(problem):
        raise ValueError(f"{problem.name} has other means in each run: choose one problem_seed")
    if problem.has_masks or problem.warm_start:
        raise ValueError(f"{LAI_ROBBINS_NEEDS}, and {problem.name} has available or warm_start")
    is_known_law = problem.rewards in ("bernoulli", "normal")
    if not is_known_law or (means := constant_means(problem)) is None:
        raise ValueError(f"{LAI_ROBBINS_NEEDS}, and {problem.name} has not")
    worse = means[means < means.max()]
    gaps = means.max() - worse
    if problem.rewards == "normal":
        return float((2 * problem.noise**2 / gaps).sum())
    low, high = problem.reward_range
    p, q = (worse - low) / (high - low), (means.max() - low) / (high - low)
    return float((gaps / (rel_entr(p, q) + rel_entr(1 - p, 1 - q))).sum())


def constant_means(problem: Problem) -> Array | None:
    """The arms' means, if every step of a sample game has the same."""
    if problem.has_rows or problem.has_masks or not problem.is_stationary:
        return None
    for steps in (_FIRST_LOOK, _SAMPLED_STEPS):  # most problems are ruled out at once
        seen = np.concatenate([block.means for block in problem.game(steps, 0).blocks()])
        if (seen != seen[0]).any():
            return None
    return seen[0]


def _gaps(means: ArrayLike) -> Array:
    values = np.asarray(means, dtype=np.float64)
    if values.ndim != 1 or len(values) < 2 or not ((values >= 0) & (values <= 1)).all():
        raise ValueError(f"means must be two or more numbers in [0, 1], got {means!r}")
    return values.max() - np.sort(values)[:-1]


def _log_bar(value: ArrayLike) -> Array:
    return np.log(np.maximum(value, math.e))
