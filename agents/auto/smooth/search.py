"""Renewing the pool: variations on its best models are replayed on the samples and ranked."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from agents.auto import tuning
from agents.auto.smooth import bases, pool
from agents.auto.smooth.model import Model, Shape, link_unit, typical_reward
from agents.auto.smooth.posterior import CLASSES, IDENTITY, PROBIT
from agents.samples.memory import Samples
from covbandit_common.checks import Array


class Search:
    """One renewal. Its budget is counted in multiply-adds, not seconds, so that play repeats."""

    def __init__(self, old: pool.Pool, samples: Samples, rng: np.random.Generator) -> None:
        self._models, self._samples, self._rng = list(old.models), samples, rng
        self._n_arms, self.dispersion = old.n_arms, old.dispersion
        self._count, self._dim = samples.xs.shape
        screened = tuning.ENOUGH_SAMPLES + self._count // 8
        self._screened = samples.take(np.sort(rng.permutation(self._count)[:screened]))
        self._is_shared, self._may_follow = False, True
        self._typical = typical_reward(samples, self._n_arms)
        self._budget = tuning.WORK_A_SAMPLE * (self._count + tuning.SETUP_SAMPLES)

    def run(self) -> tuple[list[Model], float]:
        """The old models and the new, and the rewards' dispersion."""
        self.dispersion = self._best().measured_dispersion(self._screened)
        if pool.is_wide(self._n_arms, self._dim):
            self._try_components()
        else:
            self._try_plain_line()
        self._try_trend()
        if self._dim > 1:
            self._try_bases(bases.subsets(self._best(), self._screened))
        if 1 < self._dim <= tuning.MAX_TURNED and not self._best().shape.follows_trend:
            self._try_directions()
        moves = [self._try_sizes, self._try_lengths, self._try_links, self._try_all_covariates]
        for index in [*self._rng.permutation(len(moves)), 0]:
            if self._budget > 0:
                moves[index]()
        return self._models, self.dispersion

    def _try_components(self) -> None:
        """They cost more than the budget allows, and are all that a wide table has."""
        basis, leader = bases.components(self._screened.xs), self._best().shape
        is_settled = len(leader.basis) == len(basis) and self._count > tuning.SETUP_SAMPLES
        budget = self._budget
        for shape in [leader] if is_settled else pool.first_shapes(self._n_arms, basis):
            self._try(shape.but(basis=basis))
        self._budget = budget

    def _try_plain_line(self) -> None:
        """Outside the budget, as a costly leader could use all of that and hide it for good."""
        budget, line = self._budget, pool.first_shapes(self._n_arms, np.eye(self._dim))[0]
        if all(model.shape.kind != line.kind for model in self._models):
            self._try(line)
        self._budget = budget

    def _try_trend(self) -> None:
        """Arms that share a rough trend may differ by little more than a constant or a slope."""
        if self._shows_shared_trend():
            self._is_shared = True
            self._models = [m for m in self._models if m.shape.follows_trend or not m.shape.wiggle]
        no_axes, unit = np.zeros((0, self._dim)), link_unit(IDENTITY, self._typical)
        flat = Shape(IDENTITY, no_axes, level=tuning.LEVEL * unit, follows_trend=True)
        self._try(flat)
        follower = self._models[-1]
        self._try(flat.but(follows_trend=False))
        # Trends may lead by luck, so every other search goes on from the best model without one.
        self._may_follow = self._is_shared or self._rng.random() < 0.5
        if self._loss(follower) > min(map(self._loss, self._models)) + tuning.DECISIVE:
            return
        sloped = flat.but(slope=tuning.SLOPE * unit)
        if self._dim <= tuning.COMPONENTS:
            self._try(sloped.but(basis=np.eye(self._dim)))
        basis, penalty = bases.contrasting(follower, self._samples)
        self._try(linear := sloped.but(basis=basis, penalty=penalty))
        self._try(linear.but(wiggle=linear.slope, length=tuning.LENGTH))

    def _shows_shared_trend(self) -> bool:
        """Whether the leading curve fits better if all the arms are taken for one."""
        leader = self._best()
        if not leader.shape.wiggle or leader.shape.follows_trend:
            return False
        as_one_arm = self._samples._replace(arms=np.zeros(self._count, np.int64))
        shape = leader.shape.but(link=min(leader.shape.link, PROBIT))
        blind = Model.fit(shape, as_one_arm, 1, self._rng)
        return self._loss(blind) < self._loss(leader) - tuning.DECISIVE

    def _try_bases(self, suggestions: Iterable[bases.Basis]) -> None:
        reserve = self._budget / 2
        for basis, penalty in suggestions:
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
        if len(basis) <= tuning.MAX_RANK:
            unit = link_unit(leader.link, self._typical)
            yield moved.but(
                level=tuning.LEVEL * unit,
                slope=max(tuning.SLOPE * unit, leader.slope / 2),
                wiggle=max(tuning.KERNEL_AMPLITUDE * unit, leader.wiggle),
                length=tuning.LENGTH * math.sqrt(len(basis)),
            )

    def _try_directions(self) -> None:
        leader = self._best()
        found = bases.directions(bases.without_trend(leader, self._screened), self._n_arms)
        if len(leader.shape.basis) > 1 and leader.shape.wiggle:
            found[self._rng.integers(2)] = bases.steepest(leader, self._screened)
        self._try_bases(found[index] for index in self._rng.permutation(len(found)))
        for _ in range(tuning.TURNS):
            turned = self._best(lambda shape: shape.axes is None)
            behind = self._loss(turned) - self._loss(self._best())
            in_reach = turned.shape.axes is None and behind < 2 * turned.shape.penalty
            if not (in_reach and self._budget > 0):
                return
            if not self._try(bases.turned(turned, self._screened), rival=turned):
                return

    def _try_sizes(self) -> None:
        self._try(self._best().resized())

    def _try_lengths(self) -> None:
        smooth = self._best(lambda shape: shape.wiggle)
        if not smooth.shape.wiggle:
            return
        shape = smooth.resized()
        step = tuning.LENGTH_STEP ** self._rng.choice([-1, 1])

        def scaled(factor: float) -> Shape:
            return shape.but(length=shape.length * factor, wiggle=shape.wiggle * math.sqrt(factor))

        improved = self._try(scaled(step), rival=smooth)
        if self._budget > 0 and (improved or smooth is self._best()):
            self._try(scaled(step**2 if improved else 1 / step))

    def _try_links(self) -> None:
        shape, links = self._best().resized(), [IDENTITY, PROBIT]
        if self.dispersion == 1 and self._n_arms <= tuning.MAX_CLASSES:
            links.append(CLASSES)
        for link in self._rng.permutation(links).tolist():
            if link != shape.link and self._budget > 0 and not shape.follows_trend:
                ratio = link_unit(link, self._typical) / link_unit(shape.link, self._typical)
                sizes = {key: getattr(shape, key) * ratio for key in ("level", "slope", "wiggle")}
                self._try(shape.but(link=link, **sizes))

    def _try_all_covariates(self) -> None:
        """A leader that ignores some directions explores too little to show that they matter."""
        leader, every = self._best().shape, np.eye(self._dim)
        if len(leader.basis) < self._dim and not pool.is_wide(self._n_arms, self._dim):
            slope = max(
                leader.slope, tuning.KERNEL_AMPLITUDE * link_unit(leader.link, self._typical)
            )
            self._try(leader.but(basis=every, penalty=0.0, slope=slope, wiggle=0.0, length=1.0))
            if self._dim <= tuning.MAX_RANK:
                self._try_bases([(every, 0.0)])

    def _try(self, shape: Shape | None, rival: Model | None = None) -> bool:
        """Add a model to the pool, and return whether it beats its rival."""
        if shape is None or (self._is_shared and shape.wiggle and not shape.follows_trend):
            return False
        shape = self._learnable(shape) if shape.wiggle else shape
        shape = shape.but(dispersion=self.dispersion)
        model = Model.fit(shape, self._samples, self._n_arms, self._rng)
        self._budget -= model.work * (self._count + tuning.SETUP_SAMPLES)
        self._models.append(model)
        return rival is not None and self._loss(model) < self._loss(rival)

    def _learnable(self, shape: Shape) -> Shape:
        """A smooth part that is neither too fine for the centres and samples, nor too faint."""
        rank = len(shape.basis)
        centres = min(tuning.MAX_CENTRES, self._count / self._n_arms / 2 + 1)
        shortest = min(tuning.CENTRE_SPACINGS * centres ** (-1 / rank), tuning.LENGTH)
        length = min(max(shape.length / math.sqrt(rank), shortest), 1) * math.sqrt(rank)
        faintest = tuning.KERNEL_AMPLITUDE * link_unit(shape.link, self._typical)
        faintest *= math.sqrt(self.dispersion) * (
            tuning.CONTRAST_SHARE if shape.follows_trend else 1
        )
        return shape.but(length=length, wiggle=max(shape.wiggle, faintest))

    def _loss(self, model: Model) -> float:
        return pool.total_loss(model, self.dispersion)

    def _best(self, condition: Callable[[Shape], Any] = bool) -> Model:
        """The best model that meets the condition, or the best of all if none does."""
        allowed = [m for m in self._models if self._may_follow or not m.shape.follows_trend]
        return min(allowed, key=lambda model: (not condition(model.shape), self._loss(model)))
