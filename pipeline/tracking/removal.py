"""Plans and carries out the removal of runs from MLflow."""

import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..store import StoredRun
from .address import configured_address, local_address
from .connection import Store, StoreError
from .database import local_folder
from .fetch import fetched_folder
from .index import Entry, finished_runs
from .mlflow_private import delete_artifacts
from .record import identity_of, start_ms


@dataclass(frozen=True)
class Removal:
    """The MLflow runs to delete. `n_foreign` counts matching runs that stay because teammates logged them."""

    outputs: Path
    entries: dict[Store, list[Entry]]
    n_foreign: int

    @property
    def run_ids(self) -> list[str]:
        return [entry.run_id for entries in self.entries.values() for entry in entries]

    def describe(self) -> str:
        taken = [
            f"{len(entries)} run{'s' * (len(entries) > 1)} in the MLflow store {store.address.shown}"
            for store, entries in self.entries.items()
            if entries
        ]
        left = f" (not the {self.n_foreign} that others logged)" if self.n_foreign else ""
        return (f"{' and '.join(taken)}, artifacts included" if taken else "nothing in MLflow") + left

    def apply(self) -> None:
        """Deletes each run, and deletes its artifacts only after the store has allowed that."""
        for store, entries in self.entries.items():
            for entry in entries:
                store.check_writable()
                try:
                    store.call(store.client.delete_run, entry.run_id)
                except StoreError as error:
                    if error.code != "PERMISSION_DENIED":
                        raise
                    raise StoreError(
                        f"the MLflow store {store.address.shown} does not let {store.address.user} delete "
                        f"runs of {entry.identity[0]!r}. Ask its admin for MANAGE rights.",
                        error.code,
                    ) from None
                if entry.run_id.isalnum():  # the store's text is about to be a path
                    shutil.rmtree(fetched_folder(self.outputs, entry.run_id), ignore_errors=True)
                    _delete_artifacts(store, entry)


def plan_removal(runs: Iterable[StoredRun], outputs: Path) -> Removal:
    """Finds `runs` in the configured store and in the folder's own. Raises `StoreError` if either fails."""
    runs = list(runs)
    # A repeat by `adma rerun` has its original's key, but does not stand for it.
    repeats = [run for run in runs if run.folder.parent.parent.name == "reruns"]
    identities = {identity_of(run) for run in runs if run not in repeats}
    logged_repeats = {(identity_of(run), start_ms(run)) for run in repeats}
    addresses = {each.database: each for each in (configured_address(outputs), local_address(outputs))}
    entries, n_foreign = {}, 0
    for address in addresses.values():
        if address.database is None or address.database.exists():
            store = Store(address)
            found = [
                entry
                for entry in finished_runs(store)
                if entry.identity in identities or (entry.identity, entry.start_ms) in logged_repeats
            ]
            entries[store] = [e for e in found if address.database or e.logged_by in (address.user, None)]
            n_foreign += len(found) - len(entries[store])
    return Removal(outputs, entries, n_foreign)


def _delete_artifacts(store: Store, entry: Entry) -> None:
    if not entry.artifact_uri.endswith(f"/{entry.run_id}/artifacts"):
        return  # a place that is not this run's alone
    try:
        store.call(delete_artifacts, entry.artifact_uri, store.client.tracking_uri)
    except StoreError as error:
        print(f"adma: warning: {entry.artifact_uri} is left for `mlflow gc`: {error}", file=sys.stderr)
    if (
        (folder := local_folder(entry.artifact_uri))
        and folder.parent.is_dir()
        and not any(folder.parent.iterdir())
    ):
        folder.parent.rmdir()
