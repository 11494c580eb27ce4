"""The lists of problems and agents that a user gives, with each grid spelled out."""

import itertools
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import gymnasium as gym

from agents import Agent
from covbandit_common import notation
from covbandit_env import Problem

MAX_RUNS = 1_000_000

ProblemLike: TypeAlias = str | Problem | gym.Env[Any, Any] | Callable[[], object]
AgentLike: TypeAlias = str | Agent | Callable[..., object]
Problems: TypeAlias = ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike]
Agents: TypeAlias = AgentLike | Iterable[AgentLike] | Mapping[str, AgentLike]


class Entry(NamedTuple):
    value: Any
    label: str | None = None
    family: str | None = None  # the user's label for the grid that it comes from


def listed(what: str, given: Problems | Agents) -> list[Entry]:
    """From one entry, a comma-separated string, a list or a dict."""
    if hasattr(given, "columns"):
        raise ValueError(f"{what} cannot be a table. Make a problem of it with Problem.from_table")
    if isinstance(given, Mapping):
        entries = [Entry(value, str(label)) for label, value in given.items()]
    elif isinstance(given, str):
        entries = [Entry(text) for text in notation.split(given, ",") if text]
    else:
        entries = list(map(Entry, bounded(given) if isinstance(given, Iterable) else [given]))
    if not entries:
        raise ValueError(f"{what} must name at least one")
    return entries


def bounded(values: Iterable[Any]) -> list[Any]:
    """Enough of them to tell that they are too many."""
    return list(itertools.islice(values, MAX_RUNS + 1))


def grid_size(entries: Sequence[Entry]) -> int:
    return sum(notation.grid_size(e.value) if isinstance(e.value, str) else 1 for e in entries)


def spelled_out(entries: Sequence[Entry]) -> list[Entry]:
    """An entry for each combination of the values between bars."""
    require_few(grid_size(entries))
    found = []
    for entry in entries:
        if not isinstance(entry.value, str):
            found.append(entry)
            continue
        for text, swept in notation.grid(entry.value):
            if notation.space(text)[1]:
                raise ValueError(
                    f"{text!r} has a range, which is searched only for the agents of compare with "
                    "tune=N (--tune N). To play several values, list them with bars, as in "
                    "0.1|0.5|1"
                )
            is_family = entry.label and swept
            found.append(
                Entry(text, f"{entry.label}{swept}", entry.label)
                if is_family
                else Entry(text, entry.label)
            )
    return found


def require_few(runs: int, what: str = "problems × agents × horizons × runs") -> None:
    if runs > MAX_RUNS:
        raise ValueError(f"{what} must be at most {MAX_RUNS:,}, and is {runs:,} or more")


def python_call(
    settings: Mapping[str, Any],
    entries: Mapping[str, Sequence[Entry]],
    record: Iterable[str] | None,
) -> str:
    """The call of `compare` with these settings, whose "problems" and "agents" are labels.

    An object that no name can import stands as a variable, which a comment explains.
    """
    variables: list[str] = []

    def spelled(label: str, value: Any) -> str:
        if isinstance(value, str):
            return repr(value)
        module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "")
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is value:
            return repr(f"{module}:{name}")
        name = getattr(value, "__name__", "")
        variable = name if name.isidentifier() else f"object_{len(variables) + 1}"
        variables.append(f"{variable} for {label!r}")
        return variable

    arguments = {key: repr(value) for key, value in settings.items()}
    for key, given in entries.items():
        values = dict(zip(settings[key], (entry.value for entry in given), strict=True))
        if any(not isinstance(value, str) or value != label for label, value in values.items()):
            items = (f"{label!r}: {spelled(label, value)}" for label, value in values.items())
            arguments[key] = "{" + ", ".join(items) + "}"
    if record:
        arguments["record"] = "record"
        variables.append(f"record for {', '.join(map(repr, record))}")
    call = f"covbandit_lab.compare({', '.join(f'{k}={v}' for k, v in arguments.items())})"
    return f"{call}  # with your own {', '.join(variables)}" if variables else call
