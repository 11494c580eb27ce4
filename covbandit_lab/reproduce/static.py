"""Section 2: SE stays under its bounds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from covbandit_env import make_problem
from covbandit_env.harness import style
from covbandit_lab import theory
from covbandit_lab.reproduce.claim import (
    NO_THEOREM,
    PAPER,
    Claim,
    Finding,
    Sweep,
    draw_runs,
    finding,
    looks_of,
    regrets,
)
from covbandit_lab.results.dataset import Dataset


class StaticBounds(Claim):
    """A random horizon is uniform on the 100 multiples of H/100, so its mean n is 0.505·H.

    The bounds are always those for γ = 1, as they do not exist for less.
    """

    name = "se-bounds"
    title = "SE under Theorem 2.1 and Corollary 2.1: regret ÷ bound"
    panels = 2

    def _random_games(self) -> list[tuple[int, int, str]]:
        units = [max(1, round(horizon / 101)) for horizon in self.horizons(shorter_by=2)]
        return [
            (101 * m, 200 * m, self.constants.agent(f"se:horizon={101 * m}"))
            for m in dict.fromkeys(units)
        ]

    def sweeps(self) -> Iterator[Sweep]:
        yield Sweep("static", self.constants.agents(["se"]), self.horizons(shorter_by=2))
        for _, longest, agent in self._random_games():
            yield Sweep("static", [agent], [longest])

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        means = make_problem("static").means([[0, 0]])[0]
        fixed = self.horizons(shorter_by=2)
        random = [
            [
                np.interp(
                    np.arange(1, 101) * longest // 100, run.steps, np.asarray(run.regret)
                ).mean()
                for run in results.groups["static", agent, longest]
            ]
            for _, longest, agent in self._random_games()
        ]
        cases = {
            "fixed horizon": (fixed, regrets(results, "static", self.constants.agent("se"), fixed)),
            "random horizon": ([n for n, _, _ in self._random_games()], np.array(random).T),
        }
        bounds = [
            ("Theorem 2.1", theory.se_theorem_bound, style.INK),
            ("Corollary 2.1", theory.se_corollary_bound, style.GREY),
        ]
        for ax, (case, (horizons, samples)) in zip(axes, cases.items(), strict=True):
            draw_runs(ax, horizons, samples, "SE", **looks_of(["se"])["se"])
            for label, bound, colour in bounds:
                limits = np.array([bound(means, n) for n in horizons])
                ax.plot(horizons, limits, "--", color=colour, label=label)
                slack = limits / samples.mean(axis=0)
                verdict = "holds" if slack.min() >= 1 else "is broken"
                remark = (
                    f"{verdict}: the bound is {slack.min():.0f} to {slack.max():.0f}× the regret"
                )
                name = f"{label}, {case}, n = {horizons[-1]:.0e}"
                theorem = label if self.constants is PAPER else NO_THEOREM
                yield finding(name, samples[:, -1] / limits[-1], 1, remark, theorem)
            self.finish(ax, f"static, {case}", "(expected) horizon n")
