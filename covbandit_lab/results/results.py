"""What a comparison returns. Matplotlib is imported only when a picture is wanted."""

import os
from pathlib import Path
from typing import Any, Self

import numpy as np

from covbandit_env.harness import checks, specs
from covbandit_lab.results import tables
from covbandit_lab.results.scores import Scores
from covbandit_lab.sweep.folder import Folder


class Results(Scores):
    """What `compare` and `load_results` return. Intervals are 95% Student intervals over runs.

    Attributes:
        failures: One message for each run that failed.
        command: How to repeat the comparison.
        reused: How many of the runs `compare` took from its folder instead of playing them.
    """

    def select(self, agents: Any = None, problems: Any = None, horizons: Any = None) -> Self:
        """Only some of the runs, in the order given. Ties are judged among the agents that stay.

        A name such as "abse" that is no label itself stands for all its settings.
        """
        runs = self._outcomes
        for field, wanted in (("horizon", horizons), ("agent", agents), ("problem", problems)):
            if wanted is not None:
                labels = _matching(field, wanted, [str(getattr(run, field)) for run in runs])
                runs = [
                    run for label in labels for run in runs if str(getattr(run, field)) == label
                ]
        return type(self)(runs, self._notes, self.command)

    def table(self, format: str = "markdown") -> str:
        """Problems by agents as "latex", "markdown" or "csv", with the best and its ties marked."""
        return tables.as_text(self, format)

    def plot(
        self,
        ax: Any = None,
        problem: str | None = None,
        horizon: int | None = None,
        *,
        against: str = "step",
        log: str | None = None,
    ) -> Any:
        """Draw the regret in one game, by default the first, and return the axes.

        Args:
            against: "step"; "horizon", with each agent's fitted slope; or a swept option.
            log: The logarithmic axes: "x", "y", "xy" or "". By default both against the horizon.
        """
        from covbandit_lab.plots.curves import plot_game, points_of

        return plot_game(
            points_of(self._standings, self.curves, against), ax, problem, horizon, against, log
        )

    def save_plot(
        self,
        path: str | os.PathLike[str],
        *,
        against: str = "step",
        log: str | None = None,
        width: float = 3.4,
    ) -> None:
        """Write a PDF, SVG or PNG that is `width` inches wide, with a panel for each game."""
        from covbandit_lab.plots import curves, figures

        points = curves.points_of(self._standings, self.curves, against)
        figures.save(figures.narrow_figure(points, against, log, width), Path(path))

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.csv`, `curves.csv`, `regret.png` and `report.html`."""
        from covbandit_lab.results.files import write_outputs

        write_outputs(self, Path(folder))


def _matching(field: str, wanted: Any, known: list[str]) -> list[str]:
    known, labels = list(dict.fromkeys(known)), []
    for entry in [wanted] if np.ndim(wanted) == 0 else wanted:
        text = str(checks.whole("horizon", entry, 1) if field == "horizon" else entry)
        for name in [text] if text in known else specs.split(text, ","):
            variants = [label for label in known if label.startswith(f"{name}:")]
            labels += (
                variants if variants and name not in known else [checks.one_of(field, name, known)]
            )
    return list(dict.fromkeys(labels))


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read a result folder, finished or not."""
    stored = Folder(folder)
    manifest, outcomes = stored.manifest(), stored.outcomes()
    notes = manifest["notes"]
    if missing := len(manifest["keys"]) - len(outcomes):
        notes.append(f"{missing} of {len(manifest['keys'])} runs have not finished.")
    return Results(outcomes.values(), notes, manifest["command"])
