"""The flags of the table reader, for the commands that read a table."""

import csv
from typing import Annotated, Any

from typer import Context, Option

Columns = Annotated[list[str] | None, Option(help="Use only these columns as covariates.")]
Drop = Annotated[list[str] | None, Option(help="Leave out these columns.")]
Categorical = Annotated[list[str] | None, Option(help="Treat these columns as categories.")]
Missing = Annotated[list[str] | None, Option(help="The words that mark a missing value.")]
MarkMissing = Annotated[
    bool | None,
    Option("--mark-missing", help="Add a covariate that says where a number is missing."),
]
Decimal = Annotated[str | None, Option(help="The decimal mark, if it is ambiguous.")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
]
FirstYear = Annotated[int | None, Option(help="The earliest that a two-digit year can be.")]
Encoding = Annotated[str | None, Option(help="The file's encoding, such as cp1250.")]
Separator = Annotated[str | None, Option(help="One character, tab or space.")]
Sheet = Annotated[str | None, Option(help="The workbook's sheet.")]
HeaderRow = Annotated[int | None, Option(help="The header's row from 1, or 0 for none.")]

_LISTS = ("columns", "drop", "categorical", "missing")
_SINGLE = (
    "mark_missing",
    "decimal",
    "day_first",
    "first_year",
    "encoding",
    "separator",
    "sheet",
    "header_row",
)


def options(context: Context, **more: Any) -> dict[str, Any]:
    """Those of the flags above, and of `more`, that were given."""
    lists = {name: split(context.params[name]) for name in _LISTS}
    found = more | lists | {name: context.params[name] for name in _SINGLE}
    return {name: value for name, value in found.items() if value is not None}


def split(texts: list[str] | None) -> list[str] | None:
    """Comma-separated lists as one. A name that holds a comma is quoted."""
    rows = csv.reader(texts or [], skipinitialspace=True)
    return [name for row in rows for name in row] if texts else None
