"""Reading a column's cells as numbers, booleans, dates or text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env.checks import Array
from covbandit_env.tables import names

MISSING = ("na", "n/a", "#n/a", "nan", "null", "?", "-", ".")
_BOOLEANS = dict.fromkeys(["true", "yes", "t", "y", "wahr", "vrai"], 1.0) | dict.fromkeys(
    ["false", "no", "f", "n", "falsch", "faux"], 0.0
)
_NUMBER_NOISE = str.maketrans({"−": "-"} | dict.fromkeys("$€£¥"))
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TIME = r"(?:[ t,]+\d\d?:\d\d.*)?"
_DAY_AND_MONTH = re.compile(rf"(\d\d?)([./-])(\d\d?)\2(\d{{4}}|\d\d)({_TIME})")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CLEAR_DATE = re.compile(
    rf"(?:\d{{4}}([./-])\d\d?\1\d\d?|(?:\d\d?[ -]{_MONTH}|{_MONTH} \d\d?),?[ -]\d{{2,4}}){_TIME}"
)


@dataclass(frozen=True)
class Spelling:
    """How a table writes its values. Whatever is None is detected, or found to be ambiguous."""

    decimal: str | None = None
    day_first: bool | None = None
    missing: tuple[str, ...] = MISSING


class Cells:
    """One column. Work is done on its distinct values, and spread to the rows at the end."""

    def __init__(self, column: pd.Series, spelling: Spelling) -> None:
        self.name, self.rows, self.spelling = str(column.name), column.index, spelling
        try:
            codes, distinct = pd.factorize(column)
        except TypeError:
            raise ValueError(f"the column {self.name!r} holds lists or other containers") from None
        self.distinct: list[Any] = [*distinct.tolist(), ""]
        self.codes: Array = np.where(codes < 0, len(distinct), codes)
        self.counts: Array = np.bincount(self.codes, minlength=len(self.distinct))

    @cached_property
    def keys(self) -> list[str]:
        """For each distinct value: its text without case or stray spaces, "" if it is missing."""
        missing = set(self.spelling.missing)
        whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in self.distinct)
        return ["" if text in missing else text for text in map(names.key, whole)]

    @cached_property
    def present(self) -> Array:
        if self._plain is not None:
            return ~np.isnan(self._plain)
        return np.array([bool(key) for key in self.keys])

    @cached_property
    def _plain(self) -> Array | None:
        """The fast way, for a column of nothing but blanks and numbers that Python can read."""
        try:
            values = np.array([np.nan if cell == "" else float(cell) for cell in self.distinct])
        except (TypeError, ValueError, OverflowError):
            return None
        markers = [_number_reader(".")(marker, marker) for marker in self.spelling.missing]
        if np.isin(values, markers).any() or "_" in self._text:  # Python reads 1_0 as 10
            return None
        return values

    @cached_property
    def _text(self) -> str:
        return "\n".join(cell for cell in self.distinct if isinstance(cell, str))

    def kind(self) -> str:
        """What most of the cells are."""
        if not self.present.any():
            return "empty"
        if self._mostly(np.isfinite(self._either_way[0]) | np.isfinite(self._either_way[1])):
            return "number"
        if all(key in _BOOLEANS for key in self.keys if key):
            return "number"
        is_date = [bool(_DAY_AND_MONTH.fullmatch(k) or _CLEAR_DATE.fullmatch(k)) for k in self.keys]
        return "date" if self._mostly(np.array(is_date)) else "category"

    def decimal_mark(self) -> str | None:
        """The mark that more cells can only be read with."""
        point, comma = (self.counts[np.isfinite(reading)].sum() for reading in self._either_way)
        return None if point == comma else "." if point > comma else ","

    def settle_decimal(self, marks_in_table: set[Any], separator: str | None) -> None:
        """By this column's own cells, else by the other columns'; "1.234" alone is a decimal."""
        mark = self.spelling.decimal or self.decimal_mark()
        if mark is None and len(marks_in_table) == 1:
            (mark,) = marks_in_table
        if mark is None:
            point, comma = self._either_way
            unclear = np.isfinite(point) & (point != comma)
            has_comma = any("," in self.keys[i] for i in np.flatnonzero(unclear))
            if has_comma or (separator == ";" and unclear.any()):
                fix = "set decimal (--decimal) to '.' or ','"
                self.refuse(unclear, f"could hold decimals or thousands: {fix}")
        self.spelling = replace(self.spelling, decimal=mark or ".")

    def numbers(self) -> Array:
        """A float for each row, NaN where the value is missing."""
        values = self._either_way[self.spelling.decimal == ","]
        if self._plain is None and all(key in _BOOLEANS for key in self.keys if key):
            values = np.array([_BOOLEANS.get(key, np.nan) for key in self.keys])
        return self._whole_column(values, "a finite number")

    def dates(self) -> Array:
        """Seconds since 1970 for each row, NaN where the value is missing."""
        matches = [_DAY_AND_MONTH.fullmatch(key) for key in self.keys]
        if self.spelling.day_first is None and any(matches):
            self.spelling = replace(self.spelling, day_first=self._is_day_first(matches))

        def unambiguous(key: str, match: re.Match[str] | None) -> str:
            if match is None:
                return key.upper() if _CLEAR_DATE.fullmatch(key) else ""
            day, month = match.group(1, 3) if self.spelling.day_first else match.group(3, 1)
            year = int(match[4]) + (0 if len(match[4]) == 4 else 2000 if match[4] < "69" else 1900)
            return f"{year}-{month:0>2}-{day:0>2}{match[5].upper()}"

        texts = list(map(unambiguous, self.keys, matches))
        times = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
        seconds = (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
        return self._whole_column(seconds, "a date")

    def refuse(self, faulty: Array, problem: str) -> None:
        """Name the first row whose distinct value is flagged."""
        for position in np.flatnonzero(faulty[self.codes])[:1]:
            value = str(self.distinct[self.codes[position]])[:60]
            raise ValueError(
                f"column {self.name!r}, row {self.rows[position]}: {value!r} {problem}"
            )

    def _whole_column(self, values: Array, what: str) -> Array:
        self.refuse(
            self.present & ~np.isfinite(values),
            f"is not {what}. Mend it, list it in missing (--missing), or name the column in "
            "categorical (--categorical) or drop (--drop)",
        )
        return values[self.codes]

    def _mostly(self, flags: Array) -> bool:
        return bool(2 * self.counts[flags].sum() >= self.counts[self.present].sum())

    @cached_property
    def _either_way(self) -> tuple[Array, Array]:
        """The distinct values read with a decimal point, and with a decimal comma."""
        if self._plain is not None and self.spelling.decimal != ",":
            if re.search(r"(?m)\.(?!\d{3}\s*$)", self._text):  # this point cannot group thousands
                return self._plain, np.full(len(self._plain), np.nan)
            if "." not in self._text:
                return self._plain, self._plain
        point, comma = (
            np.array(
                [read(value, key) for value, key in zip(self.distinct, self.keys, strict=True)]
            )
            for read in map(_number_reader, ".,")
        )
        return point, comma

    def _is_day_first(self, matches: list[re.Match[str] | None]) -> bool:
        found = [match for match in matches if match]
        if any(int(match[1]) > 12 or match[2] == "." for match in found):
            return True
        if not any(int(match[3]) > 12 for match in found):
            fix = "set day_first (--day-first or --month-first)"
            self.refuse(np.array(list(map(bool, matches))), f"could be day or month first: {fix}")
        return False


def _number_reader(mark: str) -> Callable[[Any, str], float]:
    pattern = _NUMBERS[mark]
    plain = str.maketrans(dict.fromkeys(".,' ’") | {mark: "."})

    def read(value: Any, key: str) -> float:
        if not key:
            return np.nan
        if isinstance(value, int | float | np.number | np.bool_):
            return float(value)
        text = key.translate(_NUMBER_NOISE).removeprefix("'")
        text, scale = (text[:-1].strip(), 100) if text.endswith("%") else (text.strip(), 1)
        if text.startswith("(") and text.endswith(")"):  # an accountant's negative
            text = "-" + text[1:-1]
        return float(text.translate(plain)) / scale if pattern.fullmatch(text) else np.nan

    return read
