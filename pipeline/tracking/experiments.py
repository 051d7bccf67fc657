"""Finds, makes or restores the MLflow experiment that a run belongs to."""

import functools
import os
import sys
from pathlib import Path

from .connection import Store, StoreError
from .database import artifact_root, experiment_location, local_folder
from .mlflow_private.ui import OPENS_ON_RUNS

SHARED_ROOT = "ADMA_ARTIFACT_ROOT"


def ensure_experiment(store: Store, name: str) -> str:
    """The id of the active experiment of this name."""
    experiment = store.call(store.client.get_experiment_by_name, name)
    if experiment is None:
        try:
            made = store.call(store.client.create_experiment, name, _location(store, name), OPENS_ON_RUNS)
            experiment = store.call(store.client.get_experiment, made)
        except StoreError as error:
            if error.code != "RESOURCE_ALREADY_EXISTS":
                raise
            experiment = store.call(store.client.get_experiment_by_name, name)
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        _restore_empty(store, experiment.experiment_id, name)
    warn_of_private_artifacts(store, name, experiment.artifact_location)
    return experiment.experiment_id


@functools.cache  # once a command, which opens its store once
def warn_of_private_artifacts(store: Store, name: str, location: str) -> None:
    """Warns if a shared database sends everyone's artifacts to the ./mlruns of the experiment's creator."""
    folder = local_folder(location)
    if store.address.database is None and folder is not None and folder.parent.name == "mlruns":
        print(
            f"adma: warning: the artifacts of the experiment {name!r} go to {folder}, which others may not "
            "reach, and its runs drop out of analysis when that folder moves. Put `mlflow server` before "
            f"the database (docs/team.md), or set {SHARED_ROOT} to a folder or bucket that all can reach. "
            "Then use a new experiment_name.",
            file=sys.stderr,
        )


def _location(store: Store, name: str) -> str | None:
    """Where a new experiment's artifacts should go, or None to let MLflow choose."""
    if store.address.database:
        return experiment_location(artifact_root(store.address.database), name)
    root = os.environ.get(SHARED_ROOT, "").strip()
    if store.address.is_server or not root:
        return None
    return experiment_location(root if "://" in root else Path(root).expanduser().absolute().as_uri(), name)


def _restore_empty(store: Store, experiment_id: str, name: str) -> None:
    """Restores a deleted experiment, whose name is still taken, and deletes the runs that this revives."""
    deleted = store.runs([experiment_id], "", deleted=True)
    try:
        store.call(store.client.restore_experiment, experiment_id)
    except StoreError:
        if store.call(store.client.get_experiment, experiment_id).lifecycle_stage == "active":
            return  # another command was quicker
        raise
    for run in deleted:
        store.call(store.client.delete_run, run.info.run_id)
    print(
        f"adma: the experiment {name!r} was deleted and is back; its old runs stay deleted.", file=sys.stderr
    )
