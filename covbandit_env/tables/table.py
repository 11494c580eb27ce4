"""A table, read for playing."""

import inspect
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env import checks
from covbandit_env.tables import features, limits, names, reading, targets
from covbandit_env.tables.scaling import Scaling
from covbandit_env.tables.values import MISSING, Cells, Spelling


class Table:
    """Covariates, and for each row a class or every arm's reward.

    Attributes:
        summary: What was read, dropped or filled in, a line each.
        scaling: The fitted `Scaling`.
    """

    def __init__(
        self,
        source: Any,
        label: Any = None,
        *,
        reward_columns: Any = None,
        reward_range: tuple[float, float] | None = None,
        columns: Any = None,
        drop: Any = None,
        categorical: Any = None,
        missing: Any = None,
        decimal: str | None = None,
        day_first: bool | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        name: str | None = None,
    ) -> None:
        if (label is None) == (reward_columns is None):
            raise ValueError("give either label (--label) or reward_columns (--reward-columns)")
        if label is not None and reward_range is not None:
            raise ValueError("reward_range (--reward-range) goes with reward_columns, not label")
        if decimal is not None:
            checks.one_of("decimal mark", decimal, ".,")
        markers = MISSING if missing is None else tuple(map(names.key, names.listed(missing)))
        spelling = Spelling(decimal, day_first, markers)
        wanted = [label] if reward_columns is None else names.listed(reward_columns)
        notes: list[str] = []
        frame = reading.read(
            source, wanted, reading.Layout(encoding, separator, sheet, header_row), notes
        )

        what = "label column" if reward_columns is None else "reward column"
        target_names = names.find(what, wanted, frame.columns)
        feature_names = _feature_names(frame, target_names, columns, drop, notes)
        chosen_categories = names.find("column", categorical, frame.columns)
        if reward_columns is None:
            frame = _labelled_rows(frame, Cells(frame[target_names[0]], spelling), notes)
        if len(frame) < 2:
            raise ValueError(f"the table needs at least 2 rows of data, and has {len(frame)}")
        limits.require_covariates(len(frame), len(feature_names))
        table = {name: Cells(frame[name], spelling) for name in [*target_names, *feature_names]}
        numeric = [
            c for n, c in table.items() if n not in chosen_categories and c.kind() == "number"
        ]
        marks = {cells.decimal_mark() for cells in numeric} - {None}
        for cells in numeric:
            if reward_columns is not None or cells.name in feature_names:
                cells.settle_decimal(marks, frame.attrs.get("separator"))

        if reward_columns is None:
            self.outcomes, arm_names = targets.classes(table[target_names[0]], notes)
        else:
            self.outcomes = targets.rewards([table[name] for name in target_names], reward_range)
            arm_names = target_names
        fitted, self.covariates = features.fit(
            [table[n] for n in feature_names], chosen_categories, notes
        )

        self.name = name or ("table" if isinstance(source, pd.DataFrame) else Path(source).stem)
        self.default_horizon, self.dim = self.covariates.shape
        self.n_arms, self.arm_names = len(arm_names), tuple(arm_names)
        self.scaling = Scaling(fitted, arm_names)
        self.summary = "\n".join([self._headline(len(fitted)), *notes])
        for note in notes:
            if note.startswith("Warning: "):
                warnings.warn(note.removeprefix("Warning: "), features.TableWarning, stacklevel=3)

    def _headline(self, columns: int) -> str:
        arms = ", ".join(self.arm_names[:8]) + (", ..." if self.n_arms > 8 else "")
        return (
            f"{self.name}: {self.default_horizon:,} rows; {columns:,} column(s) give "
            f"{self.dim:,} covariate(s); {self.n_arms} arms ({arms})."
        )


def from_table(source: Any, label: Any, options: dict[str, Any]) -> Table:
    for option in options:
        checks.one_of("option of a table:", option, inspect.signature(Table).parameters)
    return Table(source, label, **options)


def from_arrays(covariates: Any, outcomes: Any, options: dict[str, Any]) -> Table:
    frame, paid = _as_frame("features", covariates, "x"), _as_frame("outcomes", outcomes, "arm ")
    if len(frame) != len(paid):
        raise ValueError(f"features have {len(frame):,} rows, but outcomes have {len(paid):,}")
    if paid.shape[1] == 1:
        return from_table(
            pd.concat([frame, paid.set_axis(["(label)"], axis=1)], axis=1), "(label)", options
        )
    options = {"reward_columns": list(paid.columns)} | options
    return from_table(pd.concat([frame, paid], axis=1), None, options)


def _as_frame(what: str, values: Any, prefix: str) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame):
        return values.reset_index(drop=True)
    array = np.asarray(values)
    if array.ndim not in (1, 2):
        raise ValueError(f"{what} must have one or two dimensions, got the shape {array.shape}")
    limits.require_size(len(array), array[:1].size)
    return pd.DataFrame(array).add_prefix(prefix)


def _feature_names(
    frame: pd.DataFrame, targets: list[str], columns: Any, drop: Any, notes: list[str]
) -> list[str]:
    chosen = names.find("column", columns, frame.columns)
    if leaked := set(chosen) & set(targets):
        raise ValueError(f"columns must not include {leaked.pop()!r}: agents would see the answer")
    unwanted = {*targets, *names.find("column", drop, frame.columns)}
    kept = [name for name in dict.fromkeys(chosen or frame.columns) if name not in unwanted]
    used = {*kept, *targets}
    if left_out := [name for name in frame.columns if name not in used]:
        notes.append(f"Left out as asked: {textwrap.shorten(', '.join(left_out), 200)}.")
    return kept


def _labelled_rows(frame: pd.DataFrame, labels: Cells, notes: list[str]) -> pd.DataFrame:
    has_label = labels.present[labels.codes]
    if has_label.all():
        return frame
    unlabelled = frame.index[~has_label]
    notes.append(
        f"Warning: dropped {len(unlabelled):,} row(s) with no label, the first in row "
        f"{unlabelled[0]}. If such a label is a class, set missing (--missing)."
    )
    return frame[has_label]
