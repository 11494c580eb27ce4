"""Dates, times of day and months' names. Each function gives a value for each distinct cell."""

import re
import warnings

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.tables.cells import Cells

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelled: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for spelled in (name, name[:3], name[:4] if name == "september" else name)
}
_MONTH = rf"(?:{'|'.join(_MONTHS)})\.?"
_TIME = r"(?:[ t,]+\d\d?:\d\d.*)?"
_ORNAMENTS = re.compile(  # weekdays, and the endings of 1st and 2nd
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b"
    r"| of\b| at\b|(?<=\d)\.(?= [a-z])"
)
_DAY_AND_MONTH = re.compile(rf"(\d\d?)([./-])(\d\d?)\2(?P<year>\d{{4}}|\d\d)({_TIME})")
_WITH_NAME = re.compile(
    rf"(?:\d\d?[ /-]?{_MONTH}|{_MONTH} \d\d?,?[ -]),?[ /-]?(?P<year>\d{{4}}|\d\d){_TIME}"
)
_CLEAR = re.compile(
    rf"\d{{4}}([./-])\d\d?\1\d\d?{_TIME}|{_MONTH},?[ -]\d{{4}}|\d{{4}}[ -]{_MONTH}(?:[ -]\d\d?)?"
    rf"|{_MONTH} \d\d? \d\d?:\d\d[:\d]*(?: utc| gmt| [+-]\d{{4}})? \d{{4}}"
)
_CLOCK = re.compile(
    r"(\d{1,3})(?=:| ?[ap])(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?(?: ?([ap])\.?m\.?| ?h)?"
)
_DOTTED = re.compile(r"\d+(\.\d+){2,}")
_DAY, _MONTH_NUMBER = r"(0?[1-9]|[12]\d|3[01])", r"(0?[1-9]|1[0-2])"
_DOTTED_DATES = [  # with the day first, and with the month first
    re.compile(rf"{first}\.{second}\.(1[6-9]|2[01])?\d\d|\d{{4}}\.{_MONTH_NUMBER}\.{_DAY}")
    for first, second in ((_DAY, _MONTH_NUMBER), (_MONTH_NUMBER, _DAY))
]
_MOST_TYPOS = 0.1  # of the rows of a column of dates, which are then refused one by one
_USUAL_FIRST_YEAR = 1969  # as POSIX reads two digits
_LEAST_GAP = 25  # years without a date, for the century to be clear


def months(cells: Cells) -> Array:
    return np.array([_MONTHS.get(key.rstrip("."), np.nan) for key in cells.keys])


def times(cells: Cells) -> Array:
    """Seconds since midnight."""

    def seconds(match: re.Match[str] | None) -> float:
        if match is None:
            return np.nan
        hours = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
        return 3600 * hours + 60 * int(match[2] or 0) + float(match[3] or 0)

    return np.array([seconds(_CLOCK.fullmatch(key)) for key in cells.keys])


def _matches(cells: Cells) -> list[re.Match[str] | None]:
    texts = (_ORNAMENTS.sub("", key) for key in cells.keys)
    return [
        _DAY_AND_MONTH.fullmatch(t) or _WITH_NAME.fullmatch(t) or _CLEAR.fullmatch(t) for t in texts
    ]


def look_like_dates(cells: Cells) -> Array:
    return np.array(list(map(bool, _matches(cells)))) & (not _are_versions(cells))


def _are_versions(cells: Cells) -> bool:
    """Numbers with points, if their name says so or if too many of them are on no calendar."""
    is_dotted = np.array([bool(_DOTTED.fullmatch(key)) for key in cells.keys])
    date = _DOTTED_DATES[cells.spelling.day_first is False]
    is_no_date = is_dotted & [not date.fullmatch(key) for key in cells.keys]
    is_named = "version" in cells.name.lower() and is_dotted.any()
    return bool(is_named or cells.share(is_no_date) > _MOST_TYPOS)


def dates(cells: Cells) -> Array:
    """Seconds since 1970."""
    matches = _matches(cells)
    if cells.spelling.day_first is None:
        _settle_order(cells, [m if m and m.re is _DAY_AND_MONTH else None for m in matches])
    short = {int(m["year"]) for m in matches if m and len(m.groupdict().get("year", "")) == 2}
    if short and cells.spelling.first_year is None:
        _settle_century(cells, sorted(short))
    first = cells.spelling.first_year or _USUAL_FIRST_YEAR

    def unambiguous(match: re.Match[str] | None) -> str:
        if match is None or match.re is _CLEAR:
            return match[0].upper() if match else ""
        year = int(match["year"])
        year = first + (year - first) % 100 if len(match["year"]) == 2 else year
        before, after = match[0][: match.start("year")], match[0][match.end("year") :]
        if match.re is _WITH_NAME:
            return f"{before.rstrip(' /-')} {year}{after}".upper()
        day, month = match.group(1, 3) if cells.spelling.day_first else match.group(3, 1)
        return f"{year}-{month:0>2}-{day:0>2}{after.upper()}"

    with warnings.catch_warnings(action="ignore"):  # an unknown time zone then gives an error
        moments = pd.to_datetime(
            list(map(unambiguous, matches)), format="mixed", utc=True, errors="coerce"
        )
    return (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def _settle_order(cells: Cells, matches: list[re.Match[str] | None]) -> None:
    found = [match for match in matches if match]
    if not found:
        return
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    if not (day_first or any(int(match[3]) > 12 for match in found)):
        fix = "set day_first (--day-first or --month-first)"
        is_unclear = np.array(list(map(bool, matches)))[cells.codes]
        cells.refuse(is_unclear, f"could be day or month first: {fix}")
    cells.assume(day_first=day_first)


def _settle_century(cells: Cells, years: list[int]) -> None:
    """The dates start after the longest run of years in which there is none."""
    gaps = np.diff(years, prepend=years[-1] - 100)
    start, (second, longest) = years[gaps.argmax()], np.sort([0, *gaps])[-2:]
    fix = "set first_year (--first-year) to the earliest that it can be"
    if longest < max(_LEAST_GAP, 1.5 * second):
        raise ValueError(f"column {cells.name!r} has two-digit years of unclear century: {fix}")
    start += 1900 if start + 100 - longest > 40 else 2000  # few tables reach past 2040
    note = (
        f"{cells.name!r}: took two-digit years for {start} to {start + 100 - longest}; else {fix}."
    )
    cells.assume(note, first_year=int(start - longest // 2))
