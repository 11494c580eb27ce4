"""`covbandit watch`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from covbandit_lab.cli.terminal import say


def watch(
    problem: Annotated[str, Option(help="A name, with options as in compare.")] = "waves",
    agent: Annotated[str, Option(help="se, bse, abse, doubling or abse-practical.")] = "abse",
    horizon: Annotated[
        float | None,
        Option(help="Steps. Default: 1e7 for the paper's agents, else the problem's own."),
    ] = None,
    frames: Annotated[int, Option(help="At most this many pictures.")] = 40,
    seed: Annotated[int, Option(help="The game's seed.")] = 0,
    out: Annotated[Path, Option(help="The GIF to write.")] = Path("partition.gif"),
) -> None:
    """Write an animation of an agent's partition refining."""
    from agents.harness import FAMILIES
    from covbandit_lab.plots.animation import write_animation
    from covbandit_lab.sweep.plan import make_plan
    from covbandit_lab.sweep.settings import Settings

    if horizon is None and agent.partition(":")[0] in [cls.name for cls in FAMILIES["paper"]]:
        horizon = 1e7  # the paper's constants show little before
    plan = make_plan(Settings.of([problem], [agent], horizon, runs=1, seed=seed))
    for note in plan.notes:
        say(note, "yellow")
    write_animation(plan.tasks[0], frames, out)
    say(f"Wrote {out}")
