"""What a claim is, and the measuring and drawing that claims share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agents.harness import PRACTICAL_GAMMA
from covbandit_common.checks import Array
from covbandit_lab.plots.looks import looks
from covbandit_lab.plots.ticks import space_out
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.intervals import mean_interval
from covbandit_lab.results.metrics import REGRET
from covbandit_lab.sweep.entrants import agent_spec

BOTH = ["bse", "abse"]
NO_THEOREM = "none"


class Constants(NamedTuple):
    name: str
    gamma: float | None = None  # for every agent that eliminates

    def agent(self, text: str) -> str:
        return text if self.gamma is None else f"{text}:gamma={self.gamma}"

    def agents(self, texts: Iterable[str]) -> list[str]:
        return list(map(self.agent, texts))

    def theorem(self, agent: str, alpha: float) -> str:
        """The one that bounds the regret of BSE or ABSE."""
        if self.gamma is not None or (agent == "bse" and alpha >= 1):
            return NO_THEOREM
        return "Theorem 4.1" if agent == "bse" else "Theorem 5.1"


PAPER = Constants("the paper's constants")
PRACTICAL = Constants(f"γ = {PRACTICAL_GAMMA}", PRACTICAL_GAMMA)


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
    remark: str = ""
    covered_by: str = NO_THEOREM


class Claim(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    panels: ClassVar[int]
    measured_with: ClassVar[tuple[Constants, ...]] = (PRACTICAL, PAPER)

    def __init__(self, longest: int, seeds: Sequence[int], constants: Constants) -> None:
        self.longest, self.seeds, self.constants = longest, seeds, constants

    @abstractmethod
    def sweeps(self) -> Iterator[Sweep]: ...

    @abstractmethod
    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]: ...

    def horizons(self, shorter_by: int = 0) -> list[int]:
        """Half decades, over four decades up to the longest, less `shorter_by` at the top."""
        ladder = (round(self.longest * 10 ** (-step / 2)) for step in range(8, shorter_by - 1, -1))
        return [horizon for horizon in ladder if horizon >= 10]

    def finish(self, ax: Any, title: str, xlabel: str = "horizon n", **settings: Any) -> None:
        ax.set(
            **{"xscale": "log", "yscale": "log", "xlabel": xlabel, "ylabel": "regret"} | settings
        )
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "log":
                space_out(axis)
        ax.set_title(f"{title}\nwith {self.constants.name}", fontsize=10)
        ax.legend(frameon=False, fontsize=8)


def regrets(results: Dataset, problem: str, agent: str, horizons: Sequence[int]) -> Array:
    """(run, horizon): the final regrets."""
    return np.transpose([REGRET.of(results.groups[problem, agent, n]) for n in horizons])


def looks_of(agents: Iterable[str]) -> dict[str, dict[str, Any]]:
    return looks({agent: agent_spec(agent) for agent in agents})


def finding(
    case: str, samples: Array, theory: float, remark: str = "", covered_by: str = NO_THEOREM
) -> Finding:
    mean, low, high = map(float, mean_interval(samples))
    return Finding(case, mean, low, high, theory, remark, covered_by)


def draw_runs(ax: Any, x: Sequence[float] | Array, samples: Array, label: str, **look: Any) -> None:
    mean, low, high = mean_interval(samples)
    errors = [np.minimum(mean - low, 0.9 * mean), high - mean]  # a log axis cannot show 0
    style = look | {"markersize": 3.5, "capsize": 2}
    ax.errorbar(x, mean, errors, label=label, **style)
