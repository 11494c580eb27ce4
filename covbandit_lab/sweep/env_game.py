"""One run of an env, step by step."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.harness import RegretMeter
from covbandit_lab.sweep.recorder import Recorder


class EnvGame:
    """A new episode starts whenever one ends. `call` runs the env's code.

    Attributes:
        x, mask: The covariate of the next pull, and the arms on offer for it.
        outcome: The covariate, `terminated` and `truncated` that the last pull led to.
    """

    def __init__(
        self,
        env: Any,
        seed: int,
        recorder: Recorder,
        shape: tuple[int, ...] | None = None,
        call: Callable[..., Any] = operator.call,
    ) -> None:
        self.env, self.recorder, self._shape, self._call = env, recorder, shape, call
        self._meter = RegretMeter()
        call(lambda: self._show(env.reset(seed=seed)[0]))

    def pull(self, action: Any) -> float:
        """Record the pull, and return its reward."""
        checks.on_offer(arm := checks.action(action, len(self.mask)), self.mask)
        return self._call(self._step, arm)

    def pull_in_turn(self, number: int) -> float:
        """Pull the arm at this place among those on offer, counted round and round."""
        arms = np.flatnonzero(self.mask)
        return self.pull(arms[number % len(arms)])

    def close(self) -> None:
        self.env.close()

    def _step(self, arm: int) -> float:
        x, reward, terminated, truncated, info = self.env.step(arm)
        self.outcome = x.reshape(self.x.shape), bool(terminated), bool(truncated)
        regret = self._meter.read(info, terminated or truncated)
        self.recorder.add_step(self._shown, arm, reward, regret, terminated or truncated)
        self._show(self.env.reset()[0] if terminated or truncated else x)
        return float(reward)

    def _show(self, x: Array) -> None:
        self.x: Array = x.reshape(self._shape) if self._shape else x
        self._shown = self.x.copy()  # an agent may write over what it is given
        self.mask: Array = self.env.action_masks()
