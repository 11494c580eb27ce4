"""Whole figures, which need no display and which pyplot does not keep alive, and their files."""

import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from covbandit_common import checks
from covbandit_common.files import write_atomically
from covbandit_env.harness import split_formulas, style
from covbandit_lab.plots import curves

_PANEL_WIDTH = 2.8  # the least, in inches
_MOST_PANELS = 36
_AXIS_ROOM, _TITLE_LETTER = 0.45, 0.07  # inches of a panel's width
# Journals refuse Type 3 fonts. With no date and a fixed salt, the same figure gives the same file.
_FILE_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "covbandit"}
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": None}


def panels(count: int, size: tuple[float, float], columns: int) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def figure_of(
    metrics: list[Any],
    width: float,
    log: str | None = None,
    columns: int | None = None,
    games: list[tuple[str, int]] | None = None,
) -> Figure:
    """A panel for each game and metric, one legend, and type that needs no scaling."""
    width, points = checks.positive("width in inches", width, 50), metrics[0]
    games = games or list(dict.fromkeys(zip(points.problem, points.horizon, strict=True)))
    has_horizons = len({problem for problem, _ in games}) < len(games)
    shown = [(game, points) for game in games for points in metrics]
    if len(shown) > _MOST_PANELS:
        raise ValueError(f"that makes {len(shown)} panels: choose problems or a horizon")
    fitting = max(1, int(width / _PANEL_WIDTH))
    columns = min(len(shown), fitting if columns is None else checks.whole("columns", columns, 1))
    if columns == len(games) != len(metrics):  # a row for each metric
        shown = [(game, points) for points in metrics for game in games]
    panel = width / columns
    figure, axes = panels(len(shown), (panel, min(max(0.7 * panel, 1.6), 3.2)), columns)
    lines: dict[tuple[int, str], Any] = {}
    has_math = bool(points.math.any())
    for (game, points), ax in zip(shown, axes, strict=True):
        lines |= curves.draw(ax, points, game, log, is_alone=len(shown) == 1)
        heading = "".join(points.heading[points.problem == game[0]].iloc[:1])
        ax.set_title(
            _title(heading, game[1] if has_horizons else None, panel, has_math), fontsize=9
        )
        ax.tick_params(which="both", labelsize=8)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(8.5)
    _add_legend(figure, dict(sorted(lines.items())), has_math)
    return style.legible(figure)


def _title(heading: str, horizon: int | None, panel: float, has_math: bool) -> str:
    """In as many lines as keep it clear of the next panel's."""
    width = max(8, int((panel - _AXIS_ROOM) / _TITLE_LETTER))
    steps = [] if horizon is None else [f"{horizon:,} steps"]
    lines = [", ".join([heading, *steps])]
    if len(split_formulas(heading, has_math)) > 1:  # a formula cannot be broken, and is set short
        lines = [heading, *steps]
    elif len(lines[0]) > width:
        lines = [*textwrap.wrap(heading, width, max_lines=3, placeholder="…"), *steps]
    return "\n".join(style.literal(line, len(line), has_math) for line in lines)


def _add_legend(figure: Figure, lines: dict[tuple[int, str], Any], has_math: bool) -> None:
    """Below the panels, in room that is added for it."""
    labels = [label for _, label in lines]
    longest = min(max(map(len, labels), default=0), 48)
    abreast = max(1, int(figure.get_figwidth() / (0.55 + 0.062 * longest)))
    figure.set_figheight(figure.get_figheight() + 0.165 * math.ceil(len(labels) / abreast) + 0.1)
    settings: dict[str, Any] = {
        "frameon": False,
        "fontsize": 8,
        "labelspacing": 0.3,
        "columnspacing": 1.2,
    }
    style.name_legend(
        figure,
        lines.values(),
        labels,
        48,
        has_math,
        loc="outside lower center",
        ncols=abreast,
        **settings,
    )


def to_bytes(figure: Figure, format: str = "png", dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context(_FILE_SETTINGS):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `legible` has said so once
        style.legible(figure).savefig(buffer, format=format, dpi=dpi, metadata=_METADATA[format])
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    format = checks.one_of("suffix for a picture:", path.suffix.lower().lstrip("."), _METADATA)
    write_atomically(path, to_bytes(figure, format, dpi=300))
