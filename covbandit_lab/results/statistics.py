"""Statistics within each game, as functions of the frame of runs.

A game here is one problem at one horizon.
"""

import itertools

import numpy as np
import pandas as pd

from covbandit_lab.results.intervals import (
    MIN_RUNS,
    half_width,
    holm,
    mean_interval,
    paired_p_value,
)
from covbandit_lab.results.metrics import Metric

GAME = ["problem", "horizon"]
GROUP = ["problem", "agent", "horizon"]
ESTIMATE = ["value", "low", "high"]


def standings(frame: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """Each agent's mean in each game, with its interval.

    It is NaN if a run failed, as the games that the agent survived would flatter it.
    """
    groups = frame.groupby(GROUP, sort=False)
    values, failed = groups[metric.column], groups.failed.sum()
    mean = values.mean().where(values.count() == groups.size())
    width = half_width(values.std(), values.count())
    found = pd.DataFrame(
        {
            "role": groups.role.first(),
            "runs": groups.size() - failed,
            "failed": failed,
            "value": mean,
            "low": (mean - width).clip(*metric.limits),
            "high": (mean + width).clip(*metric.limits),
            "seconds": groups.seconds.mean(),
        }
    ).reset_index()
    counts = zip(found.failed, found.failed + found.runs, strict=True)
    return found.assign(failure=[f"{n} of {total} runs failed" if n else "" for n, total in counts])


def differences(frame: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """For each pair in each game, by how much the better agent beats the other, paired by seed."""
    rows = []
    for (problem, horizon), game in without_failed(frame).groupby(GAME, sort=False):
        by_seed = metric.sign * game.pivot(index="seed", columns="agent", values=metric.column)
        losses, pairs = dict(zip(by_seed, by_seed.to_numpy().T, strict=True)), []
        for agent, other in itertools.combinations(by_seed.mean().sort_values().index, 2):
            is_paired = ~np.isnan(losses[agent] + losses[other])
            first, second = losses[agent][is_paired], losses[other][is_paired]
            if len(first):
                if first.mean() > second.mean():  # on the seeds that both have finished
                    agent, other, first, second = other, agent, second, first
                estimate = map(float, mean_interval(second - first))
                pairs.append(
                    (problem, agent, horizon, other, *estimate, paired_p_value(first, second))
                )
        verdicts = holm([pair[-1] for pair in pairs])
        rows += [(*pair, verdict) for pair, verdict in zip(pairs, verdicts, strict=True)]
    columns = ["other", "difference", "ci_low", "ci_high", "p_value", "distinct"]
    return pd.DataFrame(rows, columns=[*GROUP, *columns])


def without_failed(frame: pd.DataFrame) -> pd.DataFrame:
    """Without any run of an agent in a game in which one of its runs failed."""
    return frame[~frame.groupby(GROUP).failed.transform("any").astype(bool)]


def in_game(rows: pd.DataFrame, game: tuple[str, int]) -> pd.DataFrame:
    return rows[(rows.problem == game[0]) & (rows.horizon == game[1])]


def ranking(standings: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    """One game's standings, with the best first and those with failed runs last."""
    return standings.sort_values("value", ascending=metric.sign > 0, kind="stable")


def learners(ranking: pd.DataFrame) -> pd.DataFrame:
    return ranking[ranking.value.notna() & (ranking.role != "oracle")]


def leaders(ranking: pd.DataFrame, differences: pd.DataFrame) -> list[str]:
    """In one game: the best learner, and those that cannot be told from it. None on few runs.

    Holm's method allows for the tests against the best alone.
    """
    ranked = learners(ranking)
    if ranked.empty or ranked.runs.min() < MIN_RUNS:
        return []
    best, *others = ranked.agent
    p_values = differences[differences.agent == best].set_index("other").p_value
    return [best, *itertools.compress(others, ~holm(p_values.reindex(others, fill_value=1)))]


def relative_to_best(standings: pd.DataFrame) -> pd.Series:
    """Each agent's regret over the best learner's, as a geometric mean over the games."""
    ratios = []
    for (_, horizon), game in standings.groupby(GAME, sort=False):
        # The floor keeps a regret of 0 from dividing, and scales with the rewards.
        means = game.set_index("agent").value.clip(lower=game.value.max() / horizon or 1)
        ratios.append(means / means[list(learners(game).agent) or means.index].min())
    return np.exp(np.log(pd.concat(ratios, axis=1)).mean(axis=1, skipna=False))
