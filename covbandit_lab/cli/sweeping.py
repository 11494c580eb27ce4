"""What the commands that play many runs have in common."""

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from covbandit_lab.cli.terminal import complain, complain_in_lines

if TYPE_CHECKING:
    from covbandit_lab.results.dataset import Dataset
    from covbandit_lab.sweep.experiment import Execution, Experiment

_running = partial(Option, rich_help_panel="Running and storing")
Runs = Annotated[int, Option(help="Games for each agent, paired by seed.")]
Seed = Annotated[int, Option(help="The seed of the first game.")]
Jobs = Annotated[int, _running(help="Worker processes; -1 for one a core.")]
Scheduler = Annotated[str | None, _running(metavar="ADDRESS", help="Play on this Dask cluster.")]
Out = Annotated[
    Path | None, _running(help="Result folder. Default: one under results/ for these settings.")
]
Metric = Annotated[
    str | None,
    Option(help="regret, reward, best-pulls, final-regret or episode-return; a,b for a plot."),
]
Log = Annotated[str | None, Option(help="The axes to make logarithmic: x, y or xy.")]
TuneRuns = Annotated[int | None, Option(help="Games for each setting. Default: 3.")]
Fresh = Annotated[bool, _running("--fresh", help="Reuse no stored run.")]
Resume = Annotated[
    bool, _running("--resume", help="Reuse your own agents' runs too, if they are unchanged.")
]
Timeout = Annotated[float | None, _running(metavar="SECONDS", help="A longer run fails.")]


def horizons(text: str | None) -> list[float] | None:
    try:
        return (
            None if text is None else [int(n) if n.isdigit() else float(n) for n in text.split(",")]
        )
    except ValueError:
        raise ValueError(f"horizon must be numbers such as 5000 or 1e4,1e5, got {text!r}") from None


def play(
    experiment: "Experiment", execution: "Execution", publish: Callable[["Dataset", Path], None]
) -> tuple["Dataset", Path]:
    """Play into a folder, by default one that is named after the settings, and return it too."""
    from covbandit_lab.play import play as play_experiment

    out = Path(execution.out or _default_folder(experiment))
    experiment = replace(experiment, command=shlex.join(["covbandit", *sys.argv[1:]]))
    try:
        execution = replace(execution, out=out)
        return play_experiment(experiment, execution, lambda data: publish(data, out)), out
    except KeyboardInterrupt:
        command = "the same command without --fresh" if execution.fresh else "the same command"
        if any(agent.is_own for agent in experiment.agents):
            command += " with --resume"
        complain(f"Stopped. Finished runs are kept in {out}; {command} carries on.")
        raise typer.Exit(130) from None


def _default_folder(experiment: "Experiment") -> Path:
    """Such as results/waves-10000-81df46."""
    from covbandit_lab.sweep.plan import key_of

    key, worlds = key_of(experiment), [world for world, _ in experiment.matchups]
    if (older := Path("results", key[:10])).is_dir():  # as earlier releases named it
        return older
    names = dict.fromkeys(w.problem.name if w.problem else w.spec.name for w in worlds)
    titles = [re.sub(r"[^\w-]+", "_", name)[:24] for name in names]
    title = "+".join([*titles[:3], "more"] if len(titles) > 3 else titles)
    return Path("results", f"{title}-{max(world.horizon for world in worlds)}-{key[:6]}")


def exit_if_failed(data: "Dataset", out: Path) -> None:
    if not data.failures:
        return
    first_of_each_agent = {failure.agent.label: failure for failure in data.failures[::-1]}
    for failure in reversed(first_of_each_agent.values()):
        complain_in_lines(str(failure))
    details = out / "tuning" if len(data.lost_trials) == len(data.failures) else out
    complain(f"Failed runs: {len(data.failures)}. Details are in {details / 'failures'}")
    raise typer.Exit(1)
