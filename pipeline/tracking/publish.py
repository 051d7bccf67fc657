"""Logs finished runs from the disk to the store, each once."""

import functools
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from ..store import DamagedRun, StoredRun
from ..store.layout import CACHE_FOLDER
from . import ownership, tags
from .address import Address, configured_address
from .connection import Store, StoreError, configure_client
from .database import is_writable
from .experiments import ensure_experiment
from .logged_ids import logged_id, updating_logged_ids
from .ownership import Outcome
from .record import Record, experiment_of, identity_of, make_record
from .run_names import RunNamer

TURN_WAIT_SECONDS = 3

# Kept for the whole command, so that a multirun opens a store once, and waits once for one that is down.
_open_stores: dict[Address, Store] = {}
_failed_stores: set[Address] = set()


def forget_stores() -> None:
    """Forgets which stores are open and which have failed, at the start of a new command."""
    _open_stores.clear()
    _failed_stores.clear()


def prepare_logging(outputs: Path | None) -> None:
    """Imports MLflow ahead of the first run. Given `outputs`, it also opens a SQLite store."""
    address = configured_address(outputs or Path())
    configure_client(address)
    import mlflow  # noqa: F401

    if outputs is not None and address.database:
        with suppress(StoreError):  # `log_run` meets it again, and says so
            open_store(address)


def log_run(
    run: StoredRun,
    outputs: Path,
    force: bool = False,
    namer: RunNamer | None = None,
    quiet: bool = False,
    record: Record | None = None,
) -> bool:
    """Logs a run unless the store has it, and returns whether the store has it now.

    A failure of the store is printed as a warning, and not raised.

    Args:
        force: log the run even if the store has it.
        namer: gives the run a name and colour that tell it from the command's other runs.
        quiet: print nothing but the cause of a failure.
        record: the run's record, if the caller has made it already.
    """
    address = configured_address(outputs)
    try:
        if address not in _failed_stores:
            if not force and (run_id := logged_id(run, outputs)):
                outcome = Outcome("already there", run_id)
            else:
                store = _open_stores.get(address) or open_store(address)
                outcome = publish(store, run, outputs, namer or RunNamer(), force, record)
            if not quiet or outcome.state == "not logged":
                print(f"adma: {describe(run, outcome)}", file=sys.stderr)
            return outcome.state != "not logged"
    except (OSError, DamagedRun) as error:
        if isinstance(error, StoreError) and not error.is_refusal:
            _failed_stores.add(address)
        print(f"adma: warning: {error}", file=sys.stderr)
    if not quiet:
        unlogged = f"{run.name} is safe on disk but not in MLflow; `adma sync` will log it."
        print(f"adma: warning: {unlogged}", file=sys.stderr)
    return False


def open_store(address: Address) -> Store:
    """Opens the store, and withdraws the runs that killed processes left RUNNING."""
    store = Store(address)
    if address.database is None or is_writable(address.database):
        ownership.close_abandoned(store, [experiment.experiment_id for experiment in store.experiments()])
    _open_stores[address] = store
    return store


def describe(run: StoredRun, outcome: Outcome) -> str:
    return {
        "logged": f"logged {run.name} as MLflow run {outcome.run_id}",
        "already there": f"{run.name} is already MLflow run {outcome.run_id}",
        "not logged": f"another command is logging {run.name}; if it died, `adma sync` logs the run "
        f"after {ownership.FOREIGN_OWNER_SECONDS // 60} minutes",
    }[outcome.state]


def publish(
    store: Store,
    run: StoredRun,
    outputs: Path,
    namer: RunNamer,
    force: bool = False,
    made: Record | None = None,
) -> Outcome:
    """Logs a run through MLflow's client, unless the store has it."""
    if not re.fullmatch(r"[\w-]+", run.key):  # it goes into a query
        raise DamagedRun(run.folder, "its run_key is not a hash")
    record = functools.cache(lambda: made or make_record(run, store.address, namer, force))

    def create() -> str:
        marks = record().tags | {tags.OWNER: ownership.owner_tag()}
        return store.call(
            store.client.create_run, experiment, record().start_ms, marks, record().name
        ).info.run_id

    store.check_writable()
    with _turn(outputs), updating_logged_ids(outputs) as run_ids:
        experiment = ensure_experiment(store, experiment_of(run))
        outcome = (
            Outcome("logged", create())
            if force
            else ownership.create_once(store, experiment, run.key, create)
        )
        if outcome.state == "logged":
            _fill_in(store, outcome.run_id, record())
        if outcome.state != "not logged":
            run_ids[repr(identity_of(run))] = outcome.run_id
    return outcome


def _fill_in(store: Store, run_id: str, record: Record) -> None:
    try:
        log_values(store, run_id, record)
        upload(store, run_id, record.files)
        if store.call(store.client.get_run, run_id).info.status != "RUNNING":
            raise StoreError(
                "logging took so long that another command took the run over.", "RESOURCE_ALREADY_EXISTS"
            )
        store.call(store.client.set_terminated, run_id, "FINISHED", record.end_ms)
    except BaseException as error:
        ownership.withdraw_after(error, store, run_id)
        raise


def log_values(store: Store, run_id: str, record: Record) -> None:
    """Logs the record's dataset, params and metrics."""
    from mlflow.entities import Dataset, DatasetInput, Metric, Param

    metrics = [Metric(key, value, record.start_ms, step) for key, value, step in record.metrics]
    params = [Param(key, value) for key, value in record.params.items()]
    if record.dataset:
        store.call(store.client.log_inputs, run_id, [DatasetInput(Dataset(*record.dataset))])
    store.call(store.client.log_batch, run_id, metrics, params, synchronous=True)


def upload(store: Store, run_id: str, files: Mapping[str, bytes]) -> None:
    with tempfile.TemporaryDirectory(prefix="adma-artifacts-") as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        store.call(store.client.log_artifacts, run_id, folder, n_bytes=sum(map(len, files.values())))


@contextmanager
def _turn(outputs: Path) -> Iterator[None]:
    """Makes commands in one folder log one at a time, so that fewer runs must be withdrawn.

    It gives up after a short wait, since `ownership` keeps logging correct without it.
    """
    lock = FileLock(outputs / CACHE_FOLDER / "tracking.lock")
    with suppress(OSError):  # a timeout too
        lock.acquire(timeout=TURN_WAIT_SECONDS)
    try:
        yield
    finally:
        lock.release()
