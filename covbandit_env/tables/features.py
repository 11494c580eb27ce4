"""From a column to covariates in [0, 1], in a way that can be repeated on new rows."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.tables import kinds, limits
from covbandit_env.tables.cells import Cells, Spelling

MAX_CATEGORIES = 50
IDENTIFIER_SHARE = 0.9  # text with more distinct values than this share of the rows is dropped
_IDENTIFIER_NAME = re.compile(  # also as CustomerID and orderNo
    r"(?i:(.*[ _.-])?(id|uuid|guid|key|no|nr|num|number|#)\.?|id[ _.-].*|index|idx|row|serial"
    r"|(customer|user|order|row|patient|record)(id|num|number)|unnamed: 0)"
    r"|.*[a-z](ID|Id|No|Nr|Number|Key)"
)


class TableWarning(UserWarning):
    """Something about a table that may spoil a result."""


@dataclass(frozen=True)
class Ranked:
    """A column of one of the `KINDS`. A value becomes its rank, ties averaged."""

    name: str
    kind: str
    spelling: Spelling
    knots: Array
    ranks: Array
    marks_missing: bool = False  # by a second covariate, which is 1 where the value is missing

    @property
    def width(self) -> int:
        return 1 + self.marks_missing

    def encode(self, column: pd.Series) -> Array:
        values = kinds.values(Cells(column, self.spelling, []), self.kind)
        return self.marked(np.interp(values, self.knots, self.ranks), ~np.isnan(values))

    def marked(self, ranks: Array, is_known: Array) -> Array:
        parts = [np.where(is_known, ranks, 0.5), ~is_known][: self.width]
        return np.stack(parts, axis=1, dtype=np.float32)

    def axes(self) -> list[tuple[str, dict[float, str]]]:
        places = np.unique(np.searchsorted(self.ranks, [0, 0.5, 1]).clip(0, len(self.ranks) - 1))
        symbol, show = self.spelling.symbol, kinds.KINDS[self.kind].show
        values = self.knots[places] * (100 if symbol == "%" else 1)
        ticks = dict(zip(self.ranks[places].tolist(), map(show, values.tolist()), strict=True))
        gaps = self.name, {0.0: "known", 1.0: "missing"}
        return [(f"{self.name} ({symbol})" if symbol else self.name, ticks), gaps][: self.width]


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
        cells = Cells(column, self.spelling, [])
        used = {key for key, count in zip(cells.keys, cells.counts, strict=True) if count and key}
        if self.is_complete and (unseen := sorted(used - set(self.levels))):
            message = f"the column {self.name!r} has categories not seen before: {unseen[:5]}"
            warnings.warn(message, TableWarning, stacklevel=4)
        return self.scale(cells)

    def axes(self) -> list[tuple[str, dict[float, str]]]:
        levels = [level or "missing" for level in self.levels]
        if self.width == 1:
            return [(self.name, dict(zip([0.0, 1.0], levels, strict=False)))]
        return [(self.name, {0.0: "other", 1.0: level}) for level in levels]

    def scale(self, cells: Cells) -> Array:
        position = {level: index for index, level in enumerate(self.levels)}
        return self.flags(np.array([position.get(k, -1) for k in cells.keys])[cells.codes, None])

    def flags(self, level: Array) -> Array:
        """From a column of places among the levels, where −1 is none of them."""
        if self.width == 1:
            return np.where((level < 0) | (len(self.levels) == 1), 0.5, level)
        return level == np.arange(self.width)


Feature = Ranked | OneHot


def _fit_ranked(cells: Cells, kind: str, marks: bool, notes: list[str]) -> tuple[Ranked, Array]:
    """The feature, and the column's covariate."""
    values = kinds.values(cells, kind)
    is_known = ~np.isnan(values)
    knots, places, counts = np.unique(values[is_known], return_inverse=True, return_counts=True)
    known = len(places)
    if not known:  # a column of dashes
        knots = np.zeros(1)
    ranks = (counts.cumsum() - (counts + 1) / 2) / (known - 1) if known > 1 else np.array([0.5])
    if kinds.KINDS[kind].note:
        notes.append(f"{cells.name!r} {kinds.KINDS[kind].note}.")
    if missing := len(values) - known:
        more = (
            "A covariate marks them"
            if marks
            else "To keep what a gap says, set mark_missing (--mark-missing)"
        )
        notes.append(
            f"{cells.name!r}: filled in {missing:,} missing value(s) with the median. {more}."
        )
    if len(knots) == 1:
        notes.append(f"{cells.name!r} is constant, so its covariate is always 0.5.")
    if kind == "number" and _is_identifier(cells.name, knots, places):
        notes.append(f"Warning: {cells.name!r} looks like an identifier. Name it in drop (--drop).")
    feature = Ranked(cells.name, kind, cells.spelling, knots, ranks, marks and missing > 0)
    ranked = np.empty(len(values))
    ranked[is_known] = ranks[places]
    return feature, feature.marked(ranked, is_known)


