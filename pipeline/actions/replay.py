"""Computes stored drops again, to recover the channels and schedules that a run does not store."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from adma.core.drop import Drop
from adma.core.schedule import Schedule
from adma.core.track import Track
from adma.dynamics import Simulation
from adma.errors import InputError

from ..config.job import Job
from ..config.plugin_config import Plugins
from ..config.stored import job_from_stored
from ..simulate.fingerprint import fingerprint
from ..simulate.track import simulator_for
from ..store import StoredRun, open_run

PathLike = str | os.PathLike[str]
# The bound may be tightened by a release, and says nothing of the schedule.
_CHECKED = ("n_groups", "sum_rate", "min_rate", "p5_rate", "jain", "first_group_rate")


@dataclass(frozen=True, eq=False)
class Replay:
    """One drop of a run, as `adma_pipeline.replay` returns it.

    Attributes:
        h: The true channel, of shape (K, N), or (S, K, N) with S subcarriers.
        labels: Each user's group, of shape (K,). It is None if the schedule serves a user in several slots.
        schedule: Which users each slot serves, and each slot's share of the time.
        rates: Each user's rate in bit/s/Hz, of shape (K,).
        angles: The users' true angles in radians, of shape (K,), or None if the channel has none.
        h_estimate: The base station's estimate of `h`, or None if the run had no `nmse_db`.
        angles_estimate: Its estimate of `angles`, or None if the run had no `angle_error_deg`.
        link: The run's precoder, powers and other link settings, as keywords for `adma.evaluate`.
        drop: The true channel as an `adma.Drop`, which also has the positions and any side information.

    Example:
        >>> results = adma_pipeline.run("sweep.n_users=16", "sweep.drops=1")
        >>> again = results.replay(results.drops.iloc[0])
        >>> rates = adma.user_rates(again.h, again.schedule, h_estimate=again.h_estimate, **again.link)
        >>> np.allclose(rates, again.rates)
        True
    """

    h: np.ndarray
    labels: np.ndarray | None
    schedule: Schedule
    rates: np.ndarray
    angles: np.ndarray | None
    h_estimate: np.ndarray | None
    angles_estimate: np.ndarray | None
    link: dict[str, Any]
    drop: Drop | None = None

    @property
    def sum_rate(self) -> float:
        """The sum of the users' rates, in bit/s/Hz."""
        return float(self.rates.sum())


@dataclass(frozen=True, eq=False)
class TrackReplay:
    """One track of a run with `time=moving`, as `adma_pipeline.replay` returns it.

    Attributes:
        track: The true channel over time. It computes each slot when you ask for it.
        simulation: The result of `adma.simulate`, with each slot's `members`, `slot_rates` and `sinr`.
        link: The run's precoder, powers and other link settings, as keywords for `adma.simulate`.
    """

    track: Track
    simulation: Simulation
    link: dict[str, Any]

    @property
    def h(self) -> np.ndarray:
        """The channel in all T slots, of shape (T, K, N), or (T, S, K, N) with S subcarriers."""
        return np.asarray(self.track)

    @property
    def rates(self) -> np.ndarray:
        """Each user's mean rate over the track in bit/s/Hz, of shape (K,)."""
        return self.simulation.rates

    @property
    def sum_rate(self) -> float:
        """The sum of the users' rates, in bit/s/Hz."""
        return self.simulation.sum_rate


def replay_row(row: Any, **options: Any) -> Replay | TrackReplay:
    """Replays the drop that a row of `Results.drops` describes."""
    values = row._asdict() if hasattr(row, "_asdict") else row  # as from `itertuples`
    try:
        folder, n_users, drop = Path(values["run_folder"]), int(values["n_users"]), int(values["drop"])
    except (KeyError, TypeError, IndexError):
        raise InputError("row must be one row of results.drops, such as results.drops.iloc[0].") from None
    return replay(open_run(folder), n_users, drop, **options)


def replay(run: StoredRun, n_users: int, drop: int, **options: Any) -> Replay | TrackReplay:
    """Replays a single drop. The options are those of `replay_drops`."""
    return next(replay_drops(run, [(n_users, drop)], **options))


