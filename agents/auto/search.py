"""Renewing the pool: variations on its best models are replayed on the samples and ranked."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from agents.auto import kernel, pool, scouts
from agents.auto.model import Model, Shape, link_unit, typical_reward
from agents.auto.posterior import CLASSES, IDENTITY, PROBIT
from agents.base.checks import Array
from agents.samples.memory import Samples

_SCOUTED_SAMPLES = 4000
_MAX_TURNED_DIM = 256
_USUAL_LENGTH = 0.16  # times the square root of the number of directions
_LENGTH_STEP = 1.4


class Search:
    """One renewal. Its budget is counted in multiply-adds, not seconds, so that play repeats."""

    def __init__(
        self, models: list[Model], dispersion: float, samples: Samples, rng: np.random.Generator
    ) -> None:
        self._models, self._samples, self._rng = list(models), samples, rng
        self._n_arms = len(models[0].losses)
        self._count, self._dim = samples.xs.shape
        rows = np.sort(rng.permutation(self._count)[:_SCOUTED_SAMPLES])
        self._scouted = Samples(*(column[rows] for column in samples))
        self._typical = typical_reward(samples, self._n_arms)
        self._budget = 1.5e7 + 4e4 * self._count
        self.dispersion = dispersion
        self._measure_dispersion()

    def run(self, is_last: bool) -> list[Model]:
        if self._best().shape.link == CLASSES and self._rng.random() < 0.3:
            self._try_links()  # its rivals must keep up, or a wrong guess of classes would stand
        if self._dim > 1:
            self._try_bases(scouts.subsets(self._best(), self._scouted))
        if 1 < self._dim <= _MAX_TURNED_DIM:
            self._try_directions()
        moves = [self._try_sizes, self._try_lengths, self._try_links, self._try_stretching]
        for index in [*self._rng.permutation(len(moves)), 0]:
            if self._budget > 0:
                moves[index]()
        kept = pool.survivors(self._models, self.dispersion, self._count)
        if is_last:  # a finer model, to take over when there are enough samples for it
            smooth = self._best(lambda shape: shape.wiggle).shape
            kept.append(self._fit(smooth.but(length=smooth.length / _LENGTH_STEP)))
        return kept

    def _try_bases(self, bases: Iterable[scouts.Basis]) -> None:
        reserve = self._budget / 2
        for basis, penalty in bases:
            for shape in self._rebased(basis, penalty):
                if self._budget > reserve:
                    self._try(shape)

    def _rebased(self, basis: Array, penalty: float) -> Iterator[Shape]:
        leader = self._best().shape
        moved = leader.but(basis=basis, penalty=penalty)
        if leader.wiggle and len(basis) >= len(leader.basis) / 2:
            yield moved.but(length=leader.length * math.sqrt(len(basis) / len(leader.basis)))
            return
        if leader.slope and not leader.wiggle:
            yield moved
        if len(basis) <= 6:  # in more dimensions, a smooth part needs more centres than we have
            unit = link_unit(leader.link, self._typical)
            yield moved.but(
                level=0.5 * unit,
                slope=max(0.15 * unit, leader.slope / 2),
                wiggle=max(0.5 * unit, leader.wiggle),
                length=_USUAL_LENGTH * math.sqrt(len(basis)),
            )

    def _try_directions(self) -> None:
        leader, bases = self._best(), scouts.directions(self._scouted, self._n_arms)
        if len(leader.shape.basis) > 1 and leader.shape.wiggle:
            bases[self._rng.integers(2)] = scouts.steepest(leader, self._scouted)
        self._try_bases(bases[index] for index in self._rng.permutation(len(bases)))
        for _ in range(3):
            turned = self._best(lambda shape: shape.axes is None)
            behind = self._loss(turned) - self._loss(self._best())
            in_reach = turned.shape.axes is None and behind < 2 * turned.shape.penalty
            if not (in_reach and self._budget > 0):
                return
            if not self._try(scouts.refined(turned, self._scouted), rival=turned):
                return

    def _try_sizes(self) -> None:
        leader = self._best()
        shape = leader.shape
        # The evidence update is slow to see that rewards are nearly certain.
        is_sharp = shape.link != IDENTITY and 1 < math.hypot(shape.slope, shape.wiggle) < 30
        bolder = shape.but(slope=2 * shape.slope, wiggle=2 * shape.wiggle)
        if not (is_sharp and self._try(bolder, rival=leader)):
            self._try(leader.resized())

    def _try_lengths(self) -> None:
        smooth = self._best(lambda shape: shape.wiggle)
        shape = smooth.resized()
        step = _LENGTH_STEP ** self._rng.choice([-1, 1], p=[0.6, 0.4])

        def scaled(factor: float) -> Shape:
            return shape.but(length=shape.length * factor, wiggle=shape.wiggle * math.sqrt(factor))

        improved = self._try(scaled(step), rival=smooth)
        if self._budget > 0 and (improved or smooth is self._best()):
            self._try(scaled(step**2 if improved else 1 / step))

    def _try_links(self) -> None:
        shape, links = self._best().resized(), [IDENTITY, PROBIT]
        could_be_classes = self.dispersion == 1 and self._typical < 2 / self._n_arms + 0.4
        if could_be_classes and self._n_arms <= pool.MAX_CLASSES:
            links.append(CLASSES)
        for link in self._rng.permutation(links).tolist():
            if link != shape.link and self._budget > 0:
                ratio = link_unit(link, self._typical) / link_unit(shape.link, self._typical)
                sizes = {key: getattr(shape, key) * ratio for key in ("level", "slope", "wiggle")}
                self._try(shape.but(link=link, **sizes))

    def _try_stretching(self) -> None:
        leader = self._best()
        if leader.shape.axes:
            self._try(scouts.refined(leader, self._scouted))
        elif not len(leader.shape.basis):  # nothing to stretch: look afresh for any dependence
            self._try_bases([(np.eye(self._dim), 0.0)])

    def _try(self, shape: Shape | None, rival: Model | None = None) -> bool:
        """Add a model to the pool, and return whether it beats its rival."""
        if shape is None:
            return False
        model = self._fit(shape)
        self._models.append(model)
        return rival is not None and self._loss(model) < self._loss(rival)

    def _fit(self, shape: Shape) -> Model:
        if shape.wiggle:
            # Neither too fine for the centres and samples, nor too faint to be an alternative.
            rank = len(shape.basis)
            resolution = min(kernel.MAX_CENTRES, self._count / self._n_arms / 2 + 1)
            shortest = min(0.6 * resolution ** (-1 / rank), _USUAL_LENGTH)
            length = min(max(shape.length / math.sqrt(rank), shortest), 1) * math.sqrt(rank)
            faintest = 0.6 * link_unit(shape.link, self._typical) * math.sqrt(self.dispersion)
            shape = shape.but(length=length, wiggle=max(shape.wiggle, faintest))
        shape = shape.but(dispersion=self.dispersion)
        model = Model.fit(shape, self._samples, self._n_arms, self._rng)
        self._budget -= model.work * (self._count + 200) + 1e6
        return model

    def _loss(self, model: Model) -> float:
        return pool.total_loss(model, self.dispersion)

    def _best(self, condition: Callable[[Shape], Any] = bool) -> Model:
        """The best model that meets the condition, or the best of all if none does."""
        return min(self._models, key=lambda model: (not condition(model.shape), self._loss(model)))

    def _measure_dispersion(self) -> None:
        rewards = self._scouted.rewards
        if ((rewards == 0) | (rewards == 1)).all():
            self.dispersion = 1.0
            return
        means = self._best().fitted(self._scouted).clip(0.02, 0.98)
        ratio = (((rewards - means) ** 2).sum() + 0.5) / ((means * (1 - means)).sum() + 0.5)
        self.dispersion = float(np.clip(ratio, 0.005, 0.99))
