"""What can mislead when a user hands `evaluate` an agent of their own: its past, and its inputs."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from agents.harness import build, is_built_in, is_trained
from covbandit_lab.logs.fixed_policies import numbering
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.snapshot import snapshot


def training_mark(player: AgentSpec, agent: Any, sizes: dict[str, int]) -> str:
    """The note for its row, or "" if the agent that `player` built starts afresh."""
    if (is_known := is_trained(agent)) is not None:
        return "already trained" if is_known else ""
    is_class = inspect.isclass(getattr(player.source, "func", player.source))
    return "" if is_class or _is_like_new(agent, sizes) else "possibly trained already"


def doubts(label: str, agent: Any, mark: str, log: Any) -> Iterator[str]:
    if mark:
        yield (
            f"{label} is {mark}. Its value holds only if it has not seen this log's rows, scales "
            f"covariates as this log does, and numbers the arms {numbering(log.arm_names)}. It "
            "also goes on learning here. To score it as it stands, on rows that it has not seen, "
            f"give policies={{{label!r}: lambda rows: scaling.decide(agent, rows)}} with the "
            "Scaling that it was trained with, or any function that returns its arms by name"
        )
    if log.ranked and not is_built_in(type(agent)):
        columns = ", ".join(map(repr, log.ranked[:3])) + (", ..." if len(log.ranked) > 3 else "")
        yield (
            f"{label} is shown ranks in [0, 1] in place of the raw values of {columns}, and its "
            f"arms are {numbering(log.arm_names)}. Give a rule on raw values in policies"
        )


def _is_like_new(agent: Any, sizes: dict[str, int]) -> bool:
    """Whether its class builds an equal agent, from the plain settings that the agent shows."""
    with suppress(Exception):  # a user's constructor may raise anything
        shown = {
            key: getattr(agent, key, None) for key in inspect.signature(type(agent)).parameters
        }
        settings = {key: v for key, v in shown.items() if isinstance(v, int | float | str)}
        state = snapshot(agent)
        return state is not None and state == snapshot(build(type(agent), sizes, settings))
    return False
