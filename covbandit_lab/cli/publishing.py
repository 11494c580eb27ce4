"""`covbandit table` and `covbandit plot`, which work from a result folder alone."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from covbandit_lab.cli.sweeping import Log, Metric, horizons
from covbandit_lab.cli.terminal import complain_in_lines, say

if TYPE_CHECKING:
    from covbandit_lab.results.results import Results

Folder = Annotated[Path, Argument(help="A result folder of compare.")]
Agents = Annotated[list[str] | None, Option(help="Only these; a name stands for all its options.")]
Problems = Annotated[list[str] | None, Option(help="Only these problems.")]
Horizons = Annotated[str | None, Option(help="Only these horizons.")]
Math = Annotated[bool, Option("--math", help="Typeset $…$ in labels as formulas.")]
Labels = Annotated[
    list[str] | None,
    Option(
        metavar="NAME->TEXT", help="Another name for an agent or a problem. Repeat it for more."
    ),
]


def table(
    folder: Folder,
    format: Annotated[str, Option(help="latex, markdown, csv or html.")] = "markdown",
    agents: Agents = None,
    problem: Problems = None,
    horizon: Horizons = None,
    metric: Metric = None,
    show: Annotated[
        str, Option(help="problems, scores, aggregate, wins, improvement or rates.")
    ] = "problems",
    transpose: Annotated[bool, Option("--transpose", help="Exchange rows and columns.")] = False,
    labels: Labels = None,
    math: Math = False,
) -> None:
    """Print a table of problems by agents with the best in bold, or statistics across problems."""
    results, names = _selected(folder, agents, problem, horizon), _pairs("labels", labels)
    text = results.table(format, metric, show=show, transpose=transpose, labels=names, math=math)  # type: ignore[arg-type]
    print(text, end="")


def plot(
    folder: Folder,
    out: Annotated[
        Path | None, Option(help="A .pdf, .svg or .png. Default: FOLDER/plot.pdf.")
    ] = None,
    agents: Agents = None,
    problem: Problems = None,
    horizon: Horizons = None,
    against: Annotated[
        str,
        Option(help="step, horizon, distribution, an option such as gamma, or own (each agent's)."),
    ] = "step",
    log: Log = None,
    width: Annotated[float, Option(help="In inches. The default is a column's.")] = 3.4,
    metric: Metric = None,
    labels: Labels = None,
    math: Math = False,
    colors: Annotated[
        list[str] | None, Option(metavar="NAME->COLOUR", help="An agent's colour. Repeatable.")
    ] = None,
    columns: Annotated[int | None, Option(help="Panels in a row. Default: all that fit.")] = None,
    profile: Annotated[
        bool, Option("--profile", help="Draw the performance profile across problems.")
    ] = False,
    bound: Annotated[bool, Option("--bound", help="Add the Lai–Robbins bound.")] = False,
) -> None:
    """Draw the regret for a paper, a panel for each problem."""
    out = out or folder / "plot.pdf"
    _selected(folder, agents, problem, horizon).save_plot(
        out,
        against=against,
        log=log,  # type: ignore[arg-type]
        width=width,
        metric=metric,
        labels=_pairs("labels", labels),
        colors=_pairs("colors", colors),
        columns=columns,
        profile=profile,
        math=math,
        bound=bound,
    )
    say(f"Wrote {out}")


def _pairs(flag: str, entries: list[str] | None) -> dict[str, str]:
    """An arrow parts the two, since labels are full of colons, commas and equals signs."""
    pairs = {}
    for entry in entries or []:
        name, _, value = (part.strip() for part in entry.partition("->"))
        if not value:
            raise ValueError(f'write --{flag} "NAME->VALUE", with the quotes; got {entry!r}')
        pairs[name] = value
    return pairs


def _selected(
    folder: Path, agents: list[str] | None, problems: list[str] | None, horizon: str | None
) -> "Results":
    from covbandit_lab.results.results import load_results

    results = load_results(folder).select(agents, problems, horizons(horizon))
    complain_in_lines("\n".join([*results.notes, *results.failures[:3]]))  # not in the table
    return results
