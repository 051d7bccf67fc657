"""A cache of which runs a SQLite store has, so that a command with nothing new need not import MLflow.

The cache is valid for one state of the database file. Once anything else writes to that file, as the UI does
when it deletes a run, the cache is ignored and MLflow is asked again.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..store import StoredRun
from ..store.layout import CACHE_FOLDER
from .address import configured_address
from .record import identity_of

FILE = Path(CACHE_FOLDER, "logged.json")
_HEADER_BYTES = 100  # SQLite counts the file's transactions there


def logged_id(run: StoredRun, outputs: Path) -> str | None:
    """The run's id in MLflow, if the cache knows it."""
    return _read(outputs).get(repr(identity_of(run)))


@contextmanager
def updating_logged_ids(outputs: Path) -> Iterator[dict[str, str]]:
    """Yields the cached run ids by the `repr` of their identity, for the caller to add to.

    They are then saved for the database's new state, so the caller's own writes do not invalidate them.
    """
    run_ids = _read(outputs)
    yield run_ids
    with suppress(OSError):
        if state := _state(outputs):
            (outputs / FILE).write_text(json.dumps({state: run_ids}))


def _read(outputs: Path) -> dict[str, str]:
    try:
        return dict(json.loads((outputs / FILE).read_text())[_state(outputs)])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _state(outputs: Path) -> str | None:
    """Text that changes with every write to the database, or None if the store is not a single file."""
    database = configured_address(outputs).database
    if database is None or Path(f"{database}-wal").exists():
        return None
    with database.open("rb") as file:
        return f"{database} {database.stat().st_mtime_ns} {file.read(_HEADER_BYTES).hex()}"
