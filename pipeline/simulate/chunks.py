"""Cuts the drops still to do into chunks of about equal time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..store.batch import Batch

CHUNK_SECONDS = 0.5  # long beside the cost of sending a chunk, short beside what an interruption may lose


@dataclass(frozen=True)
class Chunk:
    n_users: int
    drops: list[int]


@dataclass(frozen=True)
class ChunkResult:
    batch: Batch
    seconds: float
    warnings: dict[str, str]


class ChunkPlanner:
    """A drop costs from 1 ms to many seconds, so chunks start at one drop and grow as times come in."""

    def __init__(self, missing: Mapping[int, np.ndarray]) -> None:
        self._missing = {n_users: drops for n_users, drops in missing.items() if len(drops)}
        self._timed_drops: Counter[int] = Counter()
        self._seconds: dict[int, float] = defaultdict(float)

    def record(self, result: ChunkResult) -> None:
        self._seconds[result.batch.n_users] += result.seconds
        self._timed_drops[result.batch.n_users] += len(result.batch.records)

    def chunks(self, n_workers: int) -> Iterator[Chunk]:
        """Advances all numbers of users together, so that the share of drops done tells the time left."""
        sent = dict.fromkeys(sorted(self._missing, reverse=True), 0)
        while sent:
            n_users = min(sent, key=lambda load: sent[load] / len(self._missing[load]))
            left = self._missing[n_users][sent[n_users] :]
            size = self._size(n_users, len(left), n_workers)
            sent[n_users] += size
            if size == len(left):
                del sent[n_users]
            yield Chunk(n_users, left[:size].tolist())

    def _size(self, n_users: int, n_left: int, n_workers: int) -> int:
        timed = self._timed_drops[n_users]
        by_time = int(CHUNK_SECONDS * timed / max(self._seconds[n_users], 1e-9))
        # Few timings are a weak guide, and the last chunks shrink so that the workers finish together.
        return max(1, min(by_time, 4 * timed, n_left // (2 * n_workers)))
