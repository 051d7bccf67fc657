"""Takes one job from its start to its stored run, and computes only the drops that are not yet on disk."""

import errno
import os
import re
import shutil
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..common.failures import JobError
from ..config import Job
from ..config.describe import Origin, run_name
from ..config.validate import expected_crowding, repeated_channel
from ..store import DamagedRun, StoredRun, open_run, write_run
from ..store.batch import Batch, merge_batches, missing_drops
from ..store.cache import DropCache
from ..store.layout import CACHE_FOLDER
from .chunks import Chunk, ChunkPlanner, ChunkResult
from .fingerprint import Fingerprint, fingerprint, hash_values
from .progress import Progress, notify
from .provenance import Command, start_provenance, timestamp
from .worker import Task

SAVE_SECONDS = 1.0  # drops reach the cache together, so that its files stay few
MAX_DEATHS_IN_A_ROW = 3


@dataclass(frozen=True)
class JobRequest:
    """A job to run, with how the user asked for it. `notes` are extra fields for its provenance."""

    job: Job
    origin: Origin = field(default_factory=Origin)
    notes: dict[str, Any] = field(default_factory=dict)


class ActiveJob:
    """A job in progress. An error in it becomes its `outcome`, and so affects no other job.

    Attributes:
        outcome: the stored run or the failure, or None until the job has ended.
        deaths: how many times a worker has died since the job's last finished chunk.
    """

    def __init__(self, request: JobRequest, command: Command, progress: Progress) -> None:
        self.job, self.name = request.job, run_name(request.job)
        self.outcome: StoredRun | Exception | None = None
        self.deaths = 0
        self._request, self._command, self._progress = request, command, progress
        self._cache_root = outputs_folder(self.job) / CACHE_FOLDER
        self._unsaved: dict[int, list[Batch]] = defaultdict(list)
        self._saved_at = 0.0
        self._is_crowded = False
        self._lock: Any = None

    @cached_property
    def task(self) -> Task:
        return Task(self.job, fingerprint(self.job))

    def start(self, beside: Sequence["ActiveJob"]) -> bool:
        """Finds the drops left to compute. Returns False if the job must wait for the jobs `beside` it."""
        try:
            if any(other.outcome is None and self._shares_drops_with(other) for other in beside):
                return False
            if not self._take_lock(may_wait=not beside):  # waiting for a lock while holding others could hang
                return False
            self._plan()
        except Exception as error:
            self.end(error)
        return True

    def next_chunk(self, n_workers: int, lightest_first: bool = False) -> Chunk | None:
        self._saved_at = self._saved_at or time.monotonic()
        return self.planner.next_chunk(n_workers, lightest_first) if self.outcome is None else None

    def take(self, chunk: Chunk, result: ChunkResult | Exception) -> None:
        """Records a chunk's result, and stores the run if that was its last chunk."""
        self.planner.in_progress.discard(chunk)
        if isinstance(result, Exception):
            self.end(result)
        elif self.outcome is None:
            self.deaths = 0
            self.planner.record(chunk, result.seconds)
            self._unsaved[chunk.n_users].append(result.batch)
            try:
                self._progress.advance(len(chunk.drops), result.warnings)
                self._warn_of_crowding(result.crowding)
                if not self.planner.n_left:
                    self.end(self._store())
                elif time.monotonic() - self._saved_at > SAVE_SECONDS:
                    self._save()
            except Exception as error:
                self.end(error)

    def retry_after_death(self) -> None:
        """Queues the chunks again that a dead worker may have held. After repeated deaths, the job fails."""
        if self.outcome is not None or not self.planner.in_progress:
            return
        self.planner.retry_in_progress()
        self.deaths += 1
        if self.deaths < MAX_DEATHS_IN_A_ROW:
            notify(f"{self.name}: a worker died; its drops are computed again")
        else:
            mend = "Lower n_jobs, or look for the crash with n_jobs=1."
            self.end(JobError(f"its workers keep dying, from a crash or a lack of memory. {mend}"))

    def end(self, outcome: StoredRun | Exception) -> None:
        """Ends the job with this outcome, unless it has ended already."""
        if self.outcome is None:
            self.outcome = outcome
            self.close()

    def close(self) -> None:
        """Saves the drops of an unfinished job, and frees its run for other commands."""
        try:
            with suppress(OSError):  # what stopped the job is the error to report
                self._save()
        finally:
            if self._lock:
                self._lock.release()

    def _shares_drops_with(self, other: "ActiveJob") -> bool:
        same_key = self.task.fingerprint.drops_key == other.task.fingerprint.drops_key
        return same_key and not set(self.job.sweep.n_users).isdisjoint(other.job.sweep.n_users)

    def _take_lock(self, may_wait: bool) -> bool:
        """Locks the run against other commands. The system frees the lock even if this process is killed."""
        from filelock import FileLock, Timeout

        path = self._cache_root / "locks" / f"{self.task.fingerprint.run_key[:32]}.lock"
        path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(path)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            if may_wait:
                notify(f"{self.name}: waiting for another command that is computing the same run")
                self._lock.acquire()
        return self._lock.is_locked

    def _finished_run(self) -> StoredRun | None:
        folder = run_folder(self.job, self.task.fingerprint)
        try:
            return open_run(folder) if folder.exists() and not self.job.force else None
        except DamagedRun:
            notify(f"{folder} is damaged, and is made again")
            return None

    def _plan(self) -> None:
        job, keys = self.job, self.task.fingerprint
        n_drops = len(job.sweep.n_users) * job.sweep.drops
        if job.reads_channel_file:
            self._progress.say_once(job.builtin_channel().describe())
            if note := repeated_channel(job):
                self._progress.say_once(f"warning: {note}")
        self._warn_of_crowding(expected_crowding(job))
        if finished := self._finished_run():
            self._progress.found_finished(self.name, n_drops)
            return self.end(finished)
        home = next(folder for folder in run_folder(job, keys).absolute().parents if folder.exists())
        if not os.access(home, os.W_OK):  # said now, and not after hours of drops
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(home))
        self._provenance = (
            start_provenance(job, keys, self._request.origin, self._command) | self._request.notes
        )
        self._shared = DropCache(self._cache_root / "drops", keys.drops_key)
        # A forced run starts from an empty cache of its own, so that it too can be resumed.
        self._own = DropCache(self._cache_root / "forced", keys.run_key) if job.force else self._shared
        missing = {load: missing_drops(self._own.load(load), job.sweep.drops) for load in job.sweep.n_users}
        self.planner = ChunkPlanner(missing)
        self._progress.started(self.name, n_drops - self.planner.n_left, n_drops)
        if not self.planner.n_left:
            self.end(self._store())

    def _warn_of_crowding(self, crowding: str | None) -> None:
        if crowding and not self._is_crowded:
            self._is_crowded = True
            self._progress.say_once(f"warning: {crowding}")

    def _save(self) -> None:
        for n_users in list(self._unsaved):
            self._own.add(merge_batches(self._unsaved[n_users]))
            del self._unsaved[n_users]
        self._saved_at = time.monotonic()

    def _store(self) -> StoredRun:
        """Merges the job's drops into one piece of the cache for each number of users, and writes the run."""
        from ..store.tables import run_tables  # workers import this module, and must not import pandas

        job, batches = self.job, []
        for n_users in job.sweep.n_users:
            pieces = self._unsaved.get(n_users, []) + self._own.load(n_users)
            if len(missing_drops(pieces, job.sweep.drops)):
                raise JobError(f"drops vanished from {self._own.folder} during the run. Repeat the command.")
            whole = merge_batches(pieces + (self._shared.load(n_users) if job.force else []))
            self._shared.replace_pieces(whole)
            batches.append(whole.below(job.sweep.drops))
        provenance, tables = self._provenance | {"created_at": timestamp()}, run_tables(job, batches)
        run = write_run(run_folder(job, self.task.fingerprint), job.config, provenance, **tables)
        self._unsaved.clear()
        if job.force:
            shutil.rmtree(self._own.folder, ignore_errors=True)
        return run


def outputs_folder(job: Job) -> Path:
    return Path(job.output_dir).expanduser()


def run_folder(job: Job, keys: Fingerprint) -> Path:
    root = Path(job.run_root).expanduser() if job.run_root else outputs_folder(job) / "runs"
    words = "-".join(
        [job.grouper.name, job.precoder.name, job.power, *(x.replace("=", "") for x in job.frame_words)]
    )
    slug = re.sub(r"[^A-Za-z0-9_-]+", "_", words)[:80]
    return root / f"{slug}-{hash_values(keys.run_key, job.experiment_name)[:12]}"
