"""Regret curves, and the look that an agent keeps in every picture."""

import io
import math
import warnings
import zlib
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from covbandit_env.harness import checks, style

_BLUE, _ORANGE, _GREEN, _PINK, _SKY, _RED, _, _INDIGO, _OLIVE, _WINE = style.PALETTE[:10]
_LOOKS = {
    "se": (_SKY, "-"),
    "bse": (_GREEN, "-"),
    "abse": (_BLUE, "-"),
    "doubling": (_BLUE, "--"),
    "abse-practical": (_ORANGE, "-"),
    "auto": (_RED, "-"),
    "ppo": (_PINK, "-."),
    "dqn": (_INDIGO, "-."),
    "a2c": (_OLIVE, "-."),
    "ucb1": (_SKY, "--"),
    "thompson": (_PINK, "--"),
    "epsilon-greedy": (_OLIVE, "--"),
    "ucbogram": (_GREEN, "--"),
    "knn-ucb": (_ORANGE, "--"),
    "linucb": (_WINE, "--"),
    "lints": (_INDIGO, "--"),
    "uniform": (style.GREY, ":"),
    "oracle": (style.INK, ":"),
}
_MARKERS = "osD^vPX<>*h"


def agent_look(label: str, beside: Sequence[dict[str, Any]] = ()) -> dict[str, Any]:
    """A line style. The colour follows from the label, and the marker avoids those beside it."""
    if label in _LOOKS:
        colour, dashes = _LOOKS[label]
        return {"color": colour, "linestyle": dashes}
    code = zlib.crc32(label.encode(errors="replace"))
    colour = _LOOKS.get(label.partition(":")[0], (style.PALETTE[7 + code % 7],))[0]
    taken = [look.get("marker") for look in beside if look["color"] == colour]
    start = code // 7 % len(_MARKERS)
    marker = min(_MARKERS[start:] + _MARKERS[:start], key=taken.count)
    return {"color": colour, "marker": marker, "markevery": 0.12, "markersize": 5}


def plot_curves(curves: pd.DataFrame, ax: Any, problem: str | None, horizon: int | None) -> Any:
    if curves.empty:
        raise ValueError("there is no finished run to plot")
    problem = curves.problem.iloc[0] if problem is None else problem
    game = curves[curves.problem == checks.one_of("problem", problem, curves.problem.unique())]
    horizon = game.horizon.max() if horizon is None else horizon
    checks.one_of("horizon", str(horizon), map(str, game.horizon.unique()))
    by_agent = game[game.horizon == horizon].groupby("agent", sort=False)

    ax = style.styled(ax)
    looks: dict[str, dict[str, Any]] = {}
    for agent in game.agent.unique():
        looks[agent] = agent_look(agent, beside=list(looks.values()))
    lines, labels = [], []
    for agent, curve in sorted(by_agent, key=lambda pair: -pair[1].regret_mean.iloc[-1]):
        look = looks[agent]
        lines += ax.plot(
            curve.step, curve.regret_mean, linewidth=1.8, label=style.literal(agent), **look
        )
        labels.append(agent)
        band = (curve.step, curve.regret_ci_low, curve.regret_ci_high)
        ax.fill_between(*band, color=look["color"], alpha=0.13, linewidth=0)
    style.side_legend(ax, lines, labels)
    top = 1.08 * by_agent.regret_mean.max().max()  # a wide interval must not flatten the curves
    ax.set(title=style.literal(problem), xlabel="step", ylabel="cumulative regret")
    ax.set(xlim=(0, horizon), ylim=(0, top or 1))
    ax.locator_params(nbins=5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return style.legible(ax)


def panels(count: int, size: tuple[float, float], columns: int) -> tuple[Figure, list[Any]]:
    """A figure of `count` axes that needs no display and that pyplot does not keep alive."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def to_png(figure: Figure, dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `legible` has said so once
        style.legible(figure).savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
