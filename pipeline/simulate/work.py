"""One job's way to its finished run folder, doing only the work that is not yet on disk."""

import re
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..config import Job
from ..config.describe import Origin, run_name
from ..store import DamagedRun, StoredRun, open_run, write_run
from ..store.batch import merge_batches
from ..store.cache import DropCache
from ..store.layout import CACHE_FOLDER
from .chunks import ChunkPlanner, ChunkResult
from .fingerprint import Fingerprint, fingerprint, hash_values
from .ledger import Ledger
from .progress import Progress, notify
from .provenance import Command, start_provenance, timestamp
from .worker import Task


@dataclass(frozen=True)
class Order:
    """A job, how it was asked for, and further fields for its provenance."""

    job: Job
    origin: Origin = field(default_factory=Origin)
    notes: dict[str, Any] = field(default_factory=dict)


class Work:
    """`outcome` is None until the job has ended. `deaths` counts the workers lost since its last result."""

    def __init__(self, order: Order, command: Command, progress: Progress) -> None:
        self.job = order.job
        self.outcome: StoredRun | Exception | None = None
        self.deaths = 0
        self._order, self._command, self._progress = order, command, progress
        self._cache_root = outputs_folder(self.job) / CACHE_FOLDER
        self._ledger: Ledger | None = None
        self._lock: Any = None

    @cached_property
    def task(self) -> Task:
        return Task(self.job, fingerprint(self.job))

    @cached_property
    def name(self) -> str:
        return run_name(self.job)

    def shares_drops_with(self, other: "Work") -> bool:
        same_key = self.task.fingerprint.drops_key == other.task.fingerprint.drops_key
        return same_key and not set(self.job.sweep.n_users).isdisjoint(other.job.sweep.n_users)

    def claim(self, may_wait: bool) -> bool:
        """Keeps other commands off this run. The system frees the lock when its holder ends, by any means."""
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

    def start(self) -> None:
        job, keys = self.job, self.task.fingerprint
        n_drops = len(job.sweep.n_users) * job.sweep.drops
        if job.reads_channel_file:
            self._progress.say_once(job.builtin_channel().describe())
        if (finished := self._finished_run()) and not job.force:
            self._progress.found_finished(self.name, n_drops)
            return self.end(finished)
        self._provenance = start_provenance(job, keys, self._order.origin, self._command) | self._order.notes
        self._shared = DropCache(self._cache_root / "drops", keys.drops_key)
        # A forced run starts from an empty cache of its own, so that it too can be resumed.
        self._own = DropCache(self._cache_root / "forced", keys.run_key) if job.force else self._shared
        self._ledger = Ledger(self._own, job.sweep.n_users)
        self.planner = ChunkPlanner(self._ledger.missing(job.sweep.drops))
        self._progress.started(self.name, n_drops - self.planner.drops_left(), n_drops)
        self._store_if_done(self._ledger)

    def take(self, result: ChunkResult) -> None:
        assert self._ledger
        self.deaths = 0
        self.planner.record(result)
        self._ledger.add(result.batch)
        self._progress.advance(len(result.batch.records), result.warnings)
        self._store_if_done(self._ledger)

    def end(self, outcome: StoredRun | Exception) -> None:
        self.outcome = outcome
        self.close()

    def close(self) -> None:
        """Saves the drops of an unfinished job, and lets other commands at its run."""
        ledger, self._ledger = self._ledger, None
        try:
            if ledger:
                with suppress(OSError):  # what stopped the job is the error to report
                    ledger.save()
        finally:
            if self._lock:
                self._lock.release()

    def _finished_run(self) -> StoredRun | None:
        folder = run_folder(self.job, self.task.fingerprint)
        try:
            return open_run(folder) if folder.exists() else None
        except DamagedRun:
            notify(f"{folder} is damaged, and is made again")
            return None

    def _store_if_done(self, ledger: Ledger) -> None:
        if self.planner.drops_left():
            return
        from ..store.tables import run_tables  # workers must not import pandas

        job, batches, is_forced = self.job, ledger.batches(), self._own is not self._shared
        for batch in batches:
            older = [self._shared.load(batch.n_users)] if is_forced else []
            self._shared.replace_pieces(merge_batches(batch.n_users, [batch, *older]) if older else batch)
        if not is_forced:
            self._ledger = None  # the cache has it all
        tables = run_tables(job, [batch.below(job.sweep.drops) for batch in batches])
        provenance = self._provenance | {"created_at": timestamp()}
        run = write_run(run_folder(job, self.task.fingerprint), job.config, provenance, **tables)
        self._ledger = None
        if is_forced:
            shutil.rmtree(self._own.folder, ignore_errors=True)
        self.end(run)


def outputs_folder(job: Job) -> Path:
    return Path(job.output_dir).expanduser()


def run_folder(job: Job, keys: Fingerprint) -> Path:
    root = Path(job.run_root).expanduser() if job.run_root else outputs_folder(job) / "runs"
    words = f"{job.grouper.name}-{job.precoder.name}-{job.power}-G{job.n_groups}"
    slug = re.sub(r"[^A-Za-z0-9_-]+", "_", words)[:80]
    return root / f"{slug}-{hash_values(keys.run_key, job.experiment_name)[:12]}"
