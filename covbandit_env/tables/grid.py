"""From delimited text, ARFF or a workbook to rows of cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from covbandit_env.tables import limits, names

HEAD = 200  # the rows that a layout is judged by
_SEPARATORS = ",;\t|"
_ARFF_WORD = re.compile(r"""\s*(?:'((?:\\.|[^'\\])*)'|"((?:\\.|[^"\\])*)"|([^,]*?))\s*(?:,|$)""")

Row = list[Any]


def filled(row: Iterable[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def text_rows(text: bytes, keys: set[str], separator: str | None) -> tuple[Iterator[Row], str]:
    """`text` is UTF-8, and `keys` are names that the header should hold."""
    if declared := re.match(rb'(?i)"?sep=([ -~\t])"?[^\w\r\n]*(?=[\r\n])', text):
        text, separator = text[declared.end() :], separator or declared[1].decode()
    separator = {"tab": "\t", r"\t": "\t", "space": " "}.get(separator or "", separator)
    if separator is None:
        separator = _detect_separator(text[:2_000_000], keys)
    elif len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"separator must be one character, 'tab' or 'space', got {separator!r}")
    return _split(text, separator, strict=True), separator


def _lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", errors="replace")


def _split(text: bytes, separator: str, strict: bool) -> Iterator[Row]:
    lines = _lines(text)
    padding = re.compile(rf'" +(?=[{re.escape(separator)}\n]|$)')  # no fault, unlike an open quote
    for number, line in enumerate(lines, start=1):
        if len(line) > limits.MAX_COLUMNS and strict and separator != " " and '"' not in line:
            limits.require_size(1, line.count(separator) + 1)
        if '"' not in line:
            yield line.split() if separator == " " else line.rstrip("\n").split(separator)
            continue
        rest: Iterable[str] = itertools.chain([line], lines)
        if separator != " ":
            rest = (padding.sub('"', part) if '" ' in part else part for part in rest)
        try:
            yield next(csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=strict))
        except csv.Error as error:
            if strict:
                raise ValueError(
                    f"row {number} has a stray quote or a huge cell ({error})"
                ) from None


def _detect_separator(text: bytes, keys: set[str]) -> str:
    def fit(separator: str) -> tuple[bool, bool, float]:
        rows = list(filter(filled, itertools.islice(_split(text, separator, False), HEAD)))
        widths = Counter(map(len, rows))
        width = max(widths, key=lambda width: (widths[width], width), default=1)
        has_header = any(len(row) > 1 and keys <= set(map(names.key, row)) for row in rows)
        return width > 1, has_header, widths[width] / max(len(rows), 1)

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    best = [separator for separator in fits if fits[separator] == max(fits.values())]
    by_spaces = fit(" ")
    if by_spaces[:2] > fits[best[0]][:2] and (by_spaces[1] or by_spaces[2] > 0.9):
        return " "
    if len(best) > 1 and fits[best[0]][0]:
        raise ValueError(
            f"both {best[0]!r} and {best[1]!r} split the rows evenly: set separator (--separator)"
        )
    return best[0]


def arff_rows(text: bytes) -> Iterator[Row]:
    """The header stands at `@data`. SciPy's reader refuses string attributes and accents."""
    header, is_data = [], False
    for number, line in enumerate(map(str.strip, _lines(text)), start=1):
        if attribute := re.match(r"""(?i)@attribute\s+('[^']*'|"[^"]*"|[^\s{]+)""", line):
            header.append(attribute[1].strip("'\""))
        if line.lower().startswith("@data"):
            is_data = True
            yield header
        elif not is_data or line.startswith("%"):
            yield []
        elif line.startswith("{"):
            raise ValueError(f"line {number} is sparse ARFF: save the table with all its values")
        elif "'" in line or '"' in line:
            words = _ARFF_WORD.findall(line)[:-1]  # the pattern also matches the very end
            yield [re.sub(r"\\(.)", r"\1", "".join(word)) for word in words]
        else:
            yield line.split(",")


def workbook_rows(content: bytes, keys: set[str], sheet: Any, notes: list[str]) -> Iterator[Row]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.require_bytes(sum(part.file_size for part in archive.infolist()))
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        merges = [ref for xml in sheets for ref in re.findall(rb'mergeCell ref="([\w:]+)', xml)]
        size = [openpyxl.worksheet.cell_range.CellRange(ref.decode()).size for ref in merges]
        limits.require_size(sum(s["rows"] * s["columns"] for s in size), 1, "a merged cell")
        with warnings.catch_warnings(action="ignore"):  # about styles that we do not read
            # The quick, read-only mode does not tell which cells are merged.
            book = openpyxl.load_workbook(io.BytesIO(content), not merges, data_only=True)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from None

    def has_header(title: str) -> bool:
        head = itertools.islice(_sheet_rows(book[title]), HEAD)
        return any(row and keys <= set(map(names.key, row)) for row in head)

    titles = [page.title for page in book.worksheets]
    chosen = names.find("sheet", sheet, titles) or list(filter(has_header, titles)) or titles[:1]
    if len(chosen) != 1:
        raise ValueError(f"the sheets {chosen} could each be the table: set sheet (--sheet)")
    if len(titles) > 1:
        notes.append(f"Read the sheet {chosen[0]!r}, of {len(titles)}.")
    if merges:
        _spread_merged(book[chosen[0]], notes)
    return _sheet_rows(book[chosen[0]])


def _sheet_rows(page: Any) -> Iterator[Row]:
    if page.parent.read_only:
        page.reset_dimensions()  # some programs store a wrong size
    try:
        for row in page.iter_rows(values_only=True):
            yield ["" if cell is None else cell for cell in row]
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"the sheet {page.title!r} is damaged: {error}") from None


def _spread_merged(page: Any, notes: list[str]) -> None:
    """A merged cell's value belongs to all of it, unless it is alone in its row, as a title is."""
    sizes = [sum(cell is not None for cell in row) for row in page.iter_rows(values_only=True)]
    spans = [span for span in page.merged_cells.ranges if sizes[span.min_row - 1] > 1]
    for span in spans:
        value = page.cell(span.min_row, span.min_col).value
        page.unmerge_cells(span.coord)
        for row, column in span.cells:
            page.cell(row, column, value)
    if spans:
        notes.append(f"Gave the value of {len(spans):,} merged cell(s) to every cell they cover.")
