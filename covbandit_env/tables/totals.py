"""Rows that sum up other rows."""

import re

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.tables import kinds
from covbandit_env.tables.cells import Cells

_TOTAL = re.compile(
    r"(.* )?((sub-?)?totals?|totale|totaal|summe|gesamt|celkem|razem|итого|合[计計]|总计)( .*)?:?"
)
_SUMMARY = re.compile(r"(sum|all|overall|average|avg|mean)( .*)?:?")
_LAST_ROWS = 3
_FEWEST_ROWS = 5


def find(columns: list[Cells], notes: list[str]) -> Array:
    """Flags for the rows. A word such as "Total" may be a name, so the numbers must bear it out."""
    count = len(columns[0].rows)
    flags = np.zeros(count, np.bool_)
    if count < _FEWEST_ROWS:
        return flags
    says_total, says_summary = _rows_with(_TOTAL, columns), _rows_with(_SUMMARY, columns)
    worded = np.flatnonzero(says_total | says_summary)
    numeric = [cells for cells in columns if kinds.kind_of(cells) == "number"]
    values = [kinds.values(cells, "number", strict=False) for cells in numeric]

    start = 0
    for row in dict.fromkeys([*(worded if len(worded) <= min(count / 3, 1000) else []), count - 1]):
        others = ~flags & (np.arange(count) < row if row else ~(says_total | says_summary))
        section = others & (np.arange(count) >= start)
        is_worded = says_total[row] or says_summary[row]
        if _sums_up(values, row, others, is_worded) or (
            is_worded and _sums_up(values, row, section, True)
        ):
            flags[row], start = True, row + 1
    if flags.any():
        first = columns[0].rows[flags.argmax()]
        notes.append(
            f"Skipped {flags.sum():,} row(s) that sum up others, the first in row {first}."
        )
    unproven = np.flatnonzero(says_total & ~flags)
    if len(unproven) and unproven[0] >= count - _LAST_ROWS:
        flags[unproven] = True
        notes.append(
            f"Warning: skipped row {columns[0].rows[unproven[0]]}, which is called a total. If it "
            "is data, move it up."
        )
    return flags


def _rows_with(word: re.Pattern[str], columns: list[Cells]) -> Array:
    found = np.zeros(len(columns[0].rows), np.bool_)
    for cells in columns:
        if not cells.is_numeric:
            found |= np.array([len(k) < 30 and bool(word.fullmatch(k)) for k in cells.keys])[
                cells.codes
            ]
    return found


def _sums_up(columns: list[Array], row: int, others: Array, is_worded: bool) -> bool:
    """Whether half of the row's numbers are the others' sums, or with a word for it their means."""
    agreeing, filled = 0, 0
    for column in columns:
        if np.isfinite(column[row]):
            terms = column[others & np.isfinite(column)]
            filled += 1
            if np.count_nonzero(terms) >= (2 if is_worded else _FEWEST_ROWS) and column[row]:
                is_sum = np.isclose(
                    terms.sum(), column[row], rtol=1e-3 if is_worded else 1e-6, atol=0
                )
                is_sum &= is_worded or abs(column[row]) > np.abs(terms).max()
                is_last = row >= len(column) - _LAST_ROWS and column[row] not in terms
                agreeing += is_sum or (
                    is_worded and is_last and np.isclose(terms.mean(), column[row], rtol=5e-3)
                )
    return 2 * agreeing >= filled > 0
