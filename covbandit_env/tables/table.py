"""A table read for playing, and a log read for scoring."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covbandit_env.checks import Array
from covbandit_env.tables import limits, targets
from covbandit_env.tables.columns import Columns
from covbandit_env.tables.scaling import Scaling


class Table(NamedTuple):
    name: str
    summary: str
    scaling: Scaling
    covariates: Array
    outcomes: Array  # for each row a class, or every arm's reward


def from_table(source: Any, label: Any, options: dict[str, Any]) -> Table:
    options = dict(options)
    reward_columns, reward_range = (
        options.pop("reward_columns", None),
        options.pop("reward_range", None),
    )
    if (label is None) == (reward_columns is None):
        raise ValueError("give either label (--label) or reward_columns (--reward-columns)")
    if label is not None and reward_range is not None:
        raise ValueError("reward_range (--reward-range) goes with reward_columns, not label")
    columns = Columns.read(source, label, reward_columns, options, "reward_columns", "reward_range")
    if columns.label:
        outcomes, arm_names = targets.classes(columns.label, columns.notes)
    else:
        outcomes = targets.rewards(columns.amounts, reward_range)
        arm_names = [cells.name for cells in columns.amounts]
    return _table(columns, outcomes, arm_names)


def _table(columns: Columns, outcomes: Array, arm_names: list[str]) -> Table:
    fitted, covariates = columns.fit()
    arms = ", ".join(arm_names[:8]) + (", ..." if len(arm_names) > 8 else "")
    summary = columns.report(
        f"{len(covariates):,} rows; {len(fitted):,} column(s) give {covariates.shape[1]:,} "
        f"covariate(s); {len(arm_names)} arms ({arms})."
    )
    return Table(columns.name, summary, Scaling(fitted, arm_names), covariates, outcomes)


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
