"""Running tasks here, on local workers or on a Dask cluster. Each yields runs as they finish."""

import os
import threading
import time
import warnings
from collections.abc import Generator
from concurrent.futures import BrokenExecutor
from functools import cache, partial

from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.play import play
from covbandit_lab.sweep.records import Failure, Run

Outcomes = Generator[Run | Failure, None, None]


def run_locally(tasks: list[Task], jobs: int) -> Outcomes:
    if jobs == 1 or len(tasks) < 2:
        yield from map(play, tasks)
        return
    import joblib

    left = {task.key: task for task in tasks}
    workers = min(joblib.effective_n_jobs(jobs), len(tasks))
    try:
        for outcome in _on_workers(tasks, workers):
            del left[outcome.key]
            yield outcome
    except BrokenExecutor:
        # An agent took its process down, and the pool with it. One at a time shows which.
        for task in left.values():
            try:
                yield from _on_workers([task], workers)
            except BrokenExecutor as error:
                yield _lost(task, error)


def _on_workers(tasks: list[Task], workers: int) -> Outcomes:
    import joblib

    parallel = joblib.Parallel(
        workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks .*(cancelled|not used)")  # said at Ctrl-C
        yield from parallel(joblib.delayed(_play_for)(os.getpid(), task) for task in tasks)


def _play_for(parent: int, task: Task) -> Run | Failure:
    if parent == os.getppid():
        _exit_with(parent)
    return play(task)


@cache
def _exit_with(parent: int) -> None:
    """After `kill -9` of the command, its workers would otherwise play on for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(tasks: list[Task], scheduler: str) -> Outcomes:
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            "a scheduler needs Dask: pip install 'covbandit[cluster]' "
            "(in a clone: pip install '.[cluster]')"
        ) from error
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler!r}: {error}") from error
    with client:
        if not client.nthreads():
            warnings.warn(f"{scheduler} has no workers yet; waiting for one", stacklevel=2)
        # Bound in advance, because Dask would take a dataclass argument apart.
        futures = {client.submit(partial(play, task), pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield _lost(futures[future], error)


def _lost(task: Task, error: BaseException) -> Failure:
    cause = f"its worker was lost or could not load it ({type(error).__name__})"
    return Failure(
        task.key, task.problem_label, task.player.label, task.horizon, task.seed, cause, str(error)
    )
