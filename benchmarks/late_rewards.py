"""Regret when rewards come late: `python -m benchmarks.late_rewards`.

The target: with clicks at once and zeros 1,000 steps late, at most four times the prompt regret.
"""

from collections import deque
from functools import partial

import numpy as np
import typer

import agents
from covbandit_common.checks import Array
from covbandit_env import Problem
from covbandit_lab import compare


class LateZeros:
    def __init__(
        self, name: str, delay: int, n_arms: int, dim: int, horizon: int, seed: int
    ) -> None:
        self._agent, self._delay, self._step = (
            agents.make(name, n_arms, dim, horizon, seed),
            delay,
            0,
        )
        self._on_the_way: deque[tuple[int, Array, int]] = deque()

    def act(self, x: Array) -> int:
        self._step += 1
        return self._agent.act(x)

    def update(self, x: Array, arm: int, reward: float) -> None:
        if reward:
            self._agent.update(x, arm, reward)
        else:
            self._on_the_way.append((self._step + self._delay, x, arm))
        while self._on_the_way and self._on_the_way[0][0] <= self._step:
            self._agent.update(*self._on_the_way.popleft()[1:], 0.0)


def clicks(x: Array) -> Array:
    return 0.02 + 0.1 * np.column_stack([x[:, 0], 1 - x[:, 0], np.full(len(x), 0.3)])


def main(jobs: int = -1) -> None:
    names = ["auto", "abse-practical", "bse"]
    print(compare("waves:delay=0|100|1000", names, jobs=jobs).table(transpose=True))
    late_zeros = {
        f"{name}, zeros {delay:,} late": partial(LateZeros, name, delay)
        for name in names
        for delay in (0, 1000)
    }
    problem = Problem(clicks, dim=2, name="clicks")
    print(compare(problem, late_zeros, jobs=jobs).table(transpose=True))


if __name__ == "__main__":
    typer.run(main)
