"""From a user's function of a log's raw columns to an arm or to probabilities for each row."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.harness import shortened

HOW_IT_IS_CALLED = (
    "A policy is called once, with a DataFrame of all the rows' covariate columns. For a rule "
    "that takes one row, give lambda rows: rows.apply(rule, axis=1)"
)
WHERE_EACH_GOES = "A function of the log's rows goes in policies, and an agent in agents"
_ROUNDING = 1e-3  # by which a row's probabilities may miss a sum of 1
_MOST_LISTED, _LONGEST_NOTE = 20, 400


class MalformedAnswerError(ValueError):
    """A policy returned neither arms nor their probabilities."""


def checked(policies: Any) -> dict[str, Callable[..., Any]]:
    if policies is None:
        return {}
    if not (isinstance(policies, Mapping) and all(map(callable, policies.values()))):
        raise ValueError(
            f"policies must be a dict of labels and functions, got {policies!r}. {WHERE_EACH_GOES}"
        )
    return {str(label): rule for label, rule in policies.items()}


def numbering(arm_names: list[str]) -> str:
    listed = ", ".join(f"{arm} = {name!r}" for arm, name in enumerate(arm_names[:_MOST_LISTED]))
    return f"{listed}, ... (see the result's arms)" if len(arm_names) > _MOST_LISTED else listed


def play(label: str, rule: Callable[..., Any], log: Any, notes: list[str]) -> Array:
    """An arm for each row of the log, or a probability for each (row, arm)."""
    rows = log.unscaled()
    types = ", ".join(f"{name} ({dtype})" for name, dtype in rows.dtypes.items())
    if (note := f"Policies are given the columns {shortened(types, _LONGEST_NOTE)}.") not in notes:
        notes.append(note)
    index, answer = rows.index, rule(rows)
    parts = answer.values() if isinstance(answer, Mapping) else [answer]
    if not any(_is_ambiguous(part, index) for part in parts):
        return _read(label, answer, index, log, notes)
    # Rows that are labelled 0, 1, 2… in order leave only one way to read the answer.
    places = index.to_numpy(np.int64) if index.is_unique else np.arange(len(index))
    answer = rule(log.unscaled().iloc[places.argsort()].reset_index(drop=True))
    return _read(label, answer, pd.RangeIndex(len(index)), log, notes)[places]


def _read(label: str, answer: Any, index: pd.Index, log: Any, notes: list[str]) -> Array:
    try:
        if isinstance(answer, pd.Series | pd.DataFrame):
            answer = _aligned(answer, index)
        if isinstance(answer, pd.DataFrame | Mapping):
            return _probabilities(_by_name(answer, index, log), log)
        if isinstance(answer, tuple) and len(answer) == 2:  # no log is so short
            raise ValueError("it returned a pair, as predict does. Return the arms alone")
        answer = np.asarray(answer)
        if answer.ndim < 2:
            return _arms(_for_each_row(answer, len(index)), log)
        notes.append(f"The probabilities of {label} are for the arms {numbering(log.arm_names)}.")
        return _probabilities(answer.astype(np.float64), log)
    except (ValueError, TypeError) as error:
        raise MalformedAnswerError(
            f"the policy {label!r} must return arms by name, or their probabilities: {error}"
        ) from None


def _is_ambiguous(answer: Any, index: pd.Index) -> bool:
    """Whether its index does not tell which row each of its entries is for."""
    if not isinstance(answer, pd.Series | pd.DataFrame) or len(answer) != len(index):
        return False
    if answer.index.equals(index):
        return index.nunique() == 1
    if answer.index.equals(pd.RangeIndex(len(index))):  # its own, or the labels of a sorted log
        return index.is_unique and index.isin(answer.index).all()
    return not index.is_unique


def _aligned(answer: Any, index: pd.Index) -> Any:
    """Sorting or grouping may have put the rows in another order."""
    if answer.index.nlevels > index.nlevels == 1:  # `groupby.apply` adds a level for its groups
        answer = answer.set_axis(answer.index.get_level_values(-1))
    if len(answer) != len(index) or answer.index.equals(index):
        return answer
    if index.is_unique and index.isin(answer.index).all():
        return answer.reindex(index)
    if not answer.index.equals(pd.RangeIndex(len(index))):
        message = "a policy's answer has an index that is not its rows', so it is read in its order"
        warnings.warn(message, stacklevel=2)
    return answer


def _for_each_row(values: Array, count: int) -> Array:
    if values.shape not in ((), (count,)):
        raise ValueError(f"the log has {count:,} rows, but the answer has the shape {values.shape}")
    return np.broadcast_to(values, count)


def _arms(names: Any, log: Any) -> Array:
    arms = log.arms_named(names)
    for place in np.flatnonzero(arms < 0)[:1]:
        known = ", ".join(map(repr, log.arm_names[:_MOST_LISTED]))
        more = ", ..." if len(log.arm_names) > _MOST_LISTED else ""
        raise ValueError(f"{str(names[place])!r} is none of the log's arms ({known}{more})")
    return arms


def _by_name(answer: Any, index: pd.Index, log: Any) -> Array:
    """An arm that is not named has the probability 0."""
    table = np.zeros((len(index), len(log.arm_names)))
    for name, column in answer.items():
        values = _aligned(column, index) if isinstance(column, pd.Series) else column
        table[:, _arms([name], log)[0]] += _for_each_row(np.asarray(values, float), len(index))
    return table


def _probabilities(table: Array, log: Any) -> Array:
    if table.shape != (shape := (len(log.arms), len(log.arm_names))):
        raise ValueError(f"the log's rows and arms have the shape {shape}, not {table.shape}")
    totals = table.sum(axis=1)
    is_distribution = (table >= 0).all(axis=1) & (np.abs(totals - 1) <= _ROUNDING)
    for row in np.flatnonzero(~is_distribution)[:1]:
        raise ValueError(
            f"probabilities must be at least 0 and add up to 1, but in row {log.rows[row]} the "
            f"least is {table[row].min():g} and the sum {totals[row]:g}"
        )
    return table / totals[:, None]
