"""Ties a process's life to that of the command which started it, and stops that command on a signal."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from .garbage import collect_garbage_rarely

_PR_SET_PDEATHSIG = 1
_received: list[int] = []


def silence_telemetry() -> None:
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")


def start_worker(driver_pid: int, from_main_thread: bool) -> None:
    """Makes this process end with the command that started it, and leave Ctrl-C to that command."""
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; the driver answers for all
    # This works even while a compiled kernel keeps Python's threads waiting, but it follows the thread that
    # started the process.
    if sys.platform == "linux" and from_main_thread:
        import ctypes

        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    exit_with(driver_pid)


def exit_with(pid: int) -> None:
    """Ends this process once `pid` has ended, by whatever signal."""
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(pid)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """Processes started in here block SIGINT from birth, and so print no traceback while still importing."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def stopping_on_signals() -> Iterator[list[int]]:
    """Makes SIGTERM act as Ctrl-C does, so that finished drops are saved. Gives the signals received."""

    def stop(number: int, _: FrameType | None) -> None:
        _received.append(number)
        raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield _received
    finally:
        _received.clear()
        for number, handler in before.items():
            signal.signal(number, handler)


def stop_if_signalled() -> None:
    """Raises `KeyboardInterrupt` again after a signal, in case an import or a plug-in swallowed the first."""
    if _received:
        raise KeyboardInterrupt
