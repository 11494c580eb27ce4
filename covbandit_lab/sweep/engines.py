"""Running tasks here, on local workers or on a Dask cluster. Each yields runs as they finish."""

import warnings

from covbandit_lab.sweep import notes
from covbandit_lab.sweep.cluster import run_on_cluster
from covbandit_lab.sweep.experiment import Execution
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.run import one_thread, run_task
from covbandit_lab.sweep.workers import Outcomes, Parcels, run_on_workers
from covbandit_lab.sweep.world import forget_short_game


def run(tasks: list[Task], execution: Execution) -> Outcomes:
    notes.shown_warnings.clear()
    # A run can be ended only with its process.
    needs_worker = execution.timeout or any(task.agent.is_isolated for task in tasks)
    if execution.scheduler and tasks:
        return run_on_cluster(tasks, execution.scheduler, execution.timeout)
    if execution.jobs != 1 or needs_worker:
        return run_on_workers(tasks, Parcels().call, execution.jobs, execution.timeout)
    return _run_here(tasks)


def _run_here(tasks: list[Task]) -> Outcomes:
    """Seed by seed, so that the agents of a game follow each other and can share its draws."""
    own = {task.agent.label: task.agent for task in tasks if task.agent.is_own}
    before = {label: _pickled(agent.code) for label, agent in own.items()}
    try:
        with one_thread():
            yield from map(run_task, sorted(tasks, key=lambda task: task.seed))
    finally:
        forget_short_game()
    for label, agent in own.items():
        if before[label] and _pickled(agent.read_code()) != before[label]:
            message = (
                f"{label} changed a class attribute, a default argument or a global as it played. "
                "If its pulls depend on that, each run depends on those before it"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def _pickled(code: str | None) -> str:
    """Without the digest of its files, which may well be edited during a long experiment."""
    return (code or "").partition(" ")[0]
