"""The files that people open: tables for a spreadsheet, the picture and the report."""

from pathlib import Path

import pandas as pd

from covbandit_env.harness import write_atomically
from covbandit_lab.plots.curves import panels, plot_curves, to_png
from covbandit_lab.report import render_report
from covbandit_lab.scores import Scores

_MAX_PANELS = 36


def write_outputs(results: Scores, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(results.summary, folder / "summary.csv")
    write_csv(results.curves, folder / "curves.csv")
    write_atomically(folder / "report.html", render_report(results).encode(errors="replace"))
    problems = results.summary.problem.unique()[:_MAX_PANELS]
    if len(problems):
        figure, axes = panels(len(problems), size=(7, 4.2), columns=2 if len(problems) < 7 else 3)
        for problem, ax in zip(problems, axes, strict=True):
            plot_curves(results.curves, ax, problem, None)
        write_atomically(folder / "regret.png", to_png(figure))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = table.map(_never_a_formula).to_csv(index=False, lineterminator="\r\n")
    write_atomically(path, text.encode(errors="replace"))


def _never_a_formula(cell: object) -> object:
    """A leading apostrophe makes a spreadsheet show the text instead of running it."""
    if isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in tuple("\t\r")):
        return "'" + cell
    return cell
