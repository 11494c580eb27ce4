"""`covbandit benchmark` and `covbandit tournament`."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from covbandit_common import notation
from covbandit_lab.cli import sweeping
from covbandit_lab.cli.terminal import say, say_notes, show

if TYPE_CHECKING:
    from covbandit_lab.results.dataset import Dataset


def benchmark(
    agents: Annotated[
        list[str] | None, Option(help="Names such as my_module:MyAgent,lints.")
    ] = None,
    references: Annotated[
        str | None,
        Option(help="Agents to play beside them. Default: linucb,kernel-ucb,auto,abse:gamma=0.35."),
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Add the standard data sets, steps and seeds.")
    ] = False,
    runs: Annotated[int | None, Option(help="Seeds. Default: 5, or 10 with --full.")] = None,
    tune: Annotated[
        int | None, Option(metavar="N", help="Also play each of --agents tuned, from N settings.")
    ] = None,
    tune_runs: sweeping.TuneRuns = None,
    jobs: sweeping.Jobs = -1,
    scheduler: sweeping.Scheduler = None,
    out: sweeping.Out = None,
    fresh: sweeping.Fresh = False,
    resume: sweeping.Resume = False,
    timeout: sweeping.Timeout = None,
) -> None:
    """Score agents on a fixed suite of games, skill by skill, and write a scorecard."""
    from covbandit_lab.contests import suite
    from covbandit_lab.contests.scorecard import Scorecard, require_free
    from covbandit_lab.results.files import write_outputs
    from covbandit_lab.sweep.experiment import Execution, Tuning
    from covbandit_lab.sweep.own_code import imported_afresh
    from covbandit_lab.sweep.plan import key_of

    tuning = Tuning.of(tune, tune_runs, per_problem=False)
    beside = ",".join(suite.REFERENCES) if references is None else references

    def publish(data: "Dataset", folder: Path) -> None:
        write_outputs(data, folder)
        (card := Scorecard(data, groups)).write(folder)
        show(card.for_terminal())

    with imported_afresh():
        experiment, groups = suite.experiment_of(",".join(agents or []), beside, full, runs, tuning)
        require_free(out := out or Path("results", f"benchmark-{key_of(experiment)[:6]}"))
        execution = Execution(
            jobs=jobs, scheduler=scheduler, out=out, fresh=fresh, resume=resume, timeout=timeout
        )
        data, _ = sweeping.play(experiment, execution, publish)
    say(f"Results are in {out}: open scorecard.html")
    sweeping.exit_if_failed(data, out)


def tournament(
    folder: Annotated[
        Path, Argument(help="A Python file, notebook or subfolder for each student.")
    ],
    problem: Annotated[
        list[str] | None, Option(help="As in compare. Default: three that the seed draws.")
    ] = None,
    horizon: Annotated[int, Option(help="Steps in a game.")] = 2000,
    runs: Annotated[int, Option(help="Games for each agent on each problem.")] = 5,
    seed: Annotated[int | None, Option(help="Keep it to yourself. Default: a new one.")] = None,
    references: Annotated[str, Option(help="Agents to show beside the class.")] = "linucb",
    timeout: Annotated[float, Option(metavar="SECONDS", help="The time limit of one game.")] = 20,
    jobs: sweeping.Jobs = -1,
    out: Annotated[Path, Option(help="The folder for the leaderboard.")] = Path(
        "results/tournament"
    ),
    anonymous: Annotated[
        bool, Option("--anonymous", help="Show numbers on the page. The CSV says whose they are.")
    ] = False,
) -> None:
    """Play every student's agent on the same games, and write a leaderboard.

    It runs the files with your rights, and is no sandbox.
    """
    from covbandit_lab.contests import leaderboard
    from covbandit_lab.contests.tournament import GAMES, hold
    from covbandit_lab.results.table import Table
    from covbandit_lab.sweep.experiment import Execution, Experiment
    from covbandit_lab.sweep.own_code import imported_afresh

    seed = secrets.randbelow(2**31) if seed is None else seed
    beside = dict.fromkeys([*filter(None, notation.split(references, ",")), "uniform"])
    execution = Execution(jobs=jobs, timeout=timeout)
    with imported_afresh():
        games = Experiment.of(
            ",".join(problem) if problem else GAMES, [*beside], horizon, runs, seed
        )
        leaderboard.require_writable(out)
        say("The files run with your rights: this is no sandbox.", "yellow")
        contest = hold(folder, out, games, execution)
    if contest.skipped:
        show(Table.of_texts("Skipped", ["file", "reason"], contest.skipped.items()))
    rows = [(row.marked_rank, row.student, row.scores[0], row.status) for row in contest.standings]
    show(Table.of_texts("Leaderboard", ["rank", "submission", "score", "status"], rows))
    if any(row.tied_ranks for row in contest.standings):
        say(leaderboard.RANKS)
    say_notes(contest.notes)
    say(f"To play the same games again, pass --seed {seed}. The files written do not tell it.")
    if kept := leaderboard.keep_earlier_grades(out):
        say(f"The grades that were in this folder are now in {kept}.")
    leaderboard.write(contest, leaderboard.aliases_of(contest, seed) if anonymous else {}, out)
    say(f"Results are in {out}: open leaderboard.html")
