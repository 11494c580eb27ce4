"""The progress bar."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


def progress_bar(wanted: bool) -> Progress:
    """It shows only on a terminal, and leaves nothing behind."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    hidden = not (wanted and console.is_terminal)
    return Progress(*columns, console=console, transient=True, disable=hidden)
