"""The pool of models: how it starts, how its models are weighed, and which of them stay."""

import math

import numpy as np

from agents.auto import tuning
from agents.auto.smooth import posterior
from agents.auto.smooth.model import Model, Shape, probit_unit
from agents.auto.smooth.posterior import CLASSES, IDENTITY, PROBIT
from agents.samples.memory import Samples
from agents.storage.state import Field, State, Stateful, stored
from covbandit_common import checks
from covbandit_common.checks import Array, require


class _Models:
    """Declares the models and their shares, whose number and shapes vary."""

    def write(self, pool: "Pool") -> State:
        state = {"shares": pool._shares}
        for index, model in enumerate(pool.models):
            state |= model.state(f"model{index}_")
        return state

    def read(self, pool: "Pool", state: State) -> None:
        shares = stored(state, "shares", np.float64, None)
        is_law = (shares >= 0).all() and 0.5 < shares.sum() < 1.001
        require(is_law and len(shares) < 50, "bad shares")
        pool._models = [
            Model.restore(state, f"model{index}_", pool.n_arms, pool._dim)
            for index in range(len(shares))
        ]
        pool._weigh(shares)


class Pool(Stateful):
    """Only its voices, the models with weight, forecast. The others learn in batches."""

    _stored = (_Models(), Field("dispersion", "dispersion"), Field("pool_counts", "seen", "due"))

    def __init__(self, n_arms: int, no_samples: Samples, rng: np.random.Generator) -> None:
        self.n_arms, self._dim = n_arms, no_samples.xs.shape[1]
        self.seen, self.due, self.dispersion = 0, tuning.WARM_UP, 1.0
        shapes = [Shape(IDENTITY, np.zeros((0, self._dim)), level=tuning.LEVEL * probit_unit(0.5))]
        if not is_wide(n_arms, self._dim):
            shapes += first_shapes(n_arms, np.eye(self._dim))
        self._models = [Model.fit(shape, no_samples, n_arms, rng) for shape in shapes]
        self._recent: list[tuple[Array, ...]] = []
        self._weigh(shares(self._models, self.dispersion))

    @property
    def models(self) -> list[Model]:
        """All of them, up to date."""
        recent, self._recent = list(map(np.concatenate, zip(*self._recent, strict=True))), []
        for model, share in zip(self._models, self._shares, strict=True):
            if recent and not share:
                model.loss += posterior.learn(model.belief, *recent)
        return self._models

    def forecast(self, xs: Array, trends: Array, moments: Array) -> None:
        """Write each candidate's mean and second moment."""
        moments.fill(0)
        for model, share in self._voices:
            posterior.forecast(model.belief, xs, trends, share, moments)

    def learn(self, *sample: Array) -> None:
        """A covariate, arm, reward and trend, each as an array of one."""
        for model, _ in self._voices:
            model.loss += posterior.learn(model.belief, *sample)
        self._recent.append(sample)
        self.seen += 1
        if self.seen % min(tuning.WEIGHING_GAP, 1 + self.seen // tuning.WEIGHING_GAP) == 0:
            self._weigh(shares(self.models, self.dispersion))

    def renew(self, found: tuple[list[Model], float], n_samples: int) -> None:
        models, self.dispersion = found
        self._models = survivors(models, self.dispersion)
        self._weigh(shares(self._models, self.dispersion))
        self.due = round(n_samples * tuning.GROWTH)

    def _weigh(self, new_shares: Array) -> None:
        self._shares = np.where(new_shares < tuning.LEAST_SHARE, 0.0, new_shares)
        pairs = zip(self._models, (self._shares / self._shares.sum()).tolist(), strict=True)
        self._voices = [(model, share) for model, share in pairs if share]
        self.leader = self._models[self._shares.argmax()]

    def _on_restored(self) -> None:
        require(0 <= self.seen <= checks.MAX_HORIZON, "rewards are miscounted")
        require(0 < self.dispersion <= 1, "the dispersion is not in (0, 1]")


def is_wide(n_arms: int, dim: int) -> bool:
    return dim > tuning.COMPONENTS and n_arms * dim**2 > tuning.MAX_ENTRIES


def first_shapes(n_arms: int, basis: Array) -> list[Shape]:
    """Guesses that span the usual cases, from faint effects to sharp classes."""
    length, level = tuning.LENGTH * math.sqrt(len(basis)), tuning.LEVEL * probit_unit(0.5)
    shapes = [
        Shape(IDENTITY, basis, level=level, slope=0.2),
        Shape(IDENTITY, basis, level=level, slope=0.05, wiggle=0.3, length=length),
        Shape(PROBIT, basis, level=0.6, slope=1.0, wiggle=0.6, length=2 * length),
    ]
    if n_arms <= tuning.MAX_CLASSES:
        shapes.append(Shape(CLASSES, basis, level=1.0, slope=5.0))
        shapes.append(Shape(CLASSES, basis, level=1.0, slope=4.0, wiggle=8.0, length=length))
    return shapes


def total_loss(model: Model, dispersion: float) -> float:
    """What models are ranked by."""
    return model.loss / dispersion + model.prior_penalty + tuning.PRICE_A_WEIGHT * model.width


def shares(models: list[Model], dispersion: float) -> Array:
    """The probability of each model."""
    losses = np.array([model.loss / dispersion + model.prior_penalty for model in models])
    odds = np.exp(losses.min() - losses)
    return odds / odds.sum()


def survivors(models: list[Model], dispersion: float) -> list[Model]:
    """The best model of each kind, if it has weight now or could gain it cheaply later."""
    kinds: dict[object, Model] = {}
    for model in sorted(models, key=lambda model: total_loss(model, dispersion)):
        kinds.setdefault(model.shape.kind, model)
    ranked = list(kinds.values())
    behind = {m: total_loss(m, dispersion) - total_loss(ranked[0], dispersion) for m in ranked}
    contenders = [m for m in ranked if behind[m] < tuning.DECISIVE][: tuning.CONTENDERS]
    cautious = [m for m in ranked if m.shape.link != CLASSES]  # classes are a bold guess
    # The next search goes on from these two.
    smooth = [m for m in ranked if m.shape.wiggle and not m.shape.follows_trend]
    turned = [m for m in ranked if m.shape.axes is None and behind[m] < m.shape.penalty]
    kept = [*contenders, *cautious[:1], *smooth[:1], *turned[:1]]
    return list(dict.fromkeys(kept))
