"""An open MLflow store: no call hangs, and every failure is a short message without credentials."""

import logging
import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from adma.errors import InputError

from ..common.lifetime import silence_telemetry
from . import database
from .address import Address

if TYPE_CHECKING:
    from mlflow.entities import Experiment, Run

CLIENT_SETTINGS = {
    # MLflow's own settings wait four minutes for a server that is down. A deadline covers whatever these two
    # do not reach: name look-ups, a server that trickles, other databases.
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    # A connection left open in a notebook would go on using a database that has since been deleted.
    "MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool",
    # Setting up its own logging, MLflow would close the log files of the program that calls adma.
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
DEADLINE_MARGIN_SECONDS = 2
SLOWEST_BYTES_PER_SECOND = 100_000
PAGE_SIZE = 1000
EXPERIMENTS_PER_SEARCH = 100

NO_ANSWER = "NO_ANSWER"
READ_ONLY = "READ_ONLY"
FOLDER_OUT_OF_REACH = "FOLDER_OUT_OF_REACH"  # the folder of one experiment's artifacts
_REFUSALS = (
    FOLDER_OUT_OF_REACH,
    "PERMISSION_DENIED",
    "INVALID_PARAMETER_VALUE",
    "RESOURCE_DOES_NOT_EXIST",
    "RESOURCE_ALREADY_EXISTS",
)
_DATABASES = ("postgresql", "mysql", "mssql")
_UNREACHABLE = ("NewConnectionError", "NameResolutionError", "Connection aborted", "Connection refused")
_REBUILD = "move it away; `adma sync` builds a new one from the runs on disk."
# What an error's text may hold, and what that means for a SQLite store.
_FILE_FAULTS = {
    "database is locked": "is locked by another program. Close that, or end its transaction.",
    "disk is full|No space left|quota exceeded|File too large": "cannot be written: the disk is full.",
    "disk I/O error": "cannot be written: the disk is full or failing.",
    "readonly database|Read-only file system": "is read-only. Make it and its folder writable.",
    "Can't locate revision": f"is from a newer MLflow. Upgrade MLflow, or {_REBUILD}",
    "not a database|malformed|no such table": f"is damaged, or is not MLflow's. If it is adma's, {_REBUILD}",
}

Result = TypeVar("Result")


class StoreError(OSError):
    """The store failed. `code` is MLflow's error code, where it gave one."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code

    @property
    def is_refusal(self) -> bool:
        """The store works, but refused this one request."""
        return self.code in _REFUSALS


class Store:
    """A connection to an MLflow store. Make every request through `call`, which raises only `StoreError`."""

    def __init__(self, address: Address) -> None:
        self.address = address
        if address.fault:
            raise StoreError(address.fault)
        configure_client(address)
        from mlflow import MlflowClient

        uri = address.uri
        if address.database:
            self.call(database.prepare_database, address.database, address.is_own)
            uri = database.database_uri(address.database)
        elif ("://" not in uri and uri != "databricks") or uri.startswith("file:"):
            raise StoreError(
                f"MLFLOW_TRACKING_URI={address.shown} is neither a server nor a database. "
                "Write it as http://HOST:PORT, https://HOST or sqlite:///FILE, or unset it."
            )
        elif uri.startswith(_DATABASES):
            self.call(database.check_database_server, uri)
        self.client = self.call(MlflowClient, uri)

    def call(self, method: Callable[..., Result], *args: Any, n_bytes: int = 0, **kwargs: Any) -> Result:
        """Calls a method of `client` with a time limit, which is longer for a transfer of `n_bytes`."""
        with _explained_failures(self.address), _quiet_libraries():
            if self.address.database:
                return method(*args, **kwargs)
            return _within(_deadline_seconds() + n_bytes / SLOWEST_BYTES_PER_SECOND, method, args, kwargs)

    def check_writable(self) -> None:
        """Raises `StoreError` at once if a SQLite store is read-only or locked."""
        if file := self.address.database:
            if not database.is_writable(file):
                raise StoreError(_explain(self.address, OSError("readonly database"), ""), READ_ONLY)
            self.call(database.check_unlocked, file)

    def experiments(self) -> list["Experiment"]:
        return self._all_pages(self.client.search_experiments)

    def runs(
        self, experiment_ids: Sequence[str], filter_string: str, *, deleted: bool = False, newest: int = 0
    ) -> list["Run"]:
        """The matching runs, newest first within each experiment. `newest` limits how many are fetched."""
        from mlflow.entities import ViewType

        view = ViewType.DELETED_ONLY if deleted else ViewType.ACTIVE_ONLY
        found: list[Run] = []
        for start in range(0, len(experiment_ids), EXPERIMENTS_PER_SEARCH):
            some = list(experiment_ids[start : start + EXPERIMENTS_PER_SEARCH])
            if newest:
                found += self.call(self.client.search_runs, some, filter_string, view, newest)
            else:
                found += self._all_pages(self.client.search_runs, some, filter_string, view)
        return found

    def _all_pages(self, search: Callable[..., Any], *args: Any) -> list[Any]:
        found, token = [], None
        while True:
            page = self.call(search, *args, max_results=PAGE_SIZE, page_token=token)
            found += list(page)
            if not (token := page.token):
                return found


@contextmanager
def _explained_failures(address: Address) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each backend and driver has exceptions of its own
        is_silent = isinstance(error, TimeoutError) or "timed out" in str(error)
        code = NO_ANSWER if is_silent else str(getattr(error, "error_code", ""))
        if isinstance(error, OSError) and error.filename and not address.database:
            code = FOLDER_OUT_OF_REACH
        # The cause is dropped, so that no traceback can show what was redacted.
        raise StoreError(_explain(address, error, code), code) from None


def _explain(address: Address, error: Exception, code: str) -> str:
    store, text = f"the MLflow store {address.shown}", address.redact(str(error))
    cause = text.partition("[SQL:")[0]  # SQLAlchemy adds the statement and its values
    detail = "".join(c for c in " ".join(cause.split())[:200] if c.isprintable()).rstrip(".")
    if isinstance(error, database.OtherVersion):
        return (
            f"{store} is from another version of MLflow, and adma migrates only its own store. Use it "
            "through its owner's `mlflow server`, install that version, or unset MLFLOW_TRACKING_URI. Its "
            "owner can migrate it with `mlflow db upgrade`."
        )
    if address.database:
        if isinstance(error, PermissionError):
            return f"{store} cannot be used: {error.filename} is read-only or closed to you."
        for signs, fault in _FILE_FAULTS.items():
            if re.search(signs, cause):
                return f"{store} {fault}"
    elif code in ("UNAUTHENTICATED", "CUSTOMER_UNAUTHORIZED"):
        return f"{store} refused the login. Check MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD."
    elif "authentication failed" in text:
        return f"{store} refused the login. Check the name and password in MLFLOW_TRACKING_URI."
    elif "Invalid Host header" in text:
        return f"{store} does not answer to that name. Its admin must add it to --allowed-hosts."
    elif code == "PERMISSION_DENIED":
        return f"{store} denied permission. Ask its admin for EDIT rights, or use another experiment_name."
    elif isinstance(error, ModuleNotFoundError):
        return f"{store} needs the package {error.name}. The extra `server` has PostgreSQL's, psycopg2."
    elif code == NO_ANSWER:
        return f"{store} does not answer. Check the server and MLFLOW_TRACKING_URI."
    elif any(sign in text for sign in _UNREACHABLE):
        return f"{store} cannot be reached. Check the server and MLFLOW_TRACKING_URI."
    return f"{store} failed: {detail or type(error).__name__}."


def _deadline_seconds() -> float:
    from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_TIMEOUT

    return 2 * MLFLOW_HTTP_REQUEST_TIMEOUT.get() + DEADLINE_MARGIN_SECONDS


def _within(seconds: float, method: Callable[..., Result], args: tuple, kwargs: dict) -> Result:
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(method(*args, **kwargs))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()  # an executor's thread would hold up the exit
    return outcome.result(seconds)


def configure_client(address: Address) -> None:
    for name, value in CLIENT_SETTINGS.items():
        os.environ.setdefault(name, value)
    silence_telemetry()
    if address.login and address.is_login_from_uri:
        os.environ["MLFLOW_TRACKING_USERNAME"], os.environ["MLFLOW_TRACKING_PASSWORD"] = address.login


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """Silences the libraries' logs, which repeat our error messages but may include credentials."""
    loggers = map(logging.getLogger, ("mlflow", "alembic", "urllib3"))
    levels = {logger: logger.level for logger in loggers if logger.isEnabledFor(logging.ERROR)}
    try:
        for logger in levels:
            logger.setLevel(logging.CRITICAL)
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
