"""Suggestions of which covariates, or directions among them, matter."""

import math
from collections.abc import Iterator

import numpy as np

from agents.auto import tuning
from agents.auto.forest.trees import TREND
from agents.auto.smooth.model import Model, Shape
from agents.samples import screening
from agents.samples.memory import Samples
from agents.scaling.scaler import standardised
from covbandit_common.checks import Array

Basis = tuple[Array, float]  # with its penalty in nats


def subsets(leader: Model, samples: Samples) -> Iterator[Basis]:
    """The covariates that stand out in the rewards; and the leader's, with more or fewer."""
    n_arms, dim, current = leader.n_arms, samples.xs.shape[1], leader.shape.axes
    evidence, found = screening.standing_out(without_trend(leader, samples), n_arms, lenience=1)
    suggestions = [found]
    if current is None:  # fitted directions may be a few covariates, blurred by noise
        loadings = np.linalg.norm(leader.shape.basis, axis=0)
        suggestions.insert(0, np.flatnonzero(loadings > np.sqrt((loadings**2).mean())).tolist())
    if current and len(current) < dim:
        unexplained = samples._replace(rewards=samples.rewards - leader.fitted(samples))
        left, more = screening.standing_out(unexplained, n_arms, lenience=1)
        suggestions.append([*current, *(more or [int(left.argmax())])])
    if current:
        strongest_first = sorted(current, key=lambda axis: -evidence[axis])
        suggestions.append(strongest_first[: len(current) * 3 // 4])
    if len(found) > 2:
        suggestions.append(np.argsort(-evidence)[: (len(found) + 1) // 2].tolist())
    for axes in dict.fromkeys(tuple(sorted(set(axes))) for axes in suggestions):
        if axes and list(axes) != current:
            yield np.eye(dim)[list(axes)], _subset_penalty(len(axes), dim)


def without_trend(model: Model, samples: Samples) -> Samples:
    trends = model.belief.trend_weight * samples.notes[:, TREND]
    return samples._replace(rewards=samples.rewards - trends)


def contrasting(model: Model, samples: Samples) -> Basis:
    """The covariate along which the arms differ the most, whatever they share."""
    xs, arms, rewards, _ = without_trend(model, samples)
    n_arms, dim = model.n_arms, xs.shape[1]
    residuals = standardised(rewards, arms, n_arms)

    def contrast(axis: int) -> float:
        cells = arms * 3 + np.minimum(3 * xs[:, axis], 2).astype(int)
        counts = np.bincount(cells, None, 3 * n_arms).reshape(n_arms, 3) + 1
        totals = np.bincount(cells, residuals, 3 * n_arms).reshape(n_arms, 3)
        return (totals**2 / counts).sum() - (totals.sum(axis=0) ** 2 / counts.sum(axis=0)).sum()

    return np.eye(dim)[[max(range(dim), key=contrast)]], math.log(dim)


def components(xs: Array) -> Array:
    """The covariates' principal components, scaled to vary as much as uniform covariates do."""
    centred = xs - xs.mean(axis=0)
    strengths, vectors = np.linalg.eigh(centred.T @ centred / len(xs))
    leading = slice(None, -tuning.COMPONENTS - 1, -1)
    return vectors.T[leading] / math.sqrt(12 * strengths[leading].mean() + 1e-9)


def _subset_penalty(size: int, dim: int) -> float:
    return math.log(math.comb(dim, size)) + tuning.PRICE * (size < dim)


def directions(samples: Samples, n_arms: int) -> list[Basis]:
    """The directions in which the arms' rewards slope the most, and those in which they curve.

    The second are principal Hessian directions (Li, 1992).
    """
    xs, arms, rewards, _ = samples
    dim = xs.shape[1]
    residuals = standardised(rewards, arms, n_arms)
    slopes, curves = np.zeros((dim, dim)), np.zeros((dim, dim))
    for arm in np.flatnonzero(np.bincount(arms) > 10):
        pulled = arms == arm
        x, y = math.sqrt(12) * (xs[pulled] - xs[pulled].mean(axis=0)), residuals[pulled]
        slope = np.linalg.solve(x.T @ x + dim * np.eye(dim), x.T @ y)
        slopes += np.outer(slope, slope) * len(y)
        hessian = (x.T * (y - x @ slope)) @ x / math.sqrt(len(y))
        curves += hessian @ hessian / 2
    return [_strongest(slopes, noise=dim), _strongest(slopes + curves, noise=dim)]


def steepest(model: Model, samples: Samples) -> Basis:
    """The directions along which a fitted model changes the most."""
    gradients = model.gradients(samples) @ model.shape.basis
    scatter = gradients.T @ gradients
    return _strongest(scatter, noise=0.05 * np.trace(scatter) + 1e-12)


def _strongest(scatter: Array, noise: float) -> Basis:
    """The leading eigenvectors, up to the sharpest drop in strength."""
    dim = len(scatter)
    strengths, vectors = np.linalg.eigh(scatter)
    excess = strengths[::-1][: tuning.MAX_RANK + 1] - strengths[0] + noise
    rank = 1 + int((excess[:-1] / excess[1:]).argmax())
    penalty = rank * (dim - rank) + tuning.PRICE  # a nat an entry, as in Akaike's criterion
    return vectors.T[::-1][:rank].copy(), penalty


def turned(model: Model, samples: Samples) -> Shape | None:
    """The model's shape with its directions turned to fit the samples better."""
    shape = model.shape
    if shape.basis.size > tuning.MAX_TURNED:
        return None
    basis = shape.basis + _gauss_newton_step(model, samples)
    return shape.but(basis=basis * math.sqrt(len(basis) / (basis**2).sum()))


def _gauss_newton_step(model: Model, samples: Samples) -> Array:
    xs, means = samples.xs, model.fitted(samples)
    trusted = means.clip(model.belief.floor, 1 - model.belief.floor)
    noise = np.sqrt(model.shape.dispersion * trusted * (1 - trusted))
    gradients = model.gradients(samples) / noise[:, None]
    jacobian = (gradients[:, :, None] * (xs[:, None, :] - 0.5)).reshape(len(xs), -1)
    curvature = jacobian.T @ jacobian + xs.shape[1] * np.eye(jacobian.shape[1])
    step = np.linalg.solve(curvature, jacobian.T @ ((samples.rewards - means) / noise))
    return step.reshape(model.shape.basis.shape)
