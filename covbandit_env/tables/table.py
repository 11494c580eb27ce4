"""A table read for playing, and a log read for scoring."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.tables import limits, names, targets
from covbandit_env.tables.columns import Columns
from covbandit_env.tables.features import Ranked
from covbandit_env.tables.scaling import Scaling, no_context

_OWN_OPTIONS = ("reward_columns", "reward_range", "own_units", "plot_columns")


class Table(NamedTuple):
    name: str
    summary: str
    scaling: Scaling
    covariates: Array
    outcomes: Array  # for each row a class, or every arm's reward
    plot_columns: Any = None
    reward_range: tuple[float, float] = (0.0, 1.0)  # of the outcomes


def from_table(source: Any, label: Any, options: dict[str, Any]) -> Table:
    options = dict(options)
    reward_columns, reward_range, own_units, plot_columns = (
        options.pop(o, None) for o in _OWN_OPTIONS
    )
    if (label is None) == (reward_columns is None):
        raise ValueError("give either label (--label) or reward_columns (--reward-columns)")
    if label is not None and (reward_range is not None or own_units):
        raise ValueError(
            "reward_range (--reward-range) and own_units go with reward_columns, not label"
        )
    columns = Columns.read(source, label, reward_columns, options, *_OWN_OPTIONS)
    if columns.label:
        outcomes, arm_names = targets.classes(columns.label, columns.notes)
    else:
        outcomes, reward_range = targets.rewards(columns.amounts, reward_range, bool(own_units))
        arm_names = [cells.name for cells in columns.amounts]
    table = _table(columns, outcomes, arm_names, reward_range, may_be_empty=not columns.label)
    table = table._replace(reward_range=reward_range) if own_units else table
    return table._replace(plot_columns=table.scaling._find(plot_columns))


class Log(NamedTuple):
    summary: str
    arm_names: list[str]
    rows: Array  # as a user counts them
    covariates: Array  # one that is constant, if the log has none
    arms: Array
    rewards: Array
    propensities: Array | None
    ranked: list[str]  # the columns whose covariates are ranks
    unscaled: Callable[[], pd.DataFrame]  # a new copy of the covariates' own columns

    def arms_named(self, values: Any) -> Array:
        return targets.arms_named(values, self.arm_names)


def from_log(source: Any, arm: Any, reward: Any, propensity: Any, options: dict[str, Any]) -> Log:
    amounts = [reward] if propensity is None else [reward, propensity]
    if len(set(map(names.key, [arm, *amounts]))) <= len(amounts):
        raise ValueError("arm, reward and propensity must be different columns")
    columns = Columns.read(source, arm, amounts, options)
    assert columns.label
    rewards, *chances = map(targets.amounts, columns.amounts)
    for cells, values in zip(columns.amounts[1:], chances, strict=True):
        cells.refuse((values <= 0) | (values > 1), "is no propensity: it must lie in (0, 1]")
    arms, arm_names = targets.classes(columns.label, columns.notes, may_be_ids=True)
    table = _table(columns, arms, arm_names, may_be_empty=True)
    rows, xs = columns.label.rows.to_numpy(), table.covariates
    ranked = [feature.name for feature in table.scaling._features if isinstance(feature, Ranked)]
    logged = chances[0] if chances else None
    return Log(table.summary, arm_names, rows, xs, arms, rewards, logged, ranked, columns.unscaled)


def _table(
    columns: Columns,
    outcomes: Array,
    arm_names: list[str],
    reward_range: Any = None,
    may_be_empty: bool = False,
) -> Table:
    fitted, covariates = columns.fit(may_be_empty)
    arms = ", ".join(arm_names[:8]) + (", ..." if len(arm_names) > 8 else "")
    summary = columns.report(
        f"{len(outcomes):,} rows; {len(fitted):,} column(s) give {covariates.shape[1]:,} "
        f"covariate(s); {len(arm_names)} arms ({arms})."
    )
    if not fitted:
        covariates = no_context(len(outcomes))
    return Table(
        columns.name, summary, Scaling(fitted, arm_names, reward_range), covariates, outcomes
    )


def from_arrays(covariates: Any, outcomes: Any, options: dict[str, Any]) -> Table:
    frame, paid = _as_frame("features", covariates, "x"), _as_frame("outcomes", outcomes, "arm ")
    if len(frame) != len(paid):
        raise ValueError(f"features have {len(frame):,} rows, but outcomes have {len(paid):,}")
    if paid.shape[1] == 1:
        labelled = pd.concat([frame, paid.set_axis(["(label)"], axis=1)], axis=1)
        return from_table(labelled, "(label)", options)
    options = {"reward_columns": list(paid.columns)} | options
    return from_table(pd.concat([frame, paid], axis=1), None, options)


def _as_frame(what: str, values: Any, prefix: str) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame):
        return values.reset_index(drop=True)
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        limits.require_size(values.shape[0], values.shape[-1])
        values = values.toarray()
    array = np.asarray(values)
    if array.ndim not in (1, 2):
        raise ValueError(f"{what} must have one or two dimensions, got the shape {array.shape}")
    limits.require_size(len(array), array[:1].size)
    return pd.DataFrame(array).add_prefix(prefix)
