"""An experiment's outcomes, and the one frame that every statistic reads."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from covbandit_common import checks
from covbandit_lab.results import statistics
from covbandit_lab.results.metrics import (
    METRICS,
    Metric,
    metrics_of,
    recorded_metrics,
    usual_metric,
    why_lacking,
)
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.folder import Folder
from covbandit_lab.sweep.migrations import with_random_regret
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.specs import Spec

Group = tuple[str, str, int]  # the labels of a problem and an agent, and a horizon


@dataclass(frozen=True)
class Dataset:
    outcomes: Sequence[Run | Failure]
    notes: Sequence[str] = ()  # those of the plan and of tuning
    command: str = ""
    reused: int = 0
    lost_trials: Sequence[Failure] = ()  # without which tuning had to choose
    asked_metric: str | None = None
    left_out: frozenset[str] = frozenset()  # the labels that a selection hides

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        folder = Folder(path)
        _, command, notes, keys = folder.manifest()
        outcomes = folder.outcomes(keys)
        if missing := len({*keys} - {outcome.key for outcome in outcomes}):
            notes.append(f"{missing} of {len(keys)} runs have not finished.")
        return cls(with_random_regret(outcomes), notes, command)

    def ranked(self) -> Self:
        """Itself, for a statistic that must know who is better."""
        if self.metric.is_recorded:
            raise ValueError(
                f"nothing says whether more of {self.metric.name} is better, so it gives no scores "
                "or wins. Its means, differences and rates can be shown"
            )
        return self

    def by(self, metric: str | None) -> Self:
        if metric is None or metric == self.metric.name:
            return self
        return replace(
            self, asked_metric=checks.one_of("metric", metric, self.all_metrics)
        )._checked()

    def only(self, outcomes: Sequence[Run | Failure]) -> Self:
        specs = [*self.agents.values(), *self.problems.values()]
        labels = self.left_out.union(*((spec.label, spec.stem, spec.title) for spec in specs))
        return replace(self, outcomes=outcomes, reused=0, left_out=labels)._checked()

    def _checked(self) -> Self:
        if self.asked_metric and self.asked_metric not in self.metrics:
            why = why_lacking(self.metrics, self.metric)
            raise ValueError(f"{why} Choose from: {', '.join(self.metrics)}")
        return self

    @cached_property
    def groups(self) -> dict[Group, list[Run]]:
        """The finished runs. A group whose runs all failed is there too, and is empty."""
        groups: dict[Group, list[Run]] = {}
        for outcome in self.outcomes:
            runs = groups.setdefault(outcome.group, [])
            if isinstance(outcome, Run):
                runs.append(outcome)
        return groups

    @cached_property
    def runs(self) -> list[Run]:
        return [run for runs in self.groups.values() for run in runs]

    @cached_property
    def failures(self) -> list[Failure]:
        return [*(one for one in self.outcomes if isinstance(one, Failure)), *self.lost_trials]

    @cached_property
    def agents(self) -> dict[str, AgentSpec]:
        return {outcome.agent.label: outcome.agent for outcome in self.outcomes}

    @cached_property
    def problems(self) -> dict[str, Spec]:
        return {outcome.problem.label: outcome.problem for outcome in self.outcomes}

    @cached_property
    def metrics(self) -> list[str]:
        return [*metrics_of(self.runs), *recorded_metrics(self.runs)]

    @cached_property
    def all_metrics(self) -> dict[str, Metric]:
        """Also those that the runs lack."""
        return METRICS | recorded_metrics(self.runs)

    @cached_property
    def metric(self) -> Metric:
        return self.all_metrics.get(self.asked_metric or "") or usual_metric(self.runs)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """A row for each run, failed or not, with a column for each metric. The unknown is NaN."""
        failures = [outcome for outcome in self.outcomes if isinstance(outcome, Failure)]
        rows = [*self.runs, *failures]
        frame = pd.DataFrame([row.group for row in rows], columns=statistics.GROUP)
        frame["seed"] = np.array([row.seed for row in rows], np.int64)
        frame["role"] = [row.agent.role for row in rows]
        frame["failed"] = np.arange(len(rows)) >= len(self.runs)
        columns = {
            "seconds": [run.seconds for run in self.runs],
            "random_regret": [run.random_regret for run in self.runs],
            "theory": [run.theory for run in self.runs],
        }
        for metric in self.all_metrics.values():
            columns[metric.column] = [x for runs in self.groups.values() for x in metric.of(runs)]
        frame = frame.assign(**{name: pd.Series(x, dtype=float) for name, x in columns.items()})
        places = {group: place for place, group in enumerate(self.groups)}
        order = np.argsort([places[row.group] for row in rows], kind="stable")
        return frame.iloc[order].reset_index(drop=True)

    @cached_property
    def standings(self) -> pd.DataFrame:
        return statistics.standings(self.frame, self.metric)

    @cached_property
    def differences(self) -> pd.DataFrame:
        return statistics.differences(self.frame, self.metric)

    @property
    def games(self) -> list[tuple[str, int]]:
        return list(dict.fromkeys((problem, horizon) for problem, _, horizon in self.groups))
