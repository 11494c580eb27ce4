"""The `covbandit` command. Each command imports its machinery when it runs."""

import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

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
from covbandit_lab.cli.grouping import GroupedCommand
from covbandit_lab.cli.terminal import complain, complain_in_lines, harden_streams, say
from covbandit_lab.shadowing import require_our_agents
from covbandit_lab.versions import package_versions

app = typer.Typer(
    help="Contextual bandits: compare agents, and reproduce Perchet and Rigollet (2013).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "compare": compare.compare,
    "benchmark": contests.benchmark,
    "table": publishing.table,
    "plot": publishing.plot,
    "evaluate": evaluate.evaluate,
    "reproduce": reproduce.reproduce,
    "watch": watch.watch,
    "labs": labs.labs,
    "play": playing.play,
    "tournament": contests.tournament,
    "list": listing.list_names,
}
for name, command in _COMMANDS.items():
    summary = (command.__doc__ or "").partition("\n")[0]  # unless given, it is cut to one line
    app.command(name, cls=GroupedCommand, short_help=summary)(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        say(f"covbandit {package_versions()['covbandit']}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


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
