"""Which finished runs a store has."""

from typing import NamedTuple

from . import tags
from .connection import Store
from .record import Identity


class Entry(NamedTuple):
    """One finished run of adma in an MLflow store."""

    identity: Identity
    run_id: str
    artifact_uri: str
    start_ms: int
    sweep_id: str | None
    logged_by: str | None
    has_peak: bool


def finished_runs(store: Store) -> list[Entry]:
    names = {experiment.experiment_id: experiment.name for experiment in store.experiments()}
    return [
        Entry(
            (names[run.info.experiment_id], run.data.tags[tags.RUN_KEY]),
            run.info.run_id,
            run.info.artifact_uri,
            run.info.start_time,
            run.data.tags.get(tags.SWEEP_ID),
            run.data.tags.get(tags.LOGGED_BY),
            f"{tags.PEAK}sum_rate" in run.data.metrics,
        )
        for run in store.runs(list(names), tags.FINISHED)
    ]
