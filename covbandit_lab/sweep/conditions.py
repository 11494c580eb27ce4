"""Late rewards, from the agent's side."""

from collections import deque
from typing import Any

from agents.harness import teach
from covbandit_common.checks import Array
from covbandit_env.harness import Batch, batch_ends


class LateRewards:
    """Holds an agent's rewards back for `delay` more decisions, and then until a batch is over."""

    def __init__(self, agent: Any, delay: int, batch: Batch) -> None:
        self.act, self._agent, self._delay = agent.act, agent, delay
        self._ends = batch_ends(batch)
        self._next_end = next(self._ends)
        self._on_the_way: deque[tuple[Array, int, float]] = deque()
        self._decisions = 0

    def update(self, x: Array, arm: int, reward: float) -> None:
        self._on_the_way.append((x, arm, reward))
        self._decisions += 1
        if self._decisions == self._next_end:
            self._next_end = next(self._ends)
            while len(self._on_the_way) > self._delay:
                teach(self._agent, *self._on_the_way.popleft())
