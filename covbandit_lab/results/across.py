"""Statistics across problems, as Agarwal, Schwarzer, Castro, Courville and Bellemare (2021) advise.

They are functions of the frame of runs. A game here is one problem at one horizon. All games are
played on the same seeds, so a bootstrap draws seeds, and takes each with all of its games.
"""

import itertools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_lab.results.intervals import bootstrap_interval
from covbandit_lab.results.metrics import Metric
from covbandit_lab.results.statistics import GAME, GROUP, without_failed

NO_WHOLE_SEED = "no seed has yet been played by every agent on every problem"
_THRESHOLDS = 101
_LOWEST_THRESHOLD = -1  # one disastrous run must not squeeze the profile into a corner


def with_scores(frame: pd.DataFrame) -> pd.DataFrame:
    """The score is 1 − R / R₀, where R₀ is the regret of random play in that very run's game.

    It is NaN if R₀ is unknown or 0, and beside a failed run.
    """
    runs = without_failed(frame)
    return frame.assign(score=1 - runs.regret / runs.random_regret.where(runs.random_regret > 0))


def why_unscored(frame: pd.DataFrame) -> str:
    """Empty if every finished run has a score."""
    runs = frame[~frame.failed]
    if runs.empty:
        return "there is no finished run to score"
    random = runs.random_regret
    causes = {
        "gives no regret. Select the other problems": runs.regret.isna(),
        "has no record of random play's regret. Add uniform to the agents": random.isna(),
        "gives random play no regret to divide by. Select the other problems": random <= 0,
    }
    for cause, applies in causes.items():
        for problem in runs.problem[applies]:
            return f"there are no normalised scores, because {problem} {cause}"
    return ""


def scored(frame: pd.DataFrame) -> pd.DataFrame:
    if reason := why_unscored(frame):
        raise ValueError(reason)
    return with_scores(frame)


def scores(frame: pd.DataFrame) -> pd.DataFrame:
    runs = scored(frame).query("not failed").reset_index(drop=True)
    columns = ["problem", "agent", "seed", "score"]
    return runs[[*columns, "horizon"] if has_several_horizons(runs) else columns]


def has_several_horizons(frame: pd.DataFrame) -> bool:
    return bool((frame.groupby("problem").horizon.nunique() > 1).any())


def shared_games(frame: pd.DataFrame) -> list[tuple[str, int]]:
    """Those that every agent entered. Over any others, agents would be judged on unlike games."""
    entered = frame.drop_duplicates(GROUP).groupby(GAME, sort=False).size()
    return list(entered.index[entered == frame.agent.nunique()])


def spans_problems(frame: pd.DataFrame) -> bool:
    return not frame.failed.all() and len({problem for problem, _ in shared_games(frame)}) > 1


def has_whole_seed(frame: pd.DataFrame) -> bool:
    runs, failed = _whole_seeds(frame)
    return not runs.empty or len(failed) == frame.agent.nunique()


def _whole_seeds(frame: pd.DataFrame) -> tuple[pd.DataFrame, set[str]]:
    """The runs in the shared games, and the agents that are left out because one of theirs failed.

    In an unfinished folder, a seed that lacks some of its runs is left out too.
    """
    runs = frame[pd.MultiIndex.from_frame(frame[GAME]).isin(games := shared_games(frame))]
    runs = runs[~runs.agent.isin(failed := set(runs.agent[runs.failed]))]
    is_whole = runs.groupby("seed").seed.transform("size") == len(games) * runs.agent.nunique()
    return runs[is_whole], failed


def _by_seed(frame: pd.DataFrame, column: str) -> dict[str, Array]:
    """For each agent, a row for each shared game and a column for each seed."""
    if not (games := shared_games(frame)):
        raise ValueError("no problem was played by all of the agents: select fewer of them")
    if not has_whole_seed(frame):
        raise ValueError(NO_WHOLE_SEED)
    runs, failed = _whole_seeds(frame)
    table = runs.pivot(index=["agent", *GAME], columns="seed", values=column)
    unknown = np.full((len(games), max(table.shape[1], 1)), np.nan)
    return {a: unknown if a in failed else table.loc[a].to_numpy() for a in frame.agent.unique()}


def aggregate(frame: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            agent,
            *bootstrap_interval(_mean, values, limits=(-np.inf, 1)),
            *bootstrap_interval(_interquartile_mean, values, limits=(-np.inf, 1)),
        )
        for agent, values in _by_seed(scored(frame), "score").items()
    ]
    columns = [name + part for name in ("mean", "iqm") for part in ("", "_ci_low", "_ci_high")]
    return pd.DataFrame(rows, columns=["agent", *columns])


def profile(frame: pd.DataFrame) -> pd.DataFrame:
    """The share of each agent's runs that score above each threshold `x`."""
    runs = scored(frame)
    lowest = np.clip(np.nan_to_num(runs.score.min()), _LOWEST_THRESHOLD, 0)
    thresholds, curves = np.linspace(lowest, 1, _THRESHOLDS), []
    for agent, values in _by_seed(runs, "score").items():
        above = np.where(np.isnan(values), np.nan, np.less.outer(thresholds, values))
        share, low, high = bootstrap_interval(_mean, above.mean(axis=1, keepdims=True), (0, 1))
        curve = pd.DataFrame(
            {"agent": agent, "x": thresholds, "value": share, "low": low, "high": high}
        )
        failure = "runs failed" if np.isnan(share).any() else ""
        curves.append((curve[:1] if failure else curve).assign(failure=failure))
    return pd.concat(curves)


def improvement(frame: pd.DataFrame, metric: Metric) -> pd.DataFrame:
    losses, found = _by_seed(frame.assign(loss=metric.sign * frame[metric.column]), "loss"), {}
    for agent, other in itertools.combinations(losses, 2):
        pair = np.array([losses[agent], losses[other]])
        value, low, high = bootstrap_interval(_share_lower, pair, limits=(0, 1))
        found[agent, other] = value, low, high
        found[other, agent] = 1 - value, 1 - high, 1 - low
    rows = [(*pair, *found[pair]) for pair in itertools.permutations(losses, 2)]
    return pd.DataFrame(rows, columns=["agent", "other", "probability", "ci_low", "ci_high"])


def wins(differences: pd.DataFrame, agents: list[str]) -> pd.DataFrame:
    count = Counter(zip(differences.agent, differences.other, differences.distinct, strict=True))
    rows = [
        (a, b, count[a, b, True], count[a, b, False] + count[b, a, False], count[b, a, True])
        for a, b in itertools.permutations(agents, 2)
    ]
    return pd.DataFrame(rows, columns=["agent", "other", "wins", "ties", "losses"])


# These reduce the last two axes, which are the games and the seeds.


def _mean(values: Array) -> Any:
    return values.mean(axis=(-2, -1))


def _interquartile_mean(values: Array) -> Any:
    from scipy.stats import trim_mean  # slow to import, and most commands do not need it

    return trim_mean(values.reshape(*values.shape[:-2], -1), 0.25, axis=-1)


def _share_lower(pair: Array) -> Any:
    """How often a run of the first agent is below one of the second: Mann and Whitney's U."""
    from scipy.stats import rankdata

    runs = pair.shape[-1]
    ranks = rankdata(np.concatenate([pair[0], pair[1]], axis=-1), axis=-1)
    return (ranks[..., runs:].sum(axis=-1) - runs * (runs + 1) / 2).mean(axis=-1) / runs**2
