"""Keeps apart the runs that measured one metric in different ways."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..common.metrics import added_metrics
from ..config.keys import METRIC
from .reading import StoredRun


def differing_metric_settings(runs: Iterable[StoredRun]) -> dict[StoredRun, dict[str, Any]]:
    """For each run, its values of the `metric_settings` on which the runs disagree. Usually there are none.

    Runs may be pooled only if these are equal too. A run without the metric takes the values of the newest
    run that has it, preferably one with the same settings, and so stays one setting with that run.
    """
    ordered = sorted(runs, key=lambda run: str(run.provenance.get("created_at", "")))
    holders = defaultdict(list)
    for run in ordered:
        for name in added_metrics(run):
            holders[name].append(run)
    found: dict[StoredRun, dict[str, Any]] = {run: {} for run in ordered}
    for name, holding in holders.items():
        own = {run: run.metric_settings for run in holding}
        keys = {key for settings in own.values() for key in settings if key.startswith(f"{METRIC}.{name}.")}
        keys = {key for key in keys if len({repr(settings.get(key)) for settings in own.values()}) > 1}
        if keys:
            newest = {repr(run.settings): own[run] for run in holding}
            for run in ordered:
                values = own[run] if run in own else newest.get(repr(run.settings), own[holding[-1]])
                found[run] |= {key: values.get(key) for key in sorted(keys)}
    return found
