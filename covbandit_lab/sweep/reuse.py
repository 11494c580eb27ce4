"""Which of a folder's runs still stand."""

import warnings
from dataclasses import replace

from rich.console import Console

from covbandit_lab.sweep.agent_spec import ORACLE
from covbandit_lab.sweep.decisions import DecisionMap
from covbandit_lab.sweep.experiment import Execution, Experiment
from covbandit_lab.sweep.folder import Folder
from covbandit_lab.sweep.plan import Task, keys_in_any_form
from covbandit_lab.sweep.records import Run

_SAME_IN_EVERY_RELEASE = ("se", "bse", "abse", ORACLE)


def stamp(task: Task) -> str:
    """What a stored run's `code` must be for the run to stand."""
    return (task.agent.code or "") + (task.world.stamp(task.seed) or "")


def stored_runs(
    folder: Folder, experiment: Experiment, tasks: list[Task], execution: Execution
) -> list[tuple[Run, Task]]:
    """The folder's runs, each with its task. A run that has no place among the tasks is refused."""
    slots = {(t.world.label, t.agent.label, t.world.horizon, t.seed): t for t in tasks}
    earlier, found = folder.settings(), []
    if "tune" in earlier:  # an earlier release left some agents untuned that now have a space
        slots = {(t.world.label, t.agent.stem, t.world.horizon, t.seed): t for t in tasks} | slots
    for run in folder.runs(but={task.key for task in tasks if execution.fresh}):
        task = slots.get((*run.group, run.seed))
        if task and (execution.fresh or _has_settings_of(task, run)):
            if not execution.fresh and (lost := run.recorded.keys() - task.agent.probes):
                raise ValueError(
                    f"{folder.path} holds the recorded {', '.join(sorted(lost))}, which this call "
                    "would lose. Give it in record again, or play all again with fresh (--fresh)"
                )
            found.append((run, task))
        elif not experiment.is_trial:  # trials are only a means, and make way for other ones
            now = dict.fromkeys(earlier) | experiment.settings if earlier else {}
            changed = [
                f"{k} was {earlier.get(k)}, now {v}" for k, v in now.items() if earlier.get(k) != v
            ]
            pair = f"{run.agent.label} on {run.problem.label}"
            if task or not changed:
                changed = [f"a problem or an agent's setting has changed, for {pair}"]
            remedy = ", or play all again with fresh (--fresh)" if task else ""
            raise ValueError(
                f"{folder.path} holds runs made with other settings ({'; '.join(changed)}). "
                f"Choose another out folder, or delete this one{remedy}"
            )
    return found


def standing_runs(stored: list[tuple[Run, Task]], execution: Execution) -> dict[str, Run]:
    """By key, those that need not be played again."""
    if execution.fresh:
        return {}
    standing = [(run, task) for run, task in stored if _stands(run, task, execution.resume)]
    if retuned := ", ".join(
        {task.agent.stem: None for run, task in stored if _is_retuned(run, task)}
    ):
        message = (
            f"tuning now chooses another setting for {retuned}; earlier runs move to replaced/"
        )
        warnings.warn(message, stacklevel=2)
    if own := ", ".join(
        {task.agent.stem: None for _, task in standing if task.agent.runs_own_code}
    ):
        message = (
            f"stored runs of {own} are reused, as the settings and the source are unchanged. Data "
            "files are not watched, nor are environment variables or modules imported during "
            "play. After changing any of those, leave out resume (--resume)"
        )
        warnings.warn(message, stacklevel=2)
    return {task.key: _as_planned(run, task) for run, task in standing}


def announce(to_play: list[Task], total: int, is_trial: bool, execution: Execution) -> None:
    line = f"Reusing {total - len(to_play)} of {total} runs{' for tuning' if is_trial else ''}."
    own = {task.agent.label: task.agent for task in to_play if task.agent.runs_own_code}
    if own and not (execution.fresh or execution.resume):
        line += " Runs of your own code are always played, unless you ask to resume (--resume)."
    if execution.resume and (unknown := [label for label in own if not own[label].code]):
        line += f" {', '.join(unknown)} cannot be pickled to tell if it changed, so it is played."
    Console(stderr=True).print(line, highlight=False, soft_wrap=True, markup=False)


def _has_settings_of(task: Task, run: Run) -> bool:
    # In format version 1, the key of an agent that was not named held a digest of its source.
    if run.key == task.key or (run.code is None and not task.agent.is_named):
        return True
    names = {task.agent.name, task.agent.stem}  # before version 5, a class had only its label
    return run.agent.name in names and run.key in keys_in_any_form(task)


def _is_retuned(run: Run, task: Task) -> bool:
    return task.agent.is_tuned and (run.agent.setting or {}) != task.agent.stored.setting


def _stands(run: Run, task: Task, resume: bool) -> bool:
    agent = task.agent
    if task.world.stamp(task.seed) is None or (agent.runs_own_code and not (resume and agent.code)):
        return False
    if run.code is None:  # format version 1 recorded no code
        return agent.is_named and not agent.probes and agent.name in _SAME_IN_EVERY_RELEASE
    return run.key == task.key and run.code == stamp(task)


def _as_planned(run: Run, task: Task) -> Run:
    """With today's specs. A map of a table's rows takes the columns that are wanted now."""
    decisions, problem = run.decisions, task.world.problem
    if decisions and problem and problem.has_rows:
        redrawn = DecisionMap.of(None, problem, step=task.world.horizon - 1).to_json()
        decisions = redrawn | {"chosen": decisions["chosen"]}
    return replace(
        run,
        **task.identity,
        decisions=decisions,
        theory=task.world.theory,
        lai_robbins=task.world.lai_robbins,
    )
