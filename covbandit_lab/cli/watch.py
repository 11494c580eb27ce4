"""`covbandit watch`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from covbandit_lab.cli.terminal import say

_USUAL = "abse:gamma=0.35"


def watch(
    problem: Annotated[str, Option(help="A name, with options as in compare.")] = "waves",
    agent: Annotated[
        list[str] | None,
        Option(
            help=f"Up to four that have bins, such as bse,abse:gamma=0.35|2. Default: {_USUAL}."
        ),
    ] = None,
    horizon: Annotated[
        float | None,
        Option(help="Steps. Default: the problem's own, or 1e7 with the paper's constants."),
    ] = None,
    frames: Annotated[int, Option(help="At most this many pictures.")] = 40,
    seed: Annotated[int, Option(help="The game's seed.")] = 0,
    at: Annotated[
        float | None,
        Option(help="Show the intervals of the bin at this place, from 0 to 1 on each axis."),
    ] = None,
    out: Annotated[Path, Option(help="A .gif, or an .html that can be paused.")] = Path(
        "partition.gif"
    ),
) -> None:
    """Write an animation of agents' partitions refining, side by side."""
    from agents.harness import FAMILIES
    from covbandit_lab.plots.animation import write_animation
    from covbandit_lab.sweep import plan
    from covbandit_lab.sweep.experiment import Experiment

    experiment = Experiment.of(problem, ",".join(agent or [_USUAL]), horizon, runs=1, seed=seed)
    (world, specs), *others = plan.checked(experiment).matchups
    if others:
        raise ValueError(f"watch shows one problem, and {problem!r} names {1 + len(others)}")
    papers = [cls.name for cls in FAMILIES["paper"]]
    if horizon is None and any(s.name in papers and s.options.get("gamma", 1) >= 1 for s in specs):
        world = world.at(10**7)  # the paper's constants show little before
    if not agent:
        say(f"{_USUAL} drops arms sooner than the paper's ABSE, which is --agent abse.")
    for note in [*world.notes(), *world.horizon_notes()]:
        say(note, "yellow")
    write_animation(world, specs, seed, frames, at, out)
    say(f"Wrote {out}")
