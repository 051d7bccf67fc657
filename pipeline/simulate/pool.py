"""What the runner asks of the workers of a backend."""

from collections.abc import Generator, Sequence
from typing import Protocol

from ..common.failures import JobError
from .chunks import Chunk, ChunkResult
from .work import Work

Answer = tuple[Work, Chunk, ChunkResult | Exception]


class BackendLost(JobError):
    """The backend cannot be reached, so no job can go on."""


class Pool(Protocol):
    def run(self, works: Sequence[Work], n_later: int) -> Generator[Answer, None, None]:
        """Simulates these jobs' chunks, and gives each as it ends. About `n_later` jobs will follow.

        Raises `BrokenExecutor` if a worker died. The chunks that were not answered are then given up.
        """

    def close(self) -> None: ...
