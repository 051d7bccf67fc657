"""Databases that are another project's, another version's, locked, full or read-only."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import requests

from adma_pipeline.cli import main
from adma_pipeline.store import find_runs
from adma_pipeline.tracking import database, fetch_runs, log_run
from tests.pipeline.running import ADMA, SMALL
from tests.pipeline.tracking import stores
from tests.pipeline.tracking.stores import local_client, made_up_run, statuses, visible_runs


def execute(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture(scope="module")
def older_database(tmp_path_factory):
    file = tmp_path_factory.mktemp("older") / "mlflow.db"
    stores.make_older_tables(f"sqlite:///{file}")
    return file


def add_experiments(file, locations):
    for number, (name, location) in enumerate(locations.items()):
        columns = "experiment_id, name, artifact_location, lifecycle_stage"
        execute(
            file, f"INSERT INTO experiments ({columns}) VALUES ({number}, '{name}', '{location}', 'active')"
        )


@pytest.mark.parametrize("is_named", [True, False])
def test_another_projects_artifacts_stay_where_they_are(outputs, tmp_path, monkeypatch, is_named):
    if is_named:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{outputs}/mlflow.db")
    client, location = local_client(outputs), (tmp_path / "theirs/mlartifacts/1").as_uri()
    theirs = client.create_run(client.create_experiment("theirs", location)).info
    client.log_text(theirs.run_id, "weights", "model.txt")
    (outputs / "mlartifacts/1").mkdir(parents=True)
    assert log_run(made_up_run(outputs), outputs)
    assert client.get_experiment_by_name("theirs").artifact_location == location
    assert client.get_run(theirs.run_id).info.artifact_uri == theirs.artifact_uri


def test_an_experiment_renamed_in_the_ui_follows_a_move(outputs, tmp_path, monkeypatch):
    log_run(made_up_run(outputs), outputs)
    client = local_client(outputs)
    client.rename_experiment(client.get_experiment_by_name("adma").experiment_id, "renamed")
    monkeypatch.chdir(Path.cwd().rename(tmp_path / "moved"))
    assert main(["sync"]) == 0
    assert all("/moved/" in run.info.artifact_uri for run in visible_runs(local_client(outputs)))


@pytest.mark.parametrize("is_named", [True, False])
def test_an_older_database_that_is_not_ours_is_not_migrated(
    older_database, outputs, monkeypatch, capsys, is_named
):
    file = Path(shutil.copy(older_database, outputs))
    if is_named:  # even one that adma made
        execute(file, f"PRAGMA application_id = {database.APPLICATION_ID}")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{file}")
    add_experiments(
        file, {"Default": "file:///theirs/mlartifacts/0", "theirs": "file:///theirs/mlartifacts/1"}
    )
    before = file.read_bytes()
    assert main(["run", *SMALL]) == 0
    assert main(["aggregate", "--experiment", "theirs"]) == main(["sync"]) == main(["ui", "--port=0"]) == 1
    assert capsys.readouterr().err.count("is from another version of MLflow") == 4
    assert file.read_bytes() == before
    assert len(find_runs(outputs)) == 1


@pytest.mark.parametrize("maker", ["this version", "a release"])
@pytest.mark.slow
def test_our_own_older_store_is_migrated_and_the_old_one_kept(older_database, outputs, maker):
    file = Path(shutil.copy(older_database, outputs))
    root = database.artifact_root(file.absolute())
    default = f"{root}/0" if maker == "a release" else "/project/mlruns/0"
    add_experiments(file, {"Default": default, "old": database.experiment_location(root, "old")})
    if maker == "this version":
        execute(file, f"PRAGMA application_id = {database.APPLICATION_ID}")
    before = file.read_bytes()
    assert log_run(made_up_run(outputs, experiment="old"), outputs)
    assert [run.info.experiment_id for run in visible_runs(local_client(outputs))] == ["1"]
    assert [backup.read_bytes() for backup in outputs.glob("mlflow.db.before-*")] == [before]


def test_our_own_store_from_a_newer_mlflow_is_left_as_it_is(outputs, capsys):
    execute(outputs / "mlflow.db", "UPDATE alembic_version SET version_num = 'future'")
    before = (outputs / "mlflow.db").read_bytes()
    assert main(["sync"]) == 1
    assert "is from a newer MLflow" in capsys.readouterr().err
    assert (outputs / "mlflow.db").read_bytes() == before


@pytest.mark.slow
def test_a_store_made_with_the_oldest_mlflow_survives_the_upgrade(outputs, tmp_path):
    """The older MLflow is put before the installed one, whose dependencies it uses."""
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", f"--target={tmp_path / 'old'}"]
    subprocess.run([*install, f"mlflow=={stores.OLDEST_MLFLOW}"], check=True)
    (outputs / "mlflow.db").unlink()
    stores.succeed(stores.start_adma(Path.cwd(), "run", *SMALL, PYTHONPATH=str(tmp_path / "old")))
    ((run_id,),) = execute(outputs / "mlflow.db", "SELECT run_uuid FROM runs")
    assert main(["run", *SMALL, "seed=1"]) == 0
    assert list(outputs.glob("mlflow.db.before-*"))
    assert local_client(outputs).get_run(run_id).data.params["seed"] == "0"
    assert len(fetch_runs(outputs)) == 2


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
@pytest.mark.slow
def test_a_locked_store_is_waited_for_once_and_named(outputs, monkeypatch, capsys, lock):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.1)
    log_run(made_up_run(outputs), outputs)
    hold = (
        f"import sqlite3; c = sqlite3.connect('outputs/mlflow.db'); c.execute('BEGIN {lock}'); input('\\n')"
    )
    with subprocess.Popen(
        [sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert main(["run", "-m", "seed=1,2", *SMALL]) == 0
        assert main(["ui", "--port=0"]) == 1
        other.communicate(b"\n")
    assert capsys.readouterr().err.count("is locked by another program") == 2
    assert main(["sync"]) == 0
    assert statuses(local_client(outputs)) == ["FINISHED"] * 3


@pytest.mark.parametrize("has_store", [True, False])
def test_a_full_disk_is_named_and_leaves_no_broken_store(outputs, capsys, has_store):
    made_up_run(outputs)
    if not has_store:
        (outputs / "mlflow.db").unlink()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        code = main(["sync"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    said = capsys.readouterr().err
    assert (code, "the disk is full" in said, "damaged" in said) == (1, True, False)
    assert main(["sync"]) == 0
    assert statuses(local_client(outputs)) == ["FINISHED"]


@pytest.mark.slow
def test_a_read_only_folder_is_named_and_the_ui_still_opens(outputs):
    log_run(made_up_run(outputs), outputs)
    made_up_run(outputs, seed=1)
    for path in [outputs, *outputs.rglob("*")]:
        path.chmod(0o555)
    # Permissions bind root only once it gives up the right to override them.
    adma = ["setpriv", "--bounding-set=-dac_override", *ADMA] if os.geteuid() == 0 else ADMA
    for arguments, cause in ((["sync"], "is read-only"), (["run", *SMALL], "that you can write to")):
        failed = subprocess.run([*adma, *arguments], capture_output=True, text=True)
        assert (failed.returncode > 0, cause in failed.stderr) == (True, True), failed.stderr
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with stores.process_group([*adma, "ui", "--port=0"], **pipes) as ui:
        (address,) = (word for word in ui.stdout.readline().split() if word.startswith("http"))
        assert requests.get(address).ok
        ui.terminate()
        said = ui.communicate()[1]
    assert ("is read-only" in said, "SQL" in said) == (True, False)
