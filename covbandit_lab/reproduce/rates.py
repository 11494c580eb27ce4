"""Theorems 4.1 and 5.1: how regret grows with the horizon and with the arms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.harness import style
from covbandit_lab.reproduce.claim import BOTH, Claim, Finding, Sweep, draw_runs, looks_of, regrets
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.rates import exponent
from covbandit_lab.theory import regret_exponent

FITTED = 5  # horizons: the last two decades


class _Growth(Claim):
    def draw_growth(
        self,
        ax: Any,
        results: Dataset,
        games: Sequence[tuple[str, int]],
        x: Array,
        case: str,
        alpha: float,
        theory: float,
    ) -> Iterator[Finding]:
        """The regret of BSE and of ABSE in each game, against x, over a line of slope `theory`."""
        lowest = np.inf
        for agent in BOTH:
            played = self.constants.agent(agent)
            samples = np.hstack([regrets(results, problem, played, [n]) for problem, n in games])
            slope, low, high = exponent(x[-FITTED:], samples[:, -FITTED:].T)
            label = f"{agent.upper()}, slope {slope:.2f}"
            draw_runs(ax, x, samples, label, **looks_of(BOTH)[agent])
            lowest = min(lowest, samples[:, -1].mean())
            remark = (
                f"{abs(slope - theory):.2f} {'above' if slope > theory else 'below'} the theory"
            )
            theorem = self.constants.theorem(agent, alpha)
            yield Finding(f"{agent}, {case}", slope, low, high, theory, remark, theorem)
        line = lowest / 2 * (x / x[-1]) ** theory
        ax.plot(x, line, "--", color=style.INK, label=f"theory, slope {theory:.2f}")


class MarginRates(_Growth):
    name = "rates-margin"
    title = "The main result: the exponent of regret in n, on margin"
    cases: tuple[tuple[float, float, int], ...] = ((0.5, 1, 1), (1, 1, 1), (2, 0.5, 1))
    panels = len(cases)
    shorter_by = 0

    def _problem(self, alpha: float, beta: float, dim: int, horizon: int) -> str:
        return f"margin:alpha={alpha}:beta={beta}:dim={dim}"

    def sweeps(self) -> Iterator[Sweep]:
        for case in self.cases:
            for horizon in self.horizons(self.shorter_by):
                yield Sweep(self._problem(*case, horizon), self.constants.agents(BOTH), [horizon])

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        horizons = self.horizons(self.shorter_by)
        for ax, case in zip(axes, self.cases, strict=True):
            games = [(self._problem(*case, n), n) for n in horizons]
            label, theory = "α = {}, β = {}, d = {}".format(*case), regret_exponent(*case)
            x = np.array(horizons)
            yield from self.draw_growth(ax, results, games, x, label, case[0], theory)
            self.finish(ax, label)


class PlaneRates(MarginRates):
    name = "rates-plane"
    title = "The exponent of regret in n, on margin with two covariates"
    cases = ((0.5, 1, 2),)
    panels = len(cases)


class BumpRates(MarginRates):
    """As in the lower bound, the grid is refined with the horizon, so the game stays hard."""

    name = "rates-bumps"
    title = "The exponent of regret in n, on the lower bound's bumps"
    cases = ((0.5, 1, 1), (1, 0.5, 1), (0.5, 1, 2))
    panels = len(cases)
    shorter_by = 1

    def _problem(self, alpha: float, beta: float, dim: int, horizon: int) -> str:
        cells = max(2, round((horizon / 1000) ** (1 / (2 * beta + dim))))
        return f"bumps:alpha={alpha}:beta={beta}:dim={dim}:cells={cells}"


class GrowthWithArms(_Growth):
    name = "arms"
    title = "The exponent of regret in K log K, on margin with α = 0.5"
    panels = 1
    alpha = 0.5
    arms = np.array([2, 4, 8, 16, 32])

    def sweeps(self) -> Iterator[Sweep]:
        agents, horizons = self.constants.agents(BOTH), self.horizons(2)[-1:]
        for n_arms in self.arms:
            yield Sweep(f"margin:alpha={self.alpha}:n_arms={n_arms}", agents, horizons)

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        games = [(sweep.problem, sweep.horizons[0]) for sweep in self.sweeps()]
        case = f"K = 2 to 32, n = {self.horizons(2)[-1]:.0e}"
        x, theory = self.arms * np.log(self.arms), 1 - regret_exponent(self.alpha, 1, 1)
        yield from self.draw_growth(axes[0], results, games, x, case, self.alpha, theory)
        self.finish(axes[0], case, "K log K")
