"""Baselines that keep one ridge regression for each arm, updated a reward at a time."""

import math
from abc import abstractmethod
from typing import NamedTuple, Unpack

import numpy as np

from agents.base.agent import Common
from agents.base.compiled_agent import CompiledAgent
from agents.base.policy import row_and_model, rows_and_models
from agents.baselines.scoring import highest
from agents.compiling.compiled import inlined
from agents.compiling.steps import Step, Steps, compile_steps
from agents.scaling.scaler import centred, with_intercept
from agents.storage.state import Field
from covbandit_common import checks
from covbandit_common.checks import Array, require

_LIGHT_BYTES = 2**16  # with more, one step in plain Python takes milliseconds


class Ridges(NamedTuple):
    inverses: Array  # A⁻¹ by arm
    weights: Array  # θ by arm
    features: Array  # φ; this and the next two are room to work in
    direction: Array
    scores: Array
    option: float  # the rule's own setting
    ridge: float
    discount: float
    rng: np.random.Generator


def scored_by_fit(name: str, score: Step) -> Steps:
    """The steps of a rule that scores an arm, given (ridges, θᵀφ, sqrt(φᵀA⁻¹φ))."""

    @inlined
    def choose(ridges: Ridges, _: None, available: Array) -> int:
        for arm in range(len(available)):
            mean, variance = _fit(ridges, arm)
            ridges.scores[arm] = score(ridges, mean, math.sqrt(variance))
        return highest(ridges.scores, available, ridges.rng)

    return compile_steps(name, locate=_set_features, choose=choose, learn=_learn)


@inlined
def _set_features(ridges: Ridges, x: Array) -> None:
    for axis in range(len(x)):
        ridges.features[axis] = centred(x[axis])
    ridges.features[len(x)] = 1


@inlined
def _fit(ridges: Ridges, arm: int) -> tuple[float, float]:
    """θᵀφ and φᵀA⁻¹φ. It leaves A⁻¹φ in `direction`."""
    features, direction, mean, variance = ridges.features, ridges.direction, 0.5, 0.0
    for j in range(len(features)):
        direction[j] = 0
    for i in range(len(features)):  # row by row, which vectorises and rounds as plain Python does
        row, feature = ridges.inverses[arm, i], features[i]
        for j in range(len(features)):
            direction[j] += row[j] * feature
    for i in range(len(features)):
        mean += ridges.weights[arm, i] * features[i]
        variance += direction[i] * features[i]
    return mean, max(variance, 0.0)


@inlined
def _fade(ridges: Ridges, arm: int) -> None:
    """A ← γA + (1 − γ)·ridge·I and b ← γb. The ridge comes back an axis at a time."""
    inverse, weights, column = ridges.inverses[arm], ridges.weights[arm], ridges.direction
    for i in range(len(weights)):
        for j in range(i + 1):  # rounding must not make it lopsided, as fading would magnify that
            inverse[i, j] = inverse[j, i] = inverse[i, j] / ridges.discount
    for axis in range(len(weights)):
        noise, weight = (
            1 / ((1 - ridges.discount) * ridges.ridge) + inverse[axis, axis],
            weights[axis],
        )
        for i in range(len(weights)):
            column[i] = inverse[axis, i]
        for i in range(len(weights)):
            weights[i] -= column[i] / noise * weight
            for j in range(len(weights)):
                inverse[i, j] -= column[i] / noise * column[j]


@inlined
def _learn(ridges: Ridges, _: None, arm: int, reward: float) -> None:
    if ridges.discount < 1:
        for other in range(len(ridges.weights)):
            _fade(ridges, other)
    mean, variance = _fit(ridges, arm)
    for i in range(len(ridges.features)):
        gain = ridges.direction[i] / (1 + variance)
        ridges.weights[arm, i] += gain * (reward - mean)
        for j in range(len(ridges.features)):
            ridges.inverses[arm, i, j] -= gain * ridges.direction[j]  # Sherman–Morrison


