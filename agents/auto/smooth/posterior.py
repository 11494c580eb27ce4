"""A model's compiled steps: Gaussian beliefs about each arm's weights, a reward at a time.

An arm's score is linear in the features (1, z, k(z, centres)), where z projects the covariate
and k is a Gaussian kernel. A link turns scores into mean rewards.
"""

import math
from typing import NamedTuple

import numpy as np

from agents.compiling.compiled import compiled, dot, inlined, vectorised
from covbandit_common.checks import Array

# PROBIT: an arm pays if its score plus standard normal noise is above 0. CLASSES: it pays if
# that is the highest of all arms, as in classification. Each reward then teaches every arm.
IDENTITY, PROBIT, CLASSES = range(3)


class Posterior(NamedTuple):
    link: int
    dispersion: float  # a reward's variance is dispersion·mean·(1 − mean)
    floor: float  # how near to 0 or 1 the identity link trusts a mean
    curiosity: float  # scales the uncertainty that calls for exploring
    trend_weight: float  # 1 if the forest's trend is added to every score, else 0
    basis: Array  # (r, dim): z = basis·(x − ½), in units of the kernel's length
    centres: Array  # (r, m)
    weights: Array  # (K, 1 + r + m)
    covariances: Array  # (K, 1 + r + m, 1 + r + m); only the lower triangles are kept up


@compiled
def forecast(belief: Posterior, xs: Array, trends: Array, share: float, moments: Array) -> None:
    """Add this model's share of each candidate's mean and second moment to `moments`."""
    (n_arms, width), arms_a_row = belief.weights.shape, moments.shape[1] // len(xs)
    features, _, work = _room(belief)
    scores, variances = work[0], work[1]
    for row in range(len(xs)):
        _features(belief, xs[row], features)
        for arm in range(n_arms if belief.link == CLASSES else arms_a_row):
            scores[arm] = dot(belief.weights[arm], features, width)
            scores[arm] += belief.trend_weight * trends[row]
            variances[arm] = _quadratic(belief.covariances[arm], features)
        for arm in range(arms_a_row):
            mean, variance = scores[arm], variances[arm]
            if belief.link != IDENTITY:
                # The belief is skewed near 0 and 1, and its upper side is what decides a pull.
                score, mean = mean, _chance(belief.link, arm, work)
                scores[arm] += math.sqrt(variance)
                variance = (belief.curiosity * (_chance(belief.link, arm, work) - mean)) ** 2
                scores[arm] = score
            moments[0, row + arm] += share * mean
            moments[1, row + arm] += share * (mean**2 + variance)


@compiled
def learn(belief: Posterior, xs: Array, arms: Array, rewards: Array, trends: Array) -> float:
    """Learn each sample in turn, and return the log loss of the forecasts made before each."""
    (features, gains, work), loss = _room(belief), 0.0
    edge = belief.floor / 4 if belief.link == IDENTITY else 1e-3
    for t in range(len(xs)):
        _features(belief, xs[t], features)
        mean = _update(belief, features, arms[t], rewards[t], trends[t], gains, work)
        mean = min(max(mean, edge), 1 - edge)
        loss -= rewards[t] * math.log(mean) + (1 - rewards[t]) * math.log(1 - mean)
    return loss


@compiled
def _room(belief: Posterior) -> tuple[Array, Array, Array]:
    n_arms, width = belief.weights.shape
    return np.empty(width), np.empty((n_arms, width)), np.empty((4, n_arms))


@compiled
def fitted(belief: Posterior, xs: Array, arms: Array) -> Array:
    """The pulled arms' means at the most likely weights."""
    (features, _, work), means = _room(belief), np.empty(len(xs))
    for t in range(len(xs)):
        _features(belief, xs[t], features)
        for arm in _involved(belief, arms[t]):
            work[0, arm], work[1, arm] = dot(belief.weights[arm], features, len(features)), 0
        is_direct = belief.link == IDENTITY
        means[t] = work[0, arms[t]] if is_direct else _chance(belief.link, arms[t], work)
    return means


@inlined
def _involved(belief: Posterior, arm: int) -> range:
    return range(len(belief.weights)) if belief.link == CLASSES else range(arm, arm + 1)


