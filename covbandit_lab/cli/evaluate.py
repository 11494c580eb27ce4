"""`covbandit evaluate`."""

import math
import warnings
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from covbandit_lab.cli import reading
from covbandit_lab.cli.terminal import complain_in_lines, say, say_notes, show


def evaluate(
    context: Context,
    log: Annotated[Path, Option(help="A table with a row for each decision.")],
    arm: Annotated[str, Option(help="The column of the arm that was pulled.")],
    reward: Annotated[str | None, Option(help="The column of its reward, on any scale.")] = None,
    cost: Annotated[str | None, Option(help="Instead of --reward: a column to minimise.")] = None,
    propensity: Annotated[
        str | None,
        Option(help="The column of the logger's probability of that arm. Default: estimated."),
    ] = None,
    agents: Annotated[
        list[str] | None, Option(help="Names as for compare. Default: uniform,linucb,auto.")
    ] = None,
    seed: Annotated[int, Option(help="For the folds and the agents.")] = 0,
    out: Annotated[
        Path | None, Option(help="Write the tables and the plot to this folder.")
    ] = None,
    columns: reading.Columns = None,
    drop: reading.Drop = None,
    categorical: reading.Categorical = None,
    missing: reading.Missing = None,
    mark_missing: reading.MarkMissing = None,
    decimal: reading.Decimal = None,
    day_first: reading.DayFirst = None,
    first_year: reading.FirstYear = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    sheet: reading.Sheet = None,
    header_row: reading.HeaderRow = None,
) -> None:
    """Tell from a log what each agent's policy would have earned."""
    from covbandit_lab.logs import evaluation

    options = reading.options(context, agents=agents and ",".join(agents), propensity=propensity)
    with warnings.catch_warnings(action="ignore"):  # the notes and failures have them
        result = evaluation.evaluate(log, arm, reward, cost=cost, seed=seed, out=out, **options)
    say_notes(result.notes)
    for table in evaluation.tables_of(result):
        show(table)
    for row in result.summary[result.summary.note != ""].itertuples():
        say(
            f"{'No answer for' if math.isnan(row.value) else 'For'} {row.agent}: {row.note}.",
            "yellow",
        )
    if out:
        say(f"Results are in {out}")
    if result.failures:
        complain_in_lines("\n".join(result.failures))
        raise Exit(1)
