"""`covbandit compare`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from covbandit_lab.cli import reading, sweeping
from covbandit_lab.cli.terminal import say, say_notes, show

if TYPE_CHECKING:
    from covbandit_lab.results.dataset import Dataset

_table = partial(Option, rich_help_panel="Playing a table")


def compare(
    context: Context,
    problem: Annotated[
        list[str] | None,
        Option(help="Names such as waves,margin:alpha=0.5, or Gymnasium ids. Default: waves."),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(help="Such as bse,abse:gamma=0.5|1,my_module:MyAgent. Default: ours, ppo and dqn."),
    ] = None,
    horizon: Annotated[
        str | None,
        Option(help="Steps, such as 5000 or 1e4,1e5. Default: the problem's own."),
    ] = None,
    runs: sweeping.Runs = 5,
    seed: sweeping.Seed = 0,
    tune: Annotated[
        int | None,
        Option(metavar="N", help="Try N settings of each agent on other seeds; report the best."),
    ] = None,
    tune_runs: sweeping.TuneRuns = None,
    tune_per_problem: Annotated[
        bool, Option("--tune-per-problem", help="Choose a setting for each problem.")
    ] = False,
    jobs: sweeping.Jobs = 1,
    scheduler: sweeping.Scheduler = None,
    out: sweeping.Out = None,
    fresh: sweeping.Fresh = False,
    resume: sweeping.Resume = False,
    timeout: sweeping.Timeout = None,
    metric: sweeping.Metric = None,
    log: sweeping.Log = None,
    data: Annotated[
        list[Path] | None,
        _table(help="A table to play (CSV, xlsx, Parquet and more), or a folder."),
    ] = None,
    max_rows: Annotated[
        int | None, _table(min=1, help="Play at most this many rows of each table, each once.")
    ] = None,
    label: Annotated[str | None, _table(help="The table's class column: one arm a class.")] = None,
    reward_columns: Annotated[
        list[str] | None,
        _table(help="Instead of --label: a column of rewards for each arm, as a,b,c."),
    ] = None,
    reward_range: Annotated[
        str | None, _table(metavar="LOW,HIGH", help="The rewards' scale. Default: 0,1.")
    ] = None,
    own_units: Annotated[
        bool | None, _table("--own-units", help="Leave the reward columns unscaled.")
    ] = None,
    shuffle: Annotated[
        bool | None, _table("--shuffle/--in-order", help="In order, for a table that drifts.")
    ] = None,
    plot_columns: Annotated[
        list[str] | None, _table(help="The two columns for pictures. Default: the most telling.")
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
    """Play agents on the same games, print their regret and draw the curves."""
    from covbandit_common import checks
    from covbandit_lab.results.files import write_outputs
    from covbandit_lab.results.metrics import METRICS
    from covbandit_lab.sb3 import deep_rl
    from covbandit_lab.sweep.experiment import Execution, Experiment, Tuning
    from covbandit_lab.sweep.own_code import imported_afresh

    table_options = reading.options(
        context,
        label=label,
        own_units=own_units,
        shuffle=shuffle,
        plot_columns=reading.split(plot_columns),
        reward_columns=reading.split(reward_columns),
        reward_range=reading.split(None if reward_range is None else [reward_range]),
    )
    metrics = (
        [checks.one_of("metric", name, METRICS) for name in metric.split(",")] if metric else []
    )
    log = log and checks.one_of("log", log, ("x", "y", "xy"))
    tuning = Tuning.of(tune, tune_runs, tune_per_problem)
    if max_rows is not None and (data is None or horizon is not None):
        raise ValueError("--max-rows needs --data, and takes the place of --horizon")
    problems, steps = _problems(problem, data, table_options, max_rows), sweeping.horizons(horizon)
    execution = Execution(
        jobs=jobs, scheduler=scheduler, out=out, fresh=fresh, resume=resume, timeout=timeout
    )

    def publish(played: "Dataset", folder: Path) -> None:
        _show(played := played.by(metrics[0]) if metrics else played)
        write_outputs(played, folder, metrics or [None], log)

    with imported_afresh():
        entrants = None if agents is None else ",".join(agents)
        experiment = Experiment.of(problems, entrants, steps, runs, seed, tuning)
        if agents is None and not deep_rl.is_installed():
            say(f"Leaving out ppo and dqn, which need Stable-Baselines3: {deep_rl.INSTALL}")
        played, out = sweeping.play(experiment, execution, publish)
    say(f"Results are in {out}: open report.html")
    sweeping.exit_if_failed(played, out)


def _problems(
    names: list[str] | None, data: list[Path] | None, given: dict[str, Any], max_rows: int | None
) -> Any:
    if data is None:
        if given:
            raise ValueError(f"--{next(iter(given)).replace('_', '-')} needs --data FILE")
        return "waves" if names is None else ",".join(names)
    if names is not None:
        raise ValueError("give either --problem or --data, not both")
    tables = [table for path in data for table in reading.tables(path, given)]
    if max_rows is not None:
        for table in tables:
            table.default_horizon = min(table.default_horizon, max_rows)
    say_notes(line for table in tables for line in table.summary.splitlines())
    return tables


def _show(data: "Dataset") -> None:
    from covbandit_lab.results import across, game_tables, remarks, tables

    for game in data.games:
        show(game_tables.ranking(data, game))
    for line in "\n".join(remarks.notes(data)).splitlines():
        say(line, "yellow")
    if across.spans_problems(data.frame) and not across.why_unscored(data.frame):
        show(replace(tables.table_of(data, "aggregate"), title="Across problems"))
