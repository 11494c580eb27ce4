"""The `covbandit` command. Each command imports its machinery when it runs."""

import sys
import warnings
from typing import Any, NoReturn

import typer

from covbandit_lab.cli import (
    compare,
    contests,
    evaluate,
    labs,
    listing,
    playing,
    publishing,
    reproduce,
    watch,
)
from covbandit_lab.cli.terminal import complain, complain_in_lines, harden_streams
from covbandit_lab.shadowing import require_our_agents

app = typer.Typer(
    help="Contextual bandits: compare agents, and reproduce Perchet and Rigollet (2013).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("compare")(compare.compare)
app.command("benchmark")(contests.benchmark)
app.command("table")(publishing.table)
app.command("plot")(publishing.plot)
app.command("evaluate")(evaluate.evaluate)
app.command("reproduce")(reproduce.reproduce)
app.command("watch")(watch.watch)
app.command("labs")(labs.labs)
app.command("play")(playing.play)
app.command("tournament")(contests.tournament)
app.command("list")(listing.list_all)


def main() -> None:
    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        complain(f"Warning: {message}")

    warnings.showwarning = show_warning
    harden_streams()
    try:
        require_our_agents()
    except ImportError as error:
        _stop(error)
    try:
        app(prog_name="covbandit")
    except MemoryError:
        _stop("out of memory. Use a smaller table or fewer jobs")
    except (ValueError, OSError, ImportError) as error:
        from covbandit_lab.sweep.own_code import own_lines

        _stop(error, own_lines(error.__cause__))


def _stop(error: object, lines: str = "") -> NoReturn:
    complain(f"Error: {error}")
    complain_in_lines(lines)
    sys.exit(2)
