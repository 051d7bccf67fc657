"""Computes a job's added metrics from what was served. Like `drop.py`, this file is part of the code hash."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

import adma
from adma.core import plugins
from adma.errors import InputError
from adma.link.optional_metrics import OPTIONAL_METRICS
from adma.link.service import Link, noise_dbm_for

from ..config.job import Job
from ..config.plugin_loading import load_component


class AddedMetrics:
    """Knows nothing of how the users were scheduled, so any kind of simulation can be measured with it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.functions: dict[str, Any] = {
            name: load_component(metric) if metric.plugin else OPTIONAL_METRICS[metric.name](**metric.options)
            for name, metric in job.metrics.items()
        }

    def measure(self, drop: adma.Drop, link: Mapping[str, Any], **served: np.ndarray) -> dict[str, float]:
        """Each metric's value. `served` is `rates`, `sinr`, `subcarrier_sinr`, `members` and `shares`."""
        link = {**link, "nmse_db": self._job.nmse_db}
        offered = {**vars(Link(**link)), "snr_db": self._job.snr_db, "link": link}
        if link["snr_db"] is not None:
            offered["noise_dbm"] = noise_dbm_for(drop.h, link["snr_db"], link["tx_power_dbm"])
        offered |= {"h": drop.h, "angles": drop.angles, **served}
        side = {**drop.side_info, "positions": drop.positions}
        values = {}
        for name, function in self.functions.items():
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
