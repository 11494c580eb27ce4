"""`Table`: one value that the terminal, Markdown, LaTeX, CSV, HTML and notebooks all show."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd


class Bar(NamedTuple):
    """A value and its interval, as shares of the cell's width."""

    length: float
    low: float
    high: float
    colour: str


class Cell(NamedTuple):
    text: str
    is_bold: bool = False
    # Only HTML shows the rest.
    link: str = ""
    shade: float = 0  # from 0 to 1
    bar: Bar | None = None


class Row(NamedTuple):
    title: str
    cells: Sequence[Cell]
    remark: str = ""  # HTML gives it a line of its own, below the row


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Row]
    title: str = ""
    caption: str = ""
    kind: str = "overview"  # its class in HTML
    text_columns: Container[int] = (0,)  # these are aligned left, and the numbers right
    ends_in_summary: bool = False
    has_math: bool = False  # whether `$…$` in its texts is a formula
    values: pd.DataFrame | None = None  # the same as plain values, for CSV
    is_long: bool = False  # `values` then has a row for each cell, and is the same if transposed

    @classmethod
    def of_texts(
        cls,
        title: str,
        header: Sequence[str],
        rows: Iterable[Iterable[object]],
        numeric: bool = False,
    ) -> Self:
        """If it is `numeric`, all columns but the first hold numbers."""
        laid = [Row(str(first), [Cell(str(text)) for text in rest]) for first, *rest in rows]
        return cls(header, laid, title, text_columns=(0,) if numeric else range(len(header)))

    def transposed(self) -> Self:
        corner = "agent" if self.header[0] == "problem" else ""
        columns = zip(*(row.cells for row in self.rows), strict=True)
        rows = [Row(title, cells) for title, cells in zip(self.header[1:], columns, strict=True)]
        values = self.values
        if values is not None and not self.is_long:
            values = values.set_index(values.columns[0]).T.reset_index(names=corner)
        header = [corner, *(row.title for row in self.rows)]
        return replace(self, header=header, rows=rows, values=values, ends_in_summary=False)
