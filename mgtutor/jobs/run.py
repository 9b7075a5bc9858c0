"""Running independent jobs on any executor, so that an interruption loses no finished one."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import contextmanager, suppress
from functools import lru_cache
from multiprocessing import Pipe
from typing import Any, NamedTuple

# Unlike the standard pool, loky's does not run the user's script again in each worker. So a
# script needs no __main__ guard, and its workers can be stopped in the middle of a job.
import loky
from threadpoolctl import ThreadpoolController, threadpool_limits

from mgreaders.files import PathLike
from mgtutor.base.arrays import Progress, check_count
from mgtutor.base.errors import InputError, SolverError
from mgtutor.jobs.checkpoint import Checkpoint

# Windows lets a process wait on only about 60 others. Elsewhere the limit just catches a slip.
MAX_WORKERS = 60 if sys.platform == "win32" else 256
Job = Callable[[], Any]
"""Picklable work that returns JSON data: usually a ``functools.partial`` of a module's function."""


class Finished(NamedTuple):
    """Each job's result, in the order of the jobs, and how many came from the checkpoint."""

    results: dict[str, Any]
    reused: int


def run_jobs(
    jobs: Mapping[str, Job],
    inputs: Any,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> Finished:
    """Run the jobs whose results the checkpoint does not hold yet.

    A job's key and `inputs`, which is anything that `fingerprint` takes, must together decide its
    result. The other arguments are those of `sweep`. An `executor` is left open.

    >>> from functools import partial
    >>> run_jobs({str(n): partial(pow, n, 2) for n in (2, 3)}, "squares", workers=1).results
    {'2': 4, '3': 9}
    """
    if workers is not None and executor is not None:
        raise InputError("Give workers or an executor, not both: an executor has its own workers.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor()."
        )
    if workers is None:
        workers = min(loky.cpu_count(), MAX_WORKERS)
    workers = check_count(workers, "workers", MAX_WORKERS)
    store = None if checkpoint is None else Checkpoint(checkpoint, inputs)
    results = {key: store.results[key] for key in jobs if store and key in store.results}
    missing = {key: job for key, job in jobs.items() if key not in results}
    workers = min(workers, len(missing))
    if results and progress:
        progress(len(results))

    def keep(key: str, result: Any) -> None:
        if key in results:
            return
        if store:
            store.save(key, result)
        results[key] = result
        if progress:
            progress(1)

    def how_to_resume() -> str:
        return _how_to_resume(store, f"{len(results):,} of {len(jobs):,} jobs")

    try:
        # An executor's threads cannot set a limit that all threads share, so this one does. The
        # caller gets its own back at the end.
        with threadpool_limits(1):
            if executor is not None:
                _gather(executor, missing, keep, cancel=True)
            elif workers > 1:
                with _local_processes(workers) as pool:
                    _gather(pool, missing, keep, cancel=False)
            else:
                for key, job in missing.items():
                    keep(key, _run(job))
    except KeyboardInterrupt as interruption:
        interruption.add_note(how_to_resume())
        raise
    except Exception as error:
        # Dask is optional, so its error is known by name.
        lost = isinstance(error, BrokenExecutor | CancelledError)
        if not lost and type(error).__name__ != "KilledWorker":
            raise
        raise SolverError(
            "A worker or its scheduler was lost. If memory ran out, use fewer workers. "
            + how_to_resume()
        ) from error
    return Finished({key: results[key] for key in jobs}, len(jobs) - len(missing))


@contextmanager
def in_turn(inputs: Any, checkpoint: PathLike | None) -> Iterator[Callable[[str, Job], Any]]:
    """For jobs that each need the result of the one before, and so run in this process.

    It gives a function of a key and a job, which returns the result and whether that was saved.
    """
    store = None if checkpoint is None else Checkpoint(checkpoint, inputs)

    def run(key: str, job: Job) -> tuple[Any, bool]:
        if store and key in store.results:
            return store.results[key], True
        result = _run(job)
        if store:
            store.save(key, result)
        return result, False

    try:
        with threadpool_limits(None):  # sets no limit, but undoes the one that `_run` leaves
            yield run
    except KeyboardInterrupt as interruption:
        interruption.add_note(_how_to_resume(store, "The finished jobs"))
        raise


def _how_to_resume(store: Checkpoint | None, finished: str) -> str:
    if not store:
        return "Nothing was saved. With a checkpoint, a run resumes where it stopped."
    if store.is_broken:
        return f"The first jobs are saved in {store.path}. Run the same again to resume."
    return f"{finished} are saved in {store.path}. Run the same again to resume."


def _run(job: Job) -> Any:
    # One BLAS thread adds in one order. The limit stays, as another job may share the process.
    _thread_pools(len(sys.modules)).limit(limits=1)
    return json.loads(json.dumps(job()))  # a fresh result is then just like a saved one


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes as long as a short job, and only an import brings a new one."""
    return ThreadpoolController()


def _gather(
    executor: Executor, jobs: Mapping[str, Job], keep: Callable[[str, Any], None], cancel: bool
) -> None:
    """Submit the jobs, and `keep` each result as it comes, even if another job fails."""
    keys: dict[Future[Any], str] = {}
    try:
        for key, job in jobs.items():
            keys[executor.submit(_run, job)] = key
        for future in as_completed(keys):
            keep(keys[future], future.result())
    finally:
        if cancel:  # an executor that lives on should not work for nobody
            for future in keys:
                future.cancel()
        for future, key in keys.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                keep(key, future.result())


@contextmanager
def _local_processes(workers: int) -> Iterator[Executor]:
    # Nothing is sent down this pipe. It closes when this process ends, which the workers notice.
    lifeline, held = Pipe(duplex=False)
    with lifeline, held:
        pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(lifeline,))
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _start_worker(lifeline: Any) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, even if it is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
