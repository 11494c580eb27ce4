"""The pool of models: how it starts, how it is weighed, and which models stay."""

import math

import numpy as np

from agents.auto.model import Model, Shape
from agents.auto.posterior import CLASSES, IDENTITY, PROBIT
from agents.base.checks import Array

MAX_CLASSES = 64  # a forecast of classes costs the square of their number
_OWN_KIND = 0.03  # the prior chance that an arm is unlike the others
_TEMPER = 0.8  # every model is somewhat wrong, so evidence counts for less than in full
_YOUNG = 300  # up to this many samples, unlikely models are kept too


def first_shapes(n_arms: int, dim: int) -> list[Shape]:
    every, none, length = np.eye(dim), np.zeros((0, dim)), 0.2 * math.sqrt(dim)
    shapes = [
        Shape(IDENTITY, none, level=0.14),
        Shape(IDENTITY, every, level=0.14, slope=0.2),
        Shape(IDENTITY, every, level=0.14, slope=0.05, wiggle=0.3, length=length),
        Shape(PROBIT, every, level=0.6, slope=1.0, wiggle=0.6, length=2 * length),
    ]
    if n_arms <= MAX_CLASSES:
        shapes.append(Shape(CLASSES, every, level=1.0, slope=5.0))
        shapes.append(Shape(CLASSES, every, level=1.0, slope=4.0, wiggle=8.0, length=length))
    return shapes


def prior_penalty(model: Model) -> float:
    """In nats. In few dimensions a needless smooth part costs little, and a missing one much."""
    shape, smooth, classes = model.shape, 0.0, 0.0
    if shape.wiggle:
        # Short lengths often win by chance, and then explore more than is needed.
        shortness = math.log(0.25 * math.sqrt(len(shape.basis)) / shape.length)
        smooth = min(1.3 * len(shape.basis) - 2.3, 3.0) + 3 * min(max(shortness, 0), 0.7) ** 2
    if shape.link == CLASSES:
        # Many blurred classes can mimic any arm that is pulled, and write off the others untried.
        is_blurred = len(model.losses) > 2 and math.hypot(shape.slope, shape.wiggle) < 1.5
        classes = 2.0 + 8.0 * is_blurred
    return shape.penalty + smooth + classes


def total_loss(model: Model, dispersion: float) -> float:
    """What models are ranked by. Of two equals, the one with fewer weights is faster."""
    return model.losses.sum() / dispersion + prior_penalty(model) + 0.015 * model.width


def shares(models: list[Model], dispersion: float) -> Array:
    """(model, arm): the probability that the arm follows the model.

    An arm is most likely of the kind that explains the other arms, but may be of its own.
    """
    penalties = np.array([[prior_penalty(model)] for model in models])
    own = np.array([model.losses for model in models]) * (_TEMPER / dispersion)
    others = own.sum(axis=1, keepdims=True) - own + _TEMPER * penalties
    unlike = _OWN_KIND / len(models) * np.exp(penalties.min() - penalties)
    return _probabilities(own - np.log(_probabilities(others) + unlike + 1e-300))


def _probabilities(losses: Array) -> Array:
    odds = np.exp(losses.min(axis=0) - losses)
    return odds / odds.sum(axis=0)


def survivors(models: list[Model], dispersion: float, n_samples: int) -> list[Model]:
    """The best model of each kind, if it has weight now or could gain it cheaply later."""
    kinds: dict[object, Model] = {}
    for model in sorted(models, key=lambda model: total_loss(model, dispersion)):
        shape = model.shape
        kinds.setdefault(
            (shape.link, shape.wiggle > 0, len(shape.basis), shape.axes is None), model
        )
    ranked = list(kinds.values())
    behind = {m: total_loss(m, dispersion) - total_loss(ranked[0], dispersion) for m in ranked}

    is_young = n_samples < _YOUNG
    weight = shares(ranked, dispersion).max(axis=1)
    least = 1e-6 if is_young else 0.003
    weighty = [ranked[i] for i in np.argsort(-weight, kind="stable") if weight[i] > least]

    def lead_on_one_arm(model: Model) -> float:
        lead = (ranked[0].losses - model.losses).max() / dispersion
        return lead - prior_penalty(model) + prior_penalty(ranked[0])

    specialist = max(models, key=lead_on_one_arm)
    is_specialist = lead_on_one_arm(specialist) > 0.5 and not ranked[0].shape.wiggle
    kept = [
        ranked[0],
        *[m for m in ranked if m.shape.link != CLASSES][:1],
        *[specialist] * int(is_specialist),  # one arm may have a shape that the others lack
        *[m for m in ranked if m.shape.wiggle][:1],  # the search goes on from it
        *[m for m in weighty if m.shape.wiggle][: 2 + is_young],
        *[m for m in weighty if not m.shape.wiggle][:2],
        *[m for m in ranked if _is_basic(m.shape) and behind[m] < 20],
        *[m for m in ranked if m.shape.axes is None and behind[m] < m.shape.penalty][:1],
    ]
    return list(dict.fromkeys(kept))


def _is_basic(shape: Shape) -> bool:
    """Constant, or linear in all covariates."""
    rank, dim = shape.basis.shape
    return shape.link == IDENTITY and not shape.wiggle and rank in (0, dim)
