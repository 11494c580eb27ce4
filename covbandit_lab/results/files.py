"""The files that people open: tables for a spreadsheet, the picture and the report."""

from pathlib import Path

from covbandit_env.harness import write_atomically
from covbandit_lab.plots.curves import plot_game, points_of
from covbandit_lab.plots.figures import panels, to_bytes
from covbandit_lab.results.report import render_report
from covbandit_lab.results.scores import Scores
from covbandit_lab.results.spreadsheets import write_csv

_MAX_PANELS = 36


def write_outputs(results: Scores, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(results._full_summary, folder / "summary.csv")
    write_csv(results.curves, folder / "curves.csv")
    write_atomically(folder / "report.html", render_report(results).encode(errors="replace"))
    problems = results._standings.problem.unique()[:_MAX_PANELS]
    if len(results.runs):
        figure, axes = panels(len(problems), size=(7, 4.2), columns=2 if len(problems) < 7 else 3)
        points = points_of(results._standings, results.curves, "step")
        for problem, ax in zip(problems, axes, strict=True):
            plot_game(points, ax, problem, None)
        write_atomically(folder / "regret.png", to_bytes(figure))
