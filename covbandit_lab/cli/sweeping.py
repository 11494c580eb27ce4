"""What the commands that play many runs have in common."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from covbandit_lab.cli.terminal import complain, complain_in_lines

if TYPE_CHECKING:
    from covbandit_lab.results.results import Results
    from covbandit_lab.sweep.plan import Plan

Runs = Annotated[int, Option(help="Games for each agent, paired by seed.")]
Seed = Annotated[int, Option(help="The seed of the first game.")]
Jobs = Annotated[int, Option(help="Worker processes; -1 for one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Play on this Dask cluster.")]
Out = Annotated[
    Path | None, Option(help="Result folder. Default: one under results/ for these settings.")
]
Metric = Annotated[
    str | None,
    Option(help="regret, reward, best-pulls or final-regret. A picture takes several, as a,b."),
]
Fresh = Annotated[bool, Option("--fresh", help="Reuse no stored run.")]
Resume = Annotated[
    bool, Option("--resume", help="Reuse your own agents' runs too, if they are unchanged.")
]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="A longer run fails.")]


def horizons(text: str | None) -> list[float] | None:
    try:
        return (
            None if text is None else [int(n) if n.isdigit() else float(n) for n in text.split(",")]
        )
    except ValueError:
        raise ValueError(f"horizon must be numbers such as 5000 or 1e4,1e5, got {text!r}") from None


@contextmanager
def play(plan: "Plan", out: Path | None, **options: Any) -> Iterator[tuple["Results", Path]]:
    from covbandit_lab.comparison import played
    from covbandit_lab.sweep.settings import Execution

    out = out or _default_folder(plan)
    command = shlex.join(["covbandit", *sys.argv[1:]])
    try:
        with played(plan, command, Execution(out=out, **options)) as results:
            yield results, out
    except KeyboardInterrupt:
        has_own = any(task.player.kind == "own" for task in plan.tasks)
        changes = " without --fresh" * options["fresh"] + " with --resume" * has_own
        complain(f"Stopped. Finished runs are kept in {out}; the same command{changes} carries on.")
        raise typer.Exit(130) from None


def _default_folder(plan: "Plan") -> Path:
    """Such as results/waves-10000-81df46."""
    if (older := Path("results", plan.key[:10])).is_dir():  # as earlier releases named it
        return older
    names = list(dict.fromkeys(task.problem.name for task in plan.tasks))
    title = "+".join(re.sub(r"[^\w-]+", "_", name)[:24] for name in names[:3])
    horizon = max(task.horizon for task in plan.tasks)
    return Path("results", f"{title}{'+more' * (len(names) > 3)}-{horizon}-{plan.key[:6]}")


def exit_if_failed(results: "Results", out: Path) -> None:
    if not results.failures:
        return
    first_of_each_agent = {
        text.partition(" failed on ")[0]: text for text in results.failures[::-1]
    }
    for text in reversed(first_of_each_agent.values()):
        complain_in_lines(text)
    complain(f"Failed runs: {len(results.failures)}. Details are in {out / 'failures'}")
    raise typer.Exit(1)
