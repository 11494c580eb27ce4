"""Problems by agents in one table, and that table as LaTeX, Markdown or CSV."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from covbandit_env.harness import checks, printable
from covbandit_lab.results.metrics import REGRET, Metric
from covbandit_lab.results.scores import Scores
from covbandit_lab.results.spreadsheets import csv_text

_CAPTION = (
    "{} with its 95% interval. Bold: the best learner, and those that cannot be told apart from it."
)
_LAST_ROW = (
    " The last row is the geometric mean of regret over the best learner's, with a regret below 1 "
    "counted as 1."
)
_SUMMARY = "relative to best"
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {c: f"{{{c}}}" for c in "[]*"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", "–": "--", "\u2212": "$-$"}
# pdfLaTeX has these in mathematics only.
_SYMBOLS = (
    "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma "
    "ΦPhi ΨPsi ΩOmega ±pm ≤leq ≥geq ≠neq ≈approx ∞infty √surd ∈in ℓell"
)
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in _SYMBOLS.split()}
_LATEX |= {c: f"$^{{{plain}}}$" for c, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True)}
_LATEX |= {c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}


class Cell(NamedTuple):
    mean: float = math.nan
    half_width: float = math.nan
    is_best: bool = False
    failure: str = ""


class Overview(NamedTuple):
    agents: list[str]
    games: dict[tuple[str, int], list[Cell]]
    summary: list[float]  # only for regret, since other metrics may be 0 or negative
    metric: Metric

    @property
    def caption(self) -> str:
        title = "Mean regret" if self.summary else self.metric.title.capitalize()
        return _CAPTION.format(title) + _LAST_ROW * bool(self.summary)

    def rows(self) -> list[tuple[str, list[tuple[str, bool]]]]:
        """Each row's title, and each of its cells' text and whether that is bold."""
        has_horizons = len({problem for problem, _ in self.games}) < len(self.games)
        rows = [
            (problem + f", {horizon:,} steps" * has_horizons, list(map(self._spelled, cells)))
            for (problem, horizon), cells in self.games.items()
        ]
        ratios = [("–" if math.isnan(ratio) else f"{ratio:.2f}", False) for ratio in self.summary]
        return [*rows, (_SUMMARY, ratios)] if ratios else rows

    def _spelled(self, cell: Cell) -> tuple[str, bool]:
        known = [
            self.metric.spelled(value, cell.mean) for value in cell[:2] if not math.isnan(value)
        ]
        return " ± ".join(known) or cell.failure or "–", cell.is_best


def overview(scores: Scores) -> Overview:
    if scores._standings.empty:
        raise ValueError("there is no finished run to put in a table")
    agents, games, ratios = scores._standings.agent.unique().tolist(), {}, []
    for game, rows in scores._standings.groupby(["problem", "horizon"], sort=False):
        leaders = scores._leaders(*game)
        half_widths = np.maximum(rows.high - rows.score, rows.score - rows.low)  # an end may be cut
        found = {
            row.agent: Cell(row.score, half_width, row.agent in leaders, row.failure)
            for row, half_width in zip(rows.itertuples(), half_widths, strict=True)
        }
        games[game] = [found.get(agent, Cell()) for agent in agents]
        best = found[leaders[0]].mean if leaders else 1
        ratios.append(np.maximum([cell.mean for cell in games[game]], 1) / max(best, 1))
    summary = np.exp(np.log(ratios).mean(axis=0)).tolist() if scores._metric is REGRET else []
    return Overview(agents, games, summary, scores._metric)


Rows = list[tuple[str, list[tuple[str, bool]]]]  # a title, and each cell's text and boldness


def markdown(header: list[str], rows: Rows, caption: str) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(text))

    lines = [list(map(escaped, header)), ["---", *["---:"] * (len(header) - 1)]]
    for title, cells in rows:
        lines.append([escaped(title), *(f"**{text}**" if bold else text for text, bold in cells)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{caption}\n"


def latex(header: list[str], rows: Rows, caption: str, ends_in_summary: bool = False) -> str:
    """It needs no package."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(c, c) for c in printable(text))

    lines = [list(map(escaped, header))]
    for title, cells in rows:
        texts = (rf"\textbf{{{escaped(text)}}}" if bold else escaped(text) for text, bold in cells)
        lines.append([escaped(title), *texts])
    head, *body = (" & ".join(line) + r" \\" for line in lines)
    body[-1:-1] = [r"\hline"] * ends_in_summary
    start = rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}"
    ruled = [r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([f"% {caption}", start, *ruled, r"\end{tabular}", ""])


def _csv(table: Overview) -> str:
    """Several columns an agent, so that every cell is a plain value."""
    has_failures = any(cell.failure for cells in table.games.values() for cell in cells)
    parts = ["", " half_width", " is_best", *[" failed"] * has_failures]
    columns = ["problem", "horizon", *(agent + part for agent in table.agents for part in parts)]
    rows = [
        [*game, *(value for cell in cells for value in cell[: len(parts)])]
        for game, cells in table.games.items()
    ]
    if table.summary:
        rows.append(
            [
                _SUMMARY,
                "",
                *(value for ratio in table.summary for value in (ratio, "", "", "")[: len(parts)]),
            ]
        )
    frame = pd.DataFrame(rows, columns=columns, dtype=object)
    return csv_text(frame).replace("\r\n", "\n")


_FORMATS: dict[str, Callable[[Overview], str]] = {
    "latex": lambda t: latex(["problem", *t.agents], t.rows(), t.caption, bool(t.summary)),
    "markdown": lambda t: markdown(["problem", *t.agents], t.rows(), t.caption),
    "csv": _csv,
}


def as_text(scores: Scores, format: str) -> str:
    return _FORMATS[checks.one_of("format", format, _FORMATS)](overview(scores))
