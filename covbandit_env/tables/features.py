"""From a column to covariates in [0, 1], in a way that can be repeated on new rows."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env.checks import Array
from covbandit_env.tables import limits
from covbandit_env.tables.values import Cells, Spelling

MAX_CATEGORIES = 50
_IDENTIFIER_NAME = re.compile(r"(.*[ _.-])?(id|uuid|guid)|index|row|unnamed: 0|column 1", re.I)


class TableWarning(UserWarning):
    """Something about a table that may spoil a result."""


@dataclass(frozen=True)
class Ranked:
    """Numbers, booleans or dates. A value becomes its rank among the fitted ones, ties averaged."""

    name: str
    is_date: bool
    spelling: Spelling
    knots: Array
    ranks: Array

    width = 1

    def encode(self, column: pd.Series) -> Array:
        cells = Cells(column, self.spelling)
        return self.scale(cells.dates() if self.is_date else cells.numbers())

    def scale(self, values: Array) -> Array:
        distinct, where = np.unique(values, return_inverse=True)  # sorted, they interpolate fast
        scaled = np.interp(distinct, self.knots, self.ranks)[where]
        return np.where(np.isnan(values), 0.5, scaled)[:, None]


@dataclass(frozen=True)
class OneHot:
    """Categories: a covariate for each, or a single one if there are just two."""

    name: str
    spelling: Spelling
    levels: list[str]
    is_complete: bool  # false if rare categories were left to share the all-zero code

    @property
    def width(self) -> int:
        return 1 if len(self.levels) <= 2 else len(self.levels)

    def encode(self, column: pd.Series) -> Array:
        cells = Cells(column, self.spelling)
        used = {key for key, count in zip(cells.keys, cells.counts, strict=True) if count and key}
        if self.is_complete and (unseen := sorted(used - set(self.levels))):
            message = f"the column {self.name!r} has categories not seen before: {unseen[:5]}"
            warnings.warn(message, TableWarning, stacklevel=4)
        return self.scale(cells)

    def scale(self, cells: Cells) -> Array:
        position = {level: index for index, level in enumerate(self.levels)}
        level = np.array([position.get(key, -1) for key in cells.keys])[cells.codes, None]
        if self.width == 1:
            return np.where((level < 0) | (len(self.levels) == 1), 0.5, level)
        return level == np.arange(self.width)


Feature = Ranked | OneHot


def _fit_ranked(cells: Cells, is_date: bool, notes: list[str]) -> tuple[Ranked, Array]:
    """The feature, and the column's values for it to scale."""
    values = cells.dates() if is_date else cells.numbers()
    knots, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    known = counts.sum()
    ranks = (counts.cumsum() - (counts + 1) / 2) / (known - 1) if known > 1 else np.array([0.5])
    if is_date:
        notes.append(f"{cells.name!r} holds dates, ranked in time.")
    if missing := len(values) - known:
        notes.append(f"{cells.name!r}: filled in {missing:,} missing value(s) with the median.")
    if len(knots) == 1:
        notes.append(f"{cells.name!r} is constant, so its covariate is always 0.5.")
    counts_up = len(knots) >= 10 and knots[-1] - knots[0] == len(knots) - 1 and not any(knots % 1)
    if len(knots) == len(values) and (counts_up or _IDENTIFIER_NAME.fullmatch(cells.name)):
        notes.append(f"Warning: {cells.name!r} looks like an identifier. Name it in drop (--drop).")
    return Ranked(cells.name, is_date, cells.spelling, knots, ranks), values


def _fit_one_hot(cells: Cells, is_chosen: bool, notes: list[str]) -> OneHot | None:
    """None for an identifier, unless the user chose the column as categorical."""
    counts: Counter[str] = Counter()
    for key, count in zip(cells.keys, cells.counts.tolist(), strict=True):
        counts[key] += count
    counts = +counts
    is_long = len(cells.rows) >= 10 or _IDENTIFIER_NAME.fullmatch(cells.name)
    if not is_chosen and is_long and len(counts) > 0.9 * len(cells.rows):
        notes.append(
            f"Warning: dropped {cells.name!r}, which looks like an identifier or free text."
        )
        return None
    commonest = sorted(counts, key=lambda key: (-counts[key], key))[:MAX_CATEGORIES]
    note = f"{cells.name!r} has {len(counts):,} categories"
    if len(counts) == 1:
        note = f"{cells.name!r} is constant, so its covariate is always 0.5"
    if counts[""]:
        note += f", one of them for its {counts['']:,} missing value(s)"
    if len(counts) > MAX_CATEGORIES:
        note += f"; all but the {MAX_CATEGORIES} commonest are merged"
    notes.append(note + ".")
    return OneHot(cells.name, cells.spelling, sorted(commonest), len(counts) <= MAX_CATEGORIES)


def fit(
    columns: list[Cells], categorical: list[str], notes: list[str]
) -> tuple[list[Feature], Array]:
    """The features of the usable columns, and the table's covariates."""
    fitted: list[tuple[Any, Any]] = []
    for cells in columns:
        kind = "category" if cells.name in categorical else cells.kind()
        if kind == "empty":
            notes.append(f"Warning: dropped {cells.name!r}, which has no values.")
        elif kind != "category":
            fitted.append(_fit_ranked(cells, kind == "date", notes))
        elif one_hot := _fit_one_hot(cells, cells.name in categorical, notes):
            fitted.append((one_hot, cells))
    if not fitted:
        dropped = " ".join(note for note in notes if "dropped" in note)
        raise ValueError(f"the table has no column left to use as a covariate. {dropped}".strip())
    limits.require_covariates(len(columns[0].rows), sum(feature.width for feature, _ in fitted))
    parts = [feature.scale(values).astype(np.float32) for feature, values in fitted]
    return [feature for feature, _ in fitted], np.hstack(parts)
