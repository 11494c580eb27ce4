"""The kinds of column that are ranked. Any other column holds categories."""

import calendar
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.tables import dates, numbers
from covbandit_env.tables.cells import Cells

_YES, _NO = "true yes t y wahr vrai", "false no f n falsch faux"
_BOOLEANS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_FEW_NUMBERS = 12


class Kind(NamedTuple):
    recognise: Callable[[Cells], Array]  # flags for the distinct values
    least_share: float  # of the rows. The other rows are then errors.
    read: Callable[[Cells], Array]  # a value for each distinct one
    show: Callable[[float], str]
    one: str
    note: str = ""


def _booleans(cells: Cells) -> Array:
    return np.array([_BOOLEANS.get(key, np.nan) for key in cells.keys])


def _numbers(cells: Cells) -> Array:
    is_boolean = cells.share(np.isfinite(booleans := _booleans(cells))) == 1
    return booleans if is_boolean else numbers.values(cells)


def _like_numbers(cells: Cells) -> Array:
    if cells.share(is_boolean := np.isfinite(_booleans(cells))) == 1:
        return is_boolean
    flags = numbers.readable(cells)
    return flags & (flags.any() and not _are_names(cells, flags))


def _are_names(cells: Cells, is_number: Array) -> bool:
    """Whether whole numbers are labels among others, as in "1, 2, more" or in codes, not typos."""
    others = np.flatnonzero(cells.present & ~is_number)
    if not len(others) or not all(cells.keys[i].isdigit() for i in np.flatnonzero(is_number)):
        return False
    has_few = is_number.sum() <= min(_FEW_NUMBERS, cells.counts[is_number].sum() / 2)
    codes = [
        i for i in others if re.search(r"\d", cells.keys[i]) and re.search("[a-z]", cells.keys[i])
    ]
    are_codes = len(codes) >= 3 and cells.counts[codes].sum() >= 0.05 * len(cells.rows)
    return bool(are_codes or (has_few and cells.counts[others].min() > 1))


KINDS = {
    "time": Kind(
        lambda cells: np.isfinite(dates.times(cells)),
        0.5,
        dates.times,
        lambda seconds: f"{seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f}",
        "a time",
        "holds times, ranked as hours and minutes",
    ),
    "date": Kind(
        dates.look_like_dates,
        0.5,
        dates.dates,
        lambda seconds: str(np.datetime64(int(seconds), "s"))[:10],
        "a date",
        "holds dates, ranked in time",
    ),
    "number": Kind(
        _like_numbers,
        0.5,
        _numbers,
        lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}",
        "a finite number",
    ),
    "month": Kind(
        lambda cells: np.isfinite(dates.months(cells)),
        0.9,
        dates.months,
        lambda number: calendar.month_abbr[int(number)],
        "a month",
        "holds months, ranked from January; else set categorical (--categorical)",
    ),
}


def kind_of(cells: Cells) -> str:
    """A key of `KINDS`, "category" or "empty"."""
    if cells.is_numeric:
        return "empty" if np.isnan(_plain(cells)).all() else "number"
    if not cells.present.any():
        return "empty"
    fits = (
        name
        for name, kind in KINDS.items()
        if cells.share(kind.recognise(cells)) >= kind.least_share
    )
    return next(fits, "category")


def values(cells: Cells, kind: str, strict: bool = True) -> Array:
    """A float for each row, NaN where the value is missing."""
    if cells.is_numeric and kind == "number":
        found = _plain(cells)
    else:
        distinct = KINDS[kind].read(cells)
        if kind != "number":
            distinct = np.where(cells.present & np.isnan(distinct), np.inf, distinct)
        found = distinct[cells.codes]
    if strict:
        cells.refuse(
            np.isinf(found),
            f"is not {KINDS[kind].one}. Mend it, list it in missing (--missing), or name the "
            "column in categorical (--categorical) or drop (--drop)",
        )
    return found


def _plain(cells: Cells) -> Array:
    found = cells.column.to_numpy(np.float64, na_value=np.nan)
    markers = numbers.markers(cells)
    return np.where(np.isin(found, markers), np.nan, found) if markers else found
