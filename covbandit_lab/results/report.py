"""One HTML page that holds everything it shows."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from covbandit_env.harness import style
from covbandit_lab import pages
from covbandit_lab.plots.figures import figure_of, panels, to_bytes
from covbandit_lab.plots.maps import draw_decisions
from covbandit_lab.results import across, game_tables, remarks
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.formats import as_html
from covbandit_lab.results.game_tables import Game
from covbandit_lab.results.points import points_of, profile_points
from covbandit_lab.results.statistics import in_game
from covbandit_lab.results.table import Table
from covbandit_lab.results.tables import table_of
from covbandit_lab.sweep.decisions import DecisionMap

_GAMES_WITH_PICTURES = 32
_GAMES_WITH_EVERY_METRIC = 3
_MAPS_A_GAME = 20
_AGENTS_IN_PAIRS = 12  # a table of more pairs fits no page, and each pair takes a bootstrap
_INCHES, _DPI = 4.4, 160  # a picture this wide still reads on a phone
# Pastels from Cynthia Brewer's ColorBrewer, so that no arm is taken for an agent's curve.
_ARM_COLOURS = (
    *("#BEBADA", "#E5C494", "#8DD3C7", "#FCCDE5", "#B3DE69", "#FFED6F", "#B3CDE3", "#FBB4AE"),
    *("#BC80BD", "#B3B3B3", "#CCEBC5", "#FDB462", "#8DA0CB", "#66C2A5", "#E78AC3", "#FFF2AE"),
    *("#FB8072", "#DECBE4", "#80B1D3", "#F1E2CC"),
)


class Summary(NamedTuple):
    """What can be said across problems."""

    tables: dict[str, Table]
    profile: bytes = b""  # a PNG
    omission: str = ""  # why there are no scores


def summary_of(data: Dataset) -> Summary:
    if not across.spans_problems(data.frame):
        return Summary({})
    if not across.has_whole_seed(data.frame):
        return Summary({}, omission=f"Across problems, {across.NO_WHOLE_SEED}.")
    pairs = ["wins", "improvement"] if 1 < len(data.agents) <= _AGENTS_IN_PAIRS else []
    tables = {name: table_of(data, name) for name in pairs}
    if omission := across.why_unscored(data.frame):
        return Summary(tables, omission=f"Across problems {omission}.")
    profile = to_bytes(figure_of([profile_points(data)], _INCHES), dpi=300)
    return Summary({"aggregate": table_of(data, "aggregate")} | tables, profile)


def render_report(
    data: Dataset, summary: Summary, picture: bytes, stamp: str, log: str | None
) -> bytes:
    others = [data.by(name) for name in data.metrics if name != data.metric.name]
    sections = [_section(data, others, game) for game in data.games]
    if data.runs and _GAMES_WITH_PICTURES:
        points = [points_of(one) for one in (data, *others)]
        for index, section in enumerate(sections[:_GAMES_WITH_PICTURES]):
            section |= _pictures(
                data, section, points[: None if index < _GAMES_WITH_EVERY_METRIC else 1], log
            )
    return pages.render(
        "covbandit_lab.results",
        "report.html",
        data=data,
        notes=remarks.notes(data),
        overview=table_of(data, "problems") if len(sections) > 1 else None,
        picture=picture,
        summary=summary,
        sections=sections,
        stamp=stamp,
        as_html=as_html,
        arm_colours=_ARM_COLOURS,
    )


def _section(data: Dataset, others: list[Dataset], game: Game) -> dict[str, Any]:
    ranked = game_tables.ranked(data, game)
    agents, pairs = list(ranked.agent[ranked.failed == 0]), in_game(data.differences, game)
    neighbours = set(itertools.pairwise(agents))
    is_adjacent = [pair in neighbours for pair in zip(pairs.agent, pairs.other, strict=True)]
    return {
        "game": game,
        "agents": agents,
        "ranking": game_tables.ranking(data, game),
        "measures": game_tables.measures(agents, others, game) if agents and others else None,
        "neighbours": game_tables.differences(data, game, pairs.loc[is_adjacent]),
        "pairs": game_tables.differences(data, game, pairs),
    }


def _pictures(
    data: Dataset, section: dict[str, Any], points: list[pd.DataFrame], log: str | None
) -> dict[str, Any]:
    (problem, horizon), curves = section["game"], {}
    for metric in points if section["agents"] else ():
        figure = figure_of([metric], _INCHES, log, games=[(problem, horizon)])
        figure.axes[0].set_title("")
        curves[metric.title.iloc[0]] = to_bytes(figure, dpi=_DPI)
    maps = [
        (agent, DecisionMap(**run.decisions))
        for agent in section["agents"][:_MAPS_A_GAME]
        for run in data.groups[problem, agent, horizon][:1]
        if run.decisions
    ]
    return {"curves": curves} | (_maps(maps) if maps else {})


def _maps(maps: list[tuple[str, DecisionMap]]) -> dict[str, Any]:
    first = maps[0][1]
    maps = [("the best arm", replace(first, chosen=first.best)), *maps]
    height = 0.85 if first.layout == "line" else _INCHES / 3 + 0.1
    figure, axes = panels(len(maps), size=(_INCHES / 3, height), columns=3)
    for (title, decisions), ax in zip(maps, axes, strict=True):
        # All show the same rows, but a stored run may have placed them by other columns.
        draw_decisions(replace(first, chosen=decisions.chosen), ax, _ARM_COLOURS, is_small=True)
        ax.set_title(style.literal(title, width=20), fontsize=9)
    return {"maps": to_bytes(figure, dpi=_DPI), "first_map": first}
