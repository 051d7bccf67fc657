"""Runs chunks through `joblib.Parallel`: in this process at first, and in workers once they are worth it."""

import multiprocessing
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from ..common.cores import usable_cores
from ..common.lifetime import children_ignoring_ctrl_c, start_worker
from ..config import Job
from .active_job import ActiveJob
from .pool import ChunkOutcome
from .progress import notify
from .worker import prepare, try_chunk

TRIAL_SECONDS = 0.25  # simulate this long before trusting the estimate of the time left
START_SECONDS = 1.2  # for a worker to import adma and load the kernels
LONG_TRACK = 10_000  # users times slots, from which a track may take as long as a worker's start
# joblib has one set of workers for a process, and can hang if two threads ask it for different ones.
_ONE_THREAD_AT_A_TIME = threading.RLock()
_our_workers: set[int | None] = set()  # their process ids


class LocalPool:
    """Runs chunks on this machine. joblib keeps the worker processes from one call to the next."""

    def __init__(self, n_jobs: int, is_logging: Callable[[], bool]) -> None:
        self._n_cores, self._is_logging = usable_cores(), is_logging
        self._n_workers = n_jobs if n_jobs > 0 else max(self._n_cores + 1 + n_jobs, 1)
        with _ONE_THREAD_AT_A_TIME:
            if self._n_workers > 1 and _joblib_workers() - _our_workers:
                notify("this script has joblib workers of its own, so the drops run in its process")
                self._n_workers = 1
        self._uses_workers = False
        self._seconds_here, self._n_jobs_here = 0.0, 0

    def run(self, active_jobs: Sequence[ActiveJob], n_later: int) -> Generator[ChunkOutcome, None, None]:
        if self._n_workers > 1 and any(active.job.all_plugins for active in active_jobs):
            self._uses_workers = True  # there a plug-in's crash cannot end the command
        if self._n_workers > 1 and any(_has_long_tracks(active.job) for active in active_jobs):
            self._uses_workers = True
        for number, chunk, result in _in_parallel(self._calls_here(active_jobs, n_later), n_jobs=1):
            self._seconds_here += 0 if isinstance(result, Exception) else result.seconds
            yield active_jobs[number], chunk, result
        for active in active_jobs:
            if active.outcome is None:
                try:
                    prepare(
                        active.task
                    )  # compiles the kernels once, and not in every worker at the same time
                except Exception as error:
                    active.end(error)
        while any(active.outcome is None for active in active_jobs):
            yield from self._run_in_workers(active_jobs)

    def close(self) -> None:
        """The workers stay for a script's next run, and end when idle or with this process."""

    def _calls_here(self, active_jobs: Sequence[ActiveJob], n_later: int) -> Iterator[tuple]:
        """The chunks to simulate in this process, up to the moment when workers would finish sooner."""
        for number, active in enumerate(active_jobs):
            self._n_jobs_here += 1
            # The first drops show the pace, and heavy ones would keep the other cores waiting.
            while not self._uses_workers and (chunk := active.next_chunk(1, self._n_workers > 1)):
                yield number, active.task, chunk
                seconds_left = active.planner.seconds_left()
                seconds_a_job = (self._seconds_here + seconds_left) / self._n_jobs_here
                seconds_left += seconds_a_job * (len(active_jobs) - number - 1 + n_later)
                is_worth_it = START_SECONDS + seconds_left / self._n_free_workers() < seconds_left
                self._uses_workers = is_worth_it and self._seconds_here > TRIAL_SECONDS

    def _run_in_workers(self, active_jobs: Sequence[ActiveJob]) -> Iterator[ChunkOutcome]:
        """Runs chunks in one call of `Parallel`.

        If it has left a core to the logging process, it returns once that process is idle, so that the next
        call can use every core.
        """
        n_free, folder = self._n_free_workers(), os.getcwd()

        def calls() -> Iterator[tuple]:
            for number, active in enumerate(active_jobs):
                while chunk := active.next_chunk(self._n_workers):
                    yield number, active.task, chunk, folder
                    if self._n_free_workers() > n_free:
                        return

        with _ONE_THREAD_AT_A_TIME, warnings.catch_warnings():
            # joblib warns when it renews a worker, and when chunks are given up.
            warnings.filterwarnings("ignore", category=UserWarning, module=r"joblib\.")
            with children_ignoring_ctrl_c():
                results = _in_parallel(
                    calls(),
                    n_jobs=self._n_workers,
                    pre_dispatch=n_free if n_free < self._n_workers else 2 * n_free,
                    initializer=start_worker,
                    initargs=(os.getpid(), threading.current_thread() is threading.main_thread()),
                )
            try:
                for number, chunk, result in results:
                    yield active_jobs[number], chunk, result
            finally:
                results.close()
                _our_workers.update(_joblib_workers())

    def _n_free_workers(self) -> int:
        """How many workers may be busy now. More than there are free cores would inflate the drops' times."""
        is_crowded = self._n_workers >= max(self._n_cores, 2) and self._is_logging()
        return self._n_workers - 1 if is_crowded else self._n_workers


def _has_long_tracks(job: Job) -> bool:
    """Whether trying one of its tracks in this process would keep the other cores waiting."""
    return job.is_moving and (job.motion.n_slots or 0) * max(job.sweep.n_users) >= LONG_TRACK


def _joblib_workers() -> set[int | None]:
    """The ids of joblib's worker processes. A call of ours would replace a script's own, or hang on them."""
    return {child.pid for child in multiprocessing.active_children() if child.name.startswith("Loky")}


def _in_parallel(calls: Iterator[tuple], **options: Any) -> Generator[Any, None, None]:
    """Calls `try_chunk` with each tuple of arguments, whatever a calling script has set for joblib."""
    from joblib import Parallel, delayed, parallel_config

    start_method = multiprocessing.get_start_method(allow_none=True)
    with parallel_config("loky", inner_max_num_threads=1, prefer=None, require=None, verbose=0):
        parallel = Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None, **options)
    results = parallel(delayed(try_chunk)(*arguments) for arguments in calls)
    multiprocessing.set_start_method(start_method, force=True)  # else the script could no longer choose one
    return results
