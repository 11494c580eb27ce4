"""Printing. Users' text is never read as markup or as terminal codes."""

import codecs
import errno
import io
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from covbandit_lab.results.table import Table

_SPELLED = "covbandit-spelled"
_SPELLINGS = {"α": "alpha", "β": "beta", "γ": "gamma", "ε": "epsilon", "τ": "tau", "−": "-"}
_SPELLINGS |= {"≤": "<=", "≥": ">="} | {digit: f"^{n}" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}


class _Pipe(io.FileIO):
    """It drops what is written once its reader has left, as `head` does."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
                raise
            return len(data)


def _spelled(error: Any) -> tuple[str, int]:
    """On Windows, a pipe or a file has an encoding with no Greek letters."""
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(letter, "?") for letter in lacking), error.end


def harden_streams() -> None:
    """Neither a closed pipe nor a name that the terminal cannot spell may stop the work."""
    codecs.register_error(_SPELLED, _spelled)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        stream.reconfigure(errors=_SPELLED)
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(
                sys, name, io.TextIOWrapper(pipe, stream.encoding, _SPELLED, line_buffering=True)
            )


def _plain(text: object, look: str = "") -> Text:
    from covbandit_env.harness import printable

    return Text(printable(text), style=look)


def say(text: object, look: str = "") -> None:
    Console().print(_plain(text, look), soft_wrap=True)


def say_notes(lines: Iterable[str]) -> None:
    for line in lines:
        say(line, "yellow" if line.startswith("Warning") else "")


def complain(text: object) -> None:
    Console(stderr=True).print(_plain(text, "red"), soft_wrap=True)


def complain_in_lines(text: str) -> None:
    for line in text.splitlines():
        complain(line)


def show(table: "Table") -> None:
    """A column that has no text, such as one of bars, is left out."""
    lines = [[row.title, *(cell.text for cell in row.cells)] for row in table.rows]
    shown = [i for i, name in enumerate(table.header) if name or any(line[i] for line in lines)]
    grid = rich.table.Table(box=box.SIMPLE_HEAD)
    for i in shown:
        side: Any = "left" if i in table.text_columns else "right"
        grid.add_column(_plain(table.header[i]), justify=side, overflow="fold")
    for line in lines:
        grid.add_row(*(_plain(line[i]) for i in shown))
    say(table.title, "bold")
    console = Console()
    (console if console.is_terminal else Console(width=160)).print(grid)
    if table.caption:
        say(table.caption)
