"""What a comparison returns. Matplotlib is imported only when a picture is wanted."""

import os
from pathlib import Path
from typing import Any

from covbandit_lab.scores import Scores
from covbandit_lab.sweep.folder import Folder


class Results(Scores):
    """What `compare` and `load_results` return. Intervals are 95% Student intervals over runs.

    Attributes:
        failures: One message for each run that failed.
        command: How to repeat the comparison.
        reused: How many of the runs `compare` took from its folder instead of playing them.
    """

    def plot(self, ax: Any = None, problem: str | None = None, horizon: int | None = None) -> Any:
        """Draw the regret curves of one game, by default the first, and return the axes."""
        from covbandit_lab.plots.curves import plot_curves

        return plot_curves(self.curves, ax, problem, horizon)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.csv`, `curves.csv`, `regret.png` and `report.html`."""
        from covbandit_lab.outputs import write_outputs

        write_outputs(self, Path(folder))


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read a result folder, finished or not."""
    stored = Folder(folder)
    manifest, outcomes = stored.manifest(), stored.outcomes()
    notes = manifest["notes"]
    if missing := len(manifest["keys"]) - len(outcomes):
        notes.append(f"{missing} of {len(manifest['keys'])} runs have not finished.")
    return Results(outcomes.values(), notes, manifest["command"])
