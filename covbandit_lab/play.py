"""The one function that plays an experiment. Every command and benchmark goes through it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from covbandit_lab import tuning
from covbandit_lab.progress import progress_bar
from covbandit_lab.results.dataset import Dataset
from covbandit_lab.sweep import engines, own_code, plan, reuse
from covbandit_lab.sweep.experiment import Execution, Experiment
from covbandit_lab.sweep.folder import Folder, Manifest
from covbandit_lab.sweep.migrations import with_random_regret
from covbandit_lab.sweep.records import Failure, Run


def play(
    experiment: Experiment,
    execution: Execution,
    publish: Callable[[Dataset], None] | None = None,
) -> Dataset:
    """Check it, tune whoever is to be tuned, and play the runs that the folder does not hold.

    `publish` writes the outputs, while the folder is still locked.
    """
    trials = tuning.trials_for(experiment)
    ready, lost_trials = plan.checked(experiment), list[Failure]()
    with own_code.warning_of_edits(), _locked(execution) as folder:
        if trials:
            if folder:  # one that does not fit is refused before the trials
                reuse.stored_runs(folder, ready, plan.tasks_of(ready, is_stored=True), execution)
            tried = play(trials, replace(execution, out=folder.trials.path if folder else None))
            ready = plan.checked(tuning.with_best_settings(experiment, trials, tried))
            lost_trials = [failure for failure in tried.failures if failure.phase == "worker"]
        data = replace(_play_runs(ready, execution, folder), lost_trials=lost_trials)
        if publish:
            publish(data)
    return data


@contextmanager
def _locked(execution: Execution) -> Iterator[Folder | None]:
    if execution.out is None:
        yield None
    else:
        with (folder := Folder(execution.out)).locked():
            yield folder


def _play_runs(experiment: Experiment, execution: Execution, folder: Folder | None) -> Dataset:
    tasks, notes = plan.tasks_of(experiment, is_stored=bool(folder)), plan.notes_of(experiment)
    done: dict[str, Run | Failure] = {}
    if folder:
        for note in folder.damage():
            warnings.warn(note, stacklevel=2)
        done |= reuse.standing_runs(
            reuse.stored_runs(folder, experiment, tasks, execution), execution
        )
        keys = [task.key for task in tasks]
        folder.restart(
            Manifest(experiment.settings, experiment.command, notes, keys), keep=set(done)
        )
    reused, to_play = len(done), [task for task in tasks if task.key not in done]
    stamps = {task.key: reuse.stamp(task) for task in to_play if folder}  # before anything plays
    if folder and (execution.progress or reused):
        reuse.announce(to_play, len(tasks), experiment.is_trial, execution)

    with (
        closing(engines.run(to_play, execution)) as outcomes,
        progress_bar(execution.progress) as bar,
    ):
        title = "Tuning" if experiment.is_trial else "Playing"
        playing = bar.add_task(title, total=len(tasks), completed=reused)
        for outcome in outcomes:
            done[outcome.key] = outcome
            if folder:
                folder.store(outcome, stamps[outcome.key])
            bar.advance(playing)
    in_order = with_random_regret([done[task.key] for task in tasks])
    return Dataset(in_order, notes, experiment.command, reused)
