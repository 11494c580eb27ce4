"""Problems by agents, and the statistics across problems, as `Table`s with captions."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from covbandit_common import checks
from covbandit_lab.plots.looks import renamed
from covbandit_lab.results import across, remarks, statistics
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.intervals import mean_interval
from covbandit_lab.results.metrics import REGRET
from covbandit_lab.results.rates import rates
from covbandit_lab.results.statistics import GAME, GROUP, in_game
from covbandit_lab.results.table import Cell, Row, Table

_BOLD = "Bold: the best learner, and those that cannot be told apart from it."
_RELATIVE = (
    "Relative to best: an agent's regret divided by the best learner's, as a geometric mean over "
    "the problems."
)
_BOOTSTRAP = "In brackets: the 95% interval, from a bootstrap over the seeds."
_SCORE = "Normalised score (1 is perfect play, and 0 is random play)"
_WIDE_TIE = 2  # a tie between regrets this many times apart shows only that the runs are few
_SUMMARY = "relative to best"
_NOT_PLAYED, _FAILED = Cell("–"), Cell("runs failed")


def _overview(data: Dataset, names: dict[str, str]) -> Table:
    marked = _with_leaders(data)
    cells = {}
    for row in marked.itertuples():
        known = [x for x in (row.value, row.half_width) if not math.isnan(x)]
        text = " ± ".join(data.metric.spelled(x, row.value, row.half_width) for x in known)
        cells[row.problem, row.agent, row.horizon] = Cell(text or row.failure or "–", row.is_best)
    rows, values = _by_game(data, names, cells), _overview_values(data, marked, names)
    title = "Mean regret" if data.metric is REGRET else data.metric.title
    title = title if data.metric.is_recorded else title.capitalize()
    if marked.low.notna().any():
        title += " with its 95% interval"
    caption = [f"{title}, {_extent(data)}."]
    if not data.metric.is_recorded:
        caption += _about_bold(data, marked)
    if has_summary := data.metric is REGRET:  # other metrics may be negative
        ratios = statistics.relative_to_best(data.standings)[list(data.agents)]
        rows.append(Row(_SUMMARY, [Cell("–" if math.isnan(r) else f"{r:.2f}") for r in ratios]))
        summary = {"problem": _SUMMARY} | {names[agent]: r for agent, r in ratios.items()}
        values.loc[len(values)] = [summary.get(column, "") for column in values]
        caption.append(_RELATIVE)
    header = ["problem", *map(names.__getitem__, data.agents)]
    return Table(
        header, rows, caption=" ".join(caption), values=values, ends_in_summary=has_summary
    )


def _with_leaders(data: Dataset) -> pd.DataFrame:
    games = []
    for game in data.games:
        rows = in_game(data.standings, game)
        ranking = statistics.ranking(rows, data.metric)
        leaders = statistics.leaders(ranking, in_game(data.differences, game))
        games.append(rows.assign(is_best=rows.agent.isin(leaders) & (not data.metric.is_recorded)))
    rows = pd.concat(games)
    return rows.assign(half_width=np.maximum(rows.high - rows.value, rows.value - rows.low))


def _overview_values(data: Dataset, marked: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """Several columns an agent, so that every cell is a plain value."""
    parts = {"": "value", " half_width": "half_width", " is_best": "is_best"}
    if marked.failed.any():
        parts[" failed"] = "failure"
    found = marked.set_index(GROUP).to_dict("index")
    absent = {"value": math.nan, "half_width": math.nan, "is_best": False, "failure": ""}
    rows = [
        [names[problem], horizon]
        + [found.get((problem, a, horizon), absent)[x] for a in data.agents for x in parts.values()]
        for problem, horizon in data.games
    ]
    columns = [*GAME, *(names[agent] + suffix for agent in data.agents for suffix in parts)]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _by_game(
    data: Dataset, names: dict[str, str], cells: Mapping[tuple[str, str, int], Cell]
) -> list[Row]:
    has_horizons = data.standings.horizon.nunique() > 1
    return [
        Row(
            f"{names[problem]}, {horizon:,} steps" if has_horizons else names[problem],
            [cells.get((problem, agent, horizon), _NOT_PLAYED) for agent in data.agents],
        )
        for problem, horizon in data.games
    ]


def _extent(data: Dataset) -> str:
    def span(values: pd.Series) -> str:
        return " to ".join(f"{value:,}" for value in sorted({values.min(), values.max()}))

    runs = span(data.standings.runs + data.standings.failed)
    return f"over {runs} {'run' if runs == '1' else 'runs'} of {span(data.standings.horizon)} steps"


def _about_bold(data: Dataset, marked: pd.DataFrame) -> list[str]:
    unjudged = blurred = 0
    for _, game in marked.groupby(GAME):
        tied, learners = game.value[game.is_best], len(statistics.learners(game))
        is_wide = len(tied) > 1 and data.metric.sign > 0 and max(tied) > _WIDE_TIE * min(tied)
        unjudged += learners > 0 and tied.empty
        blurred += is_wide or len(tied) == learners > 1
    games, sentences = len(data.games), []
    if unjudged < games:
        sentences.append(_BOLD)
    if unjudged:
        sentences.append(f"The runs are too few to mark the best. {remarks.WHY_NO_VERDICT}")
    if blurred:
        where = f" in {blurred} of {games} cases" if games > 1 else ""
        sentences.append(f"The runs are too few to tell much apart{where}, so a tie says little.")
    return [*sentences, *remarks.luck_notes(data)]


def _about_horizons(data: Dataset) -> str:
    has_several = across.has_several_horizons(data.standings)
    return " A problem counts once for each horizon." if has_several else ""


def _across_caption(data: Dataset, what: str) -> str:
    count = len({problem for problem, _ in across.shared_games(data.frame)})
    problems = "the one problem" if count == 1 else f"the {count} problems"
    words = f"{what}, on {problems} that every agent played, {_extent(data)}."
    doubt = " The runs are too few to trust it." if remarks.has_few_runs(data) else ""
    interval = f" {_BOOTSTRAP}{doubt}" if data.standings.runs.max() > 1 else ""
    return f"{words}{_about_horizons(data)}{interval}"


def _bracketed(value: float, low: float, high: float) -> Cell:
    interval = "" if math.isnan(low) else f" ({low:z.2f} to {high:z.2f})"
    return _FAILED if math.isnan(value) else Cell(f"{value:z.2f}{interval}")


def _scores(data: Dataset, names: dict[str, str]) -> Table:
    cells = {
        group: _bracketed(*np.minimum(mean_interval(runs.score), 1))  # no score is higher
        for group, runs in across.scored(data.frame).groupby(GROUP)
    }
    return Table(
        ["problem", *map(names.__getitem__, data.agents)],
        _by_game(data, names, cells),
        caption=f"{_SCORE}, with its 95% interval in brackets, {_extent(data)}.",
        values=across.scores(data.frame).replace({"agent": names, "problem": names}),
        is_long=True,
    )


def _aggregate(data: Dataset, names: dict[str, str]) -> Table:
    values = across.aggregate(data.frame).replace({"agent": names})
    rows = [Row(row[0], [_bracketed(*row[1:4]), _bracketed(*row[4:])]) for row in values.to_numpy()]
    header, caption = ["agent", "mean", "interquartile mean"], _across_caption(data, _SCORE)
    return Table(header, rows, "Normalised score", caption, values=values)


def _improvement(data: Dataset, names: dict[str, str]) -> Table:
    values = across.improvement(data.frame, data.metric)
    cells = {(row[0], row[1]): _bracketed(*row[2:]) for row in values.to_numpy()}
    what = "The probability that a run of an agent beats a run of its opponent"
    caption = _across_caption(data, what)
    return _pairwise(data, names, values, cells, "Probability of improvement", caption)


def _wins(data: Dataset, names: dict[str, str]) -> Table:
    values = across.wins(data.differences, list(data.agents))
    cells = {(row[0], row[1]): Cell("{} / {} / {}".format(*row[2:])) for row in values.to_numpy()}
    sentences = [
        "The number of problems on which an agent wins / ties / loses against its opponent, "
        f"{_extent(data)}.{_about_horizons(data)} A tie is a difference that chance can explain."
    ]
    if remarks.has_few_runs(data):
        sentences.append(remarks.WHY_NO_VERDICT)
    caption = " ".join([*sentences, *remarks.luck_notes(data)])
    return _pairwise(data, names, values, cells, "Wins, ties and losses", caption)


def _pairwise(
    data: Dataset,
    names: dict[str, str],
    values: pd.DataFrame,
    cells: dict[tuple[str, str], Cell],
    title: str,
    caption: str,
) -> Table:
    agents = data.agents
    rows = [Row(names[a], [cells.get((a, b), _NOT_PLAYED) for b in agents]) for a in agents]
    header = ["agent", *(f"vs {names[agent]}" for agent in agents)]
    values = values.replace({"agent": names, "other": names})
    return Table(header, rows, title, caption, values=values, is_long=True)


def _rates(data: Dataset, names: dict[str, str]) -> Table:
    found = rates(data.frame, data.metric)
    cells = {
        (row[0], row[1]): _bracketed(*row[2:5])
        for row in found.dropna(subset="exponent").to_numpy()
    }
    rows = [
        Row(
            names[problem],
            [
                _NOT_PLAYED if math.isnan(theory) else Cell(f"{theory:.2f}"),
                *(cells.get((problem, agent), _NOT_PLAYED) for agent in data.agents),
            ],
        )
        for problem, theory in found.groupby("problem", sort=False).theory.min().items()
    ]
    return Table(
        ["problem", "theory", *map(names.__getitem__, data.agents)],
        rows,
        caption=f"The exponent of {data.metric.title} in the horizon, {_extent(data)}."
        + (f" {_BOOTSTRAP}" if found.ci_low.notna().any() else ""),
        values=found.replace({"agent": names, "problem": names}),
        is_long=True,
    )


_TABLES = {
    "problems": _overview,
    "scores": _scores,
    "aggregate": _aggregate,
    "wins": _wins,
    "improvement": _improvement,
    "rates": _rates,
}


def table_of(data: Dataset, show: str, labels: Mapping[str, str] | None = None) -> Table:
    if not data.outcomes:
        raise ValueError("there is no finished run to put in a table")
    names = renamed(labels, data.agents, data.problems, data.left_out)
    build = _TABLES[checks.one_of("table", show, _TABLES)]
    return build(data if build in (_overview, _rates) else data.ranked(), names)
