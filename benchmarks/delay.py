"""Regret on `waves` when each reward comes some steps late: `python -m benchmarks.delay`."""

from collections import deque
from typing import Any

import pandas as pd

from agents.base.checks import Array
from agents.base.facts import build
from agents.registry import AGENTS
from benchmarks.tables import show, with_interval
from covbandit_lab import compare


class Delayed:
    def __init__(self, name: str, delay: int, beta: float, lipschitz: float, **facts: Any) -> None:
        self._agent = build(AGENTS[name], facts | {"beta": beta, "lipschitz": lipschitz}, {})
        self._delay = delay
        self._on_the_way: deque[tuple[Array, int, float]] = deque()

    def act(self, x: Array) -> int:
        return self._agent.act(x)

    def update(self, x: Array, arm: int, reward: float) -> None:
        self._on_the_way.append((x, arm, reward))
        if len(self._on_the_way) > self._delay:
            self._agent.update(*self._on_the_way.popleft())


def main() -> None:
    def cell(name: str, delay: int) -> str:
        spec = f"benchmarks.delay:Delayed:name={name}:delay={delay}"
        return with_interval(compare("waves", spec, runs=5).runs.regret)

    names = ["auto", "abse-practical", "bse", "abse"]
    delays = {
        f"delay {delay:,}": [cell(name, delay) for name in names] for delay in (0, 10, 100, 1000)
    }
    show(pd.DataFrame(delays, index=names))


if __name__ == "__main__":
    main()
