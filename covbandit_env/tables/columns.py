"""A table's columns, read with the options that every reader of tables takes."""

import inspect
import textwrap
import warnings
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from covbandit_common import checks
from covbandit_common.checks import Array
from covbandit_env.tables import (
    containers,
    features,
    kinds,
    limits,
    names,
    numbers,
    reading,
    totals,
)
from covbandit_env.tables.cells import MISSING, Cells, Spelling
from covbandit_env.tables.typed import typed
from covbandit_env.text import printable


class Columns:
    """`label` names a column of classes, and `amounts` columns of numbers. The rest are covariates.

    Attributes:
        notes: What was assumed, dropped or filled in.
    """

    def __init__(
        self,
        source: Any,
        label: Any = None,
        amounts: Any = None,
        /,
        *,
        columns: Any = None,
        drop: Any = None,
        categorical: Any = None,
        missing: Any = None,
        mark_missing: bool = False,
        decimal: str | None = None,
        day_first: bool | None = None,
        first_year: int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        name: str | None = None,
    ) -> None:
        if decimal is not None:
            checks.one_of("decimal mark", decimal, ".,")
        if first_year is not None:
            first_year = checks.whole("first_year", first_year, 1700, 2100)
        markers = MISSING if missing is None else tuple(map(names.key, names.listed(missing)))
        self._spelling = Spelling(decimal, day_first, markers, first_year)
        self._marks_missing = bool(mark_missing)
        self.notes: list[str] = []
        labels, amounts = [] if label is None else [label], names.listed(amounts)
        as_text = None if decimal == "," else [*labels, *names.listed(categorical)]
        layout = reading.Layout(encoding, separator, sheet, header_row)
        frame = reading.read(source, [*labels, *amounts], as_text, layout, self.notes)
        self._is_file = not isinstance(source, pd.DataFrame)
        self._is_typed = not self._is_file or "is_typed" in frame.attrs
        self._read_as_text = partial(reading.read, source, [*labels, *amounts], None, layout, [])
        self.name = name or (
            "table" if isinstance(source, pd.DataFrame) else containers.stem(Path(source))
        )

        labels = names.find("label column", labels, frame.columns)
        amounts = names.find("column", amounts, frame.columns)
        self._categorical = names.find("column", categorical, frame.columns)
        self._covariates = self._choose(frame, [*labels, *amounts], columns, drop)
        limits.require_covariates(len(frame), len(self._covariates))
        self._cells = self._of(frame)
        used = [*labels, *amounts, *self._covariates]
        require_flat(frame[used])
        # A dropped column may be the one that says "Total".
        first = list(frame.columns[: pd.api.types.is_string_dtype(frame.iloc[:, 0])])
        keep = ~totals.find([self._cells[n] for n in dict.fromkeys(first + used)], self.notes)
        for labelled in labels:
            keep &= self._has_label(self._cells[labelled], keep)
        if not keep.all():
            self._cells = self._of(frame := frame[keep])
        if len(frame) < 2:
            raise ValueError(f"the table needs at least 2 rows of data, and has {len(frame)}")
        self._kinds = {
            name: "category" if name in self._categorical else kinds.kind_of(self._cells[name])
            for name in self._covariates
        } | dict.fromkeys(amounts, "number")
        self._settle_numbers(frame.attrs)
        self.label = self._cells[labels[0]] if labels else None
        self.amounts = [self._cells[name] for name in amounts]

    @classmethod
    def read(
        cls, source: Any, label: Any, amounts: Any, options: dict[str, Any], *more: str
    ) -> Self:
        """With a plain error for an unknown option. `more` are options that the caller took."""
        known = [
            p.name for p in inspect.signature(cls).parameters.values() if p.kind is p.KEYWORD_ONLY
        ]
        for option in options:
            checks.one_of("option of a table:", option, [*more, *known])
        return cls(source, label, amounts, **options)

    def fit(self, may_be_empty: bool = False) -> tuple[list[features.Feature], Array]:
        """The features of the usable columns, and the table's covariates."""
        columns = [(self._cells[name], self._kinds[name]) for name in self._covariates]
        fitted, values = features.fit(columns, self._categorical, self._marks_missing, self.notes)
        if not (fitted or may_be_empty):
            dropped = " ".join(note for note in self.notes if "dropped" in note)
            raise ValueError(
                f"the table has no column left to use as a covariate. {dropped}".strip()
            )
        return fitted, values

    def unscaled(self) -> pd.DataFrame:
        """The covariates' own columns. Those of a file that has no types are given some."""
        found = pd.DataFrame(index=next(iter(self._cells.values())).rows)
        written = None if self._is_typed else self._read_as_text().loc[found.index]
        for name in self._covariates:
            cells, kind = self._cells[name], self._kinds[name]
            found[name] = cells.column.array if written is None else typed(cells, written, kind)
        return found.reset_index(drop=True) if self._is_file else found  # as pandas reads a file

    def report(self, headline: str) -> str:
        """Raise the warnings, and return the summary."""
        lines = list(map(printable, [f"{self.name}: {headline}", *self.notes]))
        for line in lines[1:]:
            if line.startswith("Warning: "):
                warnings.warn(line.removeprefix("Warning: "), features.TableWarning, stacklevel=5)
        return "\n".join(lines)

    def _of(self, frame: pd.DataFrame) -> dict[str, Cells]:
        return {name: Cells(frame[name], self._spelling, self.notes) for name in frame.columns}

    def _choose(
        self, frame: pd.DataFrame, targets: list[str], columns: Any, drop: Any
    ) -> list[str]:
        chosen = names.find("column", columns, frame.columns)
        if leaked := set(chosen) & set(targets):
            raise ValueError(
                f"columns must not include {leaked.pop()!r}: agents would see the answer"
            )
        unwanted = {*targets, *names.find("column", drop, frame.columns)}
        kept = [name for name in dict.fromkeys(chosen or frame.columns) if name not in unwanted]
        used = {*kept, *targets}
        if left_out := [name for name in frame.columns if name not in used]:
            self.notes.append(f"Left out as asked: {textwrap.shorten(', '.join(left_out), 200)}.")
        return kept

    def _has_label(self, labels: Cells, is_data: Array) -> Array:
        present = labels.present.copy()
        is_class = "+" in labels.texts or present.sum() == 1  # a dash is then the other class
        if is_class and labels.spelling.missing == MISSING:
            present |= [text == "-" for text in labels.texts]
        has_label = present[labels.codes]
        if len(unlabelled := labels.rows[is_data & ~has_label]):
            self.notes.append(
                f"Warning: dropped {len(unlabelled):,} row(s) with no label, the first in row "
                f"{unlabelled[0]}. If such a label is a class, set missing (--missing)."
            )
        return has_label

    def _settle_numbers(self, facts: dict[Any, Any]) -> None:
        numeric = [self._cells[name] for name, kind in self._kinds.items() if kind == "number"]
        marks = {*map(numbers.decimal_mark, numeric), "." if facts.get("has_points") else None}
        for cells in numeric:
            numbers.settle(cells, marks - {None}, facts.get("separator"))


def require_flat(frame: pd.DataFrame) -> None:
    objects = (name for name in frame.columns if frame[name].dtype == object)
    if lists := [
        name for name in objects if any(t.__hash__ is None for t in set(map(type, frame[name])))
    ]:
        raise ValueError(
            f"the column(s) {lists} hold lists or other containers. Name them in drop (--drop), "
            "or give each entry a column"
        )
