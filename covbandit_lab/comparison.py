"""`compare`: plan the runs, play those that are not stored yet, and collect the results."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from rich.console import Console

from covbandit_env.harness import ResampledRows, checks
from covbandit_lab import deep_rl
from covbandit_lab.decisions import DecisionMap
from covbandit_lab.progress import progress_bar
from covbandit_lab.results import Results
from covbandit_lab.sweep import engines
from covbandit_lab.sweep.folder import Folder, Reuse
from covbandit_lab.sweep.own_code import imported_afresh
from covbandit_lab.sweep.plan import Plan, Task, labelled, make_plan
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.repeat import python_call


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
    fresh: bool = False,
    resume: bool = False,
    timeout: float | None = None,
) -> Results:
    """Play every agent on the same games.

    Args:
        problems: Names such as "margin:alpha=0.5", or `Problem` objects: one, a list, or a
            dict from labels.
        agents: Likewise: names such as "abse:gamma=0.5" or "module:Class", classes, functions
            that return an agent, or agents to copy. A class or function is given whichever of
            `n_arms`, `dim`, `horizon` and `seed` it names, and `beta` and `lipschitz` if it
            requires them. A function of `(env, seed)` returns a Stable-Baselines3 model.
        horizon: One or several. By default each problem's own.
        runs, seed: Run r plays the game of `env.reset(seed=seed + r)`.
        jobs: Local worker processes; −1 for one a core.
        scheduler: The address of a Dask scheduler, to play on its workers instead.
        out: A folder for the runs and outputs. The runs of built-in agents that it holds are
            reused while their code is unchanged. Your own agents are played again.
        progress: Show a progress bar when on a terminal.
        fresh: Reuse no stored run.
        resume: Reuse your own agents' runs too. Only those are reused whose code and settings
            are known to be the same.
        timeout: A run that takes longer, in seconds and without compiling, fails.

    A failing agent gives a warning, and its runs are listed in `Results.failures`. If every
    run fails, the first failure is raised as a RuntimeError.

    >>> results = compare("static", ["se", "oracle"], horizon=1000, runs=2)
    >>> results.summary[["agent", "regret_mean"]].round().values.tolist()
    [['se', 142.0], ['oracle', 0.0]]
    """
    worlds = labelled("problems", problems)
    entrants = labelled("agents", default_agents() if agents is None else agents)
    with imported_afresh():
        plan = make_plan(worlds, entrants, horizon, runs, seed)
        for note in plan.horizon_notes:  # a table gave its own warnings when it was read
            warnings.warn(note, ResampledRows, stacklevel=2)
        command = python_call(plan, worlds, entrants)
        with played(
            plan, command, jobs, scheduler, out, progress, fresh, resume, timeout
        ) as results:
            if len(results.failures) == len(plan.tasks):
                raise RuntimeError(results.failures[0])
            if out is not None:
                results.write(out)
    if results.failures:
        message = f"{len(results.failures)} of {len(plan.tasks)} runs failed. {results.failures[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results


def default_agents() -> list[str]:
    ours = ["uniform", "se", "bse", "abse", "abse-practical", "auto"]
    return [*ours, "ppo", "dqn"] if deep_rl.is_installed() else ours


@contextmanager
def played(
    plan: Plan,
    command: str,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    fresh: bool = False,
    resume: bool = False,
    timeout: float | None = None,
) -> Iterator[Results]:
    """Play the plan. The folder stays locked until the block ends, for writing the outputs."""
    if jobs != -1:
        jobs = checks.whole("jobs (or -1 for one a core)", jobs, 1, 1024)
    if timeout is not None:
        timeout = checks.positive("timeout", timeout, 10**7)
    if fresh and resume:
        raise ValueError("give either fresh (--fresh) or resume (--resume), not both")
    reuse: Reuse = "none" if fresh else "all" if resume else "built-in"
    folder, console = None if out is None else Folder(out), Console(stderr=True)
    with folder.locked() if folder else nullcontext():
        outcomes: dict[str, Run | Failure] = (
            {**folder.claim(plan, command, reuse)} if folder else {}
        )
        _redraw(outcomes, plan)
        reused, tasks = len(outcomes), [task for task in plan.tasks if task.key not in outcomes]
        if folder and (progress or reused):
            line = f"Reusing {reused} of {len(plan.tasks)} runs."
            if reuse == "built-in" and any(task.player.kind == "own" for task in tasks):
                line += " Your own agents are always played, unless you ask to resume (--resume)."
            if resume and (unknown := {t.player.label: None for t in tasks if t.code is None}):
                line += (
                    f" Not all that {', '.join(unknown)} depends on can be seen, so it is played."
                )
            console.print(line, highlight=False, soft_wrap=True)

        if scheduler and tasks:
            engine = engines.run_on_cluster(tasks, scheduler, timeout)
        else:
            engine = engines.run_locally(tasks, jobs, timeout)
        with closing(engine), progress_bar(progress) as bar:
            playing = bar.add_task("Playing", total=len(plan.tasks), completed=reused)
            for outcome in engine:
                outcomes[outcome.key] = outcome
                if folder:
                    folder.store(outcome)
                bar.advance(playing)
        _warn_of_shared_state(tasks)
        yield Results((outcomes[task.key] for task in plan.tasks), plan.notes, command, reused)


def _warn_of_shared_state(tasks: list[Task]) -> None:
    for task in {task.player.label: task for task in tasks}.values():
        if task.player.kind == "own" and task.code and task.player.code() != task.code:
            message = (
                f"{task.player.label} changed a class attribute, a default argument or a global as "
                "it played. If its pulls depend on that, each run depends on those before it"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def _redraw(reused: dict[str, Any], plan: Plan) -> None:
    """A stored map of a table's rows takes the columns that are wanted now."""
    for task in plan.tasks:
        if task.problem.covariates == "rows" and getattr(reused.get(task.key), "decisions", None):
            stored = reused[task.key].decisions
            stored |= DecisionMap.of(None, task.problem).to_json() | {"chosen": stored["chosen"]}
