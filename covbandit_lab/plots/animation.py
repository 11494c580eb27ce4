"""Partitions refining side by side, as a GIF or as a page that can be paused."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from agents.harness import agent_seed
from covbandit_common import checks
from covbandit_common.files import write_atomically
from covbandit_env.harness import style, views
from covbandit_lab import pages
from covbandit_lab.plots.figures import to_bytes
from covbandit_lab.plots.partition import plot_partition
from covbandit_lab.plots.rounds import draw_intervals
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.clock import Clock
from covbandit_lab.sweep.recorder import REGRET, Recorder
from covbandit_lab.sweep.runners import play_game
from covbandit_lab.sweep.world import World

_MOST_AGENTS = 4  # more would not fit a screen
_USUAL_PLACE = 0.3  # on no edge of a bin
_FRAME_MS, _LAST_FRAME_MS = 220, 3000


def write_animation(
    world: World, agents: Sequence[AgentSpec], seed: int, frames: int, at: float | None, path: Path
) -> None:
    """Frames are spaced evenly in log time, as the bursts are."""
    frames, horizon = checks.whole("frames", frames, 2, 500), world.horizon
    checks.whole("the number of agents to watch", len(agents), 1, _MOST_AGENTS)
    if path.suffix.lower() not in (".gif", ".html") or not path.parent.is_dir():
        raise ValueError(f"out must be a .gif or .html file in a folder that exists, got {path}")
    if not world.problem:
        raise ValueError(f"{world.label} does not tell its means, so they cannot be drawn")
    if at is None:  # constant covariates visit only the middle
        at = _USUAL_PLACE if np.ptp(world.problem.game(9, 0).next_block().covariates) else 0.5
    checks.positive("at", at, 1, or_zero=True)
    for spec in agents:  # before any of them plays
        if spec.trains_itself or spec.role == "oracle":
            raise ValueError(f"{spec.label} has no bins to draw")
        plot_partition(_new(spec, world, seed), world.problem, Figure().add_subplot())
    spaced = np.geomspace(min(10, horizon), horizon, frames - 1).round().astype(int).tolist()
    stops = sorted({*spaced[:-1], horizon})
    columns = [_pictures(world, spec, seed, stops, at) for spec in agents]
    images = [_side_by_side(pictures) for pictures in zip(*columns, strict=True)]
    is_gif = path.suffix.lower() == ".gif"
    write_atomically(path, _as_gif(images) if is_gif else _as_page(images, world, [0, *stops]))


def _new(spec: AgentSpec, world: World, seed: int) -> Any:
    return spec.build(world.metadata | {"seed": agent_seed(seed)})


def _pictures(world: Any, spec: AgentSpec, seed: int, stops: list[int], at: float) -> list[bytes]:
    """One agent's PNGs, before the game and at each stop."""
    problem, pictures = world.problem.for_run(seed), []
    low, high = views.view_of(problem, side=2).bounds
    x = np.broadcast_to(low + at * (high - low), problem.dim)
    game = style.literal(f"{spec.label} on {world.label}", width=50)

    def add_picture(agent: Any, recorder: Recorder) -> None:
        figure = Figure(figsize=(6, 6))
        ax = plot_partition(agent, problem, figure.add_axes((0.12, 0.385, 0.55, 0.5)))
        title = f"{game}\nstep {recorder.played:,}, regret {recorder.total(REGRET):,.0f}"
        figure.text(0.12, 0.915, title, fontsize=12)
        if draw_intervals(figure.add_axes((0.12, 0.08, 0.55, 0.18)), agent, x, problem):
            place = (at, at if problem.dim > 1 else ax.get_ylim()[1])
            ax.plot(*place, "v", color=style.INK, markersize=9, clip_on=False, zorder=9)
        pictures.append(to_bytes(figure, dpi=130))

    recorder = Recorder(world.horizon, stops, watch=add_picture)
    add_picture(_new(spec, world, seed), recorder)
    play_game(world, spec, seed, recorder, Clock())
    return pictures


def _side_by_side(pictures: Sequence[bytes]) -> Image.Image:
    pixels = [np.asarray(Image.open(io.BytesIO(png)).convert("RGB")) for png in pictures]
    rows = [pixels[:2], pixels[2:]] if len(pixels) == _MOST_AGENTS else [pixels]
    return Image.fromarray(np.vstack([np.hstack(row) for row in rows])).quantize(96)


def _as_gif(images: list[Image.Image]) -> bytes:
    gif, durations = io.BytesIO(), [_FRAME_MS] * (len(images) - 1) + [_LAST_FRAME_MS]
    images[0].save(gif, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return gif.getvalue()


def _as_page(images: list[Image.Image], world: World, steps: list[int]) -> bytes:
    """Matplotlib's own player would fetch its icons from the web."""
    files = [io.BytesIO() for _ in images]
    for image, file in zip(images, files, strict=True):
        image.save(file, "PNG")
    frames = zip(steps, (file.getvalue() for file in files), strict=True)
    return pages.render("covbandit_lab.plots", "player.html", title=world.label, frames=[*frames])
