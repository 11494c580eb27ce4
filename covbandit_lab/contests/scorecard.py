"""Agents by skills, as a page, a picture and tables."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from covbandit_common.files import write_atomically
from covbandit_env.harness import style
from covbandit_lab.contests import scoring, suite
from covbandit_lab.plots.figures import to_bytes
from covbandit_lab.results import across, formats
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.intervals import MIN_RUNS
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.results.table import Row, Table
from covbandit_lab.sweep.folder import SCORECARD, SCORECARD_TITLE, Folder

_CAPTION = (
    "Normalised score (1 is perfect play, and 0 is random play) with its 95% interval, over {} "
    "runs on version {} of the suite. The mean leaves out arm features, which some agents skip."
)


def require_free(out: Path) -> None:
    """Before anything is played: only an earlier benchmark's scorecard may be replaced."""
    for name in SCORECARD:
        if (out / name).exists() and not Folder(out).is_benchmark():
            raise ValueError(f"{out / name} is no benchmark's. Choose another out folder")


class Scorecard:
    def __init__(self, data: Dataset, groups: dict[str, list[str]]) -> None:
        self._groups, self._games = groups, list(data.problems)
        self.columns = ["mean", *groups]
        common = [games for name, games in groups.items() if name != "arm features"]
        spans = [common, *([games] for games in groups.values())]
        runs = across.with_scores(data.frame).query("role != 'random'")
        rows = {
            agent: [scoring.score(own, span) for span in spans]
            for agent, own in runs.groupby("agent", sort=False)
        }
        self.rows = dict(
            sorted(rows.items(), key=lambda row: -np.nan_to_num(row[1][0].mean, nan=-1e9))
        )
        self.caption = _CAPTION.format(seeds := data.frame.seed.nunique(), suite.VERSION)
        if seeds < MIN_RUNS:
            self.caption += f" Fewer than {MIN_RUNS} runs cannot rank agents."

    def table(self) -> Table:
        firsts = [self._games.index(group[0]) + 1 for group in self._groups.values()]
        links = ["report.html", *(f"report.html#game-{first}" for first in firsts)]
        rows = [
            Row(agent, [score.cell(link) for score, link in zip(scores, links, strict=True)])
            for agent, scores in self.rows.items()
        ]
        cells = [
            (agent, column, *score)
            for agent, scores in self.rows.items()
            for column, score in zip(self.columns, scores, strict=True)
        ]
        values = pd.DataFrame(cells, columns=["agent", "group", "score", "half_width", "absence"])
        header = ["agent", *self.columns]
        return Table(header, rows, SCORECARD_TITLE, self.caption, values=values, is_long=True)

    def for_terminal(self) -> Table:
        if len(self.rows) <= len(self.columns) // 2:
            return replace(self.table().transposed(), title="Scorecard")
        rows = [
            (agent, *(score._replace(half_width=math.nan) for score in scores))
            for agent, scores in self.rows.items()
        ]
        caption = "1 is perfect play, and 0 is random play. The intervals are in the files."
        table = Table.of_texts("Scorecard", ["", *self.columns], rows, numeric=True)
        return replace(table, caption=caption)

    def write(self, folder: Path) -> None:
        table = self.table()
        write_atomically(folder / "scorecard.tex", formats.as_latex(table).encode())
        write_atomically(folder / "scorecard.md", formats.as_markdown(table).encode())
        write_csv(table.values, folder / "scorecard.csv")
        write_atomically(folder / "scorecard.png", to_bytes(self._picture()))
        notes = [f"{name}: {', '.join(group)}" for name, group in self._groups.items()]
        page = scoring.page(table, ["Each cell leads to its games' curves.", *notes])
        write_atomically(folder / "scorecard.html", page)

    def _picture(self) -> Figure:
        means = np.array([[score.mean for score in row] for row in self.rows.values()], ndmin=2)
        figure = Figure(figsize=(9, 1.3 + 0.28 * len(means)), layout="constrained")
        ax = figure.add_subplot()
        ax.imshow(means, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for row, scores in enumerate(self.rows.values()):
            for column, (mean, _, absence) in enumerate(scores):
                colour = "white" if mean > 0.6 else style.INK
                text = absence if math.isnan(mean) else f"{mean:z.2f}"
                ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8.5)
        ax.set_xticks(range(len(self.columns)), ["\n".join(c.rsplit(" ", 1)) for c in self.columns])
        ax.set_yticks(range(len(self.rows)), [style.literal(agent, 28) for agent in self.rows])
        ax.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=8.5)
        ax.axvline(0.5, color="white", linewidth=4)
        ax.spines[:].set_visible(False)
        ax.set_xlabel("Normalised score: 1 is perfect play, and 0 is random play", fontsize=9)
        return figure
