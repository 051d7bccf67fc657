"""What a worker does with a chunk of drops, on this machine or another."""

import os
import re
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from adma.errors import InputError

from ..common.failures import JobError, describe_exception
from ..config import Job
from ..store.batch import DROPS_WITH_USER_RATES, Batch, to_records
from .chunks import Chunk, ChunkResult
from .drop import DropSimulator
from .fingerprint import (
    Fingerprint,
    code_sha256,
    hash_values,
    input_sha256,
    library_versions,
    plugin_input_files,
)


@dataclass(frozen=True)
class Task:
    job: Job
    fingerprint: Fingerprint


@dataclass(frozen=True)
class Shipment:
    """A job's input, for a worker that does not share the driver's folder."""

    channels: Any
    plugin_files: dict[tuple[str, str], tuple[str, bytes]]

    @staticmethod
    def key(task: Task) -> str:
        """Equal for the jobs that one shipment serves."""
        job = task.job
        reading = job.channel.options if job.reads_channel_file else None
        return hash_values(task.fingerprint.input_sha256, reading, list(plugin_input_files(job)))

    @staticmethod
    def contents(task: Task) -> tuple[Any, Any]:
        """Reads the job's input, and gives the fields of its shipment."""
        files = {key: (path.name, path.read_bytes()) for key, path in plugin_input_files(task.job).items()}
        channels = _file_contents(task.job)
        _check_input(task)
        return channels, files


class _Prepared:
    """A job's components, loaded and compiled once for all its chunks."""

    def __init__(self, task: Task, shipment: Shipment | None) -> None:
        job = task.job
        _check_code(task)
        self._open_files = [] if shipment else list(plugin_input_files(job).values())
        self._stamps = self._current_stamps()
        if shipment is None:
            channels = _file_contents(job)
            _check_input(task)
        else:
            channels = shipment.channels
            self._folders = []  # each is removed with this object
            for (group, option), (name, content) in shipment.plugin_files.items():
                self._folders.append(tempfile.TemporaryDirectory(prefix="adma-"))
                copy, own = Path(self._folders[-1].name, name), job.plugins[group]
                copy.write_bytes(content)
                job = replace(job, **{group: replace(own, options={**own.options, option: str(copy)})})  # type: ignore[arg-type]
        self.simulator = DropSimulator(job, channels)
        self.simulator.warm_up()
        self.thread_pools = ThreadpoolController()  # only now is every BLAS loaded

    def check_open_files(self, task: Task) -> None:
        """A plug-in may read its files in any drop, and an edit must not pass for what was hashed."""
        if (stamps := self._current_stamps()) != self._stamps:
            _check_input(task)
            self._stamps = stamps

    def _current_stamps(self) -> list[tuple[int, ...]]:
        # On Windows st_ctime is the time of creation.
        return [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, self._open_files)]


# BLAS threads and warning filters belong to the process, so a Dask worker's threads must take turns.
_ONE_AT_A_TIME = threading.RLock()
_latest: dict[str, _Prepared] = {}


def prepare(task: Task, shipment: Shipment | None = None) -> _Prepared:
    """The job's components. A process builds them once, and keeps them until it turns to another job."""
    key = task.fingerprint.drops_key
    with _ONE_AT_A_TIME:
        if key not in _latest:
            _latest.clear()  # a channel file can take gigabytes
            with _as_job_error("while loading"), threadpool_limits(1):
                _latest[key] = _Prepared(task, shipment)
        return _latest[key]


def simulate_chunk(task: Task, chunk: Chunk, shipment: Shipment | None = None) -> ChunkResult:
    records, user_rates = [], []
    with _ONE_AT_A_TIME, _collecting_warnings() as raised:
        prepared = prepare(task, shipment)
        started = time.perf_counter()
        with prepared.thread_pools.limit(limits=1):  # threaded BLAS sums in another order
            for index in chunk.drops:
                with _as_job_error(f"in drop {index} of {chunk.n_users} users"):
                    record, rates = prepared.simulator.simulate(chunk.n_users, index)
                records.append(record)
                if index < DROPS_WITH_USER_RATES:
                    user_rates.append(rates)
        prepared.check_open_files(task)
    batch = Batch(chunk.n_users, to_records(records), np.reshape(user_rates, (-1, chunk.n_users)))
    return ChunkResult(batch, time.perf_counter() - started, raised)


def answer_chunk(
    number: int, task: Task, chunk: Chunk, folder: str | None = None
) -> tuple[int, Chunk, ChunkResult | Exception]:
    """Simulates a chunk of job `number`. A failure is returned, since joblib would stop all jobs for it."""
    try:
        if folder is not None:
            os.chdir(folder)  # a kept worker may have been started in another
        return number, chunk, simulate_chunk(task, chunk)
    except Exception as error:
        return number, chunk, error


def _file_contents(job: Job) -> Any:
    return job.builtin_channel().contents() if job.reads_channel_file else None


def _check_code(task: Task) -> None:
    if code_sha256(task.job) != task.fingerprint.code_sha256:
        versions = ", ".join(f"{name} {version}" for name, version in library_versions(task.job).items())
        raise JobError(
            f"a worker has other code than this command (it has {versions}). If the code changed after the "
            "command started, repeat the command; on a cluster, install the same adma and libraries "
            "everywhere and restart the workers."
        )


def _check_input(task: Task) -> None:
    if input_sha256(task.job) != task.fingerprint.input_sha256:
        raise JobError("an input file changed while the job was running. Repeat the command.")


@contextmanager
def _as_job_error(place: str) -> Iterator[None]:
    """Turns whatever a plug-in raises into text, which any process can unpickle."""
    try:
        yield
    except JobError:
        raise
    except InputError as error:
        raise JobError(f"{place}: {error}") from None
    except (Exception, SystemExit) as error:
        raise JobError(f"{place}: {describe_exception(error)}") from None


@contextmanager
def _collecting_warnings() -> Iterator[dict[str, str]]:
    """The first warning of each kind. Those that differ only in their numbers are of one kind."""
    raised: dict[str, str] = {}

    def collect(message: Warning | str, *_: Any, **__: Any) -> None:
        raised.setdefault(re.sub(r"[-+]?\d[\d.,]*(?: ?(?:\.\.\.|…))?|\s", "", str(message)), str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = collect
        yield raised
