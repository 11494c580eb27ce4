"""What the commands that play many runs have in common."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from covbandit_lab.cli.terminal import complain

if TYPE_CHECKING:
    from covbandit_lab.results import Results
    from covbandit_lab.sweep.plan import Plan

Runs = Annotated[int, Option(help="Games for each agent, paired by seed.")]
Seed = Annotated[int, Option(help="The seed of the first game.")]
Jobs = Annotated[int, Option(help="Worker processes; -1 for one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Play on this Dask cluster.")]
Out = Annotated[
    Path | None, Option(help="Result folder. Default: one under results/ for these settings.")
]


def play(
    plan: "Plan", jobs: int, scheduler: str | None, out: Path | None
) -> tuple["Results", Path]:
    from covbandit_lab.comparison import execute

    out = out or Path("results", plan.key[:10])
    command = shlex.join(["covbandit", *sys.argv[1:]])
    try:
        return execute(plan, command, jobs=jobs, scheduler=scheduler, out=out), out
    except KeyboardInterrupt:
        complain(f"Stopped. Finished runs are kept in {out}; the same command carries on.")
        raise typer.Exit(130) from None


def exit_if_failed(results: "Results", out: Path) -> None:
    if not results.failures:
        return
    first_of_each_agent = {
        text.partition(" failed on ")[0]: text for text in results.failures[::-1]
    }
    for text in reversed(first_of_each_agent.values()):
        complain(text)
    complain(f"Failed runs: {len(results.failures)}. Details are in {out / 'failures'}")
    raise typer.Exit(1)
