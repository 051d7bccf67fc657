"""Runs a command's jobs and stores them. The next job starts as soon as a core is free."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing

from ..common.lifetime import stop_if_signalled
from ..config import Job
from ..config.describe import Origin
from ..store import StoredRun
from .active_job import ActiveJob, JobRequest
from .dask_backend import DaskPool
from .local_backend import LocalPool
from .pool import Pool
from .progress import Progress
from .provenance import Command, new_sweep_id

MAX_OPEN_JOBS = 100  # each holds its lock file open, and macOS allows a process 256 files


def run_job(job: Job, origin: Origin | None = None, sweep_id: str | None = None) -> StoredRun:
    """Simulates and stores the job, or returns the run that already holds it. Logs nothing to MLflow."""
    with closing(Runner(sweep_id)) as runner:
        (outcome,) = runner.run([JobRequest(job, origin or Origin())])
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class Runner:
    """Runs the jobs of one command, and keeps its connection to a cluster until it is closed.

    Args:
        brief: print no message for each job.
        is_logging: tells whether the command's logging process is busy, and so needs a core.
    """

    def __init__(
        self, sweep_id: str | None = None, *, brief: bool = False, is_logging: Callable[[], bool] = bool
    ) -> None:
        self.command = Command(sweep_id or new_sweep_id())
        self._progress = Progress(brief)
        self._is_logging = is_logging
        self._pools: dict[str, Pool] = {}

    def run(
        self, requests: Sequence[JobRequest], n_later: int = 0
    ) -> Generator[StoredRun | Exception, None, None]:
        """Yields each job's run or failure, in order. About `n_later` jobs will follow in later calls."""
        sizes = [len(request.job.sweep.n_users) * request.job.sweep.drops for request in requests]
        self._progress.expect(sum(sizes), n_later * max(sizes, default=0))
        waiting = deque(ActiveJob(request, self.command, self._progress) for request in requests)
        while waiting:
            pool, active_jobs = self._pool(waiting[0].job), list[ActiveJob]()
            with ExitStack() as stack:
                # Jobs run together up to the first that needs another pool, or has to wait for its turn.
                while waiting and len(active_jobs) < MAX_OPEN_JOBS and self._pool(waiting[0].job) is pool:
                    stop_if_signalled()
                    if not stack.enter_context(closing(waiting[0])).start(beside=active_jobs):
                        break
                    active_jobs.append(waiting.popleft())
                yield from _outcomes(pool, deque(active_jobs), len(waiting) + n_later)

    def close(self) -> None:
        self._progress.close()
        for pool in reversed(self._pools.values()):
            pool.close()

    def _pool(self, job: Job) -> Pool:
        if (key := repr((job.backend, job.n_jobs))) not in self._pools:
            is_dask = job.backend.is_builtin("dask")
            self._pools[key] = (
                DaskPool(**job.backend.options) if is_dask else LocalPool(job.n_jobs, self._is_logging)
            )
        return self._pools[key]


def _outcomes(pool: Pool, active_jobs: deque[ActiveJob], n_later: int) -> Iterator[StoredRun | Exception]:
    """Simulates the started jobs, and yields each outcome as soon as all earlier jobs have ended."""

    def ended() -> Iterator[StoredRun | Exception]:
        stop_if_signalled()
        while active_jobs and (outcome := active_jobs[0].outcome) is not None:
            active_jobs.popleft()
            yield outcome

    yield from ended()
    while unfinished := [active for active in active_jobs if active.outcome is None]:
        # After a worker's death the jobs that may have caused it run one at a time, so that no other fails.
        running = [active for active in unfinished if active.deaths][:1] or unfinished
        try:
            with closing(pool.run(running, n_later)) as results:
                for active, chunk, result in results:
                    active.take(chunk, result)
                    yield from ended()
                    if not active_jobs and any(active.planner.in_progress for active in running):
                        break  # only a failed job's chunks are left, and they may be long
        except BrokenExecutor:
            stop_if_signalled()
            for active in running:
                active.retry_after_death()
        except Exception as error:
            for active in running:
                active.end(error)
        yield from ended()
