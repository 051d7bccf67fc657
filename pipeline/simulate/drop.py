"""One drop: draw the channel, estimate it, schedule the users and take their rates.

This file is part of the code hash: a change to its code makes every stored drop stale.
"""

import inspect
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

import adma
from adma.channels.estimation import estimate
from adma.core.motion import Motion
from adma.core.schedule import Schedule
from adma.core.track import as_track
from adma.errors import InputError
from adma.link.capacity import is_even_grouping, schedule_bound
from adma.link.service import Link, noise_dbm_for

from ..common.metrics import metric_names
from ..config.job import Job
from ..config.plugin_loading import build_instance, forget_if_files_changed, load_component, serving
from .measuring import AddedMetrics

# A stream each, so that the channel is the same whatever the estimator and the grouper draw.
CHANNEL_STREAM, ESTIMATE_STREAM, GROUPER_STREAM, GLOBAL_STREAM = range(4)
MEASURED = ("n_groups", *metric_names("result", "count"))
Kind = TypeVar("Kind")


@dataclass(frozen=True, eq=False)
class Outcome:
    """`known` is the base station's view of the `true` drop, and `link` the keywords of `adma.evaluate`."""

    true: adma.Drop
    known: adma.Drop
    link: dict[str, Any]
    schedule: Schedule
    rates: np.ndarray
    record: dict[str, float]

    @property
    def crowding(self) -> str | None:
        """The note that a group was too large for the precoder, if one was."""
        if not self.record["n_singular"]:
            return None
        return Link(**self.link).crowding(self.schedule.members.sum(axis=1).max(), self.true.n_antennas)

    def what_differs(self, other: "Outcome") -> str | None:
        """In words, where two outcomes of one drop first differ, or None if only their timings do."""
        if not np.array_equal(self.true.h, other.true.h):
            return "another channel"
        if not np.array_equal(self.schedule.members, other.schedule.members):
            return "another schedule"
        return first_difference(self.record, other.record)


def first_difference(record: dict[str, float], other: dict[str, float]) -> str | None:
    for name in (name for name in record if name not in metric_names("time")):
        if not np.isclose(record[name], other[name], rtol=1e-9, atol=0, equal_nan=True):
            return f"another {name}"
    return None


class Simulator(Generic[Kind]):
    """Computes a job's drops. A drop depends only on the seed, the number of users and its index."""

    def __init__(self, job: Job, channels: Any = None) -> None:
        """`channels` are the contents of the job's channel file, if they have been read already."""
        self._job = job
        self._plugins = [own.plugin for own in job.all_plugins.values() if own.plugin]
        forget_if_files_changed(job.all_plugins.values())
        self._channel: Any = (
            load_component(job.channel) if job.channel.plugin else channels or job.builtin_channel()
        )
        self._method: Any = load_component(job.grouper)
        self._options = {} if job.grouper.plugin else job.grouper.options
        self._link = {"precoder": load_component(job.precoder), **job.link}
        if job.snr_db is not None and job.channel.unit_gain_snr_db is not None:  # p/σ², as in textbooks
            self._link.update(noise_dbm=job.tx_power_dbm - job.snr_db, snr_db=None)
        self._metrics = AddedMetrics(job)
        if self._plugins:
            # Jobs and workers share an instance's random start, so it may depend on no setting.
            with self._for_plugins(np.random.default_rng(0)):
                for loaded in (
                    self._channel,
                    self._method,
                    self._link["precoder"],
                    *self._metrics.functions.values(),
                ):
                    build_instance(loaded)

    def warm_up(self) -> None:
        """Compiles and loads what an outcome needs."""
        raise NotImplementedError

    def outcome(self, n_users: int, index: int) -> Kind:
        if not self._plugins:
            return self._outcome(n_users, index)
        with self._for_plugins(self._stream(n_users, index, GLOBAL_STREAM)):
            return self._outcome(n_users, index)

    def _outcome(self, n_users: int, index: int) -> Kind:
        raise NotImplementedError

    def _seed(self, n_users: int, index: int, stream: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._job.seed, spawn_key=(n_users, index, stream))

    def _stream(self, n_users: int, index: int, stream: int) -> np.random.Generator:
        return np.random.default_rng(self._seed(n_users, index, stream))

    @contextmanager
    def _for_plugins(self, rng: np.random.Generator) -> Iterator[None]:
        """Makes the plug-ins importable, and seeds the global random generators from `rng`.

        A plug-in is then repeatable even if it calls `np.random.permutation` or `random.shuffle`. The calling
        script gets its own generators' states back afterwards.
        """
        states = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
        words = rng.integers(2**32, size=8, dtype=np.uint32)
        np.random.seed(words[:4])  # noqa: NPY002
        random.seed(words[4:].tobytes())
        try:
            with serving(self._plugins):
                yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


