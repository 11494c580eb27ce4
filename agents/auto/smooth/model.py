"""One guess at the shape of the mean rewards, and its record as a forecaster."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from agents.auto import tuning
from agents.auto.forest.trees import TREND
from agents.auto.smooth import kernel, posterior
from agents.auto.smooth.posterior import CLASSES, IDENTITY, PROBIT, Posterior
from agents.samples.memory import Samples
from agents.storage.state import State, stored
from covbandit_common.checks import Array, require

_NUMBERS = ("level", "slope", "wiggle", "length", "penalty", "dispersion", "follows_trend")


@dataclass(frozen=True)
class Shape:
    """A Gaussian-process prior for each arm: a level, a linear part and a smooth part.

    `level`, `slope` and `wiggle` are their standard deviations, on the scale of the link.
    """

    link: int
    basis: Array  # (r, dim): the covariates or directions that matter
    level: float
    slope: float = 0.0
    wiggle: float = 0.0
    length: float = 1.0  # of the smooth part, along the basis
    penalty: float = 0.0  # in nats: prior odds, and the flattery of a basis fitted to the samples
    dispersion: float = 1.0  # 1 for rewards of 0 or 1, less for steadier ones
    follows_trend: bool = False  # whether it models only what the forest's trend leaves over

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @property
    def axes(self) -> list[int] | None:
        """The covariates that the basis keeps, or None if it mixes them."""
        rows, axes = self.basis.nonzero()
        return axes.tolist() if len(rows) == len(self.basis) else None

    @property
    def kind(self) -> tuple[object, ...]:
        """Shapes of one kind differ only in their sizes, or in which covariates they keep."""
        return self.link, self.wiggle > 0, len(self.basis), self.axes is None, self.follows_trend


class Model:
    def __init__(self, shape: Shape, centres: Array, typical: float, n_arms: int) -> None:
        """The prior, with every arm expected to pay about `typical`."""
        self.shape, self.typical, self.n_arms = shape, typical, n_arms
        self.loss = 0.0  # the log loss of the forecasts made before each reward
        self.prior_penalty = _prior_penalty(shape, n_arms)
        basis = np.ascontiguousarray(shape.basis / shape.length)
        rank, width = len(basis), 1 + len(basis) + centres.shape[1]

        prior = np.zeros((width, width))
        prior[0, 0] = shape.level**2
        prior[1 : 1 + rank, 1 : 1 + rank] = shape.slope**2 * _slope_unit(basis) * np.eye(rank)
        prior[1 + rank :, 1 + rank :] = shape.wiggle**2 * np.linalg.inv(kernel.gram(centres))
        weights = np.zeros((n_arms, width))
        levels = {IDENTITY: typical, PROBIT: NormalDist().inv_cdf(typical), CLASSES: 0}
        weights[:, 0] = levels[shape.link]

        floor = tuning.NOISE_FLOOR * typical * (1 - typical)
        covariances = np.tile(prior, (n_arms, 1, 1))
        self.belief = Posterior(
            link=shape.link,
            dispersion=float(shape.dispersion),
            floor=floor,
            curiosity=_curiosity(shape, n_arms),
            trend_weight=float(shape.follows_trend),
            basis=basis,
            centres=centres,
            weights=weights,
            covariances=covariances,
        )

    @classmethod
    def fit(cls, shape: Shape, samples: Samples, n_arms: int, rng: np.random.Generator) -> Self:
        """Start from the prior, and replay the samples."""
        centres = np.zeros((len(shape.basis), 0))
        if shape.wiggle:
            centres = kernel.choose_centres(shape.basis / shape.length, samples.xs, n_arms, rng)
        model = cls(shape, centres, typical_reward(samples, n_arms), n_arms)
        trends = np.ascontiguousarray(samples.notes[:, TREND])
        model.loss = posterior.learn(
            model.belief, samples.xs, samples.arms, samples.rewards, trends
        )
        return model

    @property
    def width(self) -> int:
        return self.belief.weights.shape[1]

    @property
    def work(self) -> float:
        """Roughly the multiply-adds that one sample costs."""
        arms_moved = self.n_arms / 2 + 1 if self.shape.link == CLASSES else 1
        return (self.width**2 + 40 * self.width + 300) * arms_moved

    def fitted(self, samples: Samples) -> Array:
        own = posterior.fitted(self.belief, samples.xs, samples.arms)
        return own + self.belief.trend_weight * samples.notes[:, TREND]

    def measured_dispersion(self, samples: Samples) -> float:
        """The rewards' variance about the fit, as a share of that of rewards of 0 or 1."""
        rewards = samples.rewards
        if ((rewards == 0) | (rewards == 1)).all():
            return 1.0
        means = self.fitted(samples).clip(0.02, 0.98)
        ratio = (((rewards - means) ** 2).sum() + 0.5) / ((means * (1 - means)).sum() + 0.5)
        return float(np.clip(ratio, tuning.LEAST_DISPERSION, 0.99))  # 1 is kept for 0 or 1

    def gradients(self, samples: Samples) -> Array:
        """(sample, r): how the pulled arm's mean changes along each row of the basis."""
        centres, rank = self.belief.centres.T, len(self.shape.basis)
        weights, z = self.belief.weights[samples.arms], (samples.xs - 0.5) @ self.belief.basis.T
        pulls = weights[:, 1 + rank :] * kernel.between(z, centres)
        slopes = weights[:, 1 : 1 + rank] + pulls @ centres - pulls.sum(axis=1)[:, None] * z
        if self.shape.link != IDENTITY:
            slopes *= probit_unit(self.fitted(samples))[:, None]
        return slopes / self.shape.length

    def resized(self) -> Shape:
        """The shape with the sizes that the samples suggest, by MacKay's evidence update."""
        shape, belief, rank = self.shape, self.belief, len(self.shape.basis)
        lower = np.tril(belief.covariances.mean(axis=0))
        covariance = lower + np.tril(lower, -1).T
        weights = belief.weights.copy()
        weights[:, 0] -= weights[:, 0].mean()

        def size(old: float, part: slice, metric: Array) -> float:
            if not old or not len(metric):
                return old
            energy = ((weights[:, part] @ metric) * weights[:, part]).sum() / old**2
            unknown = (covariance[part, part] * metric).sum() / old**2
            determined = len(weights) * max(len(metric) - unknown, 0)
            ratio = (energy + tuning.TRUST_IN_SIZES) / (determined + tuning.TRUST_IN_SIZES)
            return old * math.sqrt(ratio)

        least_level = tuning.LEVEL * link_unit(shape.link, self.typical)
        return shape.but(
            level=max(size(shape.level, slice(0, 1), np.eye(1)), least_level),
            slope=size(shape.slope, slice(1, 1 + rank), np.eye(rank) / _slope_unit(belief.basis)),
            wiggle=size(shape.wiggle, slice(1 + rank, None), kernel.gram(belief.centres)),
        )

    def state(self, prefix: str) -> State:
        numbers = [self.shape.link, self.typical, *(getattr(self.shape, key) for key in _NUMBERS)]
        arrays = {"numbers": np.array(numbers, np.float64), "basis": self.shape.basis}
        arrays |= {key: getattr(self.belief, key) for key in ("centres", "weights", "covariances")}
        arrays["loss"] = np.array(self.loss)
        return {prefix + key: array for key, array in arrays.items()}

    @classmethod
    def restore(cls, state: State, prefix: str, n_arms: int, dim: int) -> Self:
        def read(key: str, *shape: int | None) -> Array:
            return stored(state, prefix + key, np.float64, *shape)

        link, typical, *numbers = read("numbers", 2 + len(_NUMBERS)).tolist()
        shape = Shape(
            int(link), read("basis", None, dim), **dict(zip(_NUMBERS, numbers, strict=True))
        )
        require(link in (IDENTITY, PROBIT, CLASSES) and 0 < typical < 1, "a model is unknown")
        require(0 <= min(shape.slope, shape.wiggle) <= max(map(abs, numbers)) < 1e9, "a bad size")
        require(min(shape.level, shape.length, shape.dispersion) > 0, "a size is not positive")
        centres = read("centres", len(shape.basis), None)
        width = 1 + sum(centres.shape)
        weights = read("weights", n_arms, width)
        covariances = read("covariances", n_arms, width, width)
        model = cls(shape, centres, typical, n_arms)
        model.belief = model.belief._replace(weights=weights, covariances=covariances)
        model.loss = float(read("loss"))
        return model


