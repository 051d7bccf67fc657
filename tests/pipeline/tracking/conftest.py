import os
import shutil
from pathlib import Path

import pytest
from adma_pipeline.tracking import database, publish


@pytest.fixture(autouse=True)
def new_command():
    """A command remembers its stores and sets MLflow's variables. Each test, and each call, starts afresh."""
    environment = dict(os.environ)

    def forget():
        publish._open_stores.clear()
        publish._failed_stores.clear()

    yield forget
    forget()
    os.environ.clear()
    os.environ.update(environment)


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "mlflow.db"
    database.prepare_database(path)
    return path


@pytest.fixture
def outputs(tmp_path, monkeypatch, empty_database):
    """`outputs/` in the current folder, with a copied database, since making one takes seconds."""
    (tmp_path / "project é/outputs").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project é")
    shutil.copy(empty_database, "outputs/mlflow.db")
    return Path("outputs")
