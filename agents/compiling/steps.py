"""An algorithm's compiled step. `act`, `update` and the loop over a block all call that step."""

import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.experimental import structref

from agents.compiling.compiled import Deferred, compiled, inlined
from covbandit_common.checks import Array

Step = Callable[..., Any]
FULL = -2


class Steps(NamedTuple):
    pack: Any
    act: Deferred
    update: Deferred
    play: Step

    @property
    def is_due(self) -> bool:
        return self.act.is_due or self.update.is_due


@inlined
def _never(parts: Any) -> bool:
    return False


def compile_steps(
    name: str, *, locate: Step, choose: Step, learn: Step, is_full: Step = _never
) -> Steps:
    """Join an algorithm's `inlined` functions, each of which takes the agent's `_parts` first.

    Args:
        name: Unique, for the cache.
        locate: (parts, x) → what the algorithm knows x by, such as its bin.
        choose: (parts, place, available) → an arm.
        learn: (parts, place, arm, reward).
        is_full: (parts) → whether the agent must `_make_room` before a step.
    """

    @inlined
    def act(parts: Any, x: Array, available: Array) -> int:
        return FULL if is_full(parts) else choose(parts, locate(parts, x), available)

    @inlined
    def update(parts: Any, x: Array, arm: int, reward: float) -> int:
        if is_full(parts):
            return FULL
        learn(parts, locate(parts, x), arm, reward)
        return arm

    @inlined
    def play(
        parts: Any, xs: Array, every_arm: Array, rewards: Array, pulled: Array, steps: Array
    ) -> int:
        for played, t in enumerate(steps):
            if is_full(parts):
                return played
            place = locate(parts, xs[t])
            arm = pulled[t] = choose(parts, place, every_arm)
            learn(parts, place, arm, rewards[arm, t])
        return len(steps)

    boxed = [_cached(f"{name}_{s.__name__}", _call, _step=s) for s in (act, update, play)]
    deferred = Deferred(act, boxed[0]), Deferred(update, boxed[1])
    return Steps(_cached(f"{name}_pack", _pack), *deferred, boxed[2])


def _cached(name: str, template: Step, **names: Any) -> Step:
    """A cached copy of a function, with other globals. Numba cannot cache a closure over steps."""
    copy = types.FunctionType(template.__code__, globals() | names)
    copy.__qualname__ = name.replace("-", "_")
    copy.__module__ = "agents"  # it may run any agent's code, so its cache follows all of theirs
    return compiled(copy)


def _call(box: Any, arguments: tuple[Any, ...]) -> Any:
    return _step(box.parts, *arguments)  # type: ignore[name-defined]  # noqa: F821


@structref.register
class _BoxType(numba.types.StructRef):  # type: ignore[misc]
    pass


class _Box(structref.StructRefProxy):  # type: ignore[misc]
    """Parts that Numba has unpacked once. For a random generator that takes 10 µs each time."""


structref.define_proxy(_Box, _BoxType, ["parts"])


def _pack(parts: Any) -> Any:
    return _Box(parts)
