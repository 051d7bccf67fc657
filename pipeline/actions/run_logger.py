"""Logs a command's runs to MLflow, in a second process where one can be started safely.

Importing MLflow and opening a store take longer than a small run does, so that process does both while this
one simulates. A thread would not do: it would hold Python's lock, and so lengthen the drops' measured times.
"""

import io
import logging
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import psutil

from ..common.lifetime import start_worker

if TYPE_CHECKING:
    from ..store import StoredRun

STOP_SECONDS = 3

Report = tuple[bool, str]  # whether the store has the run, and what to tell the user


class RunLogger:
    """Logs the runs of one command. As a context manager, it waits on exit until every run is logged.

    After Ctrl-C it does not wait, and the next command logs the rest. Create it before the command's slow
    imports, so that the logging process imports MLflow in the meantime.

    Attributes:
        brief: whether to print one line for all runs, in place of a line for each.
    """

    _is_first = True  # only the first call gets a process: later ones are quicker if they import MLflow here

    def __init__(self, overrides: Sequence[str] = ()) -> None:
        self.brief = False
        self._configs: list[dict[str, Any]] = []
        self._pending: deque[tuple[Future[Report], tuple[Any, ...]]] = deque()
        self._n_runs = self._n_unlogged = 0
        self._executor: ProcessPoolExecutor | None = None
        is_first, RunLogger._is_first = RunLogger._is_first, False
        if is_first and "n_jobs=1" not in overrides and (method := _start_method()):
            others = set(multiprocessing.active_children())
            with suppress(OSError, NotImplementedError):  # no semaphores, or no memory for a process
                context = multiprocessing.get_context(method)
                executor = ProcessPoolExecutor(1, context, start_worker, (os.getpid(), True))
                self._prepared = executor.submit(_prepare, None)
                self._executor, self._processes = executor, set(multiprocessing.active_children()) - others

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is not KeyboardInterrupt:  # a closed pipe must not keep a run out of MLflow
                self.finish()
        finally:
            self._stop()

    def expect(self, outputs: Path, configs: list[dict[str, Any]]) -> None:
        """Announces jobs of the command, so that each run can be named by how it differs from the others."""
        from ..tracking import publish
        from ..tracking.run_names import RunNamer

        if not self._configs:
            publish.forget_stores()
            if self._executor:
                with suppress(BrokenExecutor):
                    self._prepared = self._executor.submit(_prepare, outputs)
        self._configs += configs
        self._namer = RunNamer(self._configs)

    def log(self, run: "StoredRun", outputs: Path, force: bool) -> None:
        """Hands the run to the logging process, or logs it here if there is no such process."""
        from ..store import DamagedRun
        from ..tracking.address import configured_address
        from ..tracking.logged_ids import logged_id
        from ..tracking.record import make_record

        self._n_runs += 1
        arguments: tuple[Any, ...] = (run, outputs, force, self._namer, self.brief)
        if self._executor and (force or not logged_id(run, outputs)):
            if not self.brief:  # with few jobs this process is done first, so it draws the run's figure
                with suppress(OSError, DamagedRun):
                    arguments += (make_record(run, configured_address(outputs), self._namer, force),)
            with suppress(BrokenExecutor):
                self._pending.append((self._executor.submit(_log_until_stopped, *arguments), arguments))
                return self._collect(wait=False)
        self._count(*_log(*arguments))

    def is_busy(self) -> bool:
        """Whether the logging process needs a core now."""
        is_preparing = self._executor is not None and not self._prepared.done()
        return is_preparing or any(not future.done() for future, _ in self._pending.copy())

    def finish(self) -> None:
        """Waits until every run is logged, and in brief mode prints how many were."""
        self._collect(wait=True)
        if self.brief and self._n_unlogged:
            count = f"{self._n_unlogged} of {self._n_runs} runs"
            _say(f"adma: warning: {count} are safe on disk but not in MLflow; `adma sync` will log them.\n")
        elif self.brief and self._n_runs:
            _say(f"adma: {self._n_runs} runs are in MLflow; `adma ui` compares them\n")
        self._n_runs = self._n_unlogged = 0

    def _collect(self, wait: bool) -> None:
        """Prints the logging process's messages in order. If that process died, logs its runs here."""
        while self._pending and (wait or self._pending[0][0].done()):
            future, arguments = self._pending[0]
            self._count(*(_log(*arguments) if future.exception() else future.result()))
            self._pending.popleft()

    def _count(self, is_logged: bool, message: str) -> None:
        self._n_unlogged += not is_logged
        _say(message)

    def _stop(self) -> None:
        """Ends the logging process at once. It may still be importing MLflow, which is no longer needed."""
        if self._executor:
            for process in self._processes:
                if self._pending:
                    process.terminate()
                    process.join(STOP_SECONDS)
                process.kill()
            self._executor.shutdown()


def _start_method() -> str | None:
    """How to start the logging process, or None to log in this one.

    Forking is safe only without threads. Spawning runs the main script again, which is safe for the `adma`
    command, but not for a user's script without a `__main__` guard.
    """
    if "mlflow" in sys.modules or multiprocessing.parent_process():
        return None
    if sys.platform == "linux" and psutil.Process().num_threads() == 1:
        return "fork"
    return "spawn" if Path(sys.argv[0]).stem == "adma" else None


def _prepare(outputs: Path | None) -> None:
    """Imports MLflow and opens the store in the logging process, before the first run arrives."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a forked process has the command's handler
    logging.disable()  # the command reports what went wrong
    # This process ends with the command, so it may keep its connections to the database open.
    os.environ.setdefault("MLFLOW_SQLALCHEMYSTORE_POOLCLASS", "QueuePool")
    from ..tracking.publish import prepare_logging

    prepare_logging(outputs)


def _log(*arguments: Any) -> Report:
    from .. import tracking

    with redirect_stderr(io.StringIO()) as said:
        return tracking.log_run(*arguments), said.getvalue()


def _log_until_stopped(*arguments: Any) -> Report:
    """In the logging process, SIGTERM withdraws a half-logged run before it ends the process."""
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        return _log(*arguments)
    except KeyboardInterrupt:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _say(text: str) -> None:
    from ..simulate.progress import above_the_bar

    if text:
        with above_the_bar():
            sys.stderr.write(text)
