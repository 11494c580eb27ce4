"""Tuning: an experiment of its own that tries settings on other seeds, and the choice from it."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from covbandit_common import notation
from covbandit_lab.results import across
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.metrics import REGRET
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.entrants import agent_spec
from covbandit_lab.sweep.entries import require_few
from covbandit_lab.sweep.experiment import Experiment, Matchup
from covbandit_lab.sweep.plan import first_metadata
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.spaces import settings_in
from covbandit_lab.sweep.specs import plain
from covbandit_lab.sweep.world import World

_RANDOM = "random play (reference)"


def trials_for(experiment: Experiment) -> Experiment | None:
    """Every setting to try, on each game of its agent. None if no agent is tuned."""
    tuned = [agent for agent in experiment.agents if agent.is_tuned]
    if not (experiment.tuning and tuned):
        return None
    budget, seeds = experiment.tuning.budget, experiment.tuning.seeds(experiment.seeds[0])
    candidates = {agent.label: _candidates(agent, budget) for agent in tuned}
    reference, matchups = agent_spec("uniform", _RANDOM), []
    for world, agents in experiment.matchups:
        if tried := [one for agent in agents for one in candidates.get(agent.label, ())]:
            matchups.append(Matchup(world, [*tried, reference]))
    size = len(seeds) * sum(len(matchup.agents) for matchup in matchups)
    require_few(size, "the number of runs for tuning")
    for agent in tuned:
        world = next(
            world
            for world, agents in experiment.matchups
            if agent.label in [one.label for one in agents]
        )
        _require_one_to_build(candidates[agent.label], world)
    settings = experiment.settings | {"runs": len(seeds), "seed": seeds[0]}
    return Experiment(matchups, seeds, settings, experiment.command, is_trial=True)


def _candidates(agent: AgentSpec, budget: int) -> list[AgentSpec]:
    settings: list[dict[str, object]] = [{}] if agent.tries_defaults else []
    settings += settings_in(agent.space, budget - len(settings))
    candidates, labels = [], set()
    for number, setting in enumerate(settings, 1):
        label = f"{agent.stem} [{_spelled(setting) or 'defaults'}]"
        label += f" {number}" if label in labels else ""  # two objects may be described alike
        labels.add(label)
        candidates.append(
            replace(
                agent,
                label=label,
                title=agent.stem,
                is_family=True,
                is_tuned=False,
                probes={},
                setting=setting,
            )
        )
    return candidates


def _spelled(setting: object) -> str:
    return notation.spell("", plain(setting))


def _require_one_to_build(candidates: list[AgentSpec], world: World) -> None:
    """A misspelt option stops us before anything is played. One bad value only fails its trials."""
    for candidate in candidates:
        try:
            if candidate.is_named and candidate.trains_itself:
                deep_rl.check(candidate.name, candidate.arguments)
            elif not (candidate.is_own or candidate.trains_itself):
                candidate.build(first_metadata(world))
            return
        except ValueError as error:
            if candidate is candidates[-1]:
                raise ValueError(
                    f"cannot search the settings of {candidate.stem}: {error}"
                ) from None


def with_best_settings(experiment: Experiment, trials: Experiment, tried: Dataset) -> Experiment:
    """Each tuned agent gets the setting with the least loss, and a note says which."""
    losses = _losses(tried)
    is_per_problem = bool(experiment.tuning and experiment.tuning.per_problem)
    chosen: dict[tuple[str, str], AgentSpec] = {}
    notes = [*experiment.notes, _note_of_seeds(trials)]
    for agent in (agent for agent in experiment.agents if agent.is_tuned):
        candidates = [
            one for one in trials.agents if one.setting is not None and one.stem == agent.stem
        ]
        own, picks = losses[[one.label for one in candidates]], []
        for problem, rows in own.groupby("problem", sort=False) if is_per_problem else [("", own)]:
            best = replace(agent, setting=candidates[_best(rows)].setting)
            chosen |= {(name, agent.label): best for name, _ in rows.index}
            pick = _spelled(best.setting) or "its defaults"
            picks.append(f"{pick} on {problem}" if problem else pick)
        space = ":".join(f"{option}={axis.text}" for option, axis in agent.space.items())
        notes.append(
            f"{agent.label} plays with {'; '.join(picks)} ({len(candidates)} tried from {space})."
        )
        for message in _failure_messages(agent, candidates, tried.failures):
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            notes.append(message)
    matchups = [
        Matchup(world, [chosen.get((world.label, agent.label), agent) for agent in agents])
        for world, agents in experiment.matchups
    ]
    return replace(experiment, matchups=matchups, notes=notes)


def _note_of_seeds(trials: Experiment) -> str:
    first, last = trials.seeds[0], trials.seeds[-1]
    seeds = f"seeds {first} to {last}" if last > first else f"seed {first}"
    note = f"Settings were chosen on the {seeds}, apart from the reported runs."
    if any(world.problem and world.problem.has_rows for world, _ in trials.matchups):
        note += " Those games use the same rows of a table as the reported ones."
    return note


def _losses(tried: Dataset) -> pd.DataFrame:
    """A row for each game, and a column for each setting, with NaN where a run failed."""
    games: dict[tuple[str, int], list[Run | Failure]] = defaultdict(list)
    for outcome in tried.outcomes:
        games[outcome.problem.label, outcome.horizon].append(outcome)
    rows = {game: _losses_in(Dataset(outcomes)) for game, outcomes in games.items()}
    return pd.concat(rows, axis=1, names=["problem", "horizon"]).T


def _losses_in(game: Dataset) -> pd.Series:
    """One minus the score. With no regret, the best reward or return stands for perfect play."""
    standings = game.standings.set_index("agent")
    if game.metric is REGRET:
        runs = across.with_scores(game.frame)
        # Where random play loses nothing, so does every setting.
        return (1 - runs.score.fillna(1)).groupby(runs.agent).mean().mask(standings.failed > 0)
    shortfalls = standings.value.max() - standings.value
    random = shortfalls[standings.role == "random"].iloc[-1]
    return shortfalls / ((random if random > 0 else shortfalls.max()) or 1)


def _best(losses: pd.DataFrame) -> int:
    """Of the columns with the fewest unfinished games, the first with the least loss."""
    return int(np.lexsort([losses.sum(), losses.isna().sum()])[0])


def _failure_messages(
    agent: AgentSpec, candidates: list[AgentSpec], failures: list[Failure]
) -> Iterator[str]:
    labels = {candidate.label for candidate in candidates}
    own = [failure for failure in failures if failure.agent.label in labels]
    if failed := {failure.agent.label for failure in own}:
        yield (
            f"{len(failed)} of the {len(candidates)} settings of {agent.label} failed in tuning, "
            f"and rank below any that did not. {own[0]}"
        )
