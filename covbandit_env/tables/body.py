"""From rows of cells to the header and the rows of data, without the notes around them."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator

from covbandit_common import checks
from covbandit_env.tables import names
from covbandit_env.tables.grid import HEAD, Row, filled
from covbandit_env.tables.numbers import is_number
from covbandit_env.text import shortened

_FEW_ROWS = 12  # enough to see that a column holds numbers
_FOOTER = 30  # the last rows, among which notes are looked for
_NOTE = re.compile(r"[*#†©]|\(.*\)$|(sources?|notes?|quelle|fuente|n\.?b)\b|[^\d:]+:( |$)", re.I)

Numbered = tuple[int, Row]  # as a user counts rows


def split(
    rows: Iterator[Row], keys: set[str], header_row: int | None, is_sheet: bool, notes: list[str]
) -> tuple[list[str], Iterator[Numbered]]:
    """The titles, and rows of as many cells. Only a sheet's rows may end early."""
    stated = None if header_row is None else checks.whole("header_row", header_row, 0, 100_000)
    head, skipped = [], 0
    for row in rows:  # an ARFF file declares its columns in any number of lines
        head.append(row)
        skipped += not row
        if len(head) - skipped >= HEAD + (stated or 0):
            break
    start = _find_header(head, keys) + 1 if stated is None else stated
    if not any(map(filled, head[max(start - 1, 0) :])):
        raise ValueError("the table is empty: it has no header row")
    sample = list(filter(filled, head[start:]))
    width = Counter(map(len, sample) if sample else [0]).most_common(1)[0][0]
    header = head[start - 1] if start else [f"column {i + 1}" for i in range(width)]
    if header[:1] == ["#"] and len(header) == width + 1 > 1:  # as numpy.savetxt writes it
        header = header[1:]
    if not start and width > 1 and (start := next(i for i, r in enumerate(head) if len(r) > 1)):
        notes.append(f"Skipped {start} line(s) above the table.")
    elif above := sum(map(bool, map(filled, head[: max(start - 1, 0)]))):
        notes.append(f"Skipped {above} line(s) above the header in row {start}.")
    if stated is None:
        _require_names(header, sample, start)

    body: Iterator[Numbered] = enumerate(itertools.chain(head[start:], rows), start=start + 1)
    if not is_sheet and _has_row_names(header, sample):
        notes.append("Left out the first column, which has no title, as R's row names.")
        body = ((number, row[1:] or row) for number, row in body)
    body = _without_footer(_without_filler(body, header, notes), header, sample, notes)
    return list(map(names.tidy, header)), _fitted(body, header, is_sheet, notes)


def _find_header(head: list[Row], keys: set[str]) -> int:
    """The first wide row that holds the expected names; failing that, the first wide row."""
    usual = Counter(filter(None, map(filled, head))).most_common(1)
    wide = [i for i, row in enumerate(head) if usual and filled(row) > usual[0][0] / 2]
    named = [i for i in wide if keys and keys <= set(map(names.key, head[i]))]
    if (
        len(named) > 1 and named[1] == named[0] + 1 and head[named[0]] != head[named[1]]
    ):  # titles merged over two rows
        return named[1]
    return (named or wide or [0])[0]


def _require_names(header: Row, sample: list[Row], number: int) -> None:
    """Refuse a header that is just like the rows below it."""
    titles = list(map(names.key, header))
    rows = [
        row
        for row in sample
        if len(row) == len(titles) and list(map(names.key, row[:9])) != titles[:9]
    ]
    numbers, like_data, like_names = [], 0, 0
    for title, column in zip(titles, zip(*rows, strict=True), strict=False):
        first = list(filter(None, map(names.key, column[:_FEW_ROWS])))
        is_numeric = 2 * sum(map(is_number, first)) > len(first)
        values = first if is_numeric else list(filter(None, map(names.key, column)))
        if not (title and values):
            continue
        if is_numeric:
            if is_number(title):
                numbers.append(title)
            like_names += any(map(str.isalpha, title)) and not is_number(title) and title != "na"
        elif title in values:
            like_data += 1
        else:  # a title that is new among a few words
            like_names += 5 * len(set(values)) <= len(values)
    steps = {int(b) - int(a) for a, b in itertools.pairwise(numbers) if (a + b).isdecimal()}
    counts_up = steps == {1} and "".join(numbers).isdecimal() and not like_data  # as 0, 1, 2 do
    if (
        not counts_up
        and len(numbers) + like_data > 0
        and (like_data > 2 * like_names or not like_names)
    ):
        raise ValueError(
            f"the table seems to have no header: row {number} looks like data. Set header_row "
            f"(--header-row) to 0 to call the columns 'column 1', 'column 2' and so on, or to "
            f"{number} if that row does hold their names"
        )


