"""How the forecasters are weighed: the mixture that would have erred least of late.

Forecaster 0 is the pool, and the others are the forest's readings. `errors` holds the faded sums
of the products of their errors, and one more row and column that count the rewards.
"""

import numpy as np

from agents.auto import tuning
from agents.compiling.compiled import compiled_step, inlined
from covbandit_common.checks import Array


@compiled_step
def weigh(
    weights: Array, errors: Array, forecasts: Array, arm: int, reward: float, seen: int
) -> float:
    """Learn from one reward, and return the blend's forecast from before it."""
    count, blended = len(weights), 0.0
    fade = 1 - 1 / (tuning.MEMORY_SHARE * seen + tuning.WARM_UP)
    for i in range(count):
        blended += weights[i] * forecasts[i, arm]
        for j in range(count):
            product = (forecasts[i, arm] - reward) * (forecasts[j, arm] - reward)
            errors[i, j] = fade * errors[i, j] + product
    errors[count, count] = fade * errors[count, count] + 1
    for _ in range(2):  # the best mixture moves slowly, so two steps a reward keep up with it
        _shift_weight(weights, errors)
    return blended


@inlined
def _shift_weight(weights: Array, errors: Array) -> None:
    """From the forecaster that most adds to the error, to the one that most takes from it."""
    price = tuning.PRICE * least_error(errors)
    gainer, loser, lowest, highest = 0, 0, np.inf, -np.inf
    for i in range(len(weights)):
        slope = price if i else 0.0
        for j in range(len(weights)):
            slope += errors[i, j] * weights[j]
        if slope < lowest:
            gainer, lowest = i, slope
        if weights[i] > 0 and slope > highest:
            loser, highest = i, slope
    curvature = errors[gainer, gainer] + errors[loser, loser] - 2 * errors[gainer, loser]
    step = min(weights[loser], (highest - lowest) / max(curvature, 1e-12))
    weights[gainer] += step
    weights[loser] -= step


@inlined
def least_error(errors: Array) -> float:
    """The mean squared error of the best forecaster."""
    least = np.inf
    for i in range(len(errors) - 1):
        least = min(least, errors[i, i])
    return least / max(errors[-1, -1], 1.0)
