"""A file's column with the type that a DataFrame would give it, for a user's own function."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from covbandit_env.tables import kinds
from covbandit_env.tables.cells import Cells

_FLAGS = dict.fromkeys(("true", "wahr", "vrai"), True)
_FLAGS |= dict.fromkeys(("false", "falsch", "faux"), False)
_CODE = re.compile(r"0\d+|\d{16,}")  # as a number, it would lose a zero or its last digits


def typed(cells: Cells, written: pd.DataFrame, kind: str) -> Any:
    """`written` holds the table's cells as the file has them."""
    as_written = Cells(written[cells.name], cells.spelling, [])
    present = [key for key in as_written.keys if key]
    stripped = [cell.strip() if isinstance(cell, str) else cell for cell in as_written.distinct]
    texts = np.where(as_written.present, pd.array(stripped, object), np.nan)[as_written.codes]
    if kind == "number" and _FLAGS.keys() >= set(present):
        flags = [_FLAGS.get(key, np.nan) for key in as_written.keys]
        return pd.Series(np.array(flags, object)[as_written.codes]).infer_objects().array
    if kind == "date":
        for is_mixed in (False, True):  # times that differ in their zones are put in UTC
            with suppress(ValueError, TypeError):
                return pd.to_datetime(texts, format="ISO8601", utc=is_mixed).array
        return pd.to_datetime(kinds.values(cells, kind), unit="s").array
    has_digits = any(map(str.isdigit, "".join(present)))  # unlike yes and no
    # JSON and workbooks can store a number as one, so digits that they store as text are a code.
    is_quoted = _is_text(as_written.column) and not _is_text(written.iloc[0])
    is_code = all(map(str.isdigit, present)) and (is_quoted or any(map(_CODE.fullmatch, present)))
    if kind != "number" or not has_digits or is_code:
        return pd.Series(texts).infer_objects().array
    values = kinds.values(cells, kind)
    is_whole = not np.any(values % 1) and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values


def _is_text(cells: pd.Series) -> bool:
    return pd.api.types.infer_dtype(cells) == "string"
