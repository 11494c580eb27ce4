"""From a file or a DataFrame to named columns. The index is the row number that a user sees."""

import csv
import io
import itertools
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env import checks
from covbandit_env.tables import limits, names
from covbandit_env.tables.decoding import decode

_SEPARATORS = ",;\t|"
_HEAD = 200  # the rows that the layout is judged by

Rows = Iterator[Sequence[Any]]


@dataclass(frozen=True)
class Layout:
    """What a user may state about a file. Whatever is None is detected."""

    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_row: int | None = None


def read(source: Any, expected: list[Any], layout: Layout, notes: list[str]) -> pd.DataFrame:
    """`expected` are names that the header should hold; they help to find it."""
    if isinstance(source, pd.DataFrame):
        limits.require_size(*source.shape)
        return _named(source, list(source.columns))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"a table must be a file's path or a DataFrame, got {type(source).__name__}"
        )
    path, keys = Path(source), {names.key(name) for name in expected}
    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    if path.stat().st_size > limits.MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of 2 GiB. Use a sample")
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _frame(_workbook_rows(content, keys, layout.sheet, notes), keys, layout, notes)
    rows, separator = _text_rows(decode(content, layout.encoding, notes), keys, layout.separator)
    frame = _frame(rows, keys, layout, notes)
    frame.attrs["separator"] = separator
    return frame


def _text_rows(text: str, keys: set[str], separator: str | None) -> tuple[Rows, str]:
    if declared := re.match(r'"?sep=([^\r\n])"?[^\w\r\n]*(?=[\r\n])', text, flags=re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = {"tab": "\t", r"\t": "\t", "space": " "}.get(separator or "", separator)
    if separator is None:
        separator = _detect_separator(text[:2_000_000], keys)
    elif len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"separator must be one character, 'tab' or 'space', got {separator!r}")
    width = _usual_width(list(itertools.islice(_split(text[:2_000_000], separator, False), _HEAD)))
    filled_lines = max(text.count("\n"), text.count("\r"))
    limits.require_size(min(filled_lines, text.count(separator) + 1), width)
    return _split(text, separator, strict=True), separator


def _split(text: str, separator: str, strict: bool) -> Rows:
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))
    if strict:  # a space after a closing quote is no fault, but an unclosed quote is
        padding = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
        lines = (
            padding.sub('"', line) if '" ' in line and separator != " " else line for line in lines
        )
    reader, row = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), 0
    try:
        for row, cells in enumerate(reader, start=1):  # noqa: B007 (the error below needs it)
            yield cells
    except csv.Error as error:
        if strict:
            raise ValueError(f"row {row + 1} has a stray quote or a huge cell ({error})") from None


def _detect_separator(text: str, keys: set[str]) -> str:
    def fit(separator: str) -> tuple[bool, bool, float]:
        rows = [
            row for row in itertools.islice(_split(text, separator, False), _HEAD) if _filled(row)
        ]
        width = _usual_width(rows)
        has_header = any(len(row) > 1 and keys <= set(map(names.key, row)) for row in rows)
        return width > 1, has_header, sum(len(row) == width for row in rows) / max(len(rows), 1)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    best = [separator for separator in fits if fits[separator] == max(fits.values())]
    if not fits[best[0]][0]:
        return " " if fit(" ")[:2] == (True, True) else ","
    if len(best) > 1:
        raise ValueError(
            f"both {best[0]!r} and {best[1]!r} split the rows evenly: set separator (--separator)"
        )
    return best[0]


