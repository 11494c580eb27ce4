"""The doubling trick, for a horizon that is not known."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.base.agent import BaseAgent
from agents.catalog import ALGORITHMS
from agents.storage.state import Field
from agents.tags import Tags
from agents.wrappers.wrapper import AgentWrapper
from covbandit_common import checks
from covbandit_common.checks import Array, require


class Doubling(AgentWrapper):
    """Restarts an agent with twice the horizon whenever its horizon is used up.

    With it, an agent that needs a horizon can play a game of unknown length.

    Args:
        n_arms, dim: The numbers of arms and covariates.
        agent: The name or class of a built-in agent that takes a horizon.
        first_horizon: The number of rewards before the first restart.
        beta, lipschitz: Passed on if the agent takes them.
        **options: The agent's other options, and the ranges.

    Raises:
        ValueError: If a setting is out of range.

    >>> import agents
    >>> agent = agents.Doubling(n_arms=2, dim=1, agent="bse")
    >>> for _ in range(7):
    ...     agent.update([0.5], agent.act([0.5]), reward=1.0)
    >>> agent.current.horizon
    8

    Reference: Perchet and Rigollet (2013), after the proof of Theorem 4.1.
    """

    name = "doubling"
    _tags = Tags("paper", eliminates=True, compiled=True)
    _stored = (Field("epoch", "_length", "_left"),)

    def __init__(
        self,
        n_arms: int,
        dim: int,
        agent: str | type[BaseAgent] = "abse",
        first_horizon: int = 1,
        beta: float | None = None,
        lipschitz: float | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(n_arms, dim, seed, arm_dim=options.get("arm_dim"))
        self.first_horizon = checks.whole("first_horizon", first_horizon, 1)
        self._length = self._left = self.first_horizon
        options.pop("horizon", None)  # offered to every agent, and the one thing this may not know
        timed = (cls for cls in ALGORITHMS if "horizon" in inspect.signature(cls).parameters)
        told = self.first_horizon, beta, lipschitz
        self._wrap(agent, timed, "agent that takes a horizon:", told, options)
        self._tags = replace(self._tags, needs_horizon=False)

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        super()._learn(x, arm, reward)
        self._count(1)

    def _learn_batch(self, xs: Sequence[Array] | Array, arms: Array, rewards: Array) -> None:
        for epoch in self._epochs(len(arms)):
            super()._learn_batch(xs[epoch], arms[epoch], rewards[epoch])

    def _play_block(self, xs: Array, rewards: Array) -> Array:
        pulled = np.empty(len(xs), np.int64)
        for epoch in self._epochs(len(xs)):
            pulled[epoch] = super()._play_block(xs[epoch], rewards[epoch])
        return pulled

    def _epochs(self, steps: int) -> Iterator[slice]:
        """Split so many steps where epochs end, and count each part once it has been played."""
        start = 0
        while start < steps:
            stop = min(start + self._left, steps)
            yield slice(start, stop)
            self._count(stop - start)
            start = stop

    def _count(self, rewards: int) -> None:
        self._left -= rewards
        if not self._left:
            self._length = self._left = 2 * self._length
            self._start(self._length)

    def _on_restored(self) -> None:
        doublings, remainder = divmod(self._length, self.first_horizon)
        is_epoch = doublings.bit_count() == 1 and not remainder
        require(is_epoch and 0 < self._left <= self._length == self.horizon, "no such epoch")
