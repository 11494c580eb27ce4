"""Finished runs as tables."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covbandit_lab.results.intervals import holm, mean_interval, paired_p_value
from covbandit_lab.sweep.players import ORACLE
from covbandit_lab.sweep.records import Failure, Run

_GROUP = ["problem", "agent", "horizon"]
_ESTIMATE = ["regret_mean", "regret_ci_low", "regret_ci_high"]
_ALMOST_EVERYWHERE = 0.9


class Scores:
    """The numbers of `Results`, for the modules that draw and write them."""

    def __init__(
        self, outcomes: Iterable[Run | Failure], notes: list[str], command: str, reused: int = 0
    ) -> None:
        self._outcomes = list(outcomes)
        self._groups: dict[tuple[str, str, int], list[Run]] = {}
        self._failed: Counter[tuple[str, str, int]] = Counter()
        self.failures: list[str] = []
        for outcome in self._outcomes:
            runs = self._groups.setdefault(
                key := (outcome.problem, outcome.agent, outcome.horizon), []
            )
            if isinstance(outcome, Run):
                runs.append(outcome)
            else:
                self._failed[key] += 1
                self.failures.append(str(outcome))
        self._notes = notes
        self.command = command
        self.reused = reused

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row a run: its seed, final regret and seconds."""
        rows = [(*key, r.seed, r.regret[-1], r.seconds) for key, r in self._each_run()]
        return pd.DataFrame(rows, columns=[*_GROUP, "seed", "regret", "seconds"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each problem, agent and horizon that has a finished run.

        `seconds` is the mean time of one run's play. If runs failed, the column `failed` counts
        them. Their agent's regret is then NaN, as the games that it survived would flatter it.
        """
        return self._full_summary[self._full_summary.runs > 0].reset_index(drop=True)

    @cached_property
    def _full_summary(self) -> pd.DataFrame:
        return self._standings.drop(columns=["failure", *["failed"] * (not self.failures)])

    @cached_property
    def _standings(self) -> pd.DataFrame:
        """The summary of every agent. `failure` says in words how many runs failed, if any did."""
        rows = []
        for key, runs in self._groups.items():
            failed = self._failed[key]
            final = [np.nan] * 3 if failed else [float(part[-1]) for part in _estimate(runs)]
            seconds = np.mean([run.seconds for run in runs] or np.nan)
            words = f"{failed} of {failed + len(runs)} runs failed" if failed else ""
            rows.append((*key, len(runs), *final, seconds, failed, words))
        columns = [*_GROUP, "runs", *_ESTIMATE, "seconds", "failed", "failure"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Cumulative regret at up to 150 checkpoints a game, for agents with no failed run."""
        rows = [
            (*key, *point)
            for key, runs in self._groups.items()
            if not self._failed[key]
            for point in zip(runs[0].steps, *_estimate(runs), strict=True)
        ]
        return pd.DataFrame(rows, columns=[*_GROUP, "step", *_ESTIMATE])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """For each pair of agents, the regret of `other` less that of `agent`, paired by seed.

        `agent` is the one of lower mean regret, and the interval is for that pair alone.
        `distinct` allows for all the pairs of the problem and horizon, by Holm's method: the
        chance that it is true for any pair of equals is at most 5%.
        """
        rows = []
        for (problem, horizon), game in self.runs.groupby(["problem", "horizon"], sort=False):
            game = game[[not self._failed[problem, agent, horizon] for agent in game.agent]]
            by_seed = game.pivot(index="seed", columns="agent", values="regret")
            pairs, p_values = [], []
            for agent, other in itertools.combinations(by_seed.mean().sort_values().index, 2):
                first, second = by_seed[[agent, other]].dropna().to_numpy().T
                if len(first):
                    if first.mean() > second.mean():  # on the seeds that both have finished
                        agent, other, first, second = other, agent, second, first
                    estimate = map(float, mean_interval(second - first))
                    pairs.append((problem, agent, horizon, other, *estimate))
                    p_values.append(paired_p_value(first, second))
            rows += [(*pair, verdict) for pair, verdict in zip(pairs, holm(p_values), strict=True)]
        columns = [*_GROUP, "other", "difference", "ci_low", "ci_high", "distinct"]
        return pd.DataFrame(rows, columns=columns)

    def _leaders(self, problem: str, horizon: int) -> list[str]:
        """The learner of lowest regret, and then those that cannot be told apart from it."""
        game = self._standings.query("problem == @problem and horizon == @horizon and failed == 0")
        ranked = [a for a in game.sort_values("regret_mean", kind="stable").agent if a != ORACLE]
        pairs = self.differences.query("problem == @problem and horizon == @horizon")
        apart = {(row.agent, row.other) for row in pairs.itertuples() if row.distinct}
        return [agent for agent in ranked if (ranked[0], agent) not in apart]

    def _verdict(self, problem: str, horizon: int) -> str:
        leaders = self._leaders(problem, horizon)
        game = self._standings.query("problem == @problem and horizon == @horizon and failed == 0")
        if (game.agent != ORACLE).sum() < 2:
            return ""
        if len(leaders) == 1:
            return f"{leaders[0]} has the lowest regret, by more than chance explains."
        return f"No winner: {leaders[0]} cannot be told apart from {', '.join(leaders[1:])}."

    @property
    def notes(self) -> list[str]:
        """What a reader should know before judging the numbers, a line each."""
        notes = [*self._notes, *self._exploration_note()]
        if len({tuple(run.versions.items()) for _, run in self._each_run()}) > 1:
            notes.append("The runs were made with different package versions; each lists its own.")
        return notes

    def __repr__(self) -> str:
        table = self._full_summary.to_string(index=False, float_format="{:.1f}".format)
        return "\n".join([table, *self.notes, *self.failures])

    def _each_run(self) -> Iterator[tuple[tuple[str, str, int], Run]]:
        return ((key, run) for key, runs in self._groups.items() for run in runs)

    def _exploration_note(self) -> Iterator[str]:
        stuck: dict[bool, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
        for (problem, agent, horizon), runs in self._groups.items():
            is_blind = any(map(_is_blind, runs))
            if is_blind or np.mean([run.exploring or 0 for run in runs] or 0) >= _ALMOST_EVERYWHERE:
                stuck[is_blind][problem if is_blind else f"{problem} at {horizon:,} steps"][
                    agent
                ] = None
        for is_blind, games in stuck.items():
            cases = "; ".join(f"{', '.join(names)} on {game}" for game, names in games.items())
            yield (
                f"SE ignores the covariate, so it cannot follow a best arm that changes: {cases}."
                if is_blind
                else f"Still exploring almost everywhere: {cases}. That is the paper's constants, "
                "not a bug; auto and abse-practical are made for short horizons."
            )


def _is_blind(run: Run) -> bool:
    if run.code is None and run.decisions:  # format version 1 did not say, but its map tells
        return run.is_blind or (run.agent == "se" and len(set(run.decisions["best"])) > 1)
    return run.is_blind


def _estimate(runs: list[Run]) -> tuple[Any, Any, Any]:
    mean, low, high = mean_interval([run.regret for run in runs])
    return mean, np.maximum(low, 0), high
