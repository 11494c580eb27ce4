"""Telling the author of a subclass which of their overrides our code passes over."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

from agents.tags import is_built_in

# Our methods that do the work of `act` or `update` without calling it.
_TWINS = {
    "act": ("act_batch", "decide", "decide_batch", "rank", "predict", "probabilities"),
    "update": ("update_batch",),
}
_NOT_ASKED_BY_ACT = ("estimate", "probabilities", "decide", "rank", "predict", "act_batch")
_READ_BY_THE_AGENT = ("max_depth",)  # every other property only reports
_PARTITION_HOOKS = ("new_policy", "should_split", "deviation")


def own_attributes(cls: type) -> dict[str, Any]:
    """The public ones that a user's classes define, where they come before ours."""
    found: dict[str, Any] = {}
    for base in cls.__mro__:
        if is_built_in(base):
            break
        found = {name: value for name, value in vars(base).items() if name[0] != "_"} | found
    return found


def idle_overrides(cls: type, ours: type) -> Iterator[str]:
    """A message for each that changes none of the agent's pulls."""
    own = own_attributes(cls)
    for name in own:
        is_report = isinstance(inspect.getattr_static(ours, name, None), property)
        if name in _PARTITION_HOOKS or (is_report and name not in _READ_BY_THE_AGENT):
            yield (
                f"{cls.__name__} defines {name}, but {ours.__name__} never reads it, so no pull "
                "changes. Set the constructor's options, or build on agents.AdaptivePartition"
            )
        elif name in _NOT_ASKED_BY_ACT and "act" not in own:
            yield f"{cls.__name__} overrides {name}, but act does not call it, so no pull changes"
        elif name == "update_batch" and "update" not in own:
            yield f"{cls.__name__} overrides {name}, but update does not call it, nor does compare"


def warn_if_passed_over(cls: type, method: str) -> None:
    """Called by a twin of `act` or `update`."""
    if is_built_in(cls):
        return
    own = own_attributes(cls)
    for overridden, twins in _TWINS.items():
        if method in twins and overridden in own and method not in own:
            message = (
                f"{cls.__name__} overrides {overridden}, but {method} does not call it, and works "
                f"as in the base class. Override {method} too, or use {overridden}"
            )
            warnings.warn(message, stacklevel=3)
