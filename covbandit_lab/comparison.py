"""`compare`: plan the runs, play those that are not stored yet, and collect the results."""

import os
import warnings
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from covbandit_env import checks
from covbandit_env.game import ResampledRows
from covbandit_lab import deep_rl
from covbandit_lab.results import Results
from covbandit_lab.sweep import engines
from covbandit_lab.sweep.folder import Folder
from covbandit_lab.sweep.plan import Plan, make_plan


def compare(
    problems: Any = "waves",
    agents: Any = None,
    horizon: int | Iterable[int] | None = None,
    runs: int = 5,
    seed: int = 0,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Results:
    """Play every agent on the same games.

    Args:
        problems: Names such as "margin:alpha=0.5", or `Problem` objects: one, a list, or a
            dict from labels.
        agents: Likewise: names such as "abse:gamma=0.5" or "module:Class", classes, functions
            that return an agent, or agents to copy. A class or function is given whichever of
            `n_arms`, `dim`, `horizon`, `seed`, `beta` and `lipschitz` it names.
        horizon: One or several. By default each problem's own.
        runs, seed: Run r plays the game of `env.reset(seed=seed + r)`.
        jobs: Local worker processes; −1 for one a core.
        scheduler: The address of a Dask scheduler, to play on its workers instead.
        out: A folder for the runs and outputs. The same call carries on from what it holds.
        progress: Show a progress bar when on a terminal.

    A failing agent gives a warning, and its runs are listed in `Results.failures`. If every
    run fails, the first failure is raised as a RuntimeError.

    >>> results = compare("static", ["se", "oracle"], horizon=1000, runs=2)
    >>> results.summary[["agent", "regret_mean"]].round().values.tolist()
    [['se', 142.0], ['oracle', 0.0]]
    """
    plan = make_plan(problems, default_agents() if agents is None else agents, horizon, runs, seed)
    for note in plan.notes:
        warnings.warn(note, ResampledRows, stacklevel=2)
    arguments = ", ".join(f"{key}={value!r}" for key, value in plan.settings.items())
    command = f"covbandit_lab.compare({arguments})"
    results = execute(plan, command, jobs=jobs, scheduler=scheduler, out=out, progress=progress)
    if len(results.failures) == len(plan.tasks):
        raise RuntimeError(results.failures[0])
    if results.failures:
        message = f"{len(results.failures)} of {len(plan.tasks)} runs failed. {results.failures[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    if out is not None:
        results.write(out)
    return results


def default_agents() -> list[str]:
    ours = ["uniform", "se", "bse", "abse", "abse-practical", "auto"]
    return [*ours, "ppo", "dqn"] if deep_rl.is_installed() else ours


def execute(
    plan: Plan,
    command: str,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Results:
    if jobs != -1:
        jobs = checks.whole("jobs (or -1 for one a core)", jobs, 1, 1024)
    folder = None if out is None else Folder(out)
    if folder:
        folder.claim(plan, command)
    outcomes = folder.outcomes() if folder else {}
    tasks = [task for task in plan.tasks if task.key not in outcomes]
    if scheduler and tasks:
        engine = engines.run_on_cluster(tasks, scheduler)
    else:
        engine = engines.run_locally(tasks, jobs)

    console = Console(stderr=True)
    if progress and outcomes:
        console.print(f"Reusing {len(outcomes)} of {len(plan.tasks)} runs.", highlight=False)
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
    hidden = not (progress and console.is_terminal)
    with (
        closing(engine),
        Progress(*columns, console=console, transient=True, disable=hidden) as bar,
    ):
        playing = bar.add_task("Playing", total=len(plan.tasks), completed=len(outcomes))
        for outcome in engine:
            outcomes[outcome.key] = outcome
            if folder:
                folder.store(outcome)
            bar.advance(playing)
    return Results((outcomes[task.key] for task in plan.tasks), plan.notes, command)
