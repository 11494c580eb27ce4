"""One HTML page that holds everything it shows."""

import base64
from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2
from matplotlib.figure import Figure

from covbandit_env.harness import style
from covbandit_lab.plots.curves import points_of
from covbandit_lab.plots.figures import narrow_figure, panels, to_bytes
from covbandit_lab.plots.looks import looks
from covbandit_lab.plots.maps import draw_decisions
from covbandit_lab.results.scores import Scores
from covbandit_lab.results.tables import CAPTION, overview
from covbandit_lab.sweep.decisions import DecisionMap

_GAMES_WITH_PICTURES = 24
_MAPS_A_GAME = 20
_INCHES = 4.4  # a picture this wide still reads on a phone


def render_report(results: Scores) -> str:
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = lambda value: "–" if value != value else f"{value:,.1f}"
    environment.globals.update(
        looks=looks(results._standings.agent), caption=CAPTION, arm_colour=style.arm_colour
    )
    grouped = results._standings.groupby(["problem", "horizon"], sort=False)
    games = [
        _game(results, problem, horizon, rows, index < _GAMES_WITH_PICTURES)
        for index, ((problem, horizon), rows) in enumerate(grouped)
    ]
    table = overview(results) if len(games) > 1 else None
    return environment.from_string(template).render(results=results, games=games, table=table)


def _game(results: Scores, problem: str, horizon: int, rows: Any, draws: bool) -> dict[str, Any]:
    ranking = rows[rows.failed == 0].sort_values("regret_mean", kind="stable")
    pairs = results.differences
    pairs = pairs[(pairs.problem == problem) & (pairs.horizon == horizon)]
    neighbours = set(zip(ranking.agent, ranking.agent[1:], strict=False))
    is_adjacent = [pair in neighbours for pair in zip(pairs.agent, pairs.other, strict=True)]
    game = {
        "problem": problem,
        "horizon": horizon,
        "ranking": list(ranking.itertuples()),
        "unranked": list(rows[rows.failed > 0].itertuples()),
        "scale": ranking.regret_ci_high.fillna(ranking.regret_mean).max() or 1,
        "neighbours": list(pairs.loc[is_adjacent].itertuples()),
        "verdict": results._verdict(problem, horizon),
        "pairs": list(pairs.itertuples()),
    }
    if not draws or ranking.empty:
        return game
    points = points_of(results._standings, results.curves, "step")
    figure = narrow_figure(points, "step", None, _INCHES, [(problem, horizon)])
    figure.axes[0].set_title("")
    maps = [
        (agent, DecisionMap(**run.decisions))
        for agent in ranking.agent[:_MAPS_A_GAME]
        for run in results._groups[problem, agent, horizon][:1]
        if run.decisions
    ]
    return game | {"curves": _embedded(figure)} | (_maps(maps) if maps else {})


def _maps(maps: list[tuple[str, DecisionMap]]) -> dict[str, Any]:
    first = maps[0][1]
    maps = [("the best arm", replace(first, chosen=first.best)), *maps]
    height = 0.85 if first.layout == "line" else _INCHES / 3 + 0.1
    figure, axes = panels(len(maps), size=(_INCHES / 3, height), columns=3)
    for (title, decisions), ax in zip(maps, axes, strict=True):
        # All show the same rows, but a stored run may have placed them by other columns.
        draw_decisions(replace(first, chosen=decisions.chosen), ax, is_small=True)
        ax.set_title(style.literal(title, width=20), fontsize=9)
    return {"maps": _embedded(figure), "first_map": first}


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(to_bytes(figure, dpi=160)).decode()
