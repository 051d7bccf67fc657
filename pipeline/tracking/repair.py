"""Repairs logged runs: adds what an earlier adma did not log, and restores lost artifacts."""

import dataclasses

from ..store import RUN_FILES, DamagedRun, StoredRun, open_run
from .connection import Store
from .database import local_folder
from .index import Entry
from .mlflow_private.ui import RUN_COLOUR
from .publish import log_values, upload
from .record import ARTIFACTS, LONGEST_NAME, make_record, start_ms
from .run_names import GROUPER, RunNamer


def restore_artifacts(store: Store, entry: Entry, run: StoredRun) -> bool:
    """Uploads the run's artifacts again if any are missing or altered, and returns whether it did.

    All of them are replaced. A teammate may have logged the same run, and files from the two copies would not
    match each other's checksums.
    """
    if _has_artifacts(store, entry, run):
        return False
    upload(store, entry.run_id, make_record(run, store.address, RunNamer()).files)
    return True


def _has_artifacts(store: Store, entry: Entry, run: StoredRun) -> bool:
    if folder := local_folder(entry.artifact_uri):
        try:
            open_run(folder)
        except (DamagedRun, OSError):
            return False
        return all((folder / name).is_file() for name in ARTIFACTS)
    # Those behind a server are not downloaded to be checked.
    sizes = {file.path: file.file_size for file in store.call(store.client.list_artifacts, entry.run_id)}
    own = RUN_FILES if entry.start_ms == start_ms(run) else ()
    return all(map(sizes.get, ARTIFACTS)) and all(sizes[n] == (run.folder / n).stat().st_size for n in own)


def upgrade(store: Store, entry: Entry, run: StoredRun, namer: RunNamer) -> None:
    """Adds what the logged run lacks. A name, colour or description that a user gave it stays."""
    from mlflow.entities import RunTag

    from ..figures.style import grouper_style

    logged, record = store.call(store.client.get_run, entry.run_id), make_record(run, store.address, namer)
    marks = {key: value for key, value in record.tags.items() if key not in logged.data.tags}
    if logged.info.run_name == run.name[:LONGEST_NAME]:
        marks["mlflow.runName"] = record.name
    if logged.data.tags.get(RUN_COLOUR) == grouper_style(run.settings[GROUPER])["color"].lower():
        marks[RUN_COLOUR] = record.tags[RUN_COLOUR]
    store.call(store.client.log_batch, entry.run_id, [], [], [RunTag(*pair) for pair in marks.items()], True)
    # The peak comes last, so that an upgrade that is cut short is done again.
    metrics = [point for point in record.metrics if point[0] not in logged.data.metrics]
    params = {key: value for key, value in record.params.items() if key not in logged.data.params}
    log_values(store, entry.run_id, dataclasses.replace(record, metrics=metrics, params=params))
