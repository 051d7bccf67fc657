"""A real server with a login and proxied artifacts."""

import os
import sys
from pathlib import Path
from urllib.parse import quote

import pytest
import requests

from adma_pipeline.cli import main
from adma_pipeline.tracking import fetch_runs, log_run, plan_removal
from adma_pipeline.tracking.database import prepare_database
from tests.pipeline.running import SMALL
from tests.pipeline.tracking import stores
from tests.pipeline.tracking.stores import made_up_run

PASSWORDS = {
    "admin": "only-for-a-test-0",
    "first-user": "only/for@a:test#1",
    "second-user": "only-for%a-test-2",
}
SETTINGS = """[mlflow]
default_permission = EDIT
database_uri = sqlite:///users.db
admin_username = admin
auth_cache_ttl_seconds = 60
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its address and its folder."""
    folder, port = tmp_path_factory.mktemp("server"), stores.free_port()
    (folder / "auth.ini").write_text(SETTINGS)
    prepare_database(folder / "mlflow.db", is_own=False)
    environment = os.environ | {
        "MLFLOW_AUTH_CONFIG_PATH": "auth.ini",
        "MLFLOW_AUTH_ADMIN_PASSWORD": PASSWORDS["admin"],
        "MLFLOW_FLASK_SERVER_SECRET_KEY": "only-for-a-test",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--app-name=basic-auth",
        "--workers=1",
        f"--port={port}",
    ]
    command.append("--backend-store-uri=sqlite:///mlflow.db")
    with stores.process_group(command, cwd=folder, env=environment) as process:
        stores.wait_for_server(process, port)
        url = f"http://127.0.0.1:{port}"
        for user in ("first-user", "second-user"):
            login = {"username": user, "password": PASSWORDS[user]}
            requests.post(
                f"{url}/api/2.0/mlflow/users/create", json=login, auth=("admin", PASSWORDS["admin"])
            ).raise_for_status()
        yield url, folder


def login(url, user):
    return {
        "MLFLOW_TRACKING_URI": url,
        "MLFLOW_TRACKING_USERNAME": user,
        "MLFLOW_TRACKING_PASSWORD": PASSWORDS[user],
    }


def runs_in(url, experiment):
    from mlflow import MlflowClient

    os.environ.update(login(url, "admin"))
    client = MlflowClient(url)
    return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


@pytest.mark.slow
def test_teammates_share_runs_and_no_password_is_kept_or_shown(server, outputs, tmp_path, capfd):
    url, server_folder = server
    escaped = quote(PASSWORDS["first-user"], safe="")
    os.environ["MLFLOW_TRACKING_URI"] = url.replace("//", f"//first-user:{escaped}@")
    assert main(["run", *SMALL, "experiment_name=shared"]) == 0

    os.chdir(tmp_path)
    os.environ.update(login(url, "second-user"))
    assert main(["run", *SMALL, "experiment_name=shared", "-m", "seed=0,1"]) == 0
    assert len(fetch_runs(Path("outputs"), "shared", None)) == 2

    by_user = {run.data.tags["mlflow.user"]: run for run in runs_in(url, "shared")}
    assert {user: run.data.params["seed"] for user, run in by_user.items()} == {
        "first-user": "0",
        "second-user": "1",
    }
    assert by_user["first-user"].info.artifact_uri.startswith("mlflow-artifacts:/")

    (tmp_path / "elsewhere").mkdir()
    os.chdir(tmp_path / "elsewhere")
    os.environ.update(login(url, "second-user"))
    assert main(["rerun", by_user["first-user"].info.run_id, "--n-jobs=1"]) == 0
    said = "".join(capfd.readouterr())
    assert "\nidentical: " in said

    files = [file for folder in (tmp_path, server_folder) for file in folder.rglob("*") if file.is_file()]
    everything = said.encode() + b"".join(file.read_bytes() for file in files)
    assert not [secret for secret in (escaped, *PASSWORDS.values()) if secret.encode() in everything]


def test_a_refused_login_says_what_to_do_and_sync_makes_up_for_it(server, outputs, capsys):
    url, _ = server
    os.environ["MLFLOW_TRACKING_URI"] = url.replace("//", "//first-user:a-wrong-password@")
    log_run(made_up_run(outputs, experiment="refused"), outputs)
    said = capsys.readouterr().err
    assert "refused the login" in said
    assert "a-wrong-password" not in said
    os.environ.update(login(url, "first-user"))
    assert main(["sync"]) == 0
    assert [run.info.status for run in runs_in(url, "refused")] == ["FINISHED"]


def test_the_credentials_file_is_read_as_mlflow_reads_it_and_never_quoted(server, outputs, tmp_path, capfd):
    os.environ.update(MLFLOW_TRACKING_URI=server[0], HOME=str(tmp_path), USERPROFILE=str(tmp_path))
    (tmp_path / ".mlflow").mkdir()
    made_up_run(outputs, experiment="saved")
    saved = "[mlflow]\nmlflow_tracking_username = second-user\nmlflow_tracking_password"
    for text in (f"{saved} = only-for%a-test-2", f"{saved} only-for%%a-test-2", "only-for%%a-test-2"):
        (tmp_path / ".mlflow/credentials").write_text(text)
        assert main(["sync"]) == 1
        said = "".join(capfd.readouterr())
        assert "each % written as %%" in said
        assert "a-test" not in said
    (tmp_path / ".mlflow/credentials").write_text(f"{saved} = only-for%%a-test-2")
    assert main(["sync"]) == 0
    assert [run.data.tags["mlflow.user"] for run in runs_in(server[0], "saved")] == ["second-user"]


@pytest.mark.slow
def test_a_server_gets_the_view_and_lost_artifacts_and_gives_up_only_ones_own_runs(server, outputs, capsys):
    url, folder = server
    os.environ.update(login(url, "first-user"))
    (own,) = stores.log_sweep(outputs, [(20, {})], experiment="kept")
    (run_id,) = plan_removal([own], outputs).run_ids
    os.environ.update(login(url, "second-user"))
    (foreign,) = stores.log_sweep(outputs, [(30, {"grouper": "sus"})], experiment="kept")

    os.environ.update(login(url, "first-user"))
    (lost,) = folder.glob(f"mlartifacts/*/{run_id}/artifacts/drops.parquet")
    lost.unlink()
    assert main(["sync"]) == main(["ui"]) == 0
    assert lost.is_file()
    assert f" {url}/#/experiments/" in (said := capsys.readouterr().out)
    assert said.endswith("&viewStateShareKey=adma\n")

    removal = plan_removal([own, foreign], outputs)
    assert (removal.run_ids, removal.n_foreign) == ([run_id], 1)
    removal.apply()
    assert not lost.exists()
    assert [run.info.run_name for run in runs_in(url, "kept")] == ["sus"]


@pytest.mark.slow
def test_two_clones_that_race_to_sync_lose_and_duplicate_nothing(server, tmp_path):
    url, _ = server
    seeds = {"first-user": range(10), "second-user": [*range(8), 10, 11]}
    for user in seeds:
        for seed in seeds[user]:
            made_up_run(tmp_path / user / "outputs", seed=seed, experiment="raced")
    stores.succeed(*[stores.start_adma(tmp_path / user, "sync", **login(url, user)) for user in [*seeds] * 2])
    runs = runs_in(url, "raced")
    finished = [int(run.data.params["seed"]) for run in runs if run.info.status == "FINISHED"]
    assert sorted(finished) == list(range(12))
    assert {run.info.status for run in runs if not run.data.metrics} <= {"KILLED"}
