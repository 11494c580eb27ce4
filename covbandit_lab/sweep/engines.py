"""Running tasks here, on local workers or on a Dask cluster. Each yields runs as they finish."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from covbandit_lab.sweep import own_code
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.play import ONE_RUN_AT_A_TIME, failure, play
from covbandit_lab.sweep.records import Failure, Run

Outcomes = Generator[Run | Failure, None, None]
_LOST = "its worker was lost or could not load it"
_UNSENT = "it cannot be pickled for a worker; play it with one job"


class _Parcels:
    """Each problem and player is pickled once, and apart, so that one that cannot fails alone."""

    def __init__(self, store: Callable[[list[bytes]], Any] = list) -> None:
        self._store = store
        self._stored: dict[int, Any] = {}

    def call(self, task: Task) -> tuple[Any, ...]:
        """A function and its arguments. Bound in advance, or Dask would take the task apart."""
        parts = task.problem, task.player
        for part in parts:
            if id(part) not in self._stored:
                self._stored[id(part)] = self._store(own_code.pack(part))
        bare = replace(task, problem=None, player=None)  # type: ignore[arg-type]
        return partial(_unpack_and_play, bare), *(self._stored[id(part)] for part in parts)


def _unpack_and_play(task: Task, problem: list[bytes], player: list[bytes]) -> Run | Failure:
    with ONE_RUN_AT_A_TIME, own_code.imported_afresh():
        task = replace(task, problem=own_code.unpack(problem), player=own_code.unpack(player))
        if task.player.kind != "own" and task.player.code() != task.code:
            cause = "the worker runs another version of this agent: install the same and restart it"
            return failure(task, RuntimeError(cause))
        return play(task)


def run_locally(tasks: list[Task], jobs: int) -> Outcomes:
    if jobs == 1:
        yield from map(play, tasks)
        return
    from joblib.externals.loky import ProcessPoolExecutor, cpu_count

    def new_worker() -> Any:
        return ProcessPoolExecutor(1, initializer=_exit_with, initargs=(os.getpid(),))

    # The workers are new, so none holds old code, and apart, so that one can die alone.
    idle = [new_worker() for _ in tasks[: cpu_count() if jobs == -1 else jobs]]
    busy: dict[Future[Any], tuple[Any, Task]] = {}
    parcels, waiting = _Parcels(), tasks[::-1]
    try:
        while waiting or busy:
            while waiting and idle:
                task = waiting.pop()
                try:
                    call = parcels.call(task)
                except Exception as error:
                    yield failure(task, error, _UNSENT)
                else:
                    future = idle[-1].submit(*call)
                    busy[future] = idle.pop(), task
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, task = busy.pop(future)
                if lost := future.exception():
                    worker.shutdown(kill_workers=True)
                idle.append(new_worker() if lost else worker)
                yield failure(task, lost, _LOST) if lost else future.result()
    finally:
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.shutdown(kill_workers=True)


def _exit_with(parent: int) -> None:
    """After `kill -9` of the command, its workers would otherwise play on for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # on Windows a launcher stands between the two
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

    def send_once(pickles: list[bytes]) -> Any:
        # As a task, not scattered: the scheduler can then make it again when a worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(partial(list, pickles), pure=False)

    with client:
        if not client.nthreads():
            warnings.warn(f"{scheduler} has no workers yet; waiting for one", stacklevel=2)
        parcels, futures = _Parcels(send_once), {}
        for task in tasks:
            try:
                call = parcels.call(task)
            except Exception as error:
                yield failure(task, error, _UNSENT)
            else:
                futures[client.submit(*call, pure=False)] = task
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield failure(futures[future], error, _LOST)
