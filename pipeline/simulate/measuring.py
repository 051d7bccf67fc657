"""Computes a job's added metrics from what was served. Like `drop.py`, this file is part of the code hash."""

import copy
import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import adma
from adma.core import plugins
from adma.dynamics import Simulation
from adma.errors import AdmaWarning, InputError
from adma.link.optional_metrics import OPTIONAL_METRICS, Capacity
from adma.link.service import Link, noise_dbm_for

from ..config.job import Job
from ..config.plugin_loading import load_component

_BY_SLOT = ("members", "sinr", "subcarrier_sinr", "slot_rates")


class AddedMetrics:
    """Computes a job's added metrics. It needs only what was served, so it suits both drops and tracks."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.functions: dict[str, Any] = {
            name: load_component(metric) if metric.plugin else OPTIONAL_METRICS[metric.name](**metric.options)
            for name, metric in job.metrics.items()
        }

    @property
    def needs_slots(self) -> bool:
        """Whether some metric takes an array that has a row for each slot of a track."""
        return any(plugins.declared(one, dict.fromkeys(_BY_SLOT)) for one in self.functions.values())

    def measure_track(
        self, track: adma.Track, link: Mapping[str, Any], result: Simulation
    ) -> dict[str, float]:
        """Each metric's value on a whole track, whose slots take the place of a drop's groups."""
        served = {"track": track, "rates": result.rates, "shares": result.shares}
        if self.needs_slots:
            served |= {"members": result.members, "sinr": result.sinr, "slot_rates": result.slot_rates}
            served |= {"subcarrier_sinr": result.sinr[None]} if track[0].ndim == 2 else {}
        for name, function in self.functions.items():
            arguments = inspect.signature(function).parameters
            if "subcarrier_sinr" in arguments and "subcarrier_sinr" not in served:
                raise InputError(
                    f"metric {name!r} needs each subcarrier's SINR, and a track keeps only a band's "
                    "effective one. Leave the metric out, or use one that takes sinr."
                )
            if "h" in arguments and not isinstance(function, Capacity):
                note = f"metric {name!r} takes h, which is slot 0 of a track. To see every slot, take track."
                warnings.warn(note, AdmaWarning, stacklevel=2)
        return self.measure(track.drop(0), link, **served)

    def measure(self, drop: adma.Drop, link: Mapping[str, Any], **served: Any) -> dict[str, float]:
        """Each metric's value. `served` is `rates`, `sinr`, `subcarrier_sinr`, `members` and `shares`."""
        link = {**link, "nmse_db": self._job.nmse_db}
        offered = {**vars(Link(**link)), "snr_db": self._job.snr_db, "link": link}
        if link["snr_db"] is not None:
            offered["noise_dbm"] = noise_dbm_for(drop.h, link["snr_db"], link["tx_power_dbm"])
        offered |= {"h": drop.h, "angles": drop.angles, **served}
        side = {**drop.side_info, "positions": drop.positions}
        values = {}
        for name, function in self.functions.items():
            if isinstance(function, Capacity) and "track" in served:
                values[name] = float(np.mean([function(h, link) for h in served["track"]]))
                continue
            keywords = plugins.declared(function, offered)
            keywords |= plugins.side_keywords(function, side, keywords, f"metric {name!r}")
            # Copies, so that a metric which sorts its argument in place spoils nothing.
            copies = {key: copy.copy(x) for key, x in keywords.items() if isinstance(x, np.ndarray | dict)}
            values[name] = _as_number(name, function(**keywords | copies))
        return values


def _as_number(name: str, result: object) -> float:
    value = np.asarray(result)
    if value.size != 1 or value.dtype.kind not in "biuf":
        found = repr(result) if value.size == 1 else f"an array of shape {value.shape}"
        raise InputError(f"metric {name!r} must return one real number for a drop, not {found}.")
    return float(value.item())
