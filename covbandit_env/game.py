"""One game's stream of steps, shared by the env, the vector env and the lab's bulk path."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covbandit_env.checks import Array

_CELLS_PER_BLOCK = 2**15  # small enough for a quick reset


class Block(NamedTuple):
    """Consecutive steps of a game, a row each."""

    covariates: Array
    means: Array
    rewards: Array


class Source(ABC):
    """The core of a problem: how randomness becomes steps. A new kind of problem extends this."""

    dim: int
    n_arms: int

    def order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        """The order in which a game visits a table's rows, if it is settled in advance."""
        return None

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        """The randomness of `count` steps. Splitting a call in two gives the same numbers."""

    @abstractmethod
    def realise(self, draws: Array) -> Block: ...


class Game:
    """The covariates and rewards of `horizon` steps, and one more covariate to end on."""

    def __init__(self, source: Source, horizon: int, seeds: np.random.Generator) -> None:
        self.source = source
        self.horizon = horizon
        # A generator of its own: how far a game was played must not affect the next one.
        self._rng = np.random.default_rng(seeds.integers(2**63))
        self._order = source.order(self._rng, horizon)
        self._drawn = 0
        self._unrealised: Array | None = None

    def draw(self, at_most: int) -> Array:
        """The raw randomness of the next steps."""
        count = min(at_most, self.horizon + 1 - self._drawn)
        rows = None if self._order is None else self._order[self._drawn : self._drawn + count]
        self._drawn += count
        return self.source.draw(self._rng, count, rows)

    def next_block(self, cells: int = _CELLS_PER_BLOCK) -> Block:
        # The draws are held back until the means function succeeds, so that its error loses none.
        if self._unrealised is None:
            width = self.source.dim + self.source.n_arms + 1
            self._unrealised = self.draw(max(64, cells // width))
        block = self.source.realise(self._unrealised)
        self._unrealised = None
        return block

    def blocks(self, cells: int = _CELLS_PER_BLOCK) -> Iterator[Block]:
        """Exactly the `horizon` steps that are played."""
        left = self.horizon
        while left > 0:
            block = self.next_block(cells)
            yield block if len(block.means) <= left else Block(*(part[:left] for part in block))
            left -= len(block.means)