def _is_identifier(name: str, knots: Array, places: Array) -> bool:
    """Whole numbers that are named like one, or that count the rows, even with gaps."""
    is_unique = len(knots) == len(places)
    if (knots[:100] % 1).any() or not (is_unique or len(knots) > MAX_CATEGORIES):
        return False
    if _IDENTIFIER_NAME.fullmatch(name) or (
        name == "column 1" and is_unique and len(knots) > MAX_CATEGORIES
    ):
        return True
    is_sorted = abs(np.sign(np.diff(places)).sum()) == len(places) - 1
    span = knots[-1] - knots[0]
    return bool(is_unique and len(knots) >= 10 and span < len(knots) * (10 if is_sorted else 1.3))


def _fit_one_hot(cells: Cells, is_chosen: bool, notes: list[str]) -> OneHot | None:
    """None for an identifier, unless the user chose the column as categorical."""
    counts: Counter[str] = Counter()
    for key, count in zip(cells.keys, cells.counts.tolist(), strict=True):
        counts[key] += count
    counts = +counts
    is_long = len(cells.rows) >= 10 or _IDENTIFIER_NAME.fullmatch(cells.name)
    if not is_chosen and is_long and len(counts) > IDENTIFIER_SHARE * len(cells.rows):
        notes.append(
            f"Warning: dropped {cells.name!r}, which looks like an identifier or free text."
        )
        return None
    commonest = sorted(counts, key=lambda key: (-counts[key], key))[:MAX_CATEGORIES]
    note = f"{cells.name!r} has {len(counts):,} categories"
    if (
        not is_chosen
        and len(words := [k for k in commonest if k and not k.isdigit()]) == 1 < len(counts) - 1
        and any(map(str.isdigit, commonest))
    ):
        note += f" (numbers beside {words[0]!r}; if that means no value, set missing)"
    if len(counts) == 1:
        note = f"{cells.name!r} is constant, so its covariate is always 0.5"
    if counts[""]:
        note += f", one of them for its {counts['']:,} missing value(s)"
    if len(counts) > MAX_CATEGORIES:
        note += f"; all but the {MAX_CATEGORIES} commonest are merged"
    notes.append(note + ".")
    return OneHot(cells.name, cells.spelling, sorted(commonest), len(counts) <= MAX_CATEGORIES)


def fit(
    columns: list[tuple[Cells, str]], categorical: list[str], mark_missing: bool, notes: list[str]
) -> tuple[list[Feature], Array]:
    """The features of the usable columns, each given with its kind, and the table's covariates."""
    fitted: list[tuple[Any, Any]] = []
    for cells, kind in columns:
        if kind == "empty":
            notes.append(f"Warning: dropped {cells.name!r}, which has no values.")
        elif kind != "category":
            fitted.append(_fit_ranked(cells, kind, mark_missing, notes))
        elif one_hot := _fit_one_hot(cells, cells.name in categorical, notes):
            fitted.append((one_hot, cells))
    if not fitted:
        return [], np.empty((0, 0))
    limits.require_covariates(len(columns[0][0].rows), sum(feature.width for feature, _ in fitted))
    parts = [f.scale(part) if isinstance(f, OneHot) else part for f, part in fitted]
    return [feature for feature, _ in fitted], np.hstack(parts, dtype=np.float32)