def _workbook_rows(content: bytes, keys: set[str], sheet: str | None, notes: list[str]) -> Rows:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > limits.MAX_BYTES:
            raise ValueError("it unpacks to more than the limit of 2 GiB")
        with warnings.catch_warnings(action="ignore"):  # about styles that we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from None

    def rows(title: str) -> Rows:
        book[title].reset_dimensions()  # some programs store a wrong size
        try:
            for row in book[title].iter_rows(values_only=True):
                yield _SheetRow("" if cell is None else cell for cell in row)
        except Exception as error:
            raise ValueError(f"the sheet {title!r} is damaged: {error}") from None

    def has_header(title: str) -> bool:
        return any(keys <= set(map(names.key, row)) for row in itertools.islice(rows(title), _HEAD))

    titles = [page.title for page in book.worksheets]
    chosen = names.find("sheet", sheet, titles) or list(filter(has_header, titles)) or titles[:1]
    if len(chosen) != 1:
        raise ValueError(f"the sheets {chosen} could each be the table: set sheet (--sheet)")
    if len(titles) > 1:
        notes.append(f"Read the sheet {chosen[0]!r}, of {len(titles)}.")
    return rows(chosen[0])


class _SheetRow(list[Any]):
    """Unlike a line of text, it may end before the header does: its last cells are empty."""


def _frame(rows: Rows, keys: set[str], layout: Layout, notes: list[str]) -> pd.DataFrame:
    if layout.header_row is None:
        head = list(itertools.islice(rows, _HEAD))
        above = _find_header(head, keys)
    else:
        above = checks.whole("header_row", layout.header_row, 1, 100_000) - 1
        head = list(itertools.islice(rows, above + 1))
    if not any(map(_filled, head[above:])):
        raise ValueError("the table is empty: it has no header row")
    if skipped := sum(map(bool, map(_filled, head[:above]))):
        notes.append(f"Skipped {skipped} line(s) above the header in row {above + 1}.")
    header = head[above]
    body = enumerate(itertools.chain(head[above + 1 :], rows), start=above + 2)

    chunks, numbers, empty = [np.empty((0, len(header)), object)], [], 0
    named_width = max((i + 1 for i, cell in enumerate(header) if _filled([cell])), default=0)
    # In chunks, so that millions of row lists are never alive for the garbage collector to scan.
    while chunk := list(itertools.islice(body, 1 + 20_000 // len(header))):
        kept = [(number, row) for number, row in chunk if any(str(cell).strip() for cell in row)]
        empty += len(chunk) - len(kept)
        numbers += [number for number, _ in kept]
        limits.require_size(len(numbers), len(header))
        cells = [_fitted(number, row, named_width, len(header)) for number, row in kept]
        chunks.append(np.array(cells, dtype=object).reshape(-1, len(header)))
    if empty:
        notes.append(f"Skipped {empty:,} empty row(s).")
    return _named(pd.DataFrame(np.concatenate(chunks), numbers, dtype=object), header)


def _fitted(number: int, row: Sequence[Any], least: int, width: int) -> Sequence[Any]:
    if len(row) == width:
        return row
    if _filled(row[width:]) or (len(row) < least and not isinstance(row, _SheetRow)):
        raise ValueError(
            f"row {number} has {len(row)} cell(s) and the header {least}; it begins {row[0]!r}. "
            "Mend the row, or set separator (--separator) or header_row (--header-row)"
        )
    return [*row[:width], *[""] * (width - len(row))]


def _find_header(head: list[Sequence[Any]], keys: set[str]) -> int:
    """The first wide row that holds the expected names; failing that, the first wide row."""
    usual = Counter(filter(None, map(_filled, head))).most_common(1)
    wide = [i for i, row in enumerate(head) if usual and _filled(row) > usual[0][0] / 2]
    named = [i for i in wide if keys <= set(map(names.key, head[i]))]
    return (named or wide or [0])[0]


def _named(frame: pd.DataFrame, header: Sequence[Any]) -> pd.DataFrame:
    titles = [names.tidy(title) for title in header]
    used = [i for i, title in enumerate(titles) if title or _filled(frame.iloc[:, i])]
    titles = [titles[i] or f"column {i + 1}" for i in used]
    for name, count in Counter(map(names.key, titles)).items():
        if count > 1:
            raise ValueError(f"{count} columns are called {name!r}; rename all but one")
    return frame.iloc[:, used].set_axis(titles, axis=1)


def _filled(row: Iterable[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def _usual_width(rows: list[Sequence[Any]]) -> int:
    widths = Counter(len(row) for row in rows if _filled(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)
