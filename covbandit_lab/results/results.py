"""What a comparison returns. Matplotlib is imported only when a picture is wanted."""

import html
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

import pandas as pd

from covbandit_lab.results import across, curves, formats, frames, remarks, selection
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.files import write_outputs
from covbandit_lab.results.metrics import REGRET
from covbandit_lab.results.points import points_of, profile_points
from covbandit_lab.results.rates import rates
from covbandit_lab.results.tables import table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType


class Results:
    """What `compare` and `load_results` return. Intervals are 95% Student intervals over runs.

    Attributes:
        failures: One message for each run that failed.
        metrics: The measures that all of the runs have.
        command: How to repeat the comparison.
        reused: How many of the runs `compare` took from its folder instead of playing them.


    >>> from covbandit_lab import compare
    >>> compare("static", ["oracle"], 10, runs=2).by("best-pulls").summary.best_pulls_mean.tolist()
    [1.0]
    """

    def __init__(self, data: Dataset) -> None:
        self._data = data
        self.failures = list(map(str, data.failures))
        self.metrics = data.metrics
        self.command = data.command
        self.reused = data.reused

    def by(self, metric: str | None) -> Self:
        """The same runs, judged by "regret", "reward", "best-pulls" or another of `metrics`."""
        data = self._data.by(metric)
        return self if data is self._data else type(self)(data)

    def select(
        self,
        agents: str | Iterable[str] | None = None,
        problems: str | Iterable[str] | None = None,
        horizons: float | Iterable[float] | None = None,
    ) -> Self:
        """Only some of the runs, in the order given. Ties are judged among the agents that stay.

        A name such as "abse" that is no label itself stands for all its settings, tuned or not.
        """
        return type(self)(selection.select(self._data, agents, problems, horizons))

    @property
    def notes(self) -> list[str]:
        """What a reader should know before judging the numbers, a line each."""
        return remarks.notes(self._data)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Each run's seed, final regret and seconds, and the chosen metric if another.

        `seed` is the game's, and `agent_seed` the one that the agent was given. If a problem is
        drawn anew for each run, `problem_seed` says which one was played. Each swept option has
        a column too.
        """
        return frames.runs(self._data)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each problem, agent and horizon that has a finished run.

        `seconds` is the mean time of one run's play. If runs failed, the column `failed` counts
        them. Their agent's regret is then NaN, as the games that it survived would flatter it.
        Each swept option has a column too.
        """
        rows = frames.with_options(frames.summary(self._data), self._data)
        return rows[rows.runs > 0].reset_index(drop=True)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The same rows, with the mean and interval of every metric. One that is lacking is NaN."""
        return frames.measures(self._data)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The metric at up to 150 checkpoints a game, for agents with no failed run.

        Regret is cumulative, and the others are means over windows of one width, which end at
        `step`.
        """
        return frames.mean_curves(self._data)

    @cached_property
    def run_curves(self) -> pd.DataFrame:
        """Each finished run's own curve, at the steps of `curves`."""
        return curves.run_curves(self._data)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """For each pair of agents, by how much `agent` beats `other` in the metric, paired by seed.

        `agent` is the one with the better mean, and the interval is for that pair alone.
        `distinct` allows for all the pairs of the problem and horizon, by Holm's method, so that
        it is true for any pair of equals in 5% of comparisons at most. It is never true on fewer
        than five runs, since so few often set equal agents apart.
        """
        return self._data.differences.drop(columns="p_value")

    @property
    def settings(self) -> pd.DataFrame:
        """What tuning chose, with a row for each problem and agent.

        `agent` is the label in the other tables, and `name` is that label as you gave it.
        `options` is a dict of the chosen options. It is empty if the defaults were best, or if
        the agent was not `tuned`.
        """
        return frames.settings(self._data)

    @property
    def scores(self) -> pd.DataFrame:
        """Each run's normalised score, with its horizon too if a problem has several.

        The score is 1 − R / R₀, where R is the run's regret and R₀ is the regret of pulling arms
        at random in the same game. Perfect play scores 1, and random play 0, in any units.

        Raises:
            ValueError: If a game's R₀ is unknown or 0.
        """
        return across.scores(self._data.frame)

    def aggregate(self) -> pd.DataFrame:
        """Each agent's mean and interquartile mean of `scores`, over the problems that all played.

        The 95% intervals come from a bootstrap over the seeds. An agent with a failed run gets NaN.
        """
        return across.aggregate(self._data.ranked().frame)

    def improvement(self) -> pd.DataFrame:
        """For each pair, the probability that a run of `agent` beats a run of `other`.

        It is the mean over the problems that all agents played, and a draw counts as a half.
        """
        return across.improvement(self._data.ranked().frame, self._data.metric)

    def wins(self) -> pd.DataFrame:
        """For each pair, on how many problems `agent` wins, ties and loses, by `differences`."""
        return across.wins(self._data.ranked().differences, list(self._data.agents))

    def rates(self) -> pd.DataFrame:
        """How each agent's regret grows with the horizon n on each problem.

        `exponent` is the slope of log mean regret against log n, and its 95% interval comes from
        a bootstrap over the seeds. `theory` is `regret_exponent` for the problem's declared α and
        β. It is NaN if there are none, under a condition such as drift, delay or a warm start, and
        for another metric than regret.

        Raises:
            ValueError: If no problem was played at two horizons.
        """
        return rates(self._data.frame, self._data.metric)

    def table(
        self,
        format: Literal["markdown", "latex", "csv", "html"] = "markdown",
        metric: str | None = None,
        *,
        show: Literal[
            "problems", "scores", "aggregate", "wins", "improvement", "rates"
        ] = "problems",
        transpose: bool = False,
        labels: Mapping[str, str] | None = None,
        math: bool = False,
    ) -> str:
        """A table with its caption. A notebook shows Markdown and HTML as the table itself.

        Args:
            show: "problems", by agents, with the best and its ties marked; one of the
                statistics across problems; or the `rates`.
            transpose: Exchange the rows and the columns.
            labels: Other names for agents and problems.
            math: Leave what a label has between dollar signs to be typeset, in LaTeX or Markdown.
        """
        table = replace(table_of(self._data.by(metric), show, labels), has_math=math)
        return formats.as_text(table.transposed() if transpose else table, format)

    def plot(
        self,
        ax: "Axes | None" = None,
        problem: str | None = None,
        horizon: int | None = None,
        *,
        against: str = "step",
        log: Literal["", "x", "y", "xy"] | None = None,
        metric: str | None = None,
        labels: Mapping[str, str] | None = None,
        colors: "Mapping[str, ColorType] | None" = None,
        math: bool = False,
        bound: bool = False,
    ) -> "Axes":
        """Draw the regret or another `metric` in a game, by default the first; return the axes.

        Args:
            against: "step"; "horizon", with the slopes of `rates`; a swept option; or
                several, as in "epsilon,c", of which each agent takes its own. "own" finds them.
                "distribution" shows how the metric is distributed over the runs.
            log: The logarithmic axes. By default both are, against the horizon.
            labels: Other names for agents and problems.
            colors: Matplotlib colours for agents.
            math: Typeset what a label has between dollar signs.
            bound: Add `lai_robbins_bound`, for the problems to which it applies.
        """
        from covbandit_lab.plots.curves import plot_game

        points = points_of(self._data.by(metric), against, labels, colors, math, bound)
        return plot_game(points, ax, problem, horizon, log)

    def plot_profile(
        self,
        ax: "Axes | None" = None,
        *,
        labels: Mapping[str, str] | None = None,
        colors: "Mapping[str, ColorType] | None" = None,
        math: bool = False,
    ) -> "Axes":
        """Draw the performance profile: the share of each agent's runs above each of `scores`."""
        from covbandit_lab.plots.curves import plot_game

        return plot_game(profile_points(self._data, labels, colors, math), ax, None, None, None)

    def save_plot(
        self,
        path: str | os.PathLike[str],
        *,
        against: str = "step",
        log: Literal["", "x", "y", "xy"] | None = None,
        width: float = 3.4,
        metric: str | None = None,
        labels: Mapping[str, str] | None = None,
        colors: "Mapping[str, ColorType] | None" = None,
        columns: int | None = None,
        profile: bool = False,
        math: bool = False,
        bound: bool = False,
    ) -> None:
        """Write a PDF, SVG or PNG that is `width` inches wide, with a panel for each game.

        `metric` may list several, as in "reward,best-pulls"; each then has its panels. `columns`
        is the number of panels abreast. `profile` draws the performance profile instead.
        """
        from covbandit_lab.plots import figures

        if not profile:
            names = (metric or self._data.metric.name).split(",")
            points = [
                points_of(self._data.by(name), against, labels, colors, math, bound)
                for name in names
            ]
        elif against == "step" and metric in (None, "regret") and not bound:
            points = [profile_points(self._data, labels, colors, math)]
        else:
            raise ValueError(
                "a profile shows normalised regret, so it takes no against or metric, and no bound"
            )
        figures.save(figures.figure_of(points, width, log, columns), Path(path))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.csv`, `measures.csv`, `curves.csv`, `regret.png` and `report.html`.

        With several problems, the statistics across them go into `across_problems/`. The report
        has decision maps only if `compare` was given `out`.
        """
        write_outputs(self._data, Path(folder))

    def __repr__(self) -> str:
        spell = REGRET.spelled if self._data.metric is REGRET else "{:.4g}".format
        rows = frames.summary(self._data).dropna(axis=1, how="all")
        lines = [rows.to_string(index=False, float_format=spell), *self.notes]
        if len(self._data.agents) > 1 and remarks.has_few_runs(self._data):
            lines.append(remarks.WHY_NO_VERDICT)
        return "\n".join([*lines, *self.failures])

    def _repr_html_(self) -> str:
        table = self.table("html", transpose=len(self._data.games) == 1) if self._data.runs else ""
        lines = (html.escape(line) for line in (*self.notes, *self.failures[:3]))
        return table + "".join(f'<p style="white-space: pre-wrap">{line}</p>' for line in lines)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read a result folder, finished or not.

    Args:
        folder: What `compare` was given as `out`.

    Returns:
        Its `Results`.

    Raises:
        ValueError: If it is no result folder, or one from a later release.

    >>> import tempfile, covbandit_lab
    >>> from covbandit_lab import load_results
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = covbandit_lab.compare("static", "oracle", 10, runs=2, out=folder)
    ...     len(load_results(folder).runs)
    2
    """
    return Results(Dataset.load(folder))
