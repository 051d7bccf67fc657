"""Makes a database ready for MLflow's client, which would migrate any older one that it opens.

adma creates and migrates its own SQLite store, and keeps it working when the folder moves. A database that
the user named is never migrated.
"""

import functools
import hashlib
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

from ..common.atomic import write_atomically
from .mlflow_private import tables

LOCK_WAIT_SECONDS = 5  # MLflow's own transactions take milliseconds
MIGRATION_WAIT_SECONDS = 120
APPLICATION_ID = int.from_bytes(b"adma")  # SQLite's field for the program that made a file


class OtherVersion(Exception):
    """The database has the tables of another version of MLflow, and is not adma's to migrate."""


def artifact_root(database: Path) -> str:
    return (database.parent / "mlartifacts").as_uri()


def experiment_location(root: str, experiment: str) -> str:
    return f"{root.rstrip('/')}/{hashlib.sha256(experiment.encode()).hexdigest()[:12]}"


def local_folder(artifact_uri: str) -> Path | None:
    """The folder that an artifact URI names, or None if the artifacts are behind a server or in a bucket."""
    from urllib.request import url2pathname

    parts = urlsplit(artifact_uri)
    if parts.scheme == "file":
        return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
    return Path(artifact_uri) if len(parts.scheme) < 2 else None  # one letter is a drive


def database_uri(database: Path) -> str:
    from sqlalchemy import URL, make_url

    plain = f"sqlite:///{database}"
    if make_url(plain).database == str(database):
        return plain
    return URL.create("sqlite", database=str(database)).render_as_string()


def prepare_database(database: Path, is_own: bool) -> None:
    """Creates or migrates the database as needed. `is_own` is False for a file that the user named."""
    empty, revision = _empty_database()
    if not _exists(database):
        database.parent.mkdir(parents=True, exist_ok=True)
        with _one_at_a_time(database):
            if not _exists(database):
                Path(f"{database}-journal").unlink(missing_ok=True)
                write_atomically(database, empty)
    if _revision(database) != revision:
        if not (is_own and _is_made_by_adma(database)):
            raise OtherVersion
        with _one_at_a_time(database):
            if _revision(database) != revision:
                _migrate(database)
    if is_writable(database):
        _follow_move(database, is_own)


def check_database_server(uri: str) -> None:
    """Raises `OtherVersion` if the database belongs to another version of MLflow.

    It also fails at once on a wrong password or a closed port, which MLflow would retry for minutes.
    """
    from alembic.migration import MigrationContext
    from sqlalchemy import NullPool, create_engine

    with create_engine(uri, poolclass=NullPool).connect() as connection:
        revisions = MigrationContext.configure(connection).get_current_heads()
    if revisions and revisions != (_empty_database()[1],):
        raise OtherVersion


def is_writable(database: Path) -> bool:
    """Whether both the file and its folder are writable, since SQLite writes a journal beside the file."""
    return os.access(database, os.W_OK) and os.access(database.parent, os.W_OK)


def check_unlocked(database: Path) -> None:
    """Raises if another program holds a lock, for which MLflow would wait at each call."""
    with _connect(database) as connection:
        connection.execute("BEGIN EXCLUSIVE")


def _exists(database: Path) -> bool:
    return database.exists() and database.stat().st_size > 0


def _connect(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(database, timeout=LOCK_WAIT_SECONDS))


def _one_at_a_time(database: Path) -> FileLock:
    return FileLock(f"{database}.lock", timeout=MIGRATION_WAIT_SECONDS)


def _revision(database: Path) -> str:
    """The version of the tables, as Alembic records it for MLflow."""
    with _connect(database) as connection:
        return " ".join(row[0] for row in connection.execute("SELECT version_num FROM alembic_version"))


def _is_made_by_adma(database: Path) -> bool:
    """Whether the file has adma's application id, or the artifact layout of a release that set no id."""
    with _connect(database) as connection:
        if connection.execute("PRAGMA application_id").fetchone() == (APPLICATION_ID,):
            return True
        locations = {name: location for name, location, _ in tables.experiments(connection)}
    root = locations.pop("Default", "").removesuffix("/0")
    has_ours = any(location == experiment_location(root, name) for name, location in locations.items())
    return root.endswith("/mlartifacts") and (has_ours or not locations)


def _upgrade(database: Path, is_empty: bool = False) -> None:
    """`mlflow db upgrade`, which also makes the tables of an empty database."""
    from mlflow.db import commands

    try:
        commands.main(["upgrade", database_uri(database)], standalone_mode=False)
    except Exception:
        if not is_empty:
            raise
        tables.create_with_older_mlflow(database_uri(database))
    with _connect(database) as connection:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")


def _migrate(database: Path) -> None:
    """MLflow cannot resume a migration that was killed, so a copy is migrated, and then takes its place."""
    backup = database.with_name(f"{database.name}.before-{version('mlflow')}")
    with tempfile.TemporaryDirectory(prefix=".migrating-", dir=database.parent) as folder:
        draft = Path(folder, database.name)
        with _connect(database) as source, _connect(draft) as copy:
            source.backup(copy)
        _upgrade(draft)
        shutil.copy(database, backup)
        shutil.copymode(database, draft)
        draft.replace(database)
    print(f"adma: migrated {database} to this MLflow; the old one is {backup.name}", file=sys.stderr)


def _follow_move(database: Path, is_own: bool) -> None:
    """Points the experiments that adma made at the artifacts beside a moved or copied database."""
    with _connect(database) as connection:
        for name, old, has_our_runs in list(tables.experiments(connection)):
            old_root, _, leaf = old.rpartition("/")
            new = f"{artifact_root(database)}/{leaf}"
            if old == new or not (old.startswith("file:") and old_root.endswith("/mlartifacts")):
                continue
            came_along = (database.parent / "mlartifacts" / leaf).is_dir()
            if old == experiment_location(old_root, name):
                should_follow = is_own or came_along
            else:  # renamed in the UI, or another project's
                should_follow = is_own and came_along and has_our_runs
            if should_follow:
                tables.relocate(connection, name, old, new)


@functools.cache
def _empty_database() -> tuple[bytes, str]:
    """The content and the schema revision of an empty store.

    MLflow takes seconds to create one, so the first is cached: beside the installed code if that folder is
    writable, and otherwise in the user's cache folder.
    """
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folders = (Path(__file__).with_name("__pycache__"), user_cache / "adma")
    places = [folder / f"empty-store-{version('mlflow')}.db" for folder in folders]
    for kept in places:
        with suppress(OSError, sqlite3.Error):
            return kept.read_bytes(), _revision(kept)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _upgrade(draft := Path(folder, "empty.db"), is_empty=True)
        content, revision = draft.read_bytes(), _revision(draft)
    for kept in places:
        with suppress(OSError):
            kept.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(kept, content)
            break
    return content, revision
