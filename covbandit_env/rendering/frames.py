"""What `env.render()` shows. Matplotlib is imported only when a picture is wanted."""

import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from covbandit_common.checks import Array
from covbandit_env.problems.base import Problem
from covbandit_env.rendering import drawing
from covbandit_env.rendering.style import INK, literal, styled
from covbandit_env.rendering.views import view_of
from covbandit_env.text import printable

FPS = 30
_RECENT = 150
_SYMBOLS = "0123456789abcdefghijklmnopqrstuvwxyz"


class Pull(NamedTuple):
    x: Array
    arm: int
    reward: float


class Renderer:
    """Remembers the recent pulls and the regret so far. It draws none of the game's randomness."""

    def __init__(self, mode: str, problem: Problem, horizon: int) -> None:
        self._mode, self._problem, self._horizon = mode, problem, horizon
        self._picture: _Picture | None = None
        self._shown_at = -np.inf
        self.restart(problem)

    def restart(self, problem: Problem) -> None:
        if problem is not self._problem:
            self.close()
            self._problem, self._picture = problem, None
        self._pulls: deque[Pull] = deque(maxlen=_RECENT)
        self._curve = [(0, 0.0)]
        self._now = (0, 0.0)

    def record(self, pull: Pull, cumulative_regret: float) -> None:
        self._pulls.append(pull)
        step, _ = self._now = (self._now[0] + 1, cumulative_regret)
        if step % (1 + self._horizon // 500) == 0:
            self._curve.append(self._now)

    def refresh_window(self) -> None:
        """In human mode, draw; but skip frames rather than hold the game to the screen's pace."""
        is_due = time.monotonic() > self._shown_at + 1 / FPS or self._now[0] == self._horizon
        if self._mode == "human" and is_due:
            self.render()
            self._shown_at = time.monotonic()

    def render(self) -> Any:
        status = f"step {self._now[0]:,} of {self._horizon:,}, regret {self._now[1]:,.1f}"
        if self._mode == "ansi":
            return self._text(status)
        if self._picture is None:
            self._picture = _Picture(self._problem, self._horizon, self._mode == "human")
        return self._picture.draw(list(self._pulls), [*self._curve, self._now], status)

    def close(self) -> None:
        if self._picture is not None:
            self._picture.close()
        self._picture = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_picture": None}

    def _text(self, status: str) -> str:
        lines = [f"{printable(self._problem.name)}: {status}"]
        problem, step = self._problem, self._now[0]
        view = None if problem.arm_dim else view_of(problem, 16, None, step, self._horizon)
        if view and view.layout != "rows":
            symbols = np.array(list(_SYMBOLS))[view.means.argmax(axis=1) % len(_SYMBOLS)]
            rows = (
                symbols[None] if view.layout == "line" else symbols.repeat(2).reshape(16, 32)[::-1]
            )
            axes = "along x0" if view.layout == "line" else "by x0 (across) and x1 (up)"
            lines += [f"best arm {axes}, {view.caption}".removesuffix(", "), *map("".join, rows)]
        for x, arm, reward in list(self._pulls)[-5:]:
            x = x[arm] if x.ndim == 2 else x
            covariate = " ".join(f"{value:.2f}" for value in x[:4])
            if len(x) > 4:
                covariate += " ..."
            lines.append(
                f"x = {covariate}: {printable(self._problem.arm_names[arm])} paid {reward:.3g}"
            )
        return "\n".join(lines) + "\n"


class _Picture:
    def __init__(self, problem: Problem, horizon: int, in_window: bool) -> None:
        from matplotlib import pyplot
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self._in_window, self._problem, self._horizon = in_window, problem, horizon
        make_figure = pyplot.figure if in_window else Figure
        self._figure: Any = make_figure(figsize=(8.8, 4), dpi=100, layout="constrained")
        if not in_window:
            FigureCanvasAgg(self._figure)
        self._scene, self._chart = map(styled, self._figure.subplots(1, 2, width_ratios=(3, 2)))
        self._draw_scene(step=0)
        for step in problem.changes(horizon):
            self._chart.axvline(step, color=INK, linewidth=0.6, linestyle=":")
        (self._line,) = self._chart.plot([], [], color=INK)
        self._chart.set(
            xlim=(0, horizon), ylim=(0, 1000), xlabel="step", ylabel="cumulative regret"
        )
        self._chart.locator_params(nbins=4)
        self._chart.set_title("step", fontsize=10)
        self._figure.canvas.draw()
        self._figure.set_layout_engine("none")  # frames must not jump as the labels change
        if in_window and self._figure.canvas.required_interactive_framework:
            pyplot.show(block=False)

    def _draw_scene(self, step: int) -> None:
        problem, scene = self._problem, self._scene
        scene.clear()
        self._view = None if problem.arm_dim else view_of(problem, 160, None, step, self._horizon)
        if self._view:
            drawing.draw_problem(styled(scene), self._view, strength=0.3)
        else:
            limits = {"xlim": (0, _RECENT), "ylim": problem.declared()["reward_range"]}
            styled(scene).set(xlabel="pull, the latest last", ylabel="reward", **limits)
        drawing.arm_legend(scene, problem.arm_names)
        scene.set_title(f"{literal(problem.name, 24)}: recent pulls", fontsize=10)
        self._dots: Any = scene.scatter([], [], s=24, edgecolors=INK, linewidths=0.5, zorder=3)

    def draw(self, pulls: list[Pull], curve: list[tuple[int, float]], status: str) -> Array | None:
        if not self._problem.is_stationary:
            self._draw_scene(step=curve[-1][0])
        spots = [[place, pull.reward] for place, pull in enumerate(pulls)]
        if view := self._view:
            shown = [axis.covariate for axis in view.axes]
            spots = [[*view.scaled(pull.x)[shown], pull.reward][:2] for pull in pulls]
        self._dots.set_offsets(np.reshape(spots, (-1, 2)))
        self._dots.set_facecolor(
            drawing.arm_colours(np.array([pull.arm for pull in pulls], dtype=int))
        )
        self._line.set_data(*zip(*curve, strict=True))
        self._chart.set_ylim(0, 2 ** np.ceil(np.log2(max(1.05 * curve[-1][1], 4))))
        self._chart.set_title(status, fontsize=10)
        self._figure.canvas.draw()
        if self._in_window:
            self._figure.canvas.flush_events()
            return None
        return np.array(self._figure.canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self._figure)