def typical_reward(samples: Samples, n_arms: int) -> float:
    """The mean of the first rewards, when play was still close to random."""
    first = samples.rewards[: 10 * n_arms + 20]
    return float((first.sum() + 2) / (len(first) + 4))


def probit_unit(mean: Any) -> Any:
    """About φ(Φ⁻¹(mean)): how far a mean moves when its probit score moves by 1."""
    return 0.4 * (4 * mean * (1 - mean)) ** 0.8


def link_unit(link: int, typical: float) -> float:
    """One probit on the link's own scale."""
    return probit_unit(typical) if link == IDENTITY else 1.0


def _slope_unit(basis: Array) -> float:
    """The variance of weights that give the linear part a variance of 1 over the cube."""
    return 12 / max(float((basis**2).sum()), 1e-12)


def _prior_penalty(shape: Shape, n_arms: int) -> float:
    penalty = shape.penalty + 2 * tuning.PRICE * shape.follows_trend
    if shape.wiggle:
        penalty += min(len(shape.basis) - 2, tuning.PRICE)  # in few directions, it is the likelier
    if shape.link == CLASSES:
        is_blurred = n_arms > 2 and math.hypot(shape.slope, shape.wiggle) < tuning.BLURRED_BELOW
        penalty += tuning.PRICE + tuning.BLURRED_PRICE * is_blurred
    return penalty


def _curiosity(shape: Shape, n_arms: int) -> float:
    if shape.link == CLASSES:  # of two classes, either pull teaches the same
        return 1 - 2 / n_arms
    if shape.link == PROBIT:  # where rewards are nearly certain, the mean is optimistic already
        return 1 / math.sqrt(1 + (shape.slope**2 + shape.wiggle**2) / 4)
    return 1.0
