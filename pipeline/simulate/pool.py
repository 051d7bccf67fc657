"""The interface through which the runner uses a backend's workers."""

from collections.abc import Generator, Sequence
from typing import Protocol

from ..common.failures import JobError
from .active_job import ActiveJob
from .chunks import Chunk, ChunkResult

ChunkOutcome = tuple[ActiveJob, Chunk, ChunkResult | Exception]


class BackendLost(JobError):
    """The backend cannot be reached, so no job can go on."""


class Pool(Protocol):
    def run(self, active_jobs: Sequence[ActiveJob], n_later: int) -> Generator[ChunkOutcome, None, None]:
        """Simulates these jobs' chunks, and gives each as it ends. About `n_later` jobs will follow.

        Raises `BrokenExecutor` if a worker died. The chunks that were in progress are then lost.
        """

    def close(self) -> None: ...