class DropSimulator(Simulator[Outcome]):
    def warm_up(self) -> None:
        job = self._job
        if not job.channel.plugin:
            self._channel.draw(job.sweep.n_users[0], np.random.default_rng(0))
        adma.warm_up(self._method, nmse_db=job.nmse_db, **self._link, **self._options)

    def _outcome(self, n_users: int, index: int) -> Outcome:
        job, link = self._job, self._link.copy()
        started = time.perf_counter()
        true = known = self._draw(n_users, self._stream(n_users, index, CHANNEL_STREAM))
        if job.nmse_db is not None or job.angle_error_deg:
            rng = self._stream(n_users, index, ESTIMATE_STREAM)
            known = estimate(true, rng, job.nmse_db, job.angle_error_deg)
        if job.nmse_db is not None and link["snr_db"] is not None:
            # The noise follows the true channel, not the estimate, which also holds the error's power.
            link.update(noise_dbm=noise_dbm_for(true.h, link["snr_db"], link["tx_power_dbm"]), snr_db=None)
        rng = self._stream(n_users, index, GROUPER_STREAM)

        grouping_started = time.perf_counter()
        plan = adma.schedule(
            known.h,
            job.n_groups,
            self._method,
            angles=known.angles,
            array=known.array,
            side_info={**known.side_info, "positions": known.positions},
            seed=rng,
            time_shares=job.time_shares,
            nmse_db=job.nmse_db,
            **link,
            **self._options,
        )
        grouping_seconds = time.perf_counter() - grouping_started

        result = adma.evaluate(true.h, plan, h_estimate=None if job.nmse_db is None else known.h, **link)
        record = {
            "drop": index,
            "first_group_rate": result.group_rates[0],
            "bound": schedule_bound(true.h, plan, nmse_db=job.nmse_db, **link),
            "bound_is_capacity": not is_even_grouping(plan),
            "grouping_seconds": grouping_seconds,
        }
        record |= {name: getattr(result, name) for name in MEASURED if name not in record}
        record["drop_seconds"] = time.perf_counter() - started
        if job.metrics:
            served = {
                "rates": result.rates,
                "sinr": result.sinr,
                "subcarrier_sinr": result.subcarrier_sinr,
                "members": plan.members,
                "shares": plan.shares,
            }
            record |= self._metrics.measure(true, link, **served)
        return Outcome(true, known, link, plan, result.rates, record)

    def _draw(self, n_users: int, rng: np.random.Generator) -> adma.Drop:
        if not self._job.channel.plugin:
            return self._channel.draw(n_users, rng)
        drawn = _still_drop(self._channel, n_users, rng)
        drop = drawn if isinstance(drawn, adma.Drop) else adma.Drop(drawn)
        if not isinstance(drop.h, np.ndarray) or drop.h.ndim not in (2, 3) or drop.h.shape[-2] != n_users:
            found = f"shape {drop.h.shape}" if isinstance(drop.h, np.ndarray) else type(drop.h).__name__
            raise InputError(
                f"channel {self._job.channel.name} must return an adma.Drop or an array with a row for each "
                f"of {n_users} users, (K, N) or for a band (S, K, N), not {found}."
            )
        return drop


def _still_drop(function: Any, n_users: int, rng: np.random.Generator) -> Any:
    """What a user's channel returns, or slot 0 where that is a track."""
    arguments = inspect.signature(function).parameters
    if "n_slots" not in arguments:
        drawn = function(n_users, rng)
        return drawn.drop(0) if isinstance(drawn, adma.Track) else drawn
    one_slot = vars(Motion(n_slots=1).on_carrier(None))
    unset = [name for name, one in arguments.items() if name in one_slot and one.default is one.empty]
    drawn = function(n_users, rng, **{name: one_slot[name] for name in unset})
    is_track = isinstance(drawn, adma.Track) or (isinstance(drawn, np.ndarray) and drawn.ndim > 2)
    return as_track(drawn).drop(0) if is_track else drawn
