"""What MLflow has no public call for in a SQLite store. No run is logged from here."""

import sqlite3
from collections.abc import Iterator

from .. import tags


def create_with_older_mlflow(database_uri: str) -> None:
    """In releases such as 3.12, `mlflow db upgrade` fails on an empty database."""
    from mlflow.store.db import utils

    utils._initialize_tables(utils.create_sqlalchemy_engine(database_uri))


def experiments(connection: sqlite3.Connection) -> Iterator[tuple[str, str, bool]]:
    """Each experiment's name and artifact location, and whether adma logged runs to it."""
    return connection.execute(
        """SELECT name, coalesce(artifact_location, ''), EXISTS (
               SELECT 1 FROM runs JOIN tags USING (run_uuid)
               WHERE runs.experiment_id = experiments.experiment_id AND key = ?
           ) FROM experiments""",
        [tags.RUN_KEY],
    )


def relocate(connection: sqlite3.Connection, experiment: str, old: str, new: str) -> None:
    """MLflow stores absolute artifact paths, and has no call that changes them."""
    move = {"name": experiment, "old": old, "new": new}
    with connection:
        connection.execute("UPDATE experiments SET artifact_location = :new WHERE name = :name", move)
        connection.execute(
            """UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1)
               WHERE experiment_id IN (SELECT experiment_id FROM experiments WHERE name = :name)
               AND substr(artifact_uri, 1, length(:old)) = :old""",
            move,
        )
