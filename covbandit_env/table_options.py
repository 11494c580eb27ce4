"""The types of the table reader's arguments. They are apart from it, as it imports pandas."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, TypedDict

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Column: TypeAlias = str | int
ColumnList: TypeAlias = Column | Iterable[Column]


class ReaderOptions(TypedDict, total=False):
    """How columns become covariates. `Problem.from_table` explains each."""

    columns: ColumnList | None
    drop: ColumnList | None
    categorical: ColumnList | None
    missing: str | Iterable[str] | None
    mark_missing: bool
    decimal: str | None
    day_first: bool | None
    first_year: int | None
    encoding: str | None
    separator: str | None
    sheet: str | None
    header_row: int | None
    name: str | None


class TableOptions(ReaderOptions, total=False):
    """And how a table is played."""

    reward_columns: ColumnList | None
    reward_range: tuple[float, float] | None
    own_units: bool
    shuffle: bool | None
    plot_columns: ColumnList | None
