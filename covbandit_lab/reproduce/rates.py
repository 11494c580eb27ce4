"""Theorems 4.1 and 5.1: how regret grows with the horizon and with the arms."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from covbandit_env.harness import style
from covbandit_lab.arrays import Array
from covbandit_lab.plots.looks import looks
from covbandit_lab.reproduce.claim import (
    BOTH,
    Claim,
    Finding,
    Sweep,
    draw_runs,
    finding,
    finish,
    regrets,
    slopes,
)
from covbandit_lab.reproduce.theory import regret_exponent
from covbandit_lab.results.results import Results

_FITTED = 5  # horizons: the last two decades
_TOLERANCE = 0.05


def _draw_rate(
    ax: Any, case: str, x: Any, by_agent: dict[str, Array], exponent: float
) -> Iterator[Finding]:
    for agent, samples in by_agent.items():
        fitted = slopes(x[-_FITTED:], samples[:, -_FITTED:])
        draw_runs(ax, x, samples, f"{agent}, slope {fitted.mean():.2f}", **looks(BOTH)[agent])
        excess = fitted.mean() - exponent
        remark = "slower growth than the bound" if excess < 0 else "the rate has not set in"
        remark = "at the rate" if abs(excess) <= _TOLERANCE else remark
        yield finding(f"{agent}, {case}", fitted, exponent, remark)
    anchor = min(samples[:, -1].mean() for samples in by_agent.values()) / 2
    line = anchor * (np.array(x) / x[-1]) ** exponent
    ax.plot(x, line, "--", color=style.INK, label=f"theory, slope {exponent:.2f}")


class MarginRates(Claim):
    name = "rates-margin"
    title = "The exponent of regret in n, on margin"
    cases: tuple[tuple[float, float, int], ...] = ((0.5, 1, 1), (1, 1, 1), (2, 0.5, 1), (0.5, 1, 2))
    panels = len(cases)
    shorter_by = 0

    def _problem(self, alpha: float, beta: float, dim: int, horizon: int) -> str:
        return f"margin:alpha={alpha}:beta={beta}:dim={dim}"

    def sweeps(self) -> Iterator[Sweep]:
        for case in self.cases:
            for horizon in self.horizons(self.shorter_by):
                yield Sweep(self._problem(*case, horizon), BOTH, [horizon])

    def draw(self, results: Results, axes: list[Any]) -> Iterator[Finding]:
        horizons = self.horizons(self.shorter_by)
        for ax, case in zip(axes, self.cases, strict=True):
            by_agent = {
                agent: np.hstack(
                    [regrets(results, self._problem(*case, n), agent, [n]) for n in horizons]
                )
                for agent in BOTH
            }
            label = "α = {}, β = {}, d = {}".format(*case)
            yield from _draw_rate(ax, label, horizons, by_agent, regret_exponent(*case))
            finish(ax, label)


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


class GrowthWithArms(Claim):
    name = "arms"
    title = "The exponent of regret in K log K, on margin with α = 0.5"
    panels = 1
    arms = np.array([2, 4, 8, 16, 32])

    def sweeps(self) -> Iterator[Sweep]:
        for n_arms in self.arms:
            yield Sweep(f"margin:alpha=0.5:n_arms={n_arms}", BOTH, self.horizons(2)[-1:])

    def draw(self, results: Results, axes: list[Any]) -> Iterator[Finding]:
        by_agent = {
            agent: np.hstack(
                [regrets(results, s.problem, agent, s.horizons) for s in self.sweeps()]
            )
            for agent in BOTH
        }
        case = f"K = 2 to 32, n = {self.horizons(2)[-1]:.0e}"
        exponent = 1 - regret_exponent(0.5, 1, 1)
        yield from _draw_rate(axes[0], case, self.arms * np.log(self.arms), by_agent, exponent)
        finish(axes[0], case, "K log K")
