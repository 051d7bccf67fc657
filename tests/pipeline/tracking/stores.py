"""Real stores to test against, read back through MLflow's own client."""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import pytest
import requests

from adma_pipeline.tracking import log_run
from adma_pipeline.tracking.run_names import RunNamer
from tests.pipeline.analysis.made_up_runs import store_run
from tests.pipeline.running import ADMA, wait_until

PATIENCE_SECONDS = 240
OLDEST_MLFLOW = "3.10.0"
RATES = {8: (10.0, 12.0, 14.0), 16: (20.0, 21.0, 25.0)}


def made_up_run(outputs, **settings):
    return store_run(outputs / "runs", RATES, **settings)


def log_sweep(outputs, variants, **shared):
    """Logs a command's runs. Each variant is its peak and its settings. As under ZF, the rate collapses at
    the largest load, and least for the worst run."""
    made = datetime.now(UTC).isoformat()
    provenance = {"sweep_id": made, "created_at": made} | shared.pop("provenance", {})
    runs = [
        store_run(
            outputs / "runs",
            {8: [1.0, 3.0], 16: [peak - 1, peak + 1], 24: [1 / peak] * 2},
            provenance=provenance,
            **shared | settings,
        )
        for peak, settings in variants
    ]
    assert all(log_run(run, outputs, namer=RunNamer(each.config for each in runs)) for run in runs)
    return runs


def local_client(outputs):
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{outputs.absolute() / 'mlflow.db'}")


def visible_runs(client):
    """What the UI lists, over all experiments."""
    return list(client.search_runs([experiment.experiment_id for experiment in client.search_experiments()]))


def statuses(client):
    return sorted(run.info.status for run in visible_runs(client))


def start_adma(folder, *arguments, **environment):
    folder.mkdir(parents=True, exist_ok=True)
    return subprocess.Popen(
        [*ADMA, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def succeed(*processes):
    """The stdout of each."""
    outputs = [process.communicate(timeout=PATIENCE_SECONDS) for process in processes]
    assert [process.returncode for process in processes] == [0] * len(processes), outputs
    return [stdout for stdout, _ in outputs]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for_server(process, port):
    def is_up():
        assert process.poll() is None, "the server stopped"
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/health", timeout=PATIENCE_SECONDS).ok

    wait_until(is_up, "the server answers")


@contextmanager
def process_group(command, **options):
    """A process that is ended with all its children."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def required(program, what):
    """A test skips on a machine without it, but not in CI."""
    if not program:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")
    return program


def make_older_tables(uri):
    """MLflow's tables as its own migrations made them for 3.1.4."""
    from alembic import command
    from mlflow.store.db.utils import InitialBase, _get_alembic_config
    from sqlalchemy import NullPool, create_engine

    engine, config = create_engine(uri, poolclass=NullPool), _get_alembic_config(uri)
    InitialBase.metadata.create_all(engine)
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, "cbc13b556ace")
