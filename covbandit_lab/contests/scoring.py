"""The normalised scores of the runs, averaged over groups of games."""

import math
from typing import Any, NamedTuple

import pandas as pd

from covbandit_lab import pages
from covbandit_lab.results.formats import as_html
from covbandit_lab.results.intervals import mean_interval
from covbandit_lab.results.table import Cell, Table


class Score(NamedTuple):
    mean: float = math.nan
    half_width: float = math.nan  # of the 95% interval over seeds
    absence: str = ""  # why there is no score

    @classmethod
    def over_seeds(cls, scores: Any) -> "Score":
        mean, low, _ = mean_interval(scores)
        return cls(float(mean), float(mean - low))

    def __str__(self) -> str:
        known = [f"{x:z.2f}" for x in (self.mean, self.half_width) if not math.isnan(x)]
        return self.absence or " ± ".join(known)

    def cell(self, link: str = "") -> Cell:
        shade = 0 if self.absence else self.mean
        return Cell(str(self), link="" if self.absence == NO_SCORE.absence else link, shade=shade)


NO_SCORE = Score(absence="–")


def score(runs: pd.DataFrame, groups: list[list[str]]) -> Score:
    """The mean over groups of the mean over their games, from one agent's scored runs."""
    games = {game for group in groups for game in group}
    if failed := runs.failed[runs.problem.isin(games)].sum():
        return Score(absence=f"{failed} failed")
    by_seed = runs.pivot(index="seed", columns="problem", values="score")
    if not games <= set(by_seed):
        return NO_SCORE
    return Score.over_seeds(sum(by_seed[group].mean(axis=1) for group in groups) / len(groups))


def page(table: Table, notes: list[str]) -> bytes:
    return pages.render(
        "covbandit_lab.contests", "page.html", scores=table, as_html=as_html, notes=notes
    )
