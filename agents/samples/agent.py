"""What our own agents share: they keep their samples, and guard them against biased arrival."""

from abc import abstractmethod
from typing import ClassVar, Unpack

import numpy as np

from agents.base.agent import BaseAgent
from agents.base.archive import State
from agents.base.checks import Array
from agents.base.units import Ranges
from agents.samples.memory import Memory, Samples
from agents.samples.pending import Pending


class SampleAgent(BaseAgent):
    """An algorithm supplies `_pick` and `_absorb` in place of `_choose` and `_learn`."""

    _n_notes: ClassVar[int] = 0

    def __init__(
        self, n_arms: int, dim: int, seed: int | None = None, **ranges: Unpack[Ranges]
    ) -> None:
        super().__init__(n_arms, dim, seed, **ranges)
        self._memory = Memory(Samples.empty(self.dim, self._n_notes))
        self._pending = Pending(self.dim)

    @abstractmethod
    def _pick(self, x: Array, available: Array) -> int: ...

    @abstractmethod
    def _absorb(self, x: Array, arm: int, reward: float) -> None:
        """Learn a sample, and add it to the memory."""

    def _choose(self, x: Array, available: Array) -> int:
        arm = self._pick(x, available)
        self._pending.add(x, arm)
        for silent in self._pending.overdue(next_row=self._memory.size):
            self._absorb(*silent, 0.0)
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        row = self._pending.settle(x, arm, reward)
        if row is None:
            self._absorb(x, arm, reward)
        elif reward and row < self._memory.size:  # presumed wrongly: the next refit has it right
            self._memory.samples.rewards[row] = reward

    def _learn_batch(self, xs: Array, arms: Array, rewards: Array) -> None:
        """In a fixed shuffle, since a log may be sorted by anything."""
        order = np.random.default_rng(self._memory.size).permutation(len(arms))
        super()._learn_batch(xs[order], arms[order], rewards[order])

    def _withdraw(self, x: Array, arm: int) -> None:
        self._pending.withdraw(x, arm)

    def _state(self) -> State:
        return self._memory.samples.state() | self._pending.state()

    def _restore(self, state: State) -> None:
        self._memory = Memory(Samples.restore(state, self.n_arms, self.dim, self._n_notes))
        self._pending.restore(state, self.n_arms)

    def _upgrade(self, state: State, version: int) -> State:
        if version == 1:
            state = Samples.upgrade(state, self._n_notes) | self._pending.state()
        return Pending.upgrade(state)
