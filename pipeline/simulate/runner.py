"""Takes a command's jobs to their stored runs. The next job starts on the cores that the last one leaves."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing

from ..common.lifetime import stop_if_signalled
from ..config import Job
from ..config.describe import Origin
from ..store import StoredRun
from .dask_backend import DaskPool
from .local_backend import LocalPool
from .pool import Pool
from .progress import Progress
from .provenance import Command, new_sweep_id
from .work import Order, Work

MAX_OPEN_JOBS = 100  # each holds its lock file open, and macOS allows a process 256 files


def run_job(job: Job, origin: Origin | None = None, sweep_id: str | None = None) -> StoredRun:
    """Simulates and stores the job, or returns the run that already holds it. Logs nothing to MLflow."""
    with closing(Runner(sweep_id)) as runner:
        (outcome,) = runner.run([Order(job, origin or Origin())])
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class Runner:
    """Runs the jobs of one command, and keeps its connection to a cluster until it is closed.

    Args:
        brief: says nothing of each single job.
        is_logging: whether another process of this command is busy, and so takes a core.
    """

    def __init__(
        self, sweep_id: str | None = None, *, brief: bool = False, is_logging: Callable[[], bool] = bool
    ) -> None:
        self.command = Command(sweep_id or new_sweep_id())
        self._progress = Progress(brief)
        self._is_logging = is_logging
        self._pools: dict[str, Pool] = {}

    def run(self, orders: Sequence[Order], n_later: int = 0) -> Generator[StoredRun | Exception, None, None]:
        """Each order's run or failure, in their order. About `n_later` jobs will come in further calls."""
        sizes = [len(order.job.sweep.n_users) * order.job.sweep.drops for order in orders]
        self._progress.expect(sum(sizes), n_later * max(sizes, default=0))
        waiting = deque(Work(order, self.command, self._progress) for order in orders)
        while waiting:
            pool, works = self._pool(waiting[0].job), list[Work]()
            with ExitStack() as stack:
                # Jobs run together up to the first that needs another pool, or has to wait for its turn.
                while waiting and len(works) < MAX_OPEN_JOBS and self._pool(waiting[0].job) is pool:
                    stop_if_signalled()
                    if not stack.enter_context(closing(waiting[0])).start(beside=works):
                        break
                    works.append(waiting.popleft())
                yield from _outcomes(pool, deque(works), len(waiting) + n_later)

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


def _outcomes(pool: Pool, works: deque[Work], n_later: int) -> Iterator[StoredRun | Exception]:
    """Simulates the started jobs, and gives each one's outcome as soon as those before it have theirs."""

    def ended() -> Iterator[StoredRun | Exception]:
        stop_if_signalled()
        while works and (outcome := works[0].outcome) is not None:
            works.popleft()
            yield outcome

    yield from ended()
    while unfinished := [work for work in works if work.outcome is None]:
        # After a worker's death the jobs that may have caused it run one at a time, so that no other fails.
        running = [work for work in unfinished if work.deaths][:1] or unfinished
        try:
            with closing(pool.run(running, n_later)) as answers:
                for work, chunk, result in answers:
                    work.take(chunk, result)
                    yield from ended()
                    if not works and any(work.planner.unanswered for work in running):
                        break  # only a failed job's chunks are left, and they may be long
        except BrokenExecutor:
            stop_if_signalled()
            for work in running:
                work.retry_after_death()
        except Exception as error:
            for work in running:
                work.end(error)
        yield from ended()
