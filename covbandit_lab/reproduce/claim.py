"""What a claim is, and the measuring and drawing that claims share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from covbandit_lab.arrays import Array
from covbandit_lab.results.intervals import mean_interval
from covbandit_lab.results.results import Results

BOTH = ["bse", "abse"]


class Sweep(NamedTuple):
    problem: str
    agents: list[str]
    horizons: list[int]


class Finding(NamedTuple):
    case: str
    measured: float
    ci_low: float
    ci_high: float
    theory: float
    remark: str


class Claim(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    panels: ClassVar[int]

    def __init__(self, longest: int) -> None:
        self.longest = longest

    @abstractmethod
    def sweeps(self) -> Iterator[Sweep]: ...

    @abstractmethod
    def draw(self, results: Results, axes: list[Any]) -> Iterator[Finding]: ...

    def horizons(self, shorter_by: int = 0) -> list[int]:
        """Half decades, over four decades up to the longest, less `shorter_by` at the top."""
        ladder = (round(self.longest * 10 ** (-step / 2)) for step in range(8, shorter_by - 1, -1))
        return [horizon for horizon in ladder if horizon >= 10]


def regrets(results: Results, problem: str, agent: str, horizons: Sequence[int]) -> Array:
    """(run, horizon): the final regrets."""
    games = [results._groups[problem, agent, horizon] for horizon in horizons]
    return np.array([[(run.regret or [np.nan])[-1] for run in runs] for runs in games]).T


def slopes(x: Sequence[float] | Array, samples: Array) -> Array:
    """For each run, the slope of log regret on log x."""
    return np.polyfit(np.log(x), np.log(np.maximum(samples, 1e-9)).T, 1)[0]


def finding(case: str, samples: Array, theory: float, remark: str = "") -> Finding:
    mean, low, high = map(float, mean_interval(samples))
    return Finding(case, mean, low, high, theory, remark)


def draw_runs(ax: Any, x: Sequence[float] | Array, samples: Array, label: str, **look: Any) -> None:
    mean, low, high = mean_interval(samples)
    errors = [np.minimum(mean - low, 0.9 * mean), high - mean]  # a log axis cannot show 0
    style = look | {"markersize": 3.5, "capsize": 2}
    ax.errorbar(x, mean, errors, label=label, **style)


def finish(ax: Any, title: str, xlabel: str = "horizon n", **settings: Any) -> None:
    ax.set(**{"xscale": "log", "yscale": "log", "xlabel": xlabel, "ylabel": "regret"} | settings)
    ax.set_title(title, fontsize=10)
    ax.legend(frameon=False, fontsize=8)
