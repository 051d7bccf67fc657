"""Downloads logged runs, so that they can be analysed or repeated like runs of one's own."""

import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from adma.errors import AdmaWarning, InputError, check_choice

from ..store import RUN_FILES, DamagedRun, StoredRun, open_run
from ..store.layout import CACHE_FOLDER
from . import tags
from .address import configured_address
from .connection import Store, StoreError
from .publish import open_store

if TYPE_CHECKING:
    from mlflow.entities import Run

_RUN_ID = re.compile(r"[0-9a-f]{32}")


def fetch_runs(
    outputs: Path, experiment: str | None = None, filter_string: str | None = None
) -> list[StoredRun]:
    """The store's finished runs in one experiment, or in all, that pass an MLflow search filter."""
    store = _open_existing(outputs)
    ids = {found.name: found.experiment_id for found in store.experiments()}
    if experiment is not None:
        check_choice("experiment", experiment, ids)
    try:
        found = store.runs(
            list(ids.values()) if experiment is None else [ids[experiment]], filter_string or ""
        )
    except StoreError as error:
        if error.code != "INVALID_PARAMETER_VALUE":
            raise
        raise InputError(f"filter: {error}\nWrite it like \"params.`grouper.name` = 'aseg'\".") from None

    runs: dict[tuple[str, str], StoredRun] = {}
    for logged in filter(_is_complete, found):
        identity = (logged.info.experiment_id, logged.data.tags[tags.RUN_KEY])
        if identity not in runs:  # of forced repeats, the newest
            try:
                runs[identity] = download(
                    store, logged.info.run_id, fetched_folder(outputs, logged.info.run_id)
                )
            except DamagedRun:
                warnings.warn(f"left out: {_damage(logged.info.run_id)}", AdmaWarning, stacklevel=2)
    return list(runs.values())


def fetch_run(outputs: Path, run_id: str) -> StoredRun:
    if not _RUN_ID.fullmatch(run_id):
        raise InputError(
            f"RUN_ID: {run_id!r} is no MLflow run id. Copy its 32 characters from the run's page."
        )
    store = _open_existing(outputs)
    try:
        logged = store.call(store.client.get_run, run_id)
    except StoreError as error:
        if error.code != "RESOURCE_DOES_NOT_EXIST":
            raise
        raise InputError(
            f"RUN_ID: {store.address.shown} has no run {run_id}. Check the id and MLFLOW_TRACKING_URI."
        ) from None
    if not _is_complete(logged):
        raise InputError(
            f"RUN_ID: {run_id} is not a finished run of adma. Choose one whose status is FINISHED."
        )
    try:
        return download(store, run_id, fetched_folder(outputs, run_id))
    except DamagedRun:
        raise InputError(_damage(run_id)) from None


def _open_existing(outputs: Path) -> Store:
    address = configured_address(outputs)
    if address.database and not address.database.exists():
        raise InputError(
            f"there is no MLflow store at {address.shown}. Set MLFLOW_TRACKING_URI to the team's server, "
            "or run `adma sync` to build the store from the runs on disk."
        )
    return open_store(address)


def _is_complete(logged: "Run") -> bool:
    is_ours = tags.RUN_KEY in logged.data.tags and _RUN_ID.fullmatch(logged.info.run_id) is not None
    return is_ours and logged.info.status == "FINISHED"


def _damage(run_id: str) -> str:
    return (
        f"the artifacts of MLflow run {run_id} are missing or altered. "
        "`adma sync` in the folder that made it restores them. If not, delete the run in the UI first."
    )


def fetched_folder(outputs: Path, run_id: str) -> Path:
    return outputs / CACHE_FOLDER / "fetched" / run_id


def download(store: Store, run_id: str, folder: Path) -> StoredRun:
    """Copies a run's stored files, and no other artifacts, into `folder` unless they are there already."""
    try:
        return open_run(folder)
    except DamagedRun:
        folder.mkdir(parents=True, exist_ok=True)
    listed = store.call(store.client.list_artifacts, run_id)
    sizes = {file.path: file.file_size or 0 for file in listed if not file.is_dir}
    draft = Path(tempfile.mkdtemp(dir=folder))
    try:
        for name in (name for name in RUN_FILES if name in sizes):
            store.call(store.client.download_artifacts, run_id, name, str(draft), n_bytes=sizes[name])
            (draft / name).replace(folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return open_run(folder)
