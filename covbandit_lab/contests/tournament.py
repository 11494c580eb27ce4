"""Every submission of a folder on the same games."""

import math
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from covbandit_lab.contests import blame, scoring, submissions
from covbandit_lab.contests.entries import entered, is_built_in
from covbandit_lab.contests.scoring import NO_SCORE, Score
from covbandit_lab.contests.submissions import Submission
from covbandit_lab.play import play
from covbandit_lab.results import across
from covbandit_lab.results.intervals import LEVEL, paired_p_value
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.entrants import agent_spec
from covbandit_lab.sweep.experiment import Execution, Experiment, Matchup

# Each run draws new means from the teacher's seed, so that no file can know them in advance.
# The slopes are steep enough that no single arm does well, and gentle enough for 2,000 steps.
GAMES = {
    "smooth-1d": "holder:n_arms=3:dim=1:lipschitz=5:redraw=true",
    "smooth-2d": "holder:n_arms=4:dim=2:lipschitz=5:redraw=true",
    "linear-4d": "planes:n_arms=4:dim=4:redraw=true",
}
_ROUNDING = 1e-12
OK, BUILT_IN = "ok", "built-in"


class Standing(NamedTuple):
    name: str
    scores: list[Score]  # over all games, and in each
    status: str  # OK, BUILT_IN, or why a score is missing
    is_reference: bool
    rank: int | None = None
    tied_ranks: str = ""  # those that chance cannot tell from its own, as in "2 to 4"
    student: str = ""  # how it is shown

    @property
    def marked_rank(self) -> str:
        return f"{self.rank} ({self.tied_ranks})" if self.tied_ranks else str(self.rank or "")

    @property
    def order(self) -> float:
        return math.inf if self.scores[0].absence else -self.scores[0].mean


class Tournament(NamedTuple):
    games: list[str]
    standings: list[Standing]  # the best first
    skipped: dict[str, str]  # the reason for each file or folder
    notes: list[str]
    runs: pd.DataFrame  # the file, the problem, the number and the score of every finished game


def hold(folder: Path, out: Path, games: Experiment, execution: Execution) -> Tournament:
    """The agents that the `games` come with are references. Random play must be among them."""
    if not (folder := folder.resolve()).is_dir():
        raise ValueError(f"{folder} is no folder. If it is an archive, unpack it first")
    found, skipped = submissions.find(folder, out)
    if all(entry.fault == submissions.NO_CODE for entry in found):
        raise ValueError(f"{folder} holds no Python file or notebook. Unpack any archives first")
    worlds = [world for world, _ in games.matchups]
    if not all(world.problem for world in worlds):
        raise ValueError("a tournament is scored by regret, so it needs problems and not envs")

    entries = {_name(entry.path, folder): entry for entry in found}
    has_masks = any(world.has_masks for world in worlds)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        students = [
            _student(name, entry, scratch, has_masks)
            for name, entry in entries.items()
            if not entry.fault
        ]
        matchups = [Matchup(world, [*agents, *students]) for world, agents in games.matchups]
        data = play(replace(games, matchups=matchups), execution)

    references = [agent.label for agent in games.agents]
    statuses = dict.fromkeys(references, OK) | {name: e.fault or OK for name, e in entries.items()}
    statuses |= {
        run.agent.label: BUILT_IN for run in data.runs if any(run.recorded.get(BUILT_IN, ()))
    }
    for failure in reversed(data.failures):  # an agent's first failure stands
        if failure.agent.role == "random":
            raise ValueError(f"no game could be played: {failure.error}")
        if failure.phase != "skipped":
            name = failure.agent.label
            mark = f"{BUILT_IN}; " if statuses[name].startswith(BUILT_IN) else ""
            statuses[name] = mark + blame.reason(failure, folder / name, folder)
    runs = across.with_scores(data.frame)
    for game in runs.problem[runs.random_regret <= 0]:
        raise ValueError(f"random play loses nothing in a game of {game}, so it cannot be scored")
    graded = runs[runs.agent.isin(entries) & ~runs.failed]
    graded = graded.assign(
        file=graded.agent,
        run=graded.seed - games.seeds[0] + 1,
        score=1 - graded.regret / graded.random_regret,
    )
    fixed = [
        f"{world.label} is not drawn from the seed: a file could know it by heart."
        for world in worlds
        if not world.is_redrawn
    ]
    return Tournament(
        list(data.problems),
        _standings(runs, statuses, references),
        {_name(path, folder): reason for path, reason in skipped.items()},
        [*data.notes, *fixed, *_notes_of_one_folder(found)],
        graded[["file", "problem", "run", "score"]],
    )


def _student(name: str, entry: Submission, scratch: str, has_masks: bool) -> AgentSpec:
    spec = agent_spec(partial(entered, entry, scratch, has_masks), name)
    return replace(spec, is_isolated=True, probes={BUILT_IN: is_built_in})


def _name(path: Path, folder: Path) -> str:
    name = path.relative_to(folder).as_posix() + ("/" if path.is_dir() else "")
    return name.encode(errors="backslashreplace").decode()  # an archive may use another encoding


def _notes_of_one_folder(found: list[Submission]) -> list[str]:
    """Unpacking an export often puts one more folder around the students'."""
    folder = found[0].own_folder or found[0].path
    if len(found) > 1 or not folder.is_dir():
        return []
    return [f"{folder} was read as one student's. If it holds the class, name it in the command."]


def _standings(
    runs: pd.DataFrame, statuses: dict[str, str], references: list[str]
) -> list[Standing]:
    games, rows = list(runs.problem.unique()), []
    students = submissions.students_of(list(statuses))
    ranked = runs[runs.agent.map(statuses).eq(OK) & ~runs.agent.isin(references)]
    by_seed = ranked.groupby(["seed", "agent"]).score.mean().unstack()
    for name, status in statuses.items():
        own, is_reference = runs[runs.agent == name], name in references
        scores = [scoring.score(own, [span]) for span in (games, *([game] for game in games))]
        row = Standing(
            name,
            [NO_SCORE if score.absence else score for score in scores],
            "reference" if is_reference and status == OK else status,
            is_reference,
            student=students[name],
        )
        rows.append(row._replace(**_ranks(name, by_seed)) if name in by_seed else row)
    return sorted(rows, key=lambda row: row.order)


def _ranks(name: str, by_seed: pd.DataFrame) -> dict[str, Any]:
    """Its rank, and the best and the worst that it could have by a paired test with each rival."""
    own, leads = by_seed[name].to_numpy(), by_seed.mean() - by_seed[name].mean()
    is_distinct = by_seed.apply(lambda rival: paired_p_value(own, rival.to_numpy()) <= LEVEL)
    best, worst = 1 + sum(is_distinct & (leads > 0)), len(leads) - sum(is_distinct & (leads < 0))
    tied = f"{best} to {worst}" if best < worst else ""
    return {"rank": 1 + sum(leads > _ROUNDING), "tied_ranks": tied}
