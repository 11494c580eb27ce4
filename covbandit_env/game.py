"""One game's stream of steps, shared by the env, the vector env and the lab's bulk path."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from covbandit_common.checks import Array

_CELLS_PER_BLOCK = 2**15  # small enough for a quick reset
DEFAULT_HORIZON = 20_000
_FIRST_STEPS = np.broadcast_to(0, 2**31 - 1)  # it takes no memory


class Block(NamedTuple):
    """Consecutive steps of a game, a row each. An arm that is not on offer has the mean −∞."""

    covariates: Array
    means: Array
    rewards: Array

    @property
    def masks(self) -> Array:
        """Which arms are on offer."""
        return self.means > -np.inf


Stream = Callable[[int], Array]  # further columns of draws, for so many more steps
Realise = Callable[[Array, Array], Block]  # a source's `realise`, with any drift laid over it


class Source(ABC):
    """The core of a problem: how randomness becomes steps. A new kind of problem extends this."""

    dim: int
    n_arms: int
    covariates: Any  # their law
    bounds: Any  # of the covariates
    rewards: Any  # their law, which has bounds of its own

    has_arm_features = False  # if so, a step has a row of `dim` covariates for each arm
    shared_dim = 0  # so many leading features are then the same in all rows
    has_rows = False  # if so, it visits the rows of a table

    @property
    def is_timed(self) -> bool:
        """Whether its means or covariates depend on the step."""
        return False

    @property
    def ends_with_the_game(self) -> bool:
        """Whether a user's function is given the step. It may know no step beyond the game."""
        return False

    @property
    def length(self) -> int:
        """The steps that show all of it: a table's rows, or the usual horizon."""
        return DEFAULT_HORIZON

    @property
    def arm_names(self) -> tuple[str, ...]:
        return tuple(f"arm {arm}" for arm in range(self.n_arms))

    def notes(self, name: str, horizon: int | None) -> list[str]:
        """What a user should know about it or, given a horizon, about such a game."""
        return []

    def with_shuffle(self, shuffle: Any) -> Self:
        raise ValueError("shuffle is true or false, and only a table has rows to shuffle")

    @abstractmethod
    def with_covariates(self, law: Any) -> Self: ...

    @abstractmethod
    def means(self, points: Array, steps: Array | int = 0) -> Array:
        """Every arm's mean at these covariates, a row each."""

    def order(self, rng: np.random.Generator, horizon: int) -> Array | None:
        """The order in which a game visits a table's rows, if it is settled in advance."""
        return None

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, rows: Array | None) -> Array:
        """The randomness of `count` steps. Splitting a call in two gives the same numbers."""

    @abstractmethod
    def realise(self, draws: Array, steps: Array) -> Block:
        """`steps` says which step of its game each row of draws is for, counted from 0."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an observation."""
        return (self.n_arms, self.dim) if self.has_arm_features else (self.dim,)


class Game:
    """The covariates and rewards of `horizon` steps, and one more covariate to end on."""

    def __init__(
        self,
        source: Source,
        realise: Realise,
        horizon: int,
        seeds: np.random.Generator,
        streams: Sequence[Callable[[int, int], Stream]] = (),
        is_stationary: bool = False,
    ) -> None:
        self.source, self._realise = source, realise
        self.horizon, self._is_stationary = horizon, is_stationary
        # A generator of its own: how far a game was played must not affect the next one.
        self._rng = np.random.default_rng(seed := int(seeds.integers(2**63)))
        self._streams = [start(seed, source.n_arms) for start in streams]
        self._order = source.order(self._rng, horizon)
        self._drawn = 0
        self._unrealised: Array | None = None

    def draw(self, at_most: int) -> Array:
        """The raw randomness of the next steps."""
        count = min(at_most, self.horizon + 1 - self._drawn)
        rows = None if self._order is None else self._order[self._drawn : self._drawn + count]
        self._drawn += count
        draws = self.source.draw(self._rng, count, rows)
        further = [stream(count) for stream in self._streams]
        return np.hstack([draws, *further], dtype=draws.dtype) if further else draws

    def next_block(self, cells: int = _CELLS_PER_BLOCK) -> Block:
        # The draws are held back until the means function succeeds, so that its error loses none.
        if self._unrealised is None:
            width = math.prod(self.source.shape) + self.source.n_arms + 1
            self._unrealised = self.draw(max(64, cells // width))
        block = self._realise(self._unrealised, self._steps_of(len(self._unrealised)))
        self._unrealised = None
        return block

    def _steps_of(self, count: int) -> Array:
        """Of the latest draws. The covariate to end on counts as one more of the last step."""
        if self._is_stationary:  # all its steps are like the first, and counting takes time
            return _FIRST_STEPS[:count]
        return np.arange(self._drawn - count, self._drawn).clip(max=self.horizon - 1)

    def blocks(self, cells: int = _CELLS_PER_BLOCK) -> Iterator[Block]:
        """Exactly the `horizon` steps that are played."""
        left = self.horizon
        while left > 0:
            block = self.next_block(cells)
            yield block if len(block.means) <= left else Block(*(part[:left] for part in block))
            left -= len(block.means)
