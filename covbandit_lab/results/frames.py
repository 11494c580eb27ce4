"""The DataFrames that users get, and that a folder holds as CSV."""

from typing import Any

import pandas as pd

from covbandit_lab.results import curves, statistics
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.metrics import EPISODE_RETURN, REGRET, REWARD, Metric
from covbandit_lab.results.statistics import ESTIMATE, GROUP
from covbandit_lab.sweep.specs import varied_options

_TAKEN = {*GROUP, "score", "low", "high", "runs", "seed", "seconds", "failed"}


def runs(data: Dataset) -> pd.DataFrame:
    recorded = [name for name, metric in data.all_metrics.items() if metric.is_recorded]
    columns = dict.fromkeys([*GROUP, "seed", "regret", "seconds", data.metric.column, *recorded])
    frame = data.frame.loc[~data.frame.failed, list(columns)].reset_index(drop=True)
    frame["agent_seed"] = [run.agent_seed for run in data.runs]
    if any(run.problem_seed is not None for run in data.runs):
        frame["problem_seed"] = pd.array([run.problem_seed for run in data.runs], dtype="Int64")
    return with_options(frame, data)


def measures(data: Dataset) -> pd.DataFrame:
    estimates = [_estimates(data, metric) for metric in data.all_metrics.values()]
    return _with_failed(pd.concat([data.standings[[*GROUP, "runs"]], *estimates], axis=1), data)


def summary(data: Dataset) -> pd.DataFrame:
    """Without the options. It also has a row for an agent whose runs all failed."""
    shown = [data.metric]
    longest = max(((run.episode_lengths or [1])[-1] for run in data.runs), default=1)
    if data.metric is EPISODE_RETURN or (longest > 1 and EPISODE_RETURN.name in data.metrics):
        shown += [REWARD, EPISODE_RETURN]
    parts = [data.standings[[*GROUP, "runs"]], _estimates(data, REGRET), data.standings.seconds]
    parts += [_estimates(data, metric) for metric in dict.fromkeys(shown) if metric is not REGRET]
    return _with_failed(pd.concat(parts, axis=1), data)


def mean_curves(data: Dataset) -> pd.DataFrame:
    names = dict(zip(ESTIMATE, data.metric.columns, strict=True))
    return curves.mean_curves(data).rename(columns=names)


def settings(data: Dataset) -> pd.DataFrame:
    specs = {(run.problem.label, run.agent.label): run.agent for run in data.runs}
    rows = [
        (*labels, spec.stem, spec.setting is not None, dict(spec.setting or {}))
        for labels, spec in specs.items()
    ]
    return pd.DataFrame(rows, columns=["problem", "agent", "name", "tuned", "options"])


def with_options(frame: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """A column for each swept option. A name that is taken gets a prefix, as in "agent:seed"."""
    columns: dict[str, list[Any]] = {}
    for kind, specs in (("agent", data.agents), ("problem", data.problems)):
        for option in varied_options(specs.values()):
            values = {label: _hashable(spec.value_of(option)) for label, spec in specs.items()}
            is_taken = option in {*_TAKEN, *data.all_metrics, *frame, *columns}
            columns[f"{kind}:{option}" if is_taken else option] = [values[x] for x in frame[kind]]
    return frame.assign(**columns)


def _hashable(value: Any) -> Any:
    """So that a frame can be grouped by it."""
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value


def _estimates(data: Dataset, metric: Metric) -> pd.DataFrame:
    found = data.standings if metric is data.metric else statistics.standings(data.frame, metric)
    return found[ESTIMATE].set_axis(metric.columns, axis=1)


def _with_failed(frame: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    return frame.assign(failed=data.standings.failed) if data.standings.failed.any() else frame
