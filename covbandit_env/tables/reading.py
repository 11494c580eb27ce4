"""From a file or a DataFrame to named columns. The index is the row number that a user sees."""

import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covbandit_common.checks import Array
from covbandit_env.tables import body, containers, grid, limits, names, records
from covbandit_env.tables.decoding import as_utf8

_CELLS_A_CHUNK = 500_000  # few enough that their strings take little memory
_ARFF = rb"(?i)\s*+(%[^\r\n]*+\s*+)*+@relation\s"
_PLAIN_POINT = re.compile(r"\.(?!\d{3}\s*$)|(?<!\d)0?\.|\d{4}\.", re.M)  # it cannot group thousands
# Before pandas 3.1, its parser could be off in the last digit, and so merge or part two ranks.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_FLOATS = {} if _IS_EXACT else {"float_precision": "round_trip"}


@dataclass(frozen=True)
class Layout:
    """What a user may state about a file. Whatever is None is detected."""

    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_row: int | None = None


def read(
    source: Any, expected: list[Any], as_text: list[Any] | None, layout: Layout, notes: list[str]
) -> pd.DataFrame:
    """Columns of plain numbers come as floats, apart from those in `as_text`; None stands for all.

    `expected` are names that the header should hold. They help to find it.
    """
    if isinstance(source, pd.DataFrame):
        limits.require_size(*source.shape)
        return _named(source, list(map(names.tidy, source.columns)), notes)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"a table must be a path or a DataFrame, got {type(source).__name__}")
    content, keys = containers.unpacked(Path(source)), set(map(names.key, expected))
    if content.startswith(b"PAR1"):
        typed = read(records.parquet(content), expected, as_text, layout, notes)
        typed.attrs["is_typed"] = True
        return typed
    separator, is_sheet = None, content.startswith(b"PK\x03\x04")
    if is_sheet:
        rows, as_text = grid.workbook_rows(content, keys, layout.sheet, notes), None
    elif re.match(_ARFF, content := as_utf8(content, layout.encoding, notes)):
        rows = grid.arff_rows(content)
    elif not layout.separator and (frame := records.read(content)) is not None:
        return read(frame, expected, as_text, layout, notes)
    else:
        rows, separator = grid.text_rows(content, keys, layout.separator)
    titles, data = body.split(rows, keys, layout.header_row, is_sheet, notes)
    if separator and separator != " ":  # the cells are counted before any is parsed
        limits.require_size(content.count(separator.encode()) // len(titles), len(titles))
    texts = set(map(names.key, titles if as_text is None else as_text))
    frame = _frame(data, [names.key(title) in texts for title in titles])
    frame.attrs["separator"] = separator
    return _named(frame, titles, notes)


def _frame(data: Iterator[body.Numbered], is_text: list[bool]) -> pd.DataFrame:
    parts: list[list[Array]] = [[np.empty(0)] for _ in is_text]
    numbers, count, has_points = [np.empty(0, int)], 0, False
    while chunk := list(itertools.islice(data, 1 + _CELLS_A_CHUNK // (len(is_text) + 10))):
        limits.require_size(count := count + len(chunk), len(is_text))
        numbers.append(np.fromiter(map(itemgetter(0), chunk), int))
        rows = list(map(itemgetter(1), chunk))
        parsed = _numbers(rows, [i for i, text in enumerate(is_text) if not text])
        for i, part in enumerate(parts):
            cells = map(itemgetter(i), rows)
            if i in parsed and parsed[i].dtype.kind == "f":
                text = "\n".join(map(itemgetter(i), rows[:20]))
                if not _PLAIN_POINT.search(text):
                    text = "\n".join(map(itemgetter(i), rows))
                if _PLAIN_POINT.search(text):
                    has_points = True
                elif "." in text:
                    del parsed[i]
            if i in parsed:
                part.append(parsed[i].astype(np.float64))
            else:  # equal cells share one string
                codes, distinct = pd.factorize(np.fromiter(cells, object), use_na_sentinel=False)
                part.append(distinct[codes])
    index = pd.Index(np.concatenate(numbers))
    columns = {}
    for i in range(len(parts)):
        column, parts[i] = np.concatenate(parts[i]), []
        columns[i] = pd.Series(column, index, column.dtype, copy=False)
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs["has_points"] = has_points
    return frame


def _numbers(rows: list[grid.Row], wanted: list[int]) -> dict[int, Array]:
    """The wanted columns that pandas reads as finite numbers and blanks."""
    if not wanted:
        return {}
    text = "\x1e".join(map("\x1f".join, rows)).encode()
    codes = np.frombuffer(text, np.uint8)
    if np.count_nonzero((codes | 1) == 0x1F) + 1 != len(rows) * len(rows[0]):
        return {}  # a cell holds one of these marks
    frame = pd.read_csv(
        io.BytesIO(text),
        sep="\x1f",
        lineterminator="\x1e",
        header=None,
        usecols=wanted,
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **_EXACT_FLOATS,
    )
    columns = {i: frame[i].to_numpy() for i in wanted if frame[i].dtype.kind in "if"}
    return {i: column for i, column in columns.items() if not np.isinf(column).any()}


def _named(frame: pd.DataFrame, titles: list[str], notes: list[str]) -> pd.DataFrame:
    """Without the columns that only hold remarks: nearly empty, and untitled or beyond a gap."""
    kept: dict[int, str] = {}
    is_beyond_gap = False
    for i, title in enumerate(titles):
        if not title or is_beyond_gap:
            used = grid.filled(frame.iloc[:, i].dropna())
            is_beyond_gap |= bool(kept) and not used
            if used and not (kept and used <= len(frame) / 5):
                kept[i] = title or f"column {i + 1}"
            elif used or title:
                notes.append(f"Left out the remarks in column {i + 1}.")
        else:
            kept[i] = title
    for name, count in Counter(map(names.key, kept.values())).items():
        if count > 1:
            raise ValueError(f"{count} columns are called {name!r}; rename all but one")
    if len(kept) < len(titles):
        frame = frame.iloc[:, list(kept)]
    return frame.set_axis(list(kept.values()), axis=1)
