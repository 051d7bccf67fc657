"""MLflow's UI for a SQLite store, served on loopback by this process, so that none is left behind."""

import errno
import os
import signal
import socket
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from adma.errors import InputError

from .connection import Store
from .database import artifact_root, database_uri

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

HOST = "127.0.0.1"
GRACE_SECONDS = 3


def listen(ports: Sequence[int]) -> socket.socket:
    """A socket on the first of `ports` that is free. A browser that comes early waits there."""
    for port in ports:
        try:
            return socket.create_server((HOST, port))
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
    raise InputError(f"--port: {ports[0]} is taken or reserved. Choose another, or 0 for any that is free.")


def runs_page(store: Store) -> str:
    """The page of the experiment that holds the newest run, relative to the UI's address."""
    ids = [experiment.experiment_id for experiment in store.experiments()]
    newest = [run.info for id_ in ids for run in store.call(store.client.search_runs, [id_], max_results=1)]
    if not newest:
        return ""
    latest = max(newest, key=lambda info: info.start_time)
    return f"#/experiments/{latest.experiment_id}/runs?workflowType=machine_learning"


def serve(store: Store, listener: socket.socket, ready_message: str) -> None:
    """Returns after Ctrl-C, SIGTERM or SIGHUP."""
    import uvicorn
    from mlflow.server import constants

    database = store.address.database
    assert database is not None
    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = database_uri(database)
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = database_uri(database)
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root(database).as_uri()
    os.environ["MLFLOW_TRACKING_URI"] = database_uri(database)
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    os.environ["MLFLOW_ENABLE_AI_GATEWAY"] = "false"
    with warnings.catch_warnings(action="ignore"):  # about MLflow's own dependencies
        from mlflow.server.fastapi_app import app

    # The app's start-up hooks serve only MLflow's assistant and job runner.
    config = uvicorn.Config(
        _without_assistant(app), lifespan="off", log_level="error", timeout_graceful_shutdown=GRACE_SECONDS
    )
    server = uvicorn.Server(config)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # as under nohup
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    print(ready_message, flush=True)
    server.run([listener])


def _without_assistant(app: "ASGIApp") -> "ASGIApp":
    """MLflow's assistant runs shell commands, which a port without a login must not offer."""
    from starlette.responses import JSONResponse

    async def guarded(scope: "Scope", receive: "Receive", send: "Send") -> None:
        is_assistant = "/mlflow/assistant" in scope.get("path", "")
        refusal = JSONResponse({"detail": "adma ui does not serve the assistant."}, status_code=404)
        await (refusal if is_assistant else app)(scope, receive, send)

    return guarded
