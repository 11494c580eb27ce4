"""Whoever can be named in a comparison: built-in agents, deep RL, the oracle, users' classes."""

import copy
import hashlib
import importlib
import inspect
import os
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from agents.core import checks
from agents.core.facts import build, declared_smoothness
from agents.registry import AGENTS
from covbandit_env import Problem
from covbandit_lab import deep_rl
from covbandit_lab.sweep import specs

ORACLE = "oracle"
NAMES = (*AGENTS, *deep_rl.SETTINGS, ORACLE)


@dataclass(frozen=True)
class Player:
    label: str
    kind: Literal["built-in", "deep-rl", "oracle", "own"]
    source: Any  # a name, "module:Class", a class, a function or an agent to copy
    options: dict[str, Any] = field(default_factory=dict)

    def build(self, problem: Problem, horizon: int, seed: int) -> Any:
        """A fresh act/update agent. It is told the game's size and declared smoothness only."""
        source = AGENTS[self.source] if self.kind == "built-in" else self._own_source()
        if _is_agent(source):
            return copy.deepcopy(source)
        facts = {"n_arms": problem.n_arms, "dim": problem.dim, "horizon": horizon, "seed": seed}
        agent = build(source, facts | declared_smoothness(problem), self.options)
        if not _is_agent(agent):
            raise ValueError(f"{self.label} must have act(x) and update(x, arm, reward) methods")
        return agent

    def fingerprint(self) -> str:
        """Changes when the player does, so that stored runs are not taken for its own."""
        if self.kind == "deep-rl":
            return repr((self.source, sorted(deep_rl.settings(self.source, self.options).items())))
        identity = _digest(self._own_source()) if self.kind == "own" else self.source
        return repr((identity, sorted(self.options.items())))

    def _own_source(self) -> Any:
        return _import_class(self.source) if isinstance(self.source, str) else self.source


def resolve(label: str | None, entry: Any) -> Player:
    if not isinstance(entry, str):
        if not (callable(entry) or _is_agent(entry)):
            raise ValueError(f"an agent must be a name, a class or an agent, got {entry!r}")
        return Player(label or getattr(entry, "__name__", type(entry).__name__), "own", entry)
    name, options = specs.parse(entry)
    label = label or entry
    if ":" in name:
        if name.partition(":")[0] in NAMES:
            raise ValueError(f"write options as name:option=value; got {entry!r}")
        _import_class(name)
        return Player(label, "own", name, options)
    if checks.one_of("agent", name, NAMES) in AGENTS:
        return Player(label, "built-in", name, options)
    if name in deep_rl.SETTINGS:
        deep_rl.check(name, options)
        return Player(label, "deep-rl", name, options)
    if options:
        raise ValueError(f"the oracle takes no options, got {entry!r}")
    return Player(label, "oracle", name)


def _is_agent(thing: Any) -> bool:
    return not inspect.isclass(thing) and hasattr(thing, "act") and hasattr(thing, "update")


def _import_class(path: str) -> Any:
    module_name, _, class_name = path.partition(":")
    if os.getcwd() not in sys.path:  # a console script does not look there by itself
        sys.path.append(os.getcwd())
    try:
        found = getattr(importlib.import_module(module_name.removesuffix(".py")), class_name)
    except Exception as error:
        raise ValueError(
            f"cannot load the agent {path!r} ({type(error).__name__}: {error}). Write "
            "module:Class, with the module in the current folder or on the Python path"
        ) from error
    if not (callable(found) or _is_agent(found)):
        raise ValueError(f"{path!r} must be a class with act and update methods")
    return found


def _digest(source: Any) -> str:
    """A hash of a user's code, and of the state that it carries, as far as they can be read."""
    code = source if inspect.isclass(source) or inspect.isfunction(source) else type(source)
    parts = [code.__qualname__.encode()]
    functions = vars(code).values() if inspect.isclass(code) else [code]
    for function in filter(inspect.isfunction, functions):
        # Classes typed into a notebook have no source file, but their methods can be read.
        with suppress(OSError):
            parts.append(inspect.getsource(function).encode())
        for cell in function.__closure__ or ():
            with suppress(Exception):
                parts.append(pickle.dumps(cell.cell_contents))
    with suppress(OSError, TypeError, KeyError):  # a module run by a grader may not be listed
        is_script = code.__module__ == "__main__"
        parts.append(
            inspect.getsource(code if is_script else sys.modules[code.__module__]).encode()
        )
    with suppress(Exception):
        parts.append(pickle.dumps(source))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
