"""Agents whose step is compiled."""

import types
from abc import abstractmethod
from functools import cached_property, partial
from typing import Any, ClassVar

import numba
import numpy as np

from agents.base.agent import BaseAgent
from agents.base.policy import row_and_model
from agents.compiling.compiled import Deferred, entry_for
from agents.compiling.steps import FULL, Steps
from covbandit_common.checks import Array


class CompiledAgent(BaseAgent):
    """An algorithm supplies `_steps` and `_parts` in place of `_choose` and `_learn`."""

    _steps: ClassVar[Steps]
    _unpickled = ("_lock", "_held", "_box", "_act", "_update")
    _is_light = True  # whether a step is quick enough in plain Python

    @abstractmethod
    def _parts(self) -> Any:
        """The arrays, settings and generator that its steps work on, as a tuple."""

    def _make_room(self) -> None:
        """Needed by an algorithm that can be full."""
        raise NotImplementedError

    @cached_property
    def _held(self) -> Any:
        return self._parts()

    @cached_property
    def _box(self) -> Any:
        if numba.config.DISABLE_JIT:
            return types.SimpleNamespace(parts=self._held)
        return entry_for(self._steps.pack, self._held)(self._held)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if "_held" in vars(self):  # it and what was made from it may hold the old value
            for held in self._unpickled[1:]:
                vars(self).pop(held, None)

    def _act(self, arguments: tuple[Array, Array]) -> int:
        return int(self._step("_act", self._steps.act, arguments))

    def _update(self, arguments: tuple[Array, int, float]) -> int:
        return int(self._step("_update", self._steps.update, arguments))

    def _step(self, name: str, step: Deferred, arguments: tuple[Any, ...]) -> Any:
        """Once compiling pays, the machine code takes the place of the method of that name."""
        if numba.config.DISABLE_JIT or (self._is_light and not self._steps.is_due):
            return step.plain(self._held, *arguments)
        # Called directly: working out the arguments' types would take longer than the step.
        entry = step.compiled.compile((numba.typeof(self._box), numba.typeof(arguments)))
        vars(self)[name] = partial(entry, self._box)
        return entry(self._box, arguments)

    def _choose(self, x: Array, available: Array) -> int:
        if x.ndim == 2:
            return super()._choose(x, available)
        while (arm := self._act((x, available))) == FULL:
            self._make_room()
        return arm

    def _learn(self, x: Array, arm: int, reward: float) -> None:
        if x.ndim == 2:
            x, arm = row_and_model(x, arm)
        while self._update((x, arm, reward)) == FULL:
            self._make_room()

    def _play_block(self, xs: Array, rewards: Array) -> Array:
        xs, by_arm = xs.astype(np.float64, "C"), np.ascontiguousarray(rewards.T)
        every_arm = self._inputs.every_arm
        pulled = np.empty(len(xs), dtype=np.int64)
        steps = self._play_ahead(xs, by_arm, pulled)
        while True:
            played = self._steps.play(self._box, (xs, every_arm, by_arm, pulled, steps))
            steps = steps[played:]
            if not len(steps):
                return pulled
            self._make_room()

    def _play_ahead(self, xs: Array, rewards: Array, pulled: Array) -> Array:
        """Play the steps that need no decision, if there are any, and return the others."""
        return np.arange(len(xs), dtype=np.uint32)
