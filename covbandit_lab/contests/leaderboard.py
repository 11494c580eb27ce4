"""A tournament's files: a page for the class, and tables for the teacher. None tells the seed."""

import hashlib
import itertools
import tempfile
from pathlib import Path

import pandas as pd

from covbandit_common.files import write_atomically
from covbandit_lab.contests import scoring
from covbandit_lab.contests.tournament import BUILT_IN, OK, Tournament
from covbandit_lab.results.spreadsheets import write_csv
from covbandit_lab.results.table import Row, Table

_COLUMNS = ["file", "rank", "score", "half_width", "status"]
_SKIPPED_COLUMNS = ["skipped", "reason"]
_ADVICE = "Choose another out folder"
_TITLE = "covbandit tournament"
RANKS = "In brackets are the ranks that chance cannot tell from a submission's own."
_CAPTION = (
    "The score is 1 − R / R₀, where R is the agent's regret and R₀ is the regret of pulling arms "
    "at random. Perfect play scores 1, and random play 0. After ± comes the 95% interval. "
    f"{RANKS} A reference is one of covbandit's own agents, and a built-in submission plays one. "
    "Neither has a rank."
)


def require_writable(out: Path) -> None:
    """Before anything is played. Only an earlier tournament's files may be replaced."""
    marks = {
        "leaderboard.csv": ",".join(_COLUMNS),
        "leaderboard.html": f"<title>{_TITLE}",
        "games.csv": "file,problem,run,score",
        "skipped.csv": ",".join(_SKIPPED_COLUMNS),
    }
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
        for name, mark in marks.items():
            if (out / name).exists():
                # Opening it to write also finds a file that a spreadsheet has locked.
                with (out / name).open("r+", encoding="utf-8", errors="replace") as file:
                    if mark not in file.read():
                        raise ValueError(f"{file.name} is no tournament's. {_ADVICE}")
    except OSError as error:
        raise ValueError(f"cannot write to {out} ({error}). {_ADVICE}") from None


def aliases_of(tournament: Tournament, seed: int) -> dict[str, str]:
    """Numbers for the submissions, in an order that only the seed tells."""
    names = [row.name for row in tournament.standings if not row.is_reference]
    names.sort(key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
    return {name: f"entry {number:0{len(str(len(names)))}}" for number, name in enumerate(names, 1)}


def keep_earlier_grades(out: Path) -> Path | None:
    """Grading one late submission must not cost the grades of the class."""
    if not (grades := out / "leaderboard.csv").exists():
        return None
    number = next(n for n in itertools.count(1) if not any(out.glob(f"*-earlier-{n}.csv")))
    if (out / "games.csv").exists():
        (out / "games.csv").rename(out / f"games-earlier-{number}.csv")
    return grades.rename(out / f"leaderboard-earlier-{number}.csv")


def write(tournament: Tournament, aliases: dict[str, str], out: Path) -> None:
    """With aliases, the page is anonymous."""
    rows = sorted(
        (row for row in tournament.standings if not row.is_reference), key=lambda row: row.name
    )
    grades = pd.DataFrame(
        [
            (row.name, row.rank, *row.scores[0][:2], row.status, *(s.mean for s in row.scores[1:]))
            for row in rows
        ],
        columns=[*_COLUMNS, *tournament.games],
    ).astype({"rank": "Int64"})
    if aliases:
        grades["alias"] = grades["file"].map(aliases)
    for column in ("student", "tied_ranks"):
        grades[column] = [getattr(row, column) for row in rows]
    write_csv(grades, out / "leaderboard.csv")
    write_csv(tournament.runs, out / "games.csv")
    skipped = pd.DataFrame(list(tournament.skipped.items()), columns=_SKIPPED_COLUMNS)
    write_csv(skipped, out / "skipped.csv")
    write_atomically(out / "leaderboard.html", _page(tournament, aliases))


def _page(tournament: Tournament, aliases: dict[str, str]) -> bytes:
    # Equal scores would otherwise stand in the order of the students' names.
    standings = sorted(tournament.standings, key=lambda row: (row.order, aliases.get(row.name, "")))
    rows = []
    for row in standings:
        name, remark = aliases.get(row.name, row.student), "" if row.status == OK else row.status
        if row.is_reference and not row.scores[0].absence:
            name, remark = f"{name} (reference)", ""
        elif row.name in aliases and remark not in ("", BUILT_IN):
            remark = "failed"  # an error's text may name its author
        title = f"{row.rank}. {name}" if row.rank else name
        if row.tied_ranks:
            title += f" (ranks {row.tied_ranks})"
        rows.append(Row(title, [score.cell() for score in row.scores], remark))
    return scoring.page(Table(["", "score", *tournament.games], rows, _TITLE, _CAPTION), [])
