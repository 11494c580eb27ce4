"""One column's cells, and how its table spells them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.tables import names
from covbandit_env.text import shortened

MISSING = ("na", "n/a", "#n/a", "nan", "null", "?", "-", ".")


@dataclass(frozen=True)
class Spelling:
    """How a column writes its values. Whatever is None is detected, or found to be ambiguous."""

    decimal: str | None = None
    day_first: bool | None = None
    missing: tuple[str, ...] = MISSING
    first_year: int | None = None  # of the hundred that two-digit years stand for
    unit: str | None = None  # the one that values are converted to; "" for none
    dash_is_zero: bool | None = None
    symbol: str = ""  # the unit or currency as it is written, for pictures


class Cells:
    """Work on text is done on the distinct values, and spread to the rows by `codes`."""

    def __init__(self, column: pd.Series, spelling: Spelling, notes: list[str]) -> None:
        self.name, self.rows, self.spelling = str(column.name), column.index, spelling
        self.column, self._notes = column, notes
        self.is_numeric = column.dtype.kind in "fiub"

    def assume(self, note: str = "", **spelling: Any) -> None:
        """Settle a part of the spelling, and say so."""
        self.spelling = replace(self.spelling, **spelling)
        if note:
            self._notes.append(note)

    @cached_property
    def _factors(self) -> tuple[Array, list[Any]]:
        codes, distinct = pd.factorize(self.column)
        return np.where(codes < 0, len(distinct), codes), [*distinct.tolist(), ""]

    @property
    def codes(self) -> Array:
        return self._factors[0]

    @property
    def distinct(self) -> list[Any]:
        return self._factors[1]

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=len(self.distinct))

    @cached_property
    def texts(self) -> list[str]:
        """For each distinct value: its text without case or stray spaces."""
        whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in self.distinct)
        return list(map(names.key, whole))

    @cached_property
    def keys(self) -> list[str]:
        """The same, but "" for a missing value."""
        missing = set(self.spelling.missing)
        return ["" if text in missing else text for text in self.texts]

    @cached_property
    def present(self) -> Array:
        return np.array(list(map(bool, self.keys)))

    def share(self, flags: Array) -> float:
        """Of the rows that have a value, the share whose distinct value is flagged."""
        return self.counts[flags & self.present].sum() / max(self.counts[self.present].sum(), 1)

    def refuse(self, faulty_rows: Array, problem: str) -> None:
        for position in np.flatnonzero(faulty_rows)[:1]:
            value = shortened(self.distinct[self.codes[position]], 60)
            raise ValueError(
                f"column {self.name!r}, row {self.rows[position]}: {value!r} {problem}"
            )
