"""The files that people open: tables for a spreadsheet, the picture and the report."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from covbandit_env.harness import write_atomically
from covbandit_lab.plots.curves import plot_game
from covbandit_lab.plots.figures import panels, to_bytes
from covbandit_lab.results.report import render_report
from covbandit_lab.results.scores import Scores
from covbandit_lab.results.spreadsheets import write_csv

_MAX_PANELS = 36


def write_outputs(results: Scores, folder: Path, drawn: Sequence[str | None] = (None,)) -> None:
    """`drawn` are the metrics in the picture."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(results._full_summary, folder / "summary.csv")
    write_csv(results.measures, folder / "measures.csv")
    write_csv(results.curves, folder / "curves.csv")
    write_atomically(folder / "report.html", render_report(results).encode(errors="replace"))
    if len(results.runs):
        points = [results.by(metric)._points() for metric in drawn]
        shown = list(itertools.product(results._standings.problem.unique(), points))[:_MAX_PANELS]
        height = max(4.2, 1 + 0.22 * results._standings.agent.nunique())  # room for the legend
        figure, axes = panels(len(shown), size=(7.5, height), columns=2 if len(shown) < 7 else 3)
        for (problem, curves), ax in zip(shown, axes, strict=True):
            plot_game(curves, ax, problem, None)
        write_atomically(folder / "regret.png", to_bytes(figure))
