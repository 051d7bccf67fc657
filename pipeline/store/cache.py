"""The cache of finished drops. Each file, called a piece, holds some drops and is named by its checksum.

Pieces are only ever added, or replaced by one that holds all their drops, so commands can share a cache
without a lock.
"""

import hashlib
import io
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from adma.errors import AdmaWarning

from ..common.atomic import write_atomically
from .batch import Batch
from .layout import FORMAT_VERSION


class DropCache:
    """The drops of one key: one config, input and code."""

    def __init__(self, root: Path, key: str) -> None:
        self.folder = root / key[:32]
        self._key = key
        self._pieces: dict[int, set[Path]] = defaultdict(set)  # those that this process has read or written

    def load(self, n_users: int) -> list[Batch]:
        """Every intact piece. A damaged piece is removed, so that its drops are computed again."""
        while True:
            paths = sorted(self.folder.glob(f"{n_users}-*.drops"))
            try:
                batches = [self._read(n_users, path) for path in paths]
            except FileNotFoundError:
                continue  # another command has just merged them
            return [batch for batch in batches if batch is not None]

    def add(self, batch: Batch) -> Path:
        buffer = io.BytesIO()
        np.save(buffer, batch.records)
        np.save(buffer, batch.user_rates)
        content = buffer.getvalue()
        path = self._path(batch.n_users, content)
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
        self._pieces[batch.n_users].add(path)
        return path

    def replace_pieces(self, batch: Batch) -> None:
        """Swaps the pieces seen so far for one. `batch` must hold all their drops."""
        whole = self.add(batch)
        for path in self._pieces[batch.n_users] - {whole}:
            path.unlink(missing_ok=True)
        self._pieces[batch.n_users] = {whole}

    def _read(self, n_users: int, path: Path) -> Batch | None:
        content = path.read_bytes() if path.exists() or not path.is_symlink() else b""
        if path != self._path(n_users, content):
            warnings.warn(f"{path} is damaged; its drops are computed again.", AdmaWarning, stacklevel=2)
            path.unlink(missing_ok=True)
            return None
        self._pieces[n_users].add(path)
        buffer = io.BytesIO(content)
        return Batch(n_users, np.load(buffer), np.load(buffer))

    def _path(self, n_users: int, content: bytes) -> Path:
        # The key is hashed too, so that a piece copied from another cache does not pass for one of ours.
        checksum = hashlib.sha256(f"{FORMAT_VERSION} {self._key} {n_users} ".encode() + content).hexdigest()
        return self.folder / f"{n_users}-{checksum[:32]}.drops"
