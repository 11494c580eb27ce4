"""One game's stream of steps, shared by the env, the vector env and the lab's bulk path."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from covbandit_env import checks
from covbandit_env.checks import Array
from covbandit_env.problems.base import Block, Problem

_CELLS_PER_BLOCK = 2**15  # small enough for a quick reset


class Game:
    """The covariates and rewards of `horizon` steps, and one more covariate to end on."""

    def __init__(self, problem: Problem, horizon: int, seeds: np.random.Generator) -> None:
        self.problem = problem
        self.horizon = horizon
        # A generator of its own: how far a game was played must not affect the next one.
        self._rng = np.random.default_rng(seeds.integers(2**63))
        self._order = problem._row_order(self._rng, horizon)
        self._drawn = 0
        self._unrealised: Array | None = None

    def draw(self, at_most: int) -> Array:
        """The raw randomness of the next steps."""
        count = min(at_most, self.horizon + 1 - self._drawn)
        rows = None if self._order is None else self._order[self._drawn : self._drawn + count]
        self._drawn += count
        return self.problem._draw(self._rng, count, rows)

    def next_block(self, cells: int = _CELLS_PER_BLOCK) -> Block:
        # The draws are held back until the means function succeeds, so that its error loses none.
        if self._unrealised is None:
            width = self.problem.dim + self.problem.n_arms + 1
            self._unrealised = self.draw(max(64, cells // width))
        block = self.problem._realise(self._unrealised)
        self._unrealised = None
        return block

    def blocks(self, cells: int = _CELLS_PER_BLOCK) -> Iterator[Block]:
        """Exactly the `horizon` steps that are played."""
        left = self.horizon
        while left > 0:
            block = self.next_block(cells)
            yield block if len(block.means) <= left else Block(*(part[:left] for part in block))
            left -= len(block.means)


def settle_horizon(problem: Problem, horizon: Any) -> int:
    """Check the horizon or take the problem's own, and warn if a table must be resampled."""
    steps = problem.default_horizon if horizon is None else checks.whole("horizon", horizon, 1)
    if note := problem._horizon_note(steps):
        warnings.warn(note, ResampledRows, stacklevel=3)
    return steps


class ResampledRows(UserWarning):
    """The horizon is longer than the table."""
