"""Playing tasks in other processes of this machine."""

import os
import tempfile
import threading
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from typing import Any, NamedTuple

from covbandit_lab.sweep import own_code
from covbandit_lab.sweep.clock import Limit
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.run import ONE_RUN_AT_A_TIME, failure, one_thread, run_task

Outcomes = Generator[Run | Failure, None, None]
LOST = "its worker was lost or could not load it"
UNSENT = "it cannot be pickled for a worker; play it with one job and no timeout"
_NOT_PLAYED = "it was not played, as an earlier run of this agent failed on this problem"
_WATCH_SECONDS = 0.25


class Parcels:
    """Each world and agent is pickled once, and apart, so that one that cannot be fails alone."""

    def __init__(self, store: Callable[[list[bytes]], Any] = list) -> None:
        self._store = store
        self._stored: dict[int, Any] = {}

    def call(self, task: Task) -> tuple[Any, ...]:
        """A function and its arguments. Bound in advance, or Dask would take the task apart."""
        code = None if task.agent.is_own else task.agent.our_code()  # a user's code travels along
        for part in (task.world, task.agent):
            if id(part) not in self._stored:
                self._stored[id(part)] = self._store(own_code.pack(part))
        bound = partial(_unpack_and_run, task.key, task.seed, task.draws_map, code)
        return bound, self._stored[id(task.world)], self._stored[id(task.agent)]


def _unpack_and_run(
    key: str,
    seed: int,
    draws_map: bool,
    code: str | None,
    world: list[bytes],
    agent: list[bytes],
    limit: Limit | None = None,
) -> Run | Failure:
    # A worker can outlive an edit, so it keeps none of the user's modules.
    with ONE_RUN_AT_A_TIME, own_code.imported_afresh(), own_code.loading():
        task = Task(key, own_code.unpack(world), own_code.unpack(agent), seed, draws_map)
        if code and task.agent.our_code() != code:
            cause = "the worker runs another version of this agent: install the same and restart it"
            return failure(task, RuntimeError(cause), "sending")
        with one_thread():
            return run_task(task, limit)


class _Job(NamedTuple):
    worker: Any
    queue: deque[Task]
    task: Task
    limit: Limit | None


def run_on_workers(
    tasks: list[Task], call_of: Callable[[Task], Any], jobs: int, timeout: float | None
) -> Outcomes:
    """The workers are new, so none holds old code, and apart, so that one can die alone."""
    from joblib.externals.loky import cpu_count

    pool = _Pool(tasks, cpu_count() if jobs == -1 else int(jobs))
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as traces:
        # Loky replaces a worker whose memory has grown, as on loading torch. No run is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            while pool.has_work:
                if not (task := pool.next_task()):
                    yield from pool.collect()
                    continue
                try:
                    call = call_of(task)
                except Exception as error:
                    yield failure(task, error, "sending", UNSENT)
                else:
                    file = os.path.join(traces, task.key)
                    pool.submit(task, call, Limit(timeout, file) if timeout else None)
        finally:
            pool.end()


class _Pool:
    """Each worker serves one queue. An isolated agent has a queue of its own."""

    def __init__(self, tasks: list[Task], jobs: int) -> None:
        self._jobs, self._retried = jobs, set[str]()
        self._idle: list[tuple[Any, deque[Task]]] = []
        self._busy: dict[Future[Any], _Job] = {}
        isolated, shared = defaultdict[str, deque[Task]](deque), deque[Task]()
        for task in tasks:
            (isolated[task.agent.label] if task.agent.is_isolated else shared).append(task)
        self._unserved = [shared] * min(jobs, len(shared)) + list(isolated.values())

    @property
    def has_work(self) -> bool:
        return bool(self._unserved or self._idle or self._busy)

    def next_task(self) -> Task | None:
        """One that the last idle worker can take now."""
        while self._idle or (self._unserved and len(self._busy) < self._jobs):
            if not self._idle:
                self._idle.append((_new_worker(), self._unserved.pop(0)))
            if queue := self._idle[-1][1]:
                return queue.popleft()
            self._idle.pop()[0].shutdown()
        return None

    def submit(self, task: Task, call: tuple[Any, ...], limit: Limit | None) -> None:
        worker, queue = self._idle[-1]
        self._busy[worker.submit(*call, limit)] = _Job(worker, queue, task, limit)
        self._idle.pop()

    def collect(self) -> Iterator[Run | Failure]:
        """Wait for a run to end. One that was lost with its worker is tried once more."""
        if not self._busy:
            return
        future = wait(self._busy, return_when=FIRST_COMPLETED).done.pop()
        worker, queue, task, limit = self._busy.pop(future)
        if error := future.exception():
            worker.shutdown(kill_workers=True)
            worker = _new_worker()
        self._idle.append((worker, queue))
        outcome = _loss(task, error, limit) if error else future.result()
        is_lost = isinstance(outcome, Failure) and outcome.phase == "worker"
        if is_lost and task.key not in self._retried:
            self._retried.add(task.key)
            queue.appendleft(task)
            return
        yield outcome
        if isinstance(outcome, Failure) and task.agent.is_isolated:
            for later in [other for other in queue if other.world is task.world]:
                queue.remove(later)
                yield Failure(**later.identity, error=_NOT_PLAYED, phase="skipped")

    def end(self) -> None:
        for job in self._busy.values():
            job.worker.shutdown(kill_workers=True)
        for worker, _ in self._idle:
            worker.shutdown()


def _new_worker() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=_exit_with, initargs=(os.getpid(),))


def _loss(task: Task, error: BaseException, limit: Limit | None) -> Failure:
    if not (limit and limit.trace()):
        return failure(task, error, "worker", LOST)
    own = [frame for frame in limit.frames() if own_code.is_own_frame(frame[0])][:1]
    return Failure(
        **task.identity,
        error=f"it passed the timeout of {limit.seconds:g} s",
        phase="timeout",
        traceback=limit.trace(),
        own_lines="".join(f'  File "{file}", line {line}, in {name}' for file, line, name in own),
        place=own[0][:2] if own else None,
    )


def _exit_with(parent: int) -> None:
    """A worker must neither play on after `kill -9` of the command, nor wait for a stray thread."""

    def watch() -> None:
        has_launcher = os.name != "posix"  # on Windows one stands between the two
        while threading.main_thread().is_alive() and (has_launcher or os.getppid() == parent):
            time.sleep(_WATCH_SECONDS)
        time.sleep(_WATCH_SECONDS)  # for an orderly exit
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
