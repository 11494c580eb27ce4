"""What is said in words about the numbers: verdicts, and notes that a reader should know."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from agents.harness import PRACTICAL_GAMMA
from covbandit_lab.results import statistics
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.intervals import MIN_RUNS, runs_needed
from covbandit_lab.results.metrics import EPISODE_RETURN, REWARD, usual_metric, why_lacking
from covbandit_lab.results.statistics import in_game

WHY_NO_VERDICT = (
    f"No verdict is given on fewer than {MIN_RUNS} runs, since so few often set equal agents apart."
)
_SMALLER_GAMMA = (
    f"The paper's constants are made for its proofs, and gamma={PRACTICAL_GAMMA}, which no theorem "
    "covers, drops arms much sooner. "
)
_ALMOST_EVERYWHERE = 0.9
_NUMBER = re.compile(r"[-−]?\d[\d.,]*(e[-+]?\d+)?")


def verdict(data: Dataset, game: tuple[str, int]) -> str:
    ranking = statistics.ranking(in_game(data.standings, game), data.metric)
    if len(statistics.learners(ranking)) < 2 or data.metric.is_recorded:
        return ""
    if not (leaders := statistics.leaders(ranking, in_game(data.differences, game))):
        return WHY_NO_VERDICT
    leader, *tied = leaders
    if tied:
        return f"No winner: {leader} cannot be told apart from {', '.join(tied)}."
    extreme = "lowest" if data.metric.sign > 0 else "highest"
    return f"{leader} has the {extreme} {data.metric.title}, by more than chance explains."


def has_few_runs(data: Dataset) -> bool:
    return bool(data.standings.runs.max() < MIN_RUNS)


def notes(data: Dataset) -> list[str]:
    found = [*data.notes, *_notes_of_runs(data), *_exploration_notes(data), *luck_notes(data)]
    if lacking := why_lacking(data.metrics, data.metric):
        found.append(lacking)
    found += _episode_notes(data)
    if len({tuple(run.versions.items()) for run in data.runs}) > 1:
        found.append("The runs were made with different package versions; each lists its own.")
    return found


def luck_notes(data: Dataset) -> Iterator[str]:
    runs, needed = data.standings.runs.max(), runs_needed(len(data.agents))
    if MIN_RUNS <= runs < needed:
        yield (
            f"Among {len(data.agents)} agents, {runs} runs can set equals apart in more than "
            f"5% of comparisons, if their regrets have two modes. Play {needed} runs or more."
        )


def _notes_of_runs(data: Dataset) -> Iterator[str]:
    """Of those that differ only in their numbers, each problem has the first."""
    found: dict[tuple[str, str], tuple[str, dict[str, None]]] = {}
    for run in data.runs:
        for text in run.notes:
            kind = run.problem.label, _NUMBER.sub("", text)
            found.setdefault(kind, (text.rstrip("."), {}))[1][run.agent.label] = None
    for (problem, _), (text, agents) in found.items():
        yield f"{problem}, played by {', '.join(agents)}: {text}."


def _exploration_notes(data: Dataset) -> Iterator[str]:
    blind: dict[str, dict[str, None]] = defaultdict(dict)
    exploring: dict[str, dict[str, None]] = defaultdict(dict)
    for (problem, agent, horizon), runs in data.groups.items():
        if any(run.is_blind for run in runs):
            blind[problem][agent] = None
        elif runs and np.mean([run.exploring or 0 for run in runs]) >= _ALMOST_EVERYWHERE:
            exploring[f"{problem} at {horizon:,} steps"][agent] = None

    def cases(games: dict[str, dict[str, None]]) -> str:
        return "; ".join(f"{', '.join(agents)} on {game}" for game, agents in games.items())

    if blind:
        yield (
            "SE ignores the covariate, so it cannot follow a best arm that changes: "
            f"{cases(blind)}."
        )
    if exploring:
        specs = [data.agents[agent] for agents in exploring.values() for agent in agents]
        gammas = [spec.arguments.get("gamma", math.inf) for spec in specs]
        advice = _SMALLER_GAMMA if max(gammas) > PRACTICAL_GAMMA else ""
        yield (
            f"Still exploring almost everywhere: {cases(exploring)}. That is no bug. {advice}"
            "auto and abse-practical are made for short horizons."
        )


def _episode_notes(data: Dataset) -> Iterator[str]:
    """One metric serves a whole comparison, and it may not suit an env among other problems."""
    for problem in data.problems if data.metric is REWARD else ():
        if usual_metric([r for r in data.runs if r.problem.label == problem]) is EPISODE_RETURN:
            yield (
                f"The episodes of {problem} differ in length, so its reward a step can "
                "mislead. Select that problem alone to rank agents by episode-return."
            )
