"""What a run leaves behind. These are stored as JSON, field for field."""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any


@dataclass(frozen=True)
class Run:
    key: str
    problem: str
    agent: str
    horizon: int
    seed: int
    steps: list[int]  # the checkpoints; the last is the horizon
    regret: list[float]  # cumulative, at each checkpoint
    seconds: float
    exploring: float | None  # the paper's agents: the share of covariates with 2+ arms left
    decisions: dict[str, Any] | None  # the first seed: a `DecisionMap` of the final policy
    versions: dict[str, str]


@dataclass(frozen=True)
class Failure:
    key: str
    problem: str
    agent: str
    horizon: int
    seed: int
    error: str
    traceback: str

    def __str__(self) -> str:
        return f"{self.agent} failed on {self.problem} (seed {self.seed}): {self.error}"


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for name in ("covbandit", "numpy", "numba", "gymnasium", "stable-baselines3", "torch"):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
