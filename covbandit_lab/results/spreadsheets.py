"""CSV that a spreadsheet shows and never runs."""

from pathlib import Path

import pandas as pd

from covbandit_common.files import write_atomically


def csv_text(table: pd.DataFrame) -> str:
    safe = table.map(_never_a_formula).rename(columns=_never_a_formula)
    return safe.to_csv(index=False, lineterminator="\r\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_atomically(path, csv_text(table).encode(errors="replace"))


def _never_a_formula(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show the text instead of running it."""
    if isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r")):
        return "'" + cell
    return cell