def _has_row_names(header: Row, sample: list[Row]) -> bool:
    rows = [row for row in sample if len(row) == len(header) + 1]
    is_distinct = len({row[0] for row in rows}) == len(rows) > max(1, 0.9 * len(sample))
    return is_distinct and 2 * filled(row[-1] for row in rows) > len(rows)


def _without_filler(body: Iterator[Numbered], header: Row, notes: list[str]) -> Iterator[Numbered]:
    """Without empty rows, and without the header where files were joined or pages break."""
    titles, empty, repeats = list(map(names.key, header)), 0, 0
    first = str(header[0]).strip().lower()
    for number, row in body:
        start = str(row[0]).strip().lower().lstrip("\ufeff") if row else ""
        if not start and not any(str(cell).strip() for cell in row):
            empty += 1
        elif start == first and list(map(names.key, row[: len(titles)])) == titles:
            repeats += 1
        else:
            yield number, row
    if empty:
        notes.append(f"Skipped {empty:,} empty row(s).")
    if repeats:
        notes.append(f"Skipped {repeats:,} row(s) that repeat the header.")


def _without_footer(
    body: Iterator[Numbered], header: Row, sample: list[Row], notes: list[str]
) -> Iterator[Numbered]:
    tail = deque(itertools.islice(body, _FOOTER))
    for numbered in body:
        yield tail.popleft()
        tail.append(numbered)
    seen = Counter(names.key(cell) for row in sample for cell in row[:2])
    end, width = len(tail), filled(header)
    for index in range(len(tail) - 1, 0, -1):
        number, row = tail[index]
        text = next(str(cell).strip() for cell in row if str(cell).strip())
        is_thin, is_marked = filled(row) < width, bool(_NOTE.match(text))
        is_apart = number > tail[index - 1][0] + 1
        if (
            is_number(text)
            or seen[names.key(text)] > 1
            or not (is_thin or (is_marked and is_apart))
        ):
            break
        is_prose = " " in text and (filled(row) == 1 or (is_apart and len(row) < width))
        if is_marked or is_prose or (is_apart and filled(row) == 1):
            end = index
    if footer := list(tail)[end:]:
        number, row = footer[0]
        text = shortened(names.tidy(" ".join(map(str, row))), 40)
        notes.append(f"Skipped {len(footer)} line(s) of notes from row {number} on: {text!r}.")
    yield from itertools.islice(tail, end)


def _fitted(
    body: Iterator[Numbered], header: Row, is_sheet: bool, notes: list[str]
) -> Iterator[Numbered]:
    width, remarks = len(header), []
    # Titles beyond an empty one are remarks too.
    least = next((i for i in range(1, width) if not filled(header[i : i + 1])), width)
    for number, row in body:
        if len(row) != width:
            # A stray separator shifts cells to just beyond the last column; a remark stands apart.
            is_long = filled(row[width : width + 1]) and filled(header[-1:])
            if not is_sheet and (is_long or len(row) < least):
                raise ValueError(
                    f"row {number} has {len(row)} cell(s) and the header {least}; it begins "
                    f"{shortened(row[0], 40)!r}. Mend the row, or set separator (--separator) or "
                    "header_row (--header-row)"
                )
            if filled(row[width:]):
                remarks.append(number)
            row = row[:width] + [""] * (width - len(row))
        yield number, row
    if remarks:
        notes.append(
            f"Left out remarks beside {len(remarks):,} row(s), the first in row {remarks[0]}."
        )
