"""What a worker does with a chunk of drops, on this machine or another."""

import os
import re
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from adma.errors import AdmaWarning, InputError

from ..common.failures import JobError, describe_exception
from ..config import Job
from ..config.plugin_files import file_sha256
from ..store.batch import DROPS_WITH_USER_RATES, Batch, to_records
from .chunks import Chunk, ChunkResult
from .drop import Outcome
from .fingerprint import (
    Fingerprint,
    adma_sha256,
    hash_values,
    input_sha256,
    library_versions,
    plugin_file_sha256,
    plugin_versions,
    side_sha256,
)
from .track import simulator_for


@dataclass(frozen=True)
class Task:
    """What a worker needs to know of a job. The hashes let it check that it has the same code and input."""

    job: Job
    fingerprint: Fingerprint


@dataclass(frozen=True)
class InputFiles:
    """The contents of a job's input files, for a worker that cannot read the command's folder."""

    channels: Any
    plugin_files: dict[str, bytes]

    @staticmethod
    def key(task: Task) -> str:
        """A key that is equal for jobs with the same input, which can therefore share one copy."""
        job, keys = task.job, task.fingerprint
        reading = job.channel.options if job.reads_channel_file else None
        return hash_values(keys.input_sha256, keys.side_sha256, reading, keys.file_sha256)

    @staticmethod
    def contents(task: Task) -> tuple[Any, Any]:
        """Reads the job's input files, and returns the arguments of the constructor."""
        files = {key: Path(path).read_bytes() for key, path in task.job.plugin_files.items()}
        channels = _file_contents(task.job)
        _check_input(task)
        return channels, files


class _LoadedJob:
    """A job's components, loaded and compiled once for all its chunks."""

    def __init__(self, task: Task, input_files: InputFiles | None) -> None:
        job = task.job
        _check_code(task)
        self._open_files = [] if input_files else [Path(path) for path in job.plugin_files.values()]
        self._stamps = self._current_stamps()
        self._n_drops_checked = 0
        if input_files is None:
            channels = _file_contents(job)
            _check_input(task)
        else:
            channels = input_files.channels
            job = job.with_files({key: _local_copy(task, key, input_files) for key in job.plugin_files})
        self.simulator = simulator_for(job, channels)
        self.simulator.warm_up()
        self.thread_pools = ThreadpoolController()  # only now is every BLAS loaded

    def checked_for_state(self, job: Job, n_users: int, drops: Sequence[int], first: Outcome) -> Outcome:
        """Computes a chunk's `first` drop again, and warns if a plug-in's state makes the result differ.

        A process does this for its first chunk of a job. If that chunk had only one drop, it checks the next
        chunk too, since state may show only after another drop. If both results agree, the repeat is
        returned, because its timings leave out whatever the plug-in loads on its first call.
        """
        if not job.all_plugins or self._n_drops_checked >= 2:
            return first
        self._n_drops_checked += len(drops)
        with _as_job_error(f"when drop {drops[0]} of {n_users} users was repeated"):
            again = self.simulator.outcome(n_users, drops[0])
        if (culprit := first.what_differs(again)) is None:
            return again
        self._n_drops_checked = 2
        names = ", ".join(f"{place.partition('.')[0]} {own.name!r}" for place, own in job.all_plugins.items())
        warnings.warn(
            f"a repeated drop gave {culprit}, so the results depend on the order of the drops and on the "
            f"number of workers. A plug-in ({names}) keeps state between drops, or has random numbers of "
            "its own. Keep nothing from one call to the next, and draw from `rng`.",
            AdmaWarning,
            stacklevel=2,
        )
        return first

    def check_open_files(self, task: Task) -> None:
        """Checks that the plug-ins' files still match their hashes, since any drop may read them."""
        if (stamps := self._current_stamps()) != self._stamps:
            _check_input(task)
            self._stamps = stamps

    def _current_stamps(self) -> list[tuple[int, ...]]:
        # On Windows st_ctime is the time of creation.
        return [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, self._open_files)]


# BLAS threads and warning filters belong to the process, so a Dask worker's threads must take turns.
_ONE_AT_A_TIME = threading.RLock()
_latest: dict[str, _LoadedJob] = {}
_copies: dict[str, tempfile.TemporaryDirectory[str]] = {}  # by a file's hash; removed when the process ends


