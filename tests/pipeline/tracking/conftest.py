import os
from pathlib import Path

import pytest

from adma_pipeline.tracking import database, publish


@pytest.fixture(autouse=True)
def new_command():
    """A command remembers its stores and sets MLflow's variables. Each test, and each call, starts afresh."""
    environment = dict(os.environ)
    publish.forget_stores()
    yield publish.forget_stores
    publish.forget_stores()
    os.environ.clear()
    os.environ.update(environment)


@pytest.fixture
def outputs(tmp_path, monkeypatch):
    """`outputs/` in the current folder, with an empty database."""
    (tmp_path / "project é").mkdir()
    monkeypatch.chdir(tmp_path / "project é")
    database.prepare_database(Path("outputs/mlflow.db").absolute(), is_own=True)
    return Path("outputs")
