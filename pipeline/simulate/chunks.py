"""Cuts a job's missing drops into chunks of about equal time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..store.batch import Batch

CHUNK_SECONDS = 0.5  # long beside the cost of sending a chunk, short beside what an interruption may lose


@dataclass(frozen=True)
class Chunk:
    """Some drops of one job, all with the same number of users, that one worker computes in one call."""

    n_users: int
    drops: tuple[int, ...]


@dataclass(frozen=True)
class ChunkResult:
    """A chunk's drops, the time that they took, and the first warning of each kind that they raised."""

    batch: Batch
    seconds: float
    warnings: dict[str, str]
    crowding: str | None = None  # the note that some group was too large for the precoder


class ChunkPlanner:
    """Hands out a job's missing drops as chunks.

    A drop takes from 1 ms to many seconds, so chunks start with one drop and grow as their times become
    known. One thread may call `next_chunk` while another calls `record`, as happens under joblib.
    """

    def __init__(self, missing: Mapping[int, np.ndarray]) -> None:
        self.n_left = sum(map(len, missing.values()))
        self.in_progress: set[Chunk] = set()
        self._missing = missing
        self._n_sent = {n_users: 0 for n_users, drops in missing.items() if len(drops)}
        self._retries: list[Chunk] = []
        self._n_done = dict.fromkeys(missing, 0)
        self._seconds = dict.fromkeys(missing, 0.0)

    def next_chunk(self, n_workers: int, lightest_first: bool = False) -> Chunk | None:
        """The next chunk to simulate, or None when all have been handed out."""
        if not (self._retries or self._n_sent):
            return None
        chunk = self._retries.pop() if self._retries else self._cut(n_workers, lightest_first)
        self.in_progress.add(chunk)
        return chunk

    def record(self, chunk: Chunk, seconds: float) -> None:
        """Notes that a chunk is finished, and how long it took."""
        self.n_left -= len(chunk.drops)
        self._n_done[chunk.n_users] += len(chunk.drops)
        self._seconds[chunk.n_users] += seconds

    def retry_in_progress(self) -> None:
        """Puts the chunks that were in progress back in the queue, after a worker died."""
        self._retries += self.in_progress
        self.in_progress.clear()

    def seconds_left(self) -> float:
        """The time that one core would need for the rest, going by the drops done so far."""
        return self.n_left * sum(self._seconds.values()) / max(sum(self._n_done.values()), 1)

    def _cut(self, n_workers: int, lightest_first: bool) -> Chunk:
        # All numbers of users advance together, so that the share of drops done tells the time left.
        loads = sorted(self._n_sent, reverse=not lightest_first)
        n_users = min(loads, key=lambda load: self._n_sent[load] / len(self._missing[load]))
        unsent, n_done = self._missing[n_users][self._n_sent[n_users] :], self._n_done[n_users]
        by_time = int(CHUNK_SECONDS * n_done / max(self._seconds[n_users], 1e-9))
        # Few timings are a weak guide, and the last chunks shrink so that the workers finish together.
        size = max(1, min(by_time, 4 * n_done, len(unsent) // (2 * n_workers)))
        self._n_sent[n_users] += size
        if size == len(unsent):
            del self._n_sent[n_users]
        return Chunk(n_users, tuple(unsent[:size].tolist()))
