"""The files that people open: tables for a spreadsheet, the picture and the report."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from covbandit_common.files import write_atomically
from covbandit_lab.results import across, frames
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.results.points import points_of
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.sweep.folder import OUTPUTS
from covbandit_lab.versions import package_versions

_MAX_PANELS = 36
_PANEL_INCHES, _DPI = 5.0, 180
_REPORT = "report.html"


def write_outputs(
    data: Dataset, folder: Path, drawn: Sequence[str | None] = (None,), log: str | None = None
) -> None:
    """`drawn` are the metrics in the picture. Files that show these very runs are left alone."""
    report, view = folder / _REPORT, [*drawn, log]
    if report.is_file() and _stamp(data, folder, view).encode() in report.read_bytes():
        return
    from covbandit_lab.results.report import render_report, summary_of  # they bring Matplotlib

    folder.mkdir(parents=True, exist_ok=True)
    write_csv(frames.with_options(frames.summary(data), data), folder / "summary.csv")
    write_csv(frames.measures(data), folder / "measures.csv")
    write_csv(frames.mean_curves(data), folder / "curves.csv")
    if picture := _picture(data, drawn, log) if data.runs else b"":
        write_atomically(folder / "regret.png", picture)
    summary, inner = summary_of(data), folder / "across_problems"
    for name, table in summary.tables.items():
        inner.mkdir(exist_ok=True)
        write_csv(table.values, inner / f"{name}.csv")
    if summary.profile:
        write_csv(across.scores(data.frame), inner / "scores.csv")
        write_atomically(inner / "profile.png", summary.profile)
    write_atomically(report, render_report(data, summary, picture, _stamp(data, folder, view), log))


def _picture(data: Dataset, drawn: Sequence[str | None], log: str | None) -> bytes:
    from covbandit_lab.plots.figures import figure_of, to_bytes

    points = [points_of(data.by(metric)) for metric in drawn]
    longest = data.standings.groupby("problem", sort=False).horizon.max()
    games = list(longest.items())[: max(1, _MAX_PANELS // len(points))]
    count = len(games) * len(points)
    columns = min(count, 2 if count < 7 else 3)
    figure = figure_of(points, _PANEL_INCHES * columns, log, columns, games)
    return to_bytes(figure, dpi=_DPI)


def _stamp(data: Dataset, folder: Path, view: Sequence[str | None]) -> str:
    """A digest of what the outputs show, and of the other outputs. The report carries it."""
    runs = [(run.key, run.group, run.seconds, run.decisions) for run in data.runs]
    words = [*data.notes, *map(str, data.failures), data.command, data.metric.name, *view]
    digest = hashlib.sha256(json.dumps([runs, words, package_versions()]).encode())
    for name in OUTPUTS:
        if name != _REPORT and (folder / name).is_file():
            digest.update((folder / name).read_bytes())
    return digest.hexdigest()
