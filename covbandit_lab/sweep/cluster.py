"""Playing tasks on a Dask cluster. Its scheduler tries a run again if a worker is lost."""

import multiprocessing
import warnings
from functools import partial
from typing import Any

from covbandit_common.extras import imported
from covbandit_lab.sweep import own_code
from covbandit_lab.sweep.plan import Task
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.run import failure
from covbandit_lab.sweep.workers import LOST, UNSENT, Outcomes, Parcels, run_on_workers


def run_on_cluster(tasks: list[Task], scheduler: str, timeout: float | None) -> Outcomes:
    distributed = imported("distributed", "cluster", "a scheduler on Dask")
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
        parcels, futures = Parcels(send_once), {}
        for task in tasks:
            try:
                function, *arguments = parcels.call(task)
            except Exception as error:
                yield failure(task, error, "sending", UNSENT)
                continue
            if timeout:
                function = partial(_run_apart, function, task.key, task.seed, timeout)
            futures[client.submit(function, *arguments, pure=False)] = task
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield failure(futures[future], error, "worker", LOST)


def _run_apart(
    function: Any, key: str, seed: int, timeout: float, world: list[bytes], agent: list[bytes]
) -> Run | Failure:
    """In a process of its own, so that a timeout does not end the cluster's worker."""
    multiprocessing.current_process().daemon = False  # a daemon may not have children
    with own_code.imported_afresh(), own_code.loading():
        task = Task(key, own_code.unpack(world), own_code.unpack(agent), seed)
    (outcome,) = run_on_workers([task], lambda _: (function, world, agent), 1, timeout)
    return outcome