@inlined
def _update(
    belief: Posterior,
    features: Array,
    arm: int,
    reward: float,
    trend: float,
    gains: Array,
    work: Array,
) -> float:
    """Return the forecast, and move the belief to the moments of its posterior."""
    scores, variances, slopes, curvatures = work[0], work[1], work[2], work[3]
    for other in _involved(belief, arm):
        scores[other] = dot(belief.weights[other], features, len(features))
        variances[other] = _times(belief.covariances[other], features, gains[other])

    if belief.link == IDENTITY:  # a Kalman step
        scores[arm] += belief.trend_weight * trend
        trusted = min(max(scores[arm], belief.floor), 1 - belief.floor)
        precision = 1 / (belief.dispersion * trusted * (1 - trusted) + variances[arm])
        _move(belief, arm, gains[arm], precision * (reward - scores[arm]), precision)
        return scores[arm]

    mean = _chance(belief.link, arm, work)
    odds = mean / max(1 - mean, 1e-12)
    for other in _involved(belief, arm):
        # The prior is a mixture of the posteriors after a win and after a loss, so the
        # second follows from the first.
        won, won_curvature = slopes[other], curvatures[other]
        lost = -odds * won
        lost_curvature = max(lost**2 + odds * (won**2 - won_curvature), 0.0)
        slope = reward * won + (1 - reward) * lost
        curvature = reward * won_curvature + (1 - reward) * lost_curvature
        curvature = min(curvature, 1 / (1 + variances[other]))
        scale = belief.dispersion + (1 - belief.dispersion) * curvature * variances[other]
        if other == arm or abs(slope) * math.sqrt(1 + variances[other]) > 3e-3:
            _move(belief, other, gains[other], slope / scale, curvature / scale)
    return mean


@inlined
def _chance(link: int, arm: int, work: Array) -> float:
    """The chance that the arm pays, from the scores and variances in the first rows of `work`.

    The other two rows get the slope and curvature of its logarithm in each score. Rivals are
    beaten one at a time, as in TrueSkill (Herbrich, Minka and Graepel, 2007).
    """
    scores, variances, slopes, curvatures = work[0], work[1], work[2], work[3]
    score, prior_variance = scores[arm], 1 + variances[arm]
    if link == PROBIT:
        chance, slopes[arm], curvatures[arm] = _win(score, prior_variance)
        return chance
    chance, variance = 1.0, prior_variance
    for rival in range(len(scores)):
        if rival != arm:
            odds, slope, curvature = _win(score - scores[rival], variance + 1 + variances[rival])
            chance *= odds
            slopes[rival], curvatures[rival] = -slope, curvature
            score, variance = score + variance * slope, variance - variance**2 * curvature
    slopes[arm] = (score - scores[arm]) / prior_variance
    curvatures[arm] = (prior_variance - variance) / prior_variance**2
    return chance


@inlined
def _win(lead: float, variance: float) -> tuple[float, float, float]:
    """P(N(lead, variance) > 0), and the slope and curvature of its logarithm in the lead."""
    spread = math.sqrt(variance)
    z = min(max(lead / spread, -6.0), 6.0)
    chance = 0.5 * math.erfc(-z / math.sqrt(2))
    hazard = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / chance
    return chance, hazard / spread, hazard * (hazard + z) / variance


@inlined
def _move(belief: Posterior, arm: int, gain: Array, slope: float, curvature: float) -> None:
    weights, covariance = belief.weights[arm], belief.covariances[arm]
    for i in range(len(gain)):
        weights[i] += slope * gain[i]
        factor, row = curvature * gain[i], covariance[i]
        for j in range(i + 1):
            row[j] -= factor * gain[j]


@inlined
def _features(belief: Posterior, x: Array, out: Array) -> None:
    rank, count = belief.centres.shape
    out[0] = 1
    kernel = out[1 + rank :]
    for j in range(count):
        kernel[j] = 0
    for i in range(rank):
        z = 0.0
        for axis in range(len(x)):
            z += belief.basis[i, axis] * (x[axis] - 0.5)
        out[1 + i] = z
        for j in range(count):
            kernel[j] += (z - belief.centres[i, j]) ** 2
    for j in range(count):
        kernel[j] = math.exp(-0.5 * min(kernel[j], 100.0))  # the cap avoids slow subnormals


@inlined
def _quadratic(lower: Array, vector: Array) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += vector[i] * (2 * dot(lower[i], vector, i) + lower[i, i] * vector[i])
    return max(total, 0.0)


@vectorised
def _times(lower: Array, vector: Array, out: Array) -> float:
    """Write the symmetric matrix times the vector to `out`, and return the quadratic form."""
    for i in range(len(vector)):
        row, entry = lower[i], vector[i]
        total = row[i] * entry
        for j in range(i):
            total += row[j] * vector[j]
            out[j] += row[j] * entry
        out[i] = total
    return max(dot(out, vector, len(vector)), 0.0)
