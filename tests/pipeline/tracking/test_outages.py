"""Stores that are down, silent or misnamed. None may cost a result, or show a password."""

import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from adma_pipeline.cli import main
from adma_pipeline.store import find_runs
from adma_pipeline.tracking import log_run, plan_removal
from adma_pipeline.tracking.address import configured_address
from tests.pipeline.running import SMALL
from tests.pipeline.tracking.stores import local_client, made_up_run, statuses

SECRET = "s3cr3t"


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("http://lab-user:s3cr3t@localhost:5000/", "http://localhost:5000"),
        ("HTTPS://lab-user:s3cr3t/@#?s3cr3t@localhost/mlflow", "https://localhost/mlflow"),
        ("https://s3cr3t@localhost", "https://localhost"),
        ("http://[::1]:5000?token=s3cr3t", "http://[::1]:5000"),
        ("postgresql+psycopg://lab-user:s3cr3t@localhost/db", "postgresql+psycopg://localhost/db"),
        ("postgresql://localhost/db?user=lab-user&password=s3cr3t", "postgresql://localhost/db"),
        ("postgresql://localhost/db?password=a@s3cr3t", "postgresql://localhost/db"),
        ("lab-user:s3cr3t@localhost:5000", "localhost:5000"),
    ],
)
def test_an_address_is_shown_without_its_credentials(monkeypatch, uri, shown):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    address = configured_address(Path("outputs"))
    assert address.shown == shown
    assert SECRET not in f"{address!r} {address.user} {address.redact(f'cannot reach {uri} today')}"


def test_a_multirun_ends_well_with_the_server_down(outputs, monkeypatch, capfd, caplog):
    with socket.socket() as closed:  # bound, so that nothing else can answer there
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "MLFLOW_TRACKING_URI", f"http://lab-user:{SECRET}@127.0.0.1:{closed.getsockname()[1]}"
        )
        assert main(["run", "-m", "seed=0,1", *SMALL]) == 0
        said = "".join(capfd.readouterr())
        assert (said.count("cannot be reached"), said.count("`adma sync` will log it")) == (1, 2)
        assert main(["sync"]) == 1
    assert len(find_runs(outputs)) == 2
    assert SECRET not in said + "".join(capfd.readouterr()) + caplog.text
    assert not [
        file for file in outputs.rglob("*") if file.is_file() and SECRET.encode() in file.read_bytes()
    ]


def test_a_token_that_no_header_can_hold_is_not_quoted(outputs, monkeypatch, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", f"{SECRET}\r\n{SECRET}\n")
        assert main(["sync"]) == 1
    assert SECRET not in capsys.readouterr().err


def test_nothing_is_removed_while_the_server_is_down(outputs, monkeypatch):
    log_run(run := made_up_run(outputs), outputs)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(OSError, match="cannot be reached"):
            plan_removal([run], outputs)
    assert statuses(local_client(outputs)) == ["FINISHED"]


def test_a_server_that_never_ends_its_answer_is_waited_for_once(outputs, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    done = threading.Event()

    def trickle(listener):
        with suppress(OSError), listener.accept()[0] as client:
            client.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 1000000\r\n\r\n")
            while not done.is_set():
                client.sendall(b" ")
                time.sleep(0.1)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=trickle, args=(listener,), daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{listener.getsockname()[1]}")
        for seed in range(3):
            log_run(made_up_run(outputs, seed=seed), outputs)
        done.set()
    said = capsys.readouterr().err
    assert (said.count("does not answer"), said.count("`adma sync` will log it")) == (1, 3)


@pytest.mark.parametrize("uri", ["localhost:5000", "mlruns", "file:///mlruns"])
def test_an_address_that_is_no_store_is_explained(outputs, monkeypatch, capsys, uri):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert main(["sync"]) == 1
    assert "http://HOST:PORT" in capsys.readouterr().err
