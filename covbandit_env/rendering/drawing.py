"""Drawing a problem, or any arm for each point of its view, on Matplotlib axes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.rendering.style import (
    INK,
    PALETTE,
    arm_colour,
    legible,
    literal,
    name_legend,
    side_legend,
)
from covbandit_env.rendering.views import FORMULA_AXES, Axis, View

_COLUMN_INCHES = 4  # in so narrow a figure, a legend at the side would leave no room
_LEGEND_ARMS = 12


def arm_colours(arms: Array, strength: float = 1.0, palette: Sequence[str] = PALETTE) -> Array:
    """RGB for each arm, paler as `strength` falls."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in palette]) / 255
    return 1 - strength * (1 - rgb[arms % len(palette)])


def draw_problem(ax: Any, view: View, strength: float = 0.85) -> None:
    """The mean curves along a line; otherwise the best arm at each point."""
    if view.layout == "line":
        for arm, curve in enumerate(view.means.T):
            ax.plot(view.scaled(view.covariates)[:, 0], curve, color=arm_colour(arm), linewidth=2)
        low, high = view.heights
        limits = low - 0.04 * (high - low), high + 0.04 * (high - low)
        ax.set(xlim=(0, 1), ylim=limits, xlabel="x0", ylabel="mean reward")
        if ticks := view.axes[0].ticks:
            ax.set_xticks(*zip(*ticks, strict=True))
    else:
        best = view.means.argmax(axis=1)
        colours = arm_colours(best, max(strength, 0.5) if view.layout == "rows" else strength)
        draw_arms(ax, view.layout, view.places(view.covariates), colours)
        label_axes(ax, view.caption, view.axes)


def draw_arms(ax: Any, layout: str, points: Array, colours: Array) -> None:
    if layout == "rows":
        heights = points[:, 1] if points.shape[1] > 1 else np.linspace(0, 1, len(points))
        ax.scatter(points[:, 0], heights, s=6, c=colours, linewidths=0)
    else:
        rows = 1 if layout == "line" else math.isqrt(len(colours))
        image = colours.reshape(rows, -1, 3)
        ax.imshow(image, origin="lower", extent=(0, 1, 0, 1), interpolation="nearest")
    limits = (-0.08, 1.08) if layout == "rows" else (0, 1)
    ax.set(xlim=limits, ylim=limits, aspect="equal")


def draw_boundary(ax: Any, layout: str, best: Array, means: Array | None = None) -> None:
    """Where the best arm changes. With the means, the line is smooth."""
    if layout == "line":
        for edge in np.flatnonzero(np.diff(best)):
            ax.axvline((edge + 1) / len(best), color=INK, linewidth=1.3)
    elif layout == "grid":
        side = math.isqrt(len(best))
        centres = (np.arange(side) + 0.5) / side
        for arm in np.unique(best)[1:]:
            lead = (best == arm) - 0.5
            if means is not None:
                lead = means[:, arm] - np.delete(means, arm, axis=1).max(axis=1) - 1e-12
            ax.contour(centres, centres, lead.reshape(side, side), [0], colors=INK, linewidths=1.2)


def label_axes(ax: Any, caption: str, axes: Sequence[Axis] = FORMULA_AXES) -> None:
    titles = [literal(axis.title) for axis in axes]
    ax.set(xlabel=f"{titles[0]}  ({caption})" if caption else titles[0], ylabel="".join(titles[1:]))
    for scale, axis in zip((ax.xaxis, ax.yaxis), axes, strict=False):
        if axis.ticks:
            places, values = zip(*axis.ticks, strict=True)
            scale.set_ticks(places, [literal(value, width=14) for value in values])
    if len(axes) == 1:
        ax.set_yticks([])


def arm_legend(ax: Any, arm_names: Sequence[str], more: Iterable[tuple[Any, str]] = ()) -> None:
    from matplotlib.patches import Patch

    entries = [
        (Patch(color=arm_colour(a)), name) for a, name in enumerate(arm_names[:_LEGEND_ARMS])
    ]
    if len(arm_names) > _LEGEND_ARMS:
        entries.append((Patch(color="none"), f"and {len(arm_names) - _LEGEND_ARMS} more"))
    handles, labels = zip(*entries, *more, strict=True)
    if ax.figure.bbox.width > _COLUMN_INCHES * ax.figure.dpi:  # a subfigure has no size in inches
        side_legend(ax, list(handles), list(labels))
    else:
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.08), "ncols": 3}
        above |= {"handlelength": 1, "columnspacing": 0.8, "handletextpad": 0.4, "fontsize": 7.5}
        name_legend(ax, handles, list(labels), 28, frameon=False, borderaxespad=0, **above)
        legible(ax)
