"""A real PostgreSQL on loopback, used with no MLflow server before it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import pytest
from sqlalchemy import NullPool, create_engine, inspect

from adma.errors import AdmaWarning
from adma_pipeline.cli import main
from adma_pipeline.tracking import fetch_runs, log_run
from tests.pipeline.tracking import stores, team_page
from tests.pipeline.tracking.stores import made_up_run

pytestmark = pytest.mark.slow

PASSWORD = "only@for/a-test"


@pytest.fixture(scope="module")
def postgresql():
    """The address of a database in a cluster of its own."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    programs, port = Path(stores.required(initdb, "Debian's postgresql")).parent, stores.free_port()
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=user, check=True)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        run(
            "initdb",
            "--username=lab-user",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--no-sync",
            "-EUTF8",
        )
        options = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log=log", "-o", options)
        try:
            yield f"postgresql+psycopg2://lab-user:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")


@pytest.fixture
def member(postgresql, tmp_path, monkeypatch, new_command):
    """Goes to a member's folder, and gives its outputs."""
    monkeypatch.setenv("MLFLOW_TRACKING_URI", postgresql)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "60")  # the first command makes the tables

    def enter(name):
        (tmp_path / name / "outputs").mkdir(parents=True, exist_ok=True)
        monkeypatch.chdir(tmp_path / name)
        new_command()
        return Path("outputs")

    return enter


def test_artifacts_in_one_members_folder_are_warned_of_and_restored(member, tmp_path, capsys):
    for seed, name in enumerate(("first", "second")):
        outputs = member(name)
        assert log_run(made_up_run(outputs, seed=seed, experiment="private"), outputs)
        assert "ADMA_ARTIFACT_ROOT" in capsys.readouterr().err
    (tmp_path / "first").rename(tmp_path / "moved")
    with pytest.warns(AdmaWarning, match="`adma sync` in the folder that made it restores them"):
        assert fetch_runs(outputs, "private") == []

    (tmp_path / "first").touch()  # nobody can write there now
    assert main(["sync"]) == 1
    assert "1 not restored" in capsys.readouterr().out
    (tmp_path / "first").unlink()
    for name in ("second", "moved"):
        member(name)
        assert main(["sync"]) == 0
        assert "1 restored" in capsys.readouterr().out
    assert len(fetch_runs(member("third"), "private")) == 2


def test_artifacts_go_to_a_place_that_all_can_reach(member, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ADMA_ARTIFACT_ROOT", str(tmp_path / "for all"))
    for seed, name in enumerate(("first", "second")):
        outputs = member(name)
        assert log_run(made_up_run(outputs, seed=seed, experiment="shared"), outputs)
    assert "warning" not in capsys.readouterr().err
    outputs = member("third")
    for name in ("first", "second"):
        shutil.rmtree(tmp_path / name)
    assert len(fetch_runs(outputs, "shared")) == 2


def test_the_team_pages_server_runs_on_it(member, postgresql, tmp_path):
    port = stores.free_port()
    page = team_page.blocks_by_heading(port)
    (start,) = page["PostgreSQL for a larger team"]
    start = start.replace("mlflow@127.0.0.1:5432/mlflow", f"lab-user@{postgresql.rpartition('@')[2]}")
    environment = {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    del os.environ["MLFLOW_TRACKING_URI"]
    with team_page.terminal(tmp_path, os.environ | environment) as server:
        server.run(page["Start the server"][0], team_page.ADMIN_PASSWORD)
        server.start(f"exec > server.log 2>&1; {start}", PASSWORD)
        stores.wait_for_server(server.shell, port)
        os.environ["MLFLOW_TRACKING_URI"] = f"http://admin:{team_page.ADMIN_PASSWORD}@127.0.0.1:{port}"
        stores.log_sweep(member("first"), [(20, {}), (30, {"grouper": "sus"})], experiment="served")
        assert main(["ui"]) == 0
        outputs = member("second")
        shutil.rmtree(tmp_path / "first")
        assert len(fetch_runs(outputs, "served", "metrics.peak_sum_rate > 25")) == 1


def test_a_wrong_password_is_not_quoted(member, postgresql, monkeypatch, capfd):
    member("first")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", postgresql.replace(PASSWORD, "wrong@s3cr3t"))
    assert main(["sync"]) == 1
    said = "".join(capfd.readouterr())
    assert "refused the login" in said
    assert "s3cr3t" not in said


def test_an_older_database_is_not_migrated(member, postgresql, monkeypatch, capsys):
    uri = postgresql.replace(PASSWORD, quote(PASSWORD, safe=""))
    with create_engine(uri, poolclass=NullPool, isolation_level="AUTOCOMMIT").connect() as connection:
        connection.exec_driver_sql("CREATE DATABASE older")
    uri = f"{uri.removesuffix('postgres')}older"
    stores.make_older_tables(uri)
    before = inspect(create_engine(uri, poolclass=NullPool)).get_table_names()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    outputs = member("first")
    assert not log_run(made_up_run(outputs), outputs)
    assert main(["aggregate", "--experiment", "adma"]) == 1
    assert capsys.readouterr().err.count("is from another version of MLflow") == 2
    assert inspect(create_engine(uri, poolclass=NullPool)).get_table_names() == before
