"""The flags of the table reader, for the commands that read a table or a folder of tables."""

import csv
import warnings
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from covbandit_lab.cli.terminal import say

flag = partial(Option, rich_help_panel="Reading a table")
Columns = Annotated[list[str] | None, flag(help="Use only these columns as covariates.")]
Drop = Annotated[list[str] | None, flag(help="Leave out these columns.")]
Categorical = Annotated[list[str] | None, flag(help="Treat these columns as categories.")]
Missing = Annotated[list[str] | None, flag(help="The words that mark a missing value.")]
MarkMissing = Annotated[
    bool | None,
    flag("--mark-missing", help="Add a covariate that says where a number is missing."),
]
Decimal = Annotated[str | None, flag(help="The decimal mark, if it is ambiguous.")]
DayFirst = Annotated[bool | None, flag("--day-first/--month-first", help="How to read 01/02/2024.")]
FirstYear = Annotated[int | None, flag(help="The earliest that a two-digit year can be.")]
Encoding = Annotated[str | None, flag(help="The file's encoding, such as cp1250.")]
Separator = Annotated[str | None, flag(help="One character, tab or space.")]
Sheet = Annotated[str | None, flag(help="The workbook's sheet.")]
HeaderRow = Annotated[int | None, flag(help="The header's row from 1, or 0 for none.")]

_TABLE_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".data", ".arff", ".xlsx", ".parquet", ".json", ".jsonl", ".ndjson"),
    *(".libsvm", ".svm", ".gz", ".bz2", ".xz", ".zip"),
}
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


def tables(path: Path, given: dict[str, Any]) -> list[Any]:
    """The problem in a file, or one for each table in a folder, in the order of their names."""
    from covbandit_env import Problem

    problems = []
    for file in _table_files(path) if path.is_dir() else [path]:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # in its summary
                problems.append(Problem.from_table(file, **given))
        except ValueError as error:
            if file == path:
                raise
            raise ValueError(f"{file}: {error}") from None
    return problems


def _table_files(folder: Path) -> list[Path]:
    # Excel keeps a file named ~$... beside each workbook that is open.
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files = [path for path in entries if path.is_file() and path.suffix.lower() in _TABLE_SUFFIXES]
    if not files:
        endings = ", ".join(sorted(_TABLE_SUFFIXES))
        raise ValueError(f"{folder} holds no table: no file in it ends in {endings}")
    if others := ", ".join(path.name for path in entries if path not in files):
        say(f"Not named as tables, and so left out of {folder}: {others}", "yellow")
    return files


def split(texts: list[str] | None) -> list[str] | None:
    """Comma-separated lists as one. A name that holds a comma is quoted."""
    rows = csv.reader(texts or [], skipinitialspace=True)
    return [name for row in rows for name in row] if texts else None
