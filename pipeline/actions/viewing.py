"""`adma ui`: finds the page of MLflow's UI to open, and serves the UI of a SQLite store in this process."""

import errno
import signal
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

import uvicorn
from starlette.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from adma.errors import InputError

from ..store import find_runs
from ..tracking.address import Address
from ..tracking.connection import Store, StoreError
from ..tracking.database import artifact_root, database_uri
from ..tracking.index import finished_runs
from ..tracking.mlflow_private import ui
from ..tracking.publish import open_store
from ..tracking.record import identity_of
from ..tracking.views import ALL_RUNS, save_views

HOST = "127.0.0.1"


def serve_ui(address: Address, outputs: Path, ports: Sequence[int], announce: Callable[[str], None]) -> None:
    """Calls `announce` with the page to open, and returns after Ctrl-C, SIGTERM or SIGHUP."""
    if address.database is None:
        raise InputError(
            f"MLFLOW_TRACKING_URI={address.shown} is no SQLite file. Use `mlflow server`, or add --local."
        )
    with _listen(ports) as listener:
        store = open_store(address)
        _say_what_is_missing(store, outputs)
        page = _answer_page(store)
        server = _server(address.database)
        announce(f"http://{HOST}:{listener.getsockname()[1]}/{page}")
        server.run([listener])


def server_page(address: Address) -> str:
    """The page to open on a team's server."""
    try:
        page = _answer_page(Store(address))
    except StoreError as error:
        _say(f"warning: {error}")
        page = ""
    return f"{address.shown}/{page}" if page else address.shown


def _listen(ports: Sequence[int]) -> socket.socket:
    """A socket on the first free one of `ports`. It queues a browser's requests until the server is up."""
    for port in ports:
        try:
            return socket.create_server((HOST, port))
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
    raise InputError(f"--port: {ports[0]} is taken or reserved. Choose another, or 0 for any that is free.")


def _answer_page(store: Store) -> str:
    page = save_views(store)
    if page.is_narrowed:
        _say(
            f"it opens on the last sweep and the runs that compare with it. Its Views menu has '{ALL_RUNS}'."
        )
    return page.path


def _say_what_is_missing(store: Store, outputs: Path) -> None:
    entries = finished_runs(store)
    unlogged = {identity_of(run) for run in find_runs(outputs, verify=False)} - {
        entry.identity for entry in entries
    }
    if unlogged:
        _say(f"runs on disk but not logged: {len(unlogged)}. `adma sync` adds them.")
    elif not entries:
        _say("there are no runs yet. `adma run` makes one.")
    if n_outdated := sum(not entry.has_peak for entry in entries):
        _say(f"runs that an earlier adma logged without their peak: {n_outdated}. `adma sync` adds it.")


def _say(message: str) -> None:
    print(f"adma: {message}", file=sys.stderr)


def _server(database: Path) -> uvicorn.Server:
    app = ui.server_app(database_uri(database), artifact_root(database))

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        """MLflow's assistant runs shell commands, which a port without a login must not offer."""
        refusal = JSONResponse({"detail": "adma ui does not serve the assistant."}, status_code=404)
        await (refusal if ui.ASSISTANT_PATH in scope.get("path", "") else app)(scope, receive, send)

    # The app's start-up hooks serve only MLflow's assistant and job runner.
    server = uvicorn.Server(
        uvicorn.Config(guarded, lifespan="off", log_level="error", timeout_graceful_shutdown=3)
    )
    for name in (
        ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    ):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # as under nohup
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    return server
