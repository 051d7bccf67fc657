"""Brings the configured store up to date with the finished runs on disk."""

import functools
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adma.errors import InputError

from ..store import DamagedRun, StoredRun, find_runs
from ..tracking.address import configured_address
from ..tracking.connection import Store, StoreError
from ..tracking.experiments import warn_of_private_artifacts
from ..tracking.fetch import download
from ..tracking.index import Entry, finished_runs
from ..tracking.publish import describe, open_store, publish
from ..tracking.record import Identity, identity_of, start_ms
from ..tracking.repair import restore_artifacts, upgrade
from ..tracking.run_names import RunNamer, aside_role
from ..tracking.views import save_views


def sync(outputs: Path) -> tuple[str, Counter[str]]:
    """Returns the store's address, and the number of runs with each outcome.

    The outcomes are "logged", "already there" and "not logged" for the runs themselves, "restored" and "not
    restored" for their artifacts, and "upgraded" for runs that an earlier adma logged.
    """
    if not outputs.is_dir():
        raise InputError(f"there is no folder {outputs}. Go to the project's, or name one with --output-dir.")
    on_disk = {identity_of(run): run for run in find_runs(outputs)}
    store = open_store(configured_address(outputs))
    entries = finished_runs(store)
    present = {entry.identity for entry in entries} & set(on_disk)
    counts = Counter({"logged": 0, "already there": len(present)})

    sweeps = defaultdict(list)
    for run in on_disk.values():
        sweeps[_sweep(run)].append(run.config)
    namer = functools.cache(lambda sweep: RunNamer(sweeps[sweep]))
    for run in (run for identity, run in on_disk.items() if identity not in present):
        with _counted_failure(counts, "not logged", run.name):
            outcome = publish(store, run, outputs, namer(_sweep(run)))
            print(f"adma: {describe(run, outcome)}", file=sys.stderr)
            counts[outcome.state] += 1
    for entry in (entry for entry in entries if entry.identity in present):
        warn_of_private_artifacts(store, entry.identity[0], entry.artifact_uri.rsplit("/", 2)[0])
        with _counted_failure(counts, "not restored", f"MLflow run {entry.run_id}"):
            counts["restored"] += restore_artifacts(store, entry, on_disk[entry.identity])

    outdated = defaultdict(list)
    for entry in (entry for entry in entries if not entry.has_peak):
        outdated[entry.identity[0], entry.sweep_id or entry.run_id].append(entry)
    for sweep in outdated.values():
        counts["upgraded"] += _upgrade_sweep(store, sweep, on_disk)
    save_views(store)
    return store.address.shown, counts


def _sweep(run: StoredRun) -> str:
    return f"{run.provenance.get('sweep_id') or run.folder} {aside_role(run)}"


def _upgrade_sweep(store: Store, entries: list[Entry], on_disk: dict[Identity, StoredRun]) -> int:
    """Adds what an earlier adma did not log to the runs of one command, and returns how many it upgraded.

    Runs that are not in this folder are downloaded. A failure is only a warning, since the run may be a
    teammate's and the store lacks none of this folder's results.
    """
    runs, n_upgraded = {}, 0
    with tempfile.TemporaryDirectory(prefix="adma-upgrade-") as folder:
        for number, entry in enumerate(entries):
            with _counted_failure(Counter(), "not upgraded", f"MLflow run {entry.run_id}"):
                run = on_disk.get(entry.identity)
                is_the_same = run is not None and start_ms(run) == entry.start_ms
                runs[entry] = (
                    run if run and is_the_same else download(store, entry.run_id, Path(folder, str(number)))
                )
        namer = RunNamer(run.config for run in runs.values())
        for entry, run in runs.items():
            with _counted_failure(Counter(), "not upgraded", f"MLflow run {entry.run_id}"):
                upgrade(store, entry, run, namer)
                n_upgraded += 1
    return n_upgraded


@contextmanager
def _counted_failure(counts: Counter[str], outcome: str, subject: str) -> Iterator[None]:
    """Counts and reports the failure of one run, and goes on. A failure of the whole store is raised."""
    try:
        yield
    except (OSError, InputError) as error:
        if isinstance(error, StoreError) and not error.is_refusal:
            raise
        is_in_store = isinstance(error, DamagedRun) and outcome == "not upgraded"
        cause = "its artifacts are missing or altered." if is_in_store else error
        print(f"adma: warning: {subject} is {outcome}: {cause}", file=sys.stderr)
        counts[outcome] += 1
