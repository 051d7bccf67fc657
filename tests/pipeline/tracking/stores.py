"""Real stores to test against, read back through MLflow's own client."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

from tests.pipeline.analysis.made_up_runs import store_run

PATIENCE_SECONDS = 240
RATES = {8: (10.0, 12.0, 14.0), 16: (20.0, 21.0, 25.0)}
TINY = ("sweep.n_users=[8,12]", "sweep.drops=3", "channel.n_antennas=8", "n_jobs=1")


def made_up_run(outputs, **settings):
    return store_run(outputs / "runs", RATES, **settings)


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
        [sys.executable, "-m", "adma_pipeline", *arguments],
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


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def serving(command, port, **options):
    """Runs an MLflow server, and ends it with all its children."""
    import requests

    def is_up():
        assert server.poll() is None, "the server stopped"
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/health", timeout=PATIENCE_SECONDS).ok

    server = subprocess.Popen(command, start_new_session=True, **options)
    try:
        wait_until(is_up)
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
