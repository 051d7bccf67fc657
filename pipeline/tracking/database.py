"""A SQLite store and the artifacts beside it: made atomically, and kept working when the folder moves."""

import sqlite3
from contextlib import closing
from pathlib import Path

from filelock import FileLock

from . import tags

ARTIFACTS_FOLDER = "mlartifacts"
WAIT_SECONDS = 120


def artifact_root(database: Path) -> Path:
    return database.parent / ARTIFACTS_FOLDER


def database_uri(database: Path) -> str:
    from sqlalchemy import URL, make_url

    plain = f"sqlite:///{database}"
    if make_url(plain).database == str(database):
        return plain
    return URL.create("sqlite", database=str(database)).render_as_string()


def prepare_database(database: Path) -> None:
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock", timeout=WAIT_SECONDS):
        if not _exists(database):
            _create(database)
        with closing(_connect(database)) as connection, connection:
            _follow_move(connection, artifact_root(database))


def is_settled(database: Path, experiment: str, run_key: str) -> bool:
    """Whether the run is logged and nothing needs tidying. Asking SQLite saves importing MLflow."""
    if not _exists(database):
        return False
    prepare_database(database)
    with closing(_connect(database)) as connection:
        statuses = connection.execute(
            """SELECT DISTINCT runs.status
               FROM runs JOIN experiments USING (experiment_id) JOIN tags USING (run_uuid)
               WHERE tags.key = ?
               AND runs.lifecycle_stage = 'active' AND experiments.lifecycle_stage = 'active'
               AND (runs.status = 'RUNNING'
                    OR (runs.status = 'FINISHED' AND experiments.name = ? AND tags.value = ?))""",
            (tags.RUN_KEY, experiment, run_key),
        ).fetchall()
    return statuses == [("FINISHED",)]


def _exists(database: Path) -> bool:
    return database.exists() and database.stat().st_size > 0


def _connect(database: Path) -> sqlite3.Connection:
    return sqlite3.connect(database, timeout=WAIT_SECONDS)


def _create(database: Path) -> None:
    """MLflow cannot resume a migration that was killed, so the tables are made under another name."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    draft = database.with_name(f"{database.name}.draft")
    for leftover in (draft, f"{draft}-journal", f"{database}-journal"):
        Path(leftover).unlink(missing_ok=True)
    SqlAlchemyStore(database_uri(draft), artifact_root(database).as_uri()).engine.dispose()
    draft.replace(database)


def _follow_move(connection: sqlite3.Connection, root: Path) -> None:
    """MLflow stores absolute artifact paths. Point those of a moved or copied store at its own artifacts."""
    experiments = connection.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall()
    for experiment_id, old in experiments:
        parent, _, leaf = (old or "").rpartition("/")
        new = f"{root.as_uri()}/{leaf}"
        if old == new or not (parent.startswith("file:") and parent.endswith(f"/{ARTIFACTS_FOLDER}")):
            continue
        connection.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (new, experiment_id)
        )
        connection.execute(
            """UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1)
               WHERE experiment_id = :id AND substr(artifact_uri, 1, length(:old)) = :old""",
            {"new": new, "old": old, "id": experiment_id},
        )
