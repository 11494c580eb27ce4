"""The probability that each arm has the highest score."""

from collections.abc import Callable

import numpy as np

from covbandit_common.checks import Array

_DEVIATIONS = np.linspace(-5, 5, 81)
_MOST_CELLS = 2**20


def of_fixed_scores(scores: Array, available: Array) -> Array:
    """Ties share the probability."""
    is_highest = available & (scores == scores[available].max())
    return is_highest / is_highest.sum()


def of_normal_scores(means: Array, deviations: Array, available: Array) -> Array:
    from scipy.special import ndtr

    if not deviations[available].any():
        return of_fixed_scores(means, available)
    spreads = np.maximum(deviations, 1e-14)[available, None]
    centres = (means - means[available].max())[available, None]
    return _of_draws(
        centres + spreads * _DEVIATIONS, lambda s: ndtr((s - centres) / spreads), available
    )


def of_beta_scores(a: Array, b: Array, available: Array) -> Array:
    from scipy.special import betainc, betaincinv, ndtr

    a, b = a[available, None], b[available, None]
    return _of_draws(betaincinv(a, b, ndtr(_DEVIATIONS)), lambda s: betainc(a, b, s), available)


def _of_draws(quantiles: Array, distribution: Callable[[Array], Array], available: Array) -> Array:
    """For independent scores: each arm's share of the rise in the distribution of their maximum."""
    points = np.unique(quantiles[quantiles >= quantiles[:, 0].max()])
    points = np.append(points[:: 1 + len(points) * len(quantiles) // _MOST_CELLS], points[-1])
    logs = np.log(np.maximum(distribution(points), 1e-300))
    rises = np.diff(logs, axis=1)
    found = rises / np.maximum(rises.sum(axis=0), 1e-300) @ np.diff(np.exp(logs.sum(axis=0)))
    by_arm = np.zeros(len(available))
    by_arm[available] = found / found.sum()
    return by_arm
