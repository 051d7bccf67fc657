"""Runs chunks on an existing Dask cluster, with a limit on every wait. joblib's Dask backend can hang."""

import itertools
import logging
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Awaitable, Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from adma.errors import AdmaWarning, InputError

from ..common.failures import JobError
from .active_job import ActiveJob
from .chunks import Chunk, ChunkResult
from .pool import BackendLost, ChunkOutcome
from .worker import InputFiles, Task, simulate_chunk

POLL_SECONDS = 1.0
# An adaptive cluster asks for a worker for each 5 s of work in sight, so it grows only behind a long queue.
CHUNKS_PER_WORKER = 20


class DaskPool:
    """Connects when the first chunk comes, so that finished runs need no cluster."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self._address, self._timeout_s = address, timeout_s
        self._client: Any = None
        self._lost: BackendLost | None = None
        self._priorities = itertools.count(0, -1)  # in order, so that a worker prepares each job once
        self._sent_files: dict[str, Any] = {}
        self._has_warned = False
        self._cleanup = ExitStack()

    def run(self, active_jobs: Sequence[ActiveJob], n_later: int) -> Generator[ChunkOutcome, None, None]:
        try:
            if self._lost is None:
                self._client = self._client or self._connect()
                yield from self._run(active_jobs)
        except BackendLost as error:
            self._lost = error
        except (OSError, CancelledError):
            self._lost = BackendLost(
                f"lost the Dask scheduler at {self._address}. Repeat the command once it is back."
            )
        if self._lost:  # so the jobs still to come fail at once
            raise self._lost

    def close(self) -> None:
        with self._cleanup, suppress(OSError, CancelledError):
            if self._client is not None:
                self._client.close(timeout=2)

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise BackendLost(
                "backend=dask needs an extra. Install it with: pip install 'adma[dask]'."
            ) from None

        for name in ("distributed", "distributed.client"):  # they log a traceback for each error raised here
            logger = logging.getLogger(name)
            self._cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        self._cleanup.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            return Client(self._address, timeout=self._timeout_s, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise BackendLost(
                f"backend.address: cannot reach a Dask scheduler at {self._address} ({error}). Check that "
                "it runs."
            ) from None

    def _run(self, active_jobs: Sequence[ActiveJob]) -> Generator[ChunkOutcome, None, None]:
        running: dict[Any, tuple[ActiveJob, Chunk]] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._had_workers_at = time.monotonic()
        self._count_workers()
        try:
            while any(active.outcome is None for active in active_jobs):
                if time.monotonic() - self._counted_at > POLL_SECONDS:
                    self._count_workers()
                for active in active_jobs:
                    while len(running) < CHUNKS_PER_WORKER * self._n_workers and (
                        chunk := active.next_chunk(self._n_workers)
                    ):
                        try:
                            input_files = self._input_future(active.task)
                        except (JobError, InputError, FileNotFoundError, PermissionError) as error:
                            yield active, chunk, error
                            break
                        future = self._submit(simulate_chunk, (active.task, chunk), input_files)
                        running[future] = active, chunk
                        future.add_done_callback(done.put)
                ended = []
                with suppress(queue.Empty):  # Dask itself redoes the chunks of a lost worker
                    ended.append(done.get(timeout=POLL_SECONDS))
                    while True:
                        ended.append(done.get_nowait())
                for future, result in zip(ended, self._results(ended, len(active_jobs) == 1), strict=True):
                    yield *running.pop(future), result
        finally:
            with suppress(OSError, CancelledError):
                self._ask(lambda: self._client.cancel(list(running)))

    def _count_workers(self) -> None:
        """Counts at least one, since an adaptive cluster starts no worker before it is sent chunks."""
        threads = self._ask(self._client.nthreads)
        self._n_workers, self._counted_at = max(len(threads), 1), time.monotonic()
        if threads:
            self._had_workers_at = self._counted_at
        elif self._counted_at - self._had_workers_at > self._timeout_s:
            raise BackendLost(
                f"the Dask cluster has had no worker for {self._timeout_s:g} s. Start some, or raise "
                "backend.timeout_s."
            )
        if max(threads.values(), default=1) > 1 and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                "a Dask worker runs one drop at a time. Start a process per core: --nworkers N --nthreads 1.",
                AdmaWarning,
                stacklevel=2,
            )

    def _input_future(self, task: Task) -> list[Any]:
        """A list with the future of the job's input files, if it has any. Dask copies it to the workers."""
        if task.fingerprint.input_sha256 is None and not task.fingerprint.file_sha256:
            return []
        key = InputFiles.key(task)
        if key not in self._sent_files or self._sent_files[key].status == "error":
            # Only the latest is kept, since a channel file can take gigabytes.
            self._sent_files = {key: self._submit(InputFiles, InputFiles.contents(task), [])}
        return [self._sent_files[key]]

    def _submit(self, function: Callable[..., Any], arguments: tuple, futures: list[Any]) -> Any:
        """Has a worker call `function` with the arguments, followed by the results of the futures."""

        def call(payload: bytes, *results: Any) -> Any:
            """Sent by value, so the scheduler needs no adma, and a worker can say that it has none."""
            from distributed import get_worker

            hint = "it has other code or no adma. Install the same adma on every worker. "
            try:
                function, arguments = pickle.loads(payload)
                hint = ""
                return function(*arguments, *results)
            except Exception as error:
                raise RuntimeError(f"Dask worker {get_worker().address}: {hint}{error}") from None

        if self._client.status != "running":
            raise ConnectionError
        payload, key = pickle.dumps((function, arguments)), f"{function.__name__}-{uuid.uuid4().hex}"
        return self._client.submit(call, payload, *futures, key=key, priority=next(self._priorities))

    def _results(self, futures: list[Any], is_only_job: bool) -> list[ChunkResult | Exception]:
        from distributed import KilledWorker

        sound = {future.key: future for future in futures if future.status != "error"}
        try:
            results = self._ask(lambda: self._client.gather(sound)) if sound else {}
        except (TimeoutError, KilledWorker):  # a result went with its worker
            raise BrokenExecutor from None
        for future in futures:
            if future.key not in sound:
                error = self._ask(future.exception)
                if isinstance(error, KilledWorker):
                    if not is_only_job:  # Dask blames all the chunks that a dead worker held
                        raise BrokenExecutor
                    error = "the same drops killed several Dask workers. Their logs will show why."
                results[future.key] = JobError(str(error))
        return [results[future.key] for future in futures]

    def _ask(self, request: Callable[[], Awaitable[Any]]) -> Any:
        """The result of a call of the client. Raises `TimeoutError` if it takes longer than `timeout_s`."""

        async def ask() -> Any:
            return await request()  # within its own event loop, the client's methods are coroutines

        if self._client.status != "running":
            raise ConnectionError
        return self._client.sync(ask, callback_timeout=self._timeout_s)
