"""The tables of one problem at one horizon, for the terminal and the report."""

import math

import pandas as pd

from covbandit_lab.plots.looks import looks
from covbandit_lab.results import remarks, statistics
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.intervals import MIN_RUNS
from covbandit_lab.results.statistics import in_game
from covbandit_lab.results.table import Bar, Cell, Row, Table

Game = tuple[str, int]


def ranked(data: Dataset, game: Game) -> pd.DataFrame:
    return statistics.ranking(in_game(data.standings, game), data.metric)


def ranking(data: Dataset, game: Game) -> Table:
    found, colours = ranked(data, game), looks(data.agents)
    found = found.assign(start=found.low.fillna(found.value), end=found.high.fillna(found.value))
    origin = min(found.start.min(), 0)
    width, rows = max(found.end.max(), 0) - origin or 1, []
    for place, row in enumerate(found.itertuples(), 1):
        agent = Cell(f"{row.agent} (sees the means)" if row.role == "oracle" else row.agent)
        if math.isnan(row.value):
            texts = "not ranked", row.failure or "not recorded", "", str(row.runs), ""
            rows.append(Row("–", [agent, *map(Cell, texts)]))
            continue
        value, low, high = (
            data.metric.spelled(x, row.value, row.high - row.value)
            for x in (row.value, row.low, row.high)
        )
        interval = "needs 2 runs" if math.isnan(row.low) else f"{low} to {high}"
        length, start, end = ((x - origin) / width for x in (row.value, row.start, row.end))
        bar = Cell("", bar=Bar(length, start, end, colours[row.agent]["color"]))
        counts = Cell(str(row.runs)), Cell(f"{row.seconds:.2f}")
        rows.append(Row(str(place), [agent, Cell(value), Cell(interval), bar, *counts]))
    return Table(
        ["", "agent", data.metric.title, "95% interval", "", "runs", "seconds a run"],
        rows,
        title=f"{game[0]}, {game[1]:,} steps",
        caption=remarks.verdict(data, game),
        kind="ranking",
        text_columns=(1,),
    )


def measures(agents: list[str], others: list[Dataset], game: Game) -> Table:
    """Each of the `others` holds the same runs, judged by another metric."""
    columns = [
        in_game(other.standings, game).set_index("agent").value[agents].map(other.metric.spelled)
        for other in others
    ]
    header = ["agent", *(other.metric.title for other in others)]
    return Table.of_texts("", header, zip(agents, *columns, strict=True), numeric=True)


def differences(data: Dataset, game: Game, pairs: pd.DataFrame) -> Table:
    is_early = in_game(data.standings, game).runs.max() < MIN_RUNS
    tie = Cell("too few runs") if is_early else Cell("cannot be told apart", is_bold=True)
    spelled = data.metric.spelled
    rows = [
        Row(
            pair.agent,
            [
                Cell(pair.other),
                Cell(spelled(pair.difference)),
                Cell(f"{spelled(pair.ci_low)} to {spelled(pair.ci_high)}"),
                Cell("better") if pair.distinct else tie,
            ],
        )
        for pair in pairs.itertuples()
    ]
    header = ["better", "against", "by", "95% interval", "verdict"]
    return Table(header, rows, kind="differences", text_columns=(0, 1, 4))
