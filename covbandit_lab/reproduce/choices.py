"""What adapting the bins gains, and what not knowing the horizon or β costs."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from covbandit_env.harness import style
from covbandit_lab.reproduce.claim import (
    BOTH,
    NO_THEOREM,
    Claim,
    Finding,
    Sweep,
    draw_runs,
    finding,
    looks_of,
    regrets,
)
from covbandit_lab.reproduce.rates import FITTED
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.rates import exponent


class AdaptiveAgainstFixed(Claim):
    """β is ½ throughout, because α can only pass 1 on this problem if αβ ≤ 1."""

    name = "bse-against-abse"
    title = "BSE against ABSE as α passes 1: ABSE's regret ÷ BSE's"
    panels = 1
    alphas = (0.5, 1, 1.5, 2)

    def sweeps(self) -> Iterator[Sweep]:
        agents = self.constants.agents(BOTH)
        for alpha in self.alphas:
            yield Sweep(f"margin:alpha={alpha}:beta=0.5:dim=1", agents, self.horizons(1))

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        for index, (problem, agents, horizons) in enumerate(self.sweeps()):
            fixed, adaptive = (regrets(results, problem, agent, horizons) for agent in agents)
            ratios, case = adaptive / fixed, f"α = {self.alphas[index]}"
            draw_runs(
                axes[0],
                horizons,
                ratios,
                case,
                color=style.arm_colour(7 + index),
                marker="osD^"[index],
            )
            remark = "ABSE is ahead" if ratios[:, -1].mean() < 1 else "ABSE has not overtaken BSE"
            yield finding(f"{case}, n = {horizons[-1]:.0e}", ratios[:, -1], math.nan, remark)
        axes[0].axhline(1, color=style.GREY, linewidth=1)
        self.finish(axes[0], "margin, β = 0.5, d = 1", ylabel="ABSE's regret ÷ BSE's")


class AgainstUCBogram(Claim):
    """For two arms and α < 1, Theorem 4.1 removes a logarithm from the UCBogram's bound."""

    name = "bse-against-ucbogram"
    title = "BSE against the UCBogram, on margin with α = 0.5"
    panels = 1
    agents = ("bse", "ucbogram")

    def sweeps(self) -> Iterator[Sweep]:
        agents = [self.constants.agent("bse"), "ucbogram"]
        yield Sweep("margin:alpha=0.5:beta=1:dim=1", agents, self.horizons(1))

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        ((problem, agents, horizons),) = self.sweeps()
        played = [regrets(results, problem, agent, horizons) for agent in agents]
        for agent, samples in zip(self.agents, played, strict=True):
            draw_runs(axes[0], horizons, samples, agent, **looks_of(self.agents)[agent])
            fit = exponent(horizons[-FITTED:], samples[:, -FITTED:].T)
            theorem = self.constants.theorem(agent, 0.5) if agent == "bse" else NO_THEOREM
            yield Finding(f"{agent}, exponent", *fit, 0.5, covered_by=theorem)
        ratios = played[0][:, -1] / played[1][:, -1]
        remark = "BSE is ahead" if ratios.mean() < 1 else "BSE has not overtaken the UCBogram"
        yield finding(f"BSE ÷ UCBogram, n = {horizons[-1]:.0e}", ratios, math.nan, remark)
        self.finish(axes[0], "margin, α = 0.5, β = 1, d = 1")


class Logarithmic(Claim):
    name = "logarithmic"
    title = "Logarithmic regret at α = ∞: regret added in the last decade ÷ in the one before"
    panels = 2

    def sweeps(self) -> Iterator[Sweep]:
        yield Sweep("static:n_arms=2:dim=1", self.constants.agents(BOTH), self.horizons())

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        ((problem, _, horizons),) = self.sweeps()
        for ax, agent in zip(axes, BOTH, strict=True):
            samples = regrets(results, problem, self.constants.agent(agent), horizons)
            draw_runs(ax, horizons, samples, agent.upper(), **looks_of(BOTH)[agent])
            before, last = np.diff(samples[:, -5::2]).T  # a + b·log n adds the same in each
            growth = last / np.maximum(before.mean(), 1e-9)
            is_slow = growth.mean() < 10**0.1  # what even n^0.1 would give
            remark = "about logarithmic" if is_slow else "faster than log n"
            found = finding(agent, growth, 1, remark, self.constants.theorem(agent, math.inf))
            is_unclear = not is_slow and found.ci_low <= 1
            yield found._replace(remark="too noisy to tell") if is_unclear else found
            line = samples[:, -5].mean() + before.mean() * np.arange(3)
            ax.plot(horizons[-5::2], line, "--", color=style.INK, label="a + b log n")
            self.finish(ax, "static, two arms 0.1 apart, d = 1", yscale="linear")


class Prices(Claim):
    name = "prices"
    title = "The price of doubling and of a wrong β: regret ÷ that of ABSE told the truth"
    panels = 2
    cases: ClassVar = {
        "margin:alpha=1:beta=1:dim=1": {
            "doubling": "unknown horizon",
            "abse:beta=0.5": "β = 0.5 for 1",
        },
        "margin:alpha=2:beta=0.5:dim=1": {
            "doubling": "unknown horizon",
            "abse:beta=1": "β = 1 for 0.5",
        },
    }

    def sweeps(self) -> Iterator[Sweep]:
        for problem, agents in self.cases.items():
            yield Sweep(problem, self.constants.agents(["abse", *agents]), self.horizons(1))

    def draw(self, results: Dataset, axes: list[Any]) -> Iterator[Finding]:
        horizons = self.horizons(1)
        for ax, (problem, agents) in zip(axes, self.cases.items(), strict=True):
            informed = regrets(results, problem, self.constants.agent("abse"), horizons)
            game = problem.split(":")[1].replace("alpha=", "α = ")
            for agent, case in agents.items():
                ratios = regrets(results, problem, self.constants.agent(agent), horizons) / informed
                draw_runs(ax, horizons, ratios, case, **looks_of(agents)[agent])
                remark = "costs regret" if ratios[:, -1].mean() > 1 else "no price here"
                yield finding(
                    f"{case}, {game}, n = {horizons[-1]:.0e}", ratios[:, -1], math.nan, remark
                )
            ax.axhline(1, color=style.GREY, linewidth=1)
            self.finish(ax, f"margin, {game}", yscale="linear", ylabel="regret ÷ informed ABSE's")