def widths(features: Array, covariances: Array) -> Array:
    """sqrt(φᵀΣφ), for one row and many models or for many rows and one model."""
    return np.sqrt(((features @ covariances) * features).sum(axis=2).clip(0)).ravel()


def root(covariance: Array) -> Array:
    """R with RRᵀ = Σ, even where rounding has left Σ slightly indefinite."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(variances.clip(0))


def checked_shared_dim(shared_dim: int, arm_dim: int | None) -> int:
    if shared_dim and arm_dim is None:
        raise ValueError("shared_dim is for arms with features, so it needs arm_dim")
    return checks.whole("shared_dim", shared_dim, 0, (arm_dim or 1) - 1)


def with_products(x: Array, shared_dim: int) -> Array:
    """x, and the product of each shared feature with each other one, centred and back in [0, 1].

    Without them a linear model would rank the arms alike whatever the shared features are.
    """
    if not shared_dim:
        return x
    products = centred(x[..., :shared_dim, None]) * centred(x[..., None, shared_dim:])
    return np.concatenate([x, (1 + products.reshape(*x.shape[:-1], -1)) / 2], axis=-1)


class RidgeAgent(CompiledAgent):
    """Regresses reward − ½ on the features (2x − 1, 1), on the scale of [0, 1]."""

    _stored = (Field("inverses"), Field("weights"))

    def __init__(
        self,
        n_arms: int,
        dim: int,
        ridge: float,
        seed: int | None,
        discount: float,
        n_features: int | None,
        shared_dim: int,
        **common: Unpack[Common],
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        self.ridge = checks.positive("ridge", ridge)
        self.discount = checks.positive("discount", discount, 1)
        self._shared_dim = checked_shared_dim(shared_dim, common.get("arm_dim"))
        width = (n_features or len(with_products(np.zeros(self.dim), self._shared_dim))) + 1
        n_bytes = 8 * self._n_models * width**2
        checks.fits_in_memory("the arms' covariances", n_bytes, "use fewer arms or covariates")
        self._is_light = n_bytes * (1 if self.discount == 1 else width) < _LIGHT_BYTES
        self._inverses = np.tile(np.eye(width) / self.ridge, (self._n_models, 1, 1))
        self._weights = np.zeros((self._n_models, width))

    @property
    def _adjustable(self) -> tuple[str, ...]:  # type: ignore[override]
        """A new ridge takes effect only as the discount fades the old one."""
        return "bonus", "scale", "discount", *(["ridge"] if self.discount < 1 else [])

    @abstractmethod
    def _option(self) -> float: ...

    def _parts(self) -> Ridges:
        width = self._weights.shape[1]
        return Ridges(
            inverses=self._inverses,
            weights=self._weights,
            features=np.zeros(width),
            direction=np.zeros(width),
            scores=np.zeros(self._n_models),
            option=self._option(),
            ridge=self.ridge,
            discount=self.discount,
            rng=self._rng,
        )

    def _mapped(self, x: Array) -> Array:
        """What is regressed on, before it is centred."""
        return with_products(x, self._shared_dim)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        row, model = row_and_model(x, arm)
        super()._learn(self._mapped(row), model, reward)

    def _means(self, x: Array) -> Array:
        rows, models = rows_and_models(x)
        return 0.5 + (self._weights[models] * with_intercept(rows)).sum(axis=1)  # equal rows tie

    def _widths(self, x: Array) -> Array:
        rows, models = rows_and_models(x)
        return widths(with_intercept(rows), self._inverses[models])

    def _estimate(self, x: Array) -> Array:
        return self._means(self._mapped(x))

    def _recommend(self, x: Array, available: Array, deterministic: bool) -> int:
        return int(np.where(available, self._estimate(x), -np.inf).argmax())

    def _on_restored(self) -> None:
        require(self._inverses.diagonal(axis1=1, axis2=2) >= 0, "a variance is negative")
