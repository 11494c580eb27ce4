"""The one checked step: ask any agent for an arm, and tell it the reward."""

import inspect
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from covbandit_common import checks
from covbandit_common.checks import Array

Phase = Literal["build", "act", "update"]
_MARK = "covbandit_fault"


def mark_fault(error: BaseException, phase: Phase, function: Any) -> None:
    """Note what the agent was asked to do. The error keeps its type, for whoever catches it."""
    vars(error).setdefault(_MARK, (phase, _definition(function)))


def fault_of(error: BaseException) -> tuple[Phase | None, tuple[str, int] | None]:
    """The phase in which an agent failed, and the file and line that define its method."""
    return vars(error).get(_MARK, (None, None))


def _definition(function: Any) -> tuple[str, int] | None:
    code = getattr(function.__init__ if inspect.isclass(function) else function, "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else None


def choose(agent: Any, x: Array, n_arms: int, mask: Array | None = None) -> int:
    """The agent's arm for `x`, which must be one of those on offer."""
    try:
        arm = checks.arm(agent.act(x) if mask is None else agent.act(x, mask=mask.copy()), n_arms)
        if mask is not None and not mask[arm]:
            offered = np.flatnonzero(mask).tolist()
            raise ValueError(f"act chose arm {arm}, which is not available: {offered} are on offer")
    except Exception as error:
        mark_fault(error, "act", agent.act)
        raise
    return arm


def teach(agent: Any, x: Array, arm: int, reward: float) -> None:
    try:
        agent.update(x, arm, reward)
    except Exception as error:
        mark_fault(error, "update", agent.update)
        raise


def play_steps(agent: Any, covariates: Array, rewards: Array, masks: Array | None = None) -> Array:
    """The arms pulled over (step, dim) covariates, with (step, arm) rewards and masks."""
    pulled, n_arms = np.empty(len(rewards), dtype=np.int64), rewards.shape[1]
    for t, row in enumerate(covariates):
        x = row.copy()
        arm = pulled[t] = choose(agent, x, n_arms, None if masks is None else masks[t])
        teach(agent, x, arm, rewards.item(t, arm))
    return pulled


def is_agent(thing: Any) -> bool:
    """A class has `act` and `update` too, but it is no agent until it is built."""
    return not inspect.isclass(thing) and hasattr(thing, "act") and hasattr(thing, "update")


def takes(method: Callable[..., Any], keyword: str) -> bool:
    try:
        parameters = inspect.signature(method).parameters.values()
    except ValueError:  # a compiled method may have no signature
        return False
    return any(p.name == keyword or p.kind is p.VAR_KEYWORD for p in parameters)


def takes_mask(agent: Any) -> bool:
    return takes(agent.act, "mask")
