"""Simulates one track of a moving run: draws it, and serves it slot by slot. Part of the code hash."""

import math
import time
import warnings
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import adma
from adma.channels.plugin import OwnChannel
from adma.dynamics import Simulation
from adma.link.service import noise_dbm_for

from ..common.metrics import QUEUE_METRICS
from ..config.job import Job
from .drop import CHANNEL_STREAM, GROUPER_STREAM, MEASURED, DropSimulator, Simulator, first_difference


@dataclass(frozen=True, eq=False)
class TrackOutcome:
    """`link` has the link's keywords, with the noise that the track had."""

    track: adma.Track
    link: dict[str, Any]
    simulation: Simulation
    record: dict[str, float]
    crowding = None  # a track's singular slots are counted, but their sizes are not kept

    @property
    def rates(self) -> np.ndarray:
        return self.simulation.rates

    def what_differs(self, other: "TrackOutcome") -> str | None:
        """In words, where two outcomes of one track first differ, or None if only their timings do."""
        if not np.array_equal(self.track[0], other.track[0]):
            return "another channel"
        return first_difference(self.record, other.record)


class TrackSimulator(Simulator[TrackOutcome]):
    """Slot 0 of a track is the still drop of the same seed, number of users and index."""

    def __init__(self, job: Job, channels: Any = None, keep_slots: bool = False) -> None:
        """Without `keep_slots`, a row for each slot is kept only if an added metric asks for one."""
        super().__init__(job, channels)
        self._source = OwnChannel(self._channel, job.channel.name) if job.channel.plugin else self._channel
        self._keep_slots = keep_slots or self._metrics.needs_slots

    def warm_up(self) -> None:
        job = self._job
        link: dict[str, Any] = self._link | {"snr_db": 20.0, "nmse_db": job.nmse_db}
        if not job.channel.plugin:
            self._source.track(job.sweep.n_users[0], np.random.default_rng(0), job.motion).drop(-1)
        is_built_in = job.grouper.chooses_each_slot and not job.grouper.plugin
        if not job.grouper.chooses_each_slot:
            adma.warm_up(self._method, **link, **self._options)
        if job.precoder.plugin:  # a user's code may expect sizes of its own
            link["precoder"] = "mmse"
        with warnings.catch_warnings(action="ignore"):
            track = adma.draw_track(6, 3, channel="rayleigh", n_antennas=8)
            adma.simulate(track, self._method if is_built_in else "round_robin", **link, **job.timing)

    def _outcome(self, n_users: int, index: int) -> TrackOutcome:
        job, link, method = self._job, self._link.copy(), self._method
        if job.grouper.plugin and job.grouper.chooses_each_slot:  # the options are fresh for each track too
            method = partial(method.func, **deepcopy(method.keywords))
        started = time.perf_counter()
        track = self._source.track(n_users, self._stream(n_users, index, CHANNEL_STREAM), job.motion)
        result = adma.simulate(
            track,
            method,
            n_groups=job.n_groups,
            time_shares=job.time_shares,
            angle_error_deg=job.angle_error_deg,
            seed=self._seed(n_users, index, GROUPER_STREAM),
            keep_slots=self._keep_slots,
            nmse_db=job.nmse_db,
            **link,
            **job.timing,
            **self._options,
        )
        record = {
            "drop": index,
            "first_group_rate": result.group_rates[0],
            "bound": math.nan,  # it would cost more than the track, and would ignore that the CSI is outdated
            "bound_is_capacity": False,
            "grouping_seconds": result.choosing_seconds,
        }
        record |= {name: getattr(result, name) for name in MEASURED if name not in record}
        record["drop_seconds"] = time.perf_counter() - started
        if job.has_queues:
            record["overloaded"] = result.is_overloaded
            record |= {name: getattr(result, name) for name in QUEUE_METRICS if name not in record}
        if link["snr_db"] is not None:
            link.update(noise_dbm=noise_dbm_for(track[0], link["snr_db"], link["tx_power_dbm"]), snr_db=None)
        if job.metrics:
            record |= self._metrics.measure_track(track, link, result)
        return TrackOutcome(track, link, result, record)


def simulator_for(job: Job, channels: Any = None, keep_slots: bool = False) -> Simulator[Any]:
    return TrackSimulator(job, channels, keep_slots) if job.is_moving else DropSimulator(job, channels)
