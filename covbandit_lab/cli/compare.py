"""`covbandit compare`."""

import csv
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from covbandit_lab.cli import sweeping
from covbandit_lab.cli.terminal import say, show_table

if TYPE_CHECKING:
    from covbandit_lab.results import Results


def compare(
    problem: Annotated[
        list[str] | None, Option(help="Names such as waves,margin:alpha=0.5. Default: waves.")
    ] = None,
    agents: Annotated[
        list[str] | None, Option(help="Names such as bse,abse:gamma=0.5,my_module:MyAgent.")
    ] = None,
    horizon: Annotated[
        str | None,
        Option(help="Steps, such as 5000 or 1e4,1e5. Default: 20000, or a table's rows."),
    ] = None,
    runs: sweeping.Runs = 5,
    seed: sweeping.Seed = 0,
    jobs: sweeping.Jobs = 1,
    scheduler: sweeping.Scheduler = None,
    out: sweeping.Out = None,
    fresh: sweeping.Fresh = False,
    resume: sweeping.Resume = False,
    data: Annotated[
        list[Path] | None, Option(help="A table to play: CSV, xlsx, Parquet and more.")
    ] = None,
    label: Annotated[str | None, Option(help="The table's class column: one arm a class.")] = None,
    reward_columns: Annotated[
        list[str] | None,
        Option(help="Instead of --label: a column of rewards for each arm, as a,b,c."),
    ] = None,
    reward_range: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="The rewards' scale. Default: 0,1.")
    ] = None,
    columns: Annotated[
        list[str] | None, Option(help="Use only these columns as covariates.")
    ] = None,
    drop: Annotated[list[str] | None, Option(help="Leave out these columns.")] = None,
    categorical: Annotated[
        list[str] | None, Option(help="Treat these columns as categories.")
    ] = None,
    missing: Annotated[
        list[str] | None, Option(help="The words that mark a missing value.")
    ] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark, if it is ambiguous.")] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    first_year: Annotated[
        int | None, Option(help="The earliest that a two-digit year can be.")
    ] = None,
    encoding: Annotated[str | None, Option(help="The file's encoding, such as cp1250.")] = None,
    separator: Annotated[str | None, Option(help="One character, tab or space.")] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None,
    header_row: Annotated[
        int | None, Option(help="The header's row from 1, or 0 for none.")
    ] = None,
) -> None:
    """Play agents on the same games, print their regret and draw the curves."""
    from covbandit_lab import comparison, deep_rl
    from covbandit_lab.sweep.own_code import imported_afresh
    from covbandit_lab.sweep.plan import make_plan

    table_options = {
        "label": label,
        "reward_columns": _split(reward_columns),
        "reward_range": _split(None if reward_range is None else [reward_range]),
        "columns": _split(columns),
        "drop": _split(drop),
        "categorical": _split(categorical),
        "missing": _split(missing),
        "decimal": decimal,
        "day_first": day_first,
        "first_year": first_year,
        "encoding": encoding,
        "separator": separator,
        "sheet": sheet,
        "header_row": header_row,
    }
    problems = _problems(problem, data, table_options)
    entrants = comparison.default_agents() if agents is None else ",".join(agents)
    options = {"jobs": jobs, "scheduler": scheduler, "fresh": fresh, "resume": resume}
    with imported_afresh():
        plan = make_plan(problems, entrants, _horizons(horizon), runs, seed)
        if agents is None and not deep_rl.is_installed():
            say(f"Leaving out ppo and dqn, which need Stable-Baselines3: {deep_rl.INSTALL}")
        with sweeping.play(plan, out, **options) as (results, out):
            _show(results)
            results.write(out)
    say(f"Results are in {out}: open report.html")
    sweeping.exit_if_failed(results, out)


def _problems(names: list[str] | None, data: list[Path] | None, options: dict[str, Any]) -> Any:
    from covbandit_env import Problem

    given = {key: value for key, value in options.items() if value is not None}
    if data is None:
        if given:
            raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --data FILE")
        return "waves" if names is None else ",".join(names)
    if names is not None:
        raise ValueError("give either --problem or --data, not both")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the summary has them
        tables = [Problem.from_table(path, **given) for path in data]
    for line in "\n".join(table.summary for table in tables).splitlines():
        say(line, "yellow" if line.startswith("Warning") else "")
    return tables


def _split(texts: list[str] | None) -> list[str] | None:
    """Comma-separated lists as one. A name that holds a comma is quoted."""
    return texts and [name for row in csv.reader(texts, skipinitialspace=True) for name in row]


def _horizons(text: str | None) -> list[float] | None:
    try:
        return (
            None if text is None else [int(n) if n.isdigit() else float(n) for n in text.split(",")]
        )
    except ValueError:
        raise ValueError(f"horizon must be numbers such as 5000 or 1e4,1e5, got {text!r}") from None


def _show(results: "Results") -> None:
    from covbandit_lab.sweep.players import ORACLE

    for (problem, horizon), game in results.summary.groupby(["problem", "horizon"], sort=False):
        rows = [
            (
                f"{row.agent} (sees the means)" if row.agent == ORACLE else row.agent,
                f"{row.regret_mean:,.1f}",
                "needs 2 runs"
                if math.isnan(row.regret_ci_low)
                else f"{row.regret_ci_low:,.1f} to {row.regret_ci_high:,.1f}",
                row.runs,
                f"{row.seconds:.2f}",
            )
            for row in game.sort_values("regret_mean").itertuples()
        ]
        headers = ["agent", "regret", "95% interval", "runs", "seconds a run"]
        show_table(f"{problem}, {horizon:,} steps", headers, rows, numeric=True)
        if verdict := results._verdict(problem, horizon):
            say(verdict)
    for note in results.notes:
        say(note, "yellow")
