"""`covbandit table` and `covbandit plot`, which work from a result folder alone."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from covbandit_lab.cli.sweeping import Metric, horizons
from covbandit_lab.cli.terminal import complain_in_lines, say

if TYPE_CHECKING:
    from covbandit_lab.results.results import Results

Folder = Annotated[Path, Argument(help="A result folder of compare.")]
Agents = Annotated[list[str] | None, Option(help="Only these; a name stands for all its options.")]
Problems = Annotated[list[str] | None, Option(help="Only these problems.")]
Horizons = Annotated[str | None, Option(help="Only these horizons.")]


def table(
    folder: Folder,
    format: Annotated[str, Option(help="latex, markdown or csv.")] = "markdown",
    agents: Agents = None,
    problem: Problems = None,
    horizon: Horizons = None,
    metric: Metric = None,
) -> None:
    """Print a table of problems by agents, with the best in bold."""
    print(_selected(folder, agents, problem, horizon).table(format, metric), end="")


def plot(
    folder: Folder,
    out: Annotated[
        Path | None, Option(help="A .pdf, .svg or .png. Default: FOLDER/plot.pdf.")
    ] = None,
    agents: Agents = None,
    problem: Problems = None,
    horizon: Horizons = None,
    against: Annotated[str, Option(help="step, horizon, or an option such as gamma.")] = "step",
    log: Annotated[str | None, Option(help="The axes to make logarithmic: x, y or xy.")] = None,
    width: Annotated[float, Option(help="In inches. The default is a column's.")] = 3.4,
    metric: Metric = None,
) -> None:
    """Draw the regret for a paper, a panel for each problem."""
    out = out or folder / "plot.pdf"
    _selected(folder, agents, problem, horizon).save_plot(
        out, against=against, log=log, width=width, metric=metric
    )
    say(f"Wrote {out}")


def _selected(
    folder: Path, agents: list[str] | None, problems: list[str] | None, horizon: str | None
) -> "Results":
    from covbandit_lab.results.results import load_results

    results = load_results(folder)
    complain_in_lines(
        "\n".join([*results._notes, *filter(None, [results._lacking()]), *results.failures[:3]])
    )  # beside the table, not in it
    return results.select(agents, problems, horizons(horizon))