def _local_copy(task: Task, key: str, input_files: InputFiles) -> str:
    """A path at which this worker can read a plug-in's file: its own copy if identical, or a new one."""
    path, digest = task.job.plugin_files[key], task.fingerprint.file_sha256[key]
    if os.path.isfile(path) and file_sha256(path) == digest:
        return path
    if digest not in _copies:
        _copies[digest] = tempfile.TemporaryDirectory(prefix="adma-")
    copy = Path(_copies[digest].name, Path(path).name)
    copy.write_bytes(input_files.plugin_files[key])
    return str(copy)


def prepare(task: Task, input_files: InputFiles | None = None) -> _LoadedJob:
    """The job's components. A process builds them once, and keeps them until it turns to another job."""
    key = task.fingerprint.drops_key
    with _ONE_AT_A_TIME:
        if key not in _latest:
            _latest.clear()  # a channel file can take gigabytes
            with _as_job_error("while loading"), threadpool_limits(1):
                _latest[key] = _LoadedJob(task, input_files)
        return _latest[key]


def simulate_chunk(task: Task, chunk: Chunk, input_files: InputFiles | None = None) -> ChunkResult:
    records, user_rates = list[dict[str, float]](), []
    crowding = None
    with _ONE_AT_A_TIME, _collecting_warnings() as raised:
        prepared = prepare(task, input_files)
        started = time.perf_counter()
        with prepared.thread_pools.limit(limits=1):  # threaded BLAS sums in another order
            for index in chunk.drops:
                with _as_job_error(f"in drop {index} of {chunk.n_users} users"):
                    outcome = prepared.simulator.outcome(chunk.n_users, index)
                if not records:
                    first = outcome
                records.append(outcome.record)
                crowding = crowding or outcome.crowding
                if index < DROPS_WITH_USER_RATES:
                    user_rates.append(outcome.rates)
            seconds = time.perf_counter() - started
            records[0] = prepared.checked_for_state(task.job, chunk.n_users, chunk.drops, first).record
        prepared.check_open_files(task)
    batch = Batch(chunk.n_users, to_records(records), np.reshape(user_rates, (-1, chunk.n_users)))
    return ChunkResult(batch, seconds, raised, crowding)


def try_chunk(
    number: int, task: Task, chunk: Chunk, folder: str | None = None
) -> tuple[int, Chunk, ChunkResult | Exception]:
    """Simulates a chunk of job `number`. An error is returned, since raising it would stop every job."""
    try:
        if folder is not None:
            os.chdir(folder)  # a kept worker may have been started in another
        return number, chunk, simulate_chunk(task, chunk)
    except Exception as error:
        return number, chunk, error


def _file_contents(job: Job) -> Any:
    return job.builtin_channel().contents() if job.reads_channel_file else None


def _check_code(task: Task) -> None:
    keys = task.fingerprint
    found = adma_sha256(task.job), *plugin_versions(task.job, keys.file_sha256)
    if found != (keys.adma_sha256, keys.plugin_sha256, keys.metric_sha256):
        versions = ", ".join(f"{name} {version}" for name, version in library_versions(task.job).items())
        raise JobError(
            f"a worker has other code than this command (it has {versions}). If the code changed after the "
            "command started, repeat the command; on a cluster, install the same adma and libraries "
            "everywhere and restart the workers."
        )


def _check_input(task: Task) -> None:
    job, keys = task.job, task.fingerprint
    changed = [key for key, digest in plugin_file_sha256(job).items() if digest != keys.file_sha256[key]]
    declared = [f"{place}.{key}" for place, own in job.all_plugins.items() for key in own.input_files]
    found = input_sha256(job, keys.file_sha256), side_sha256(job)
    if found != (keys.input_sha256, keys.side_sha256) or set(changed) & set(declared):
        raise JobError("an input file changed while the job was running. Repeat the command.")
    for key in changed:  # it may be a log that the plug-in itself writes
        warnings.warn(
            f"{key}: {job.plugin_files[key]} changed while the job was running. If the plug-in reads that "
            "file, these results may mix its versions, so repeat the command.",
            AdmaWarning,
            stacklevel=2,
        )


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