def replay_drops(
    run: StoredRun,
    drops: Iterable[tuple[int, int]],
    *,
    trust: bool = False,
    input: PathLike | Mapping[str, PathLike] | None = None,
    config_dir: PathLike | Sequence[PathLike] | None = (),
) -> Iterator[Replay | TrackReplay]:
    """Computes each drop again, and raises `ValueError` unless it gives the stored rates and added metrics.

    Args:
        drops: the number of users and the index of each drop.
        trust: import and run the plug-ins that the stored config names. Those which this process has itself
            run with the same options need no trust, and are used in the version that it ran.
        input: your copy of the run's input file; by key, as in `{"channel.path": ...}`, if it has several.
        config_dir: where plug-ins are sought, as with -cd.
    """
    columns, wanted = run.columns(), [(int(n_users), int(drop)) for n_users, drop in drops]
    rows = _rows_of(run, columns, wanted)
    if not wanted:
        return
    folders = [config_dir] if isinstance(config_dir, str | os.PathLike) else config_dir or ()
    plugins = Plugins([Path(folder) for folder in folders])
    trust = plugins.recall(run.config, run.provenance) or trust
    if isinstance(input, Mapping):
        inputs = [f"{key}={os.fspath(path)}" for key, path in input.items()]
    else:
        inputs = [] if input is None else [os.fspath(input)]
    loads = list({n_users for n_users, _ in wanted})
    here = {"sweep": {"n_users": loads, "drops": 1}, "output_dir": tempfile.gettempdir()}
    file_keys = run.provenance.get("file_sha256") or ()
    job = job_from_stored(
        run.config, here, trusted=trust, inputs=inputs, plugins=plugins, file_keys=file_keys
    )

    simulator = simulator_for(job, keep_slots=True)
    simulator.warm_up()  # loads every BLAS, so that all are limited
    thread_pools = ThreadpoolController()
    for (n_users, drop), row in zip(wanted, rows, strict=True):
        with thread_pools.limit(limits=1):  # as in a run, since threaded BLAS sums in another order
            outcome = simulator.outcome(n_users, drop)
        for name in (*_CHECKED, *job.added_metrics):
            then, now = columns[name][row], outcome.record[name]
            if not np.isclose(now, then, rtol=1e-6, atol=1e-9, equal_nan=True):
                raise InputError(
                    f"drop {drop} of {n_users} users in {run.folder} does not repeat: {name} was "
                    f"{then:.6g} and is now {now:.6g}. {_likely_cause(run, job)}"
                )
        if job.is_moving:
            yield TrackReplay(outcome.track, outcome.simulation, outcome.link)
            continue
        true, known, plan = outcome.true, outcome.known, outcome.schedule
        estimates = None if job.nmse_db is None else known.h, known.angles if job.angle_error_deg else None
        yield Replay(true.h, plan.labels, plan, outcome.rates, true.angles, *estimates, outcome.link, true)


def _rows_of(run: StoredRun, columns: Mapping[str, np.ndarray], drops: list[tuple[int, int]]) -> list[int]:
    stored = zip(columns["n_users"].tolist(), columns["drop"].tolist(), strict=True)
    rows = {pair: row for row, pair in enumerate(stored)}
    for n_users, drop in drops:
        if (n_users, drop) not in rows:
            raise InputError(
                f"{run.folder} has no row with n_users={n_users} and drop={drop}. Its n_users are "
                f"{np.unique(columns['n_users']).tolist()}, with drops from 0 to {columns['drop'].max()}."
            )
    return [rows[pair] for pair in drops]


def _likely_cause(run: StoredRun, job: Job) -> str:
    then, now = run.provenance, fingerprint(job)
    for key, digest in (then.get("file_sha256") or {}).items():
        if digest != now.file_sha256.get(key):
            return f"The input file has changed since ({key}). Name the one that the run read with input=."
    side = then.get("side_sha256", now.side_sha256)  # an older run has none
    if (then.get("input_sha256"), side) != (now.input_sha256, now.side_sha256):
        return "The input file has changed since. Name the one that the run read with input=."
    if (then.get("plugin_sha256") or {}) != now.plugin_sha256 or run.metric_versions != now.metric_sha256:
        return "A plug-in's code has changed since. Put back the version that the run used."
    if then.get("adma_sha256") != now.adma_sha256:
        commit = f" (commit {then['adma_commit']})" if then.get("adma_commit") else ""
        return f"The code of adma or of its libraries has changed since. Install those of the run{commit}."
    return "Code and input are the same, so a plug-in is not repeatable, or this CPU rounds differently."
