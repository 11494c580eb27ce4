"""What is to be played, and how. Nothing is played here."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from agents.harness import is_agent, settings_of
from covbandit_common import checks
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep import entries
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.entrants import agent_specs
from covbandit_lab.sweep.entries import MAX_RUNS, Agents, Problems
from covbandit_lab.sweep.probes import Probes
from covbandit_lab.sweep.spaces import MAX_BUDGET
from covbandit_lab.sweep.world import World
from covbandit_lab.sweep.worlds import worlds_of

TUNING_RUNS = 3


class Tuning(NamedTuple):
    """How settings are chosen. `compare` explains each field."""

    budget: int
    runs: int
    per_problem: bool

    @classmethod
    def of(cls, budget: int | None, runs: int | None, per_problem: bool) -> Self | None:
        if budget is None:
            if runs is not None or per_problem:
                raise ValueError("tune_runs and tune_per_problem need a budget: tune=N (--tune N)")
            return None
        return cls(
            checks.whole("tune, the number of settings to try,", budget, 1, MAX_BUDGET),
            checks.whole("tune_runs", TUNING_RUNS if runs is None else runs, 1, MAX_RUNS),
            bool(per_problem),
        )

    def seeds(self, seed: int) -> range:
        """Beyond the reach of any number of reported runs that start at `seed`."""
        first = seed + MAX_RUNS if seed + 2 * MAX_RUNS <= 2**32 else seed - MAX_RUNS
        return range(first, first + self.runs)

    def arguments(self) -> dict[str, Any]:
        return {"tune": self.budget, "tune_runs": self.runs, "tune_per_problem": self.per_problem}


class Matchup(NamedTuple):
    """The agents that play one problem at one horizon."""

    world: World
    agents: Sequence[AgentSpec]


@dataclass(frozen=True)
class Experiment:
    matchups: Sequence[Matchup]
    seeds: range
    settings: dict[str, Any] = field(default_factory=dict)  # for a result folder to show
    command: str = ""
    tuning: Tuning | None = None
    notes: Sequence[str] = ()
    draws_maps: bool = False  # of each agent's decisions, for a folder's report
    is_trial: bool = False  # whether it only serves to choose another experiment's settings

    def __post_init__(self) -> None:
        entries.require_few(len(self.seeds) * sum(len(one.agents) for one in self.matchups))

    @property
    def agents(self) -> list[AgentSpec]:
        return list({a.label: a for matchup in self.matchups for a in matchup.agents}.values())

    @classmethod
    def of(
        cls,
        problems: Problems,
        agents: Agents | None,
        horizon: float | Iterable[float] | None,
        runs: int,
        seed: int,
        tuning: Tuning | None = None,
        probes: Probes | None = None,
    ) -> Self:
        """Every agent on every problem, from the arguments of `compare`."""
        seeds, horizons = seeds_of(runs, seed), _horizons(horizon)
        listed_problems = entries.listed("problems", problems)
        listed = [] if agents is None else entries.listed("agents", agents)
        # The size is checked before any grid is spelled out, or any env is made.
        games = entries.grid_size(listed_problems) * len(horizons or [None]) * len(seeds)
        entries.require_few(games * (len(listed) if tuning else entries.grid_size(listed) or 1))

        worlds = worlds_of(listed_problems := entries.spelled_out(listed_problems))
        listed = listed or entries.listed("agents", default_agents(worlds))
        specs = agent_specs(
            listed := listed if tuning else entries.spelled_out(listed), bool(tuning)
        )
        specs = [replace(spec, probes=probes) for spec in specs] if probes else specs
        settings = {
            "problems": [world.label for world in worlds],
            "agents": [spec.stem for spec in specs],
            "horizon": horizons,
            "runs": len(seeds),
            "seed": seeds[0],
        } | (tuning.arguments() if tuning else {})
        return cls(
            [Matchup(w.at(n), specs) for w in worlds for n in horizons or [w.horizon]],
            seeds,
            settings,
            entries.python_call(settings, {"problems": listed_problems, "agents": listed}, probes),
            tuning,
            notes=(_notes_of_untuned(specs) if tuning else []) + _notes_of_unseeded(specs),
            draws_maps=True,
        )


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How an experiment is played. `compare` explains each field."""

    jobs: int = 1
    scheduler: str | None = None
    out: str | os.PathLike[str] | None = None
    progress: bool = True
    fresh: bool = False
    resume: bool = False
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.jobs != -1:
            checks.whole("jobs (or -1 for one a core)", self.jobs, 1, 1024)
        if self.timeout is not None:
            checks.positive("timeout", self.timeout, 10**7)
        if self.fresh and self.resume:
            raise ValueError("give either fresh (--fresh) or resume (--resume), not both")


def _notes_of_untuned(agents: Sequence[AgentSpec]) -> list[str]:
    if not any(agent.is_tuned for agent in agents):
        message = (
            "nothing is tuned, because every agent's search space is empty. Give one in a class "
            "attribute search_space, or with bars or a range, as in module:Class:lr=1e-3..1"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    built = [agent.label for agent in agents if is_agent(agent.source)]
    others = [agent.label for agent in agents if not (agent.is_tuned or agent.label in built)]
    reasons = {"for lack of a search space": others, "for being built already": built}
    return [f"Not tuned, {why}: {', '.join(labels)}." for why, labels in reasons.items() if labels]


def _notes_of_unseeded(agents: Sequence[AgentSpec]) -> list[str]:
    return [
        f"{agent.label} was built without a seed, so its runs cannot be repeated. Give its name, "
        "its class or a partial, which gets a seed in each run."
        for agent in agents
        if is_agent(agent.source) and settings_of(agent.source).get("seed", 0) is None
    ]


def seeds_of(runs: int, seed: int) -> range:
    runs = checks.whole("runs", runs, 1, MAX_RUNS)
    return range(first := checks.whole("seed", seed, 0, 2**32 - runs), first + runs)


def default_agents(worlds: Sequence[World]) -> list[str]:
    """Agents that can play all of the problems."""
    ours = ["uniform", "se", "bse", "abse", "abse-practical", "auto"]
    if any(world.metadata.get("arm_dim") for world in worlds):
        ours = ["uniform", "linucb", "lints", "auto"]
    has_conditions = any(w.has_late_rewards or w.has_warm_start or w.has_masks for w in worlds)
    return [*ours, "ppo", "dqn"] if deep_rl.is_installed() and not has_conditions else ours


def _horizons(horizon: Any) -> list[int] | None:
    if horizon is None:
        return None
    is_several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    entries.require_few(len(given := entries.bounded(horizon) if is_several else [horizon]))
    if not given:
        raise ValueError("horizon must hold at least one number")
    return sorted({checks.whole("horizon", steps, 1) for steps in given})
