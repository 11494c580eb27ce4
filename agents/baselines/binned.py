"""Baselines that score the arms by their records in the covariate's cell of a grid."""

from typing import Any, ClassVar, NamedTuple, Unpack

import numpy as np

from agents.base import probabilities
from agents.base.agent import Common
from agents.baselines.scoring import highest
from agents.compiling.compiled import inlined
from agents.compiling.steps import Step, Steps, compile_steps
from agents.grid import bins
from agents.grid.agent import BinnedAgent
from covbandit_common.checks import Array

_SPARE_GENERATOR = np.random.default_rng(0)


class Grid(NamedTuple):
    table: bins.Bins
    scores: Array
    decisions: Array  # one number: how many were made in all cells
    options: tuple[float, ...]  # the rule's own settings, if it has any
    rng: np.random.Generator


def _steps_of(name: str, score: Step, learn: Step) -> Steps:
    """The steps of a rule that writes `grid.scores`, given (grid, the cell's ARM records)."""

    @inlined
    def choose(grid: Grid, b: int, available: Array) -> int:
        score(grid, grid.table.arms[b])
        return issue_highest(grid, b, available)

    return compile_steps(name, locate=_locate, choose=choose, learn=learn, is_full=_is_full)


@inlined
def issue_highest(grid: Grid, b: int, available: Array) -> int:
    arm = highest(grid.scores, available, grid.rng)
    grid.table.arms[b, arm].issued += 1
    grid.decisions[0] += 1
    return arm


@inlined
def _locate(grid: Grid, x: Array) -> int:
    return bins.live_bin(grid.table, x)


@inlined
def count_reward(grid: Grid, b: int, arm: int, reward: float) -> None:
    record = grid.table.arms[b, arm]
    grid.decisions[0] += record.count == record.issued  # a reward from a log
    bins.record(grid.table, b, arm, reward)


@inlined
def _is_full(grid: Grid) -> bool:
    return bins.is_full(grid.table)


class BinnedBaseline(BinnedAgent):
    """It has one cell. A subclass that uses covariates lays a grid of its own."""

    _score: ClassVar[Any]

    def __init_subclass__(cls, score: Step | None = None, learn: Step = count_reward) -> None:
        super().__init_subclass__()
        if score is not None:
            cls._score, cls._steps = staticmethod(score), _steps_of(cls.name, score, learn)

    def __init__(
        self, n_arms: int, dim: int | None = None, seed: int | None = None, **common: Unpack[Common]
    ) -> None:
        super().__init__(n_arms, dim, seed, **common)
        if not self._tags.uses_covariates:
            self._lay_grid(1)
        self._decisions = np.zeros(1, np.int64)

    def _constants(self) -> tuple[float, ...]:
        return ()

    def _parts(self) -> Grid:
        return Grid(
            self._bins, np.zeros(self._n_models), self._decisions, self._constants(), self._rng
        )

    def _probabilities(self, x: Array, available: Array) -> Array:
        """For a rule that draws nothing."""
        return self._greedy_probabilities(x, available, self._constants())

    def _greedy_probabilities(
        self, x: Array, available: Array, options: tuple[float, ...]
    ) -> Array:
        grid = self._parts()._replace(options=options, rng=_SPARE_GENERATOR)
        self._score(grid, self._records(x))
        return probabilities.of_fixed_scores(grid.scores, available)

    def _withdraw(self, x: Array, arm: int) -> None:
        super()._withdraw(x, arm)
        self._decisions[0] -= 1

    def _on_restored(self) -> None:
        self._decisions[0] = self._bins.arms["issued"].sum()
