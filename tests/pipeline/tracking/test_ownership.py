"""Commands that are killed, or that race, while they log."""

import random
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

from adma_pipeline.cli import main
from adma_pipeline.store import find_runs
from adma_pipeline.tracking import log_run, ownership, tags
from adma_pipeline.tracking.address import local_address
from adma_pipeline.tracking.connection import Store
from adma_pipeline.tracking.experiments import ensure_experiment
from tests.pipeline.running import SMALL, wait_until
from tests.pipeline.tracking import stores
from tests.pipeline.tracking.stores import local_client, made_up_run, statuses, visible_runs

OWNER = "from adma_pipeline.tracking.ownership import owner_tag; print(owner_tag(), flush=True); input()"


@pytest.fixture
def owner():
    """A live process, with its owner tag."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", OWNER], **pipes) as process:
        yield process, process.stdout.readline().strip()
        process.kill()


def start_logging(outputs, run_key, tag):
    store = Store(local_address(outputs))
    marks = {tags.RUN_KEY: run_key, tags.OWNER: tag}
    return store.client.create_run(ensure_experiment(store, "adma"), tags=marks).info.run_id


def test_a_live_owners_run_is_left_alone_and_a_dead_ones_is_closed(outputs, owner, new_command, monkeypatch):
    monkeypatch.setattr(ownership, "RIVAL_WAIT_SECONDS", 0)
    process, tag = owner
    run, other = made_up_run(outputs), made_up_run(outputs, grouper="sus")
    run_id = start_logging(outputs, run.key, tag)
    client = local_client(outputs)
    assert main(["sync"]) == 1
    assert statuses(client) == ["FINISHED", "RUNNING"]

    process.kill()
    process.wait()
    new_command()
    log_run(other, outputs)  # even a mere repeat of another run tidies up
    assert client.get_run(run_id).info.status == "KILLED"
    assert main(["sync"]) == 0
    assert statuses(client) == ["FINISHED"] * 2


def test_owners_on_other_machines_end_by_age_and_other_tools_runs_never(outputs):
    recent = start_logging(outputs, "a", f"elsewhere:1:0:{time.time():.0f}")
    start_logging(outputs, "b", f"elsewhere:1:0:{time.time() - 3600:.0f}")
    client = local_client(outputs)
    training = client.create_run("0", start_time=1).info.run_id
    assert main(["sync"]) == 0
    assert {run.info.run_id: run.info.status for run in visible_runs(client)} == dict.fromkeys(
        (recent, training), "RUNNING"
    )


def test_a_reused_process_id_does_not_keep_an_owner_alive(owner):
    machine, pid, started, tagged = owner[1].split(":")
    assert not ownership.is_abandoned(owner[1])
    assert ownership.is_abandoned(f"{machine}:{pid}:{int(started) - 100}:{tagged}")


@pytest.mark.parametrize(
    ("rival_status", "outcome"), [("FINISHED", "already there"), ("RUNNING", "not logged")]
)
def test_a_rival_that_appears_between_the_search_and_the_creation_is_noticed(
    outputs, owner, monkeypatch, rival_status, outcome
):
    monkeypatch.setattr(ownership, "RIVAL_WAIT_SECONDS", 0)
    store = Store(local_address(outputs))

    def create():
        store.client.update_run(start_logging(outputs, "key", owner[1]), rival_status)
        return start_logging(outputs, "key", ownership.owner_tag())

    found = ownership.create_once(store, ensure_experiment(store, "adma"), "key", create)
    assert found.state == outcome
    assert [run.info.run_id for run in visible_runs(store.client)] == [found.run_id]


@pytest.mark.slow
def test_sync_logs_each_run_once_however_it_is_killed(outputs):
    def n_created():
        with closing(sqlite3.connect(outputs / "mlflow.db", timeout=60)) as database:
            return database.execute("SELECT count(*) FROM runs").fetchone()[0]

    client, chance = local_client(outputs), random.Random(0)
    n_runs = 0
    for kill in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
        # New runs for every kill, as a fast machine may have logged all the earlier ones.
        for _ in range(10):
            made_up_run(outputs, seed=n_runs)
            n_runs += 1
        before, process = n_created(), stores.start_adma(outputs.parent, "sync")
        wait_until(lambda before=before: n_created() > before + 1, "it logs")
        time.sleep(chance.uniform(0, 0.3))
        process.send_signal(kill)
        assert "Traceback" not in process.communicate()[1]
        finished = [run.info.run_id for run in visible_runs(client) if run.info.status == "FINISHED"]
        assert {len(client.list_artifacts(run_id)) for run_id in finished} == {7}
    assert main(["sync"]) == 0
    assert statuses(client) == ["FINISHED"] * n_runs
    assert {run.data.params["seed"] for run in visible_runs(client)} == set(map(str, range(n_runs)))


@pytest.mark.slow
def test_eight_commands_at_once_on_a_fresh_folder_lose_and_duplicate_nothing(tmp_path):
    seeds = (0, 0, 0, 1, 1, 2, 3, 4)
    stores.succeed(*[stores.start_adma(tmp_path, "run", *SMALL, f"seed={seed}") for seed in seeds])
    logged = visible_runs(local_client(tmp_path / "outputs"))
    assert sorted((run.data.params["seed"], run.info.status) for run in logged) == [
        (str(seed), "FINISHED") for seed in range(5)
    ]
    assert len(find_runs(tmp_path / "outputs")) == 5
