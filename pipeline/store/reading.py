"""Finds and opens finished runs."""

import hashlib
import json
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from adma.errors import AdmaWarning, InputError

from ..common.metrics import metric_names
from ..config.keys import METRIC, drop_settings, flatten, metric_options, with_added_keys
from . import layout

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Means = dict[str, list[Any]]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_RESULTS, _TIMES = metric_names("result", "count"), metric_names("time")
# MLflow's artifacts are copies of runs, and would have each counted twice.
_COPIES = ("artifacts", "mlartifacts", "mlruns")
_REQUIRED_PROVENANCE = {"run_key": str, "name": str, "experiment_name": str, "files_sha256": dict}


class DamagedRun(InputError):
    """A run's folder lacks a file, or holds one that changed after it was written."""

    def __init__(self, folder: Path, cause: str) -> None:
        super().__init__(f"{folder} is damaged: {cause}. Repeat its `adma run` command to rebuild it.")


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A finished run."""

    folder: Path
    config: dict[str, Any]
    provenance: dict[str, Any]
    summary: Mapping[str, Any] = field(default_factory=dict)  # lets a listing skip the Parquet files

    @property
    def key(self) -> str:
        """Equal for runs of the same settings, sweep, input content and code."""
        return self.provenance["run_key"]

    @property
    def name(self) -> str:
        return self.provenance["name"]

    @property
    def settings(self) -> dict[str, Any]:
        """What decides a drop's result, under dotted keys. A key newer than the run has its default."""
        return flatten(drop_settings(with_added_keys(self.config)))

    @property
    def metric_settings(self) -> dict[str, Any]:
        """What decides the added metrics' values: `metric.NAME.OPTION`, and `metric.NAME.sha256` for the code
        and files of a user's metric. They are no part of `settings`."""
        versions = {f"{METRIC}.{name}.sha256": sha for name, sha in self.metric_versions.items()}
        return metric_options(self.config) | versions

    @property
    def metric_versions(self) -> dict[str, str]:
        """The hash of the code and files of each metric of the user's, by name."""
        return self.provenance.get("metric_sha256") or {}

    @cached_property
    def changed(self) -> list[str]:
        """The keys of `settings` that are not the library's defaults."""
        return self.summary["changed"] if self.summary else changed_keys(self.config)

    @cached_property
    def means(self) -> Means:
        """`n_users` and each metric's mean at each of them, or None where it has none."""
        stored = self.summary.get("means") or means_by_n_users(self.drops(), self.timings())
        return {name: [None] * len(stored["n_users"]) for name in (*_RESULTS, *_TIMES)} | stored

    def columns(self) -> "dict[str, np.ndarray]":
        """The numbers of `drops()` and `timings()` as arrays, which are quicker to read."""
        import numpy as np

        from .parquet import read_numbers

        columns = read_numbers(self.folder / layout.DROPS) | read_numbers(self.folder / layout.TIMINGS)
        return columns | {
            name: np.full(len(columns["drop"]), np.nan) for name in _RESULTS if name not in columns
        }

    def drops(self) -> "pd.DataFrame":
        """A row per drop. A metric newer than the run is NaN."""
        drops = self._table(layout.DROPS)
        return drops.assign(**{name: float("nan") for name in _RESULTS if name not in drops})

    def timings(self) -> "pd.DataFrame":
        """A row per drop, in the order of `drops()`."""
        return self._table(layout.TIMINGS)

    def user_rates(self) -> "pd.DataFrame":
        """A row per user, for the first drops of each number of users."""
        return self._table(layout.USER_RATES)

    def _table(self, name: str) -> "pd.DataFrame":
        from .parquet import read_table

        return read_table(self.folder / name).to_pandas(use_threads=False)


def changed_keys(config: Mapping[str, Any]) -> list[str]:
    from ..config.describe import changed_settings

    is_usual = config.get("channel", {}).get("name") == "saleh_valenzuela"
    return ([] if is_usual else ["channel.name"]) + list(changed_settings(config))


def means_by_n_users(drops: "pd.DataFrame", timings: "pd.DataFrame") -> Means:
    """The means as `StoredRun.means` has them. JSON can hold no NaN or infinity, so those are None."""
    from .means import mean_over_drops

    means = mean_over_drops(drops.assign(**timings.to_dict("series"))).reset_index().to_dict("list")
    del means["n_groups"]
    return {name: [mean if math.isfinite(mean) else None for mean in means[name]] for name in means}


def summary_stamp(checksums: Mapping[str, Any]) -> str:
    """Ties the summary in a run's provenance to the files that it was made from."""
    return "".join(str(checksums.get(name))[:8] for name in layout.CHECKSUMMED_FILES)


def open_run(folder: Path | str, *, verify: bool = True) -> StoredRun:
    """The run in `folder`. Refuses a newer format, and raises `DamagedRun` for a missing or altered file.

    Without `verify`, which is for listings, a run whose provenance has a summary is taken from that alone.
    """
    folder = Path(folder)
    provenance = _read_provenance(folder)
    summary, checksums = provenance.pop("summary", None), provenance["files_sha256"]
    if not _is_sound(summary, checksums):
        summary = {}
    elif not verify:
        return StoredRun(folder, summary["config"], provenance, summary)
    for name in layout.CHECKSUMMED_FILES:
        try:
            digest = hashlib.sha256((folder / name).read_bytes())
        except (FileNotFoundError, IsADirectoryError):
            raise DamagedRun(folder, f"{name} is missing") from None
        if digest.hexdigest() != checksums.get(name):
            raise DamagedRun(folder, f"{name} does not match its checksum")
    try:
        config = yaml.load((folder / layout.CONFIG).read_bytes(), _LOADER)
    except yaml.YAMLError:
        config = None
    if not isinstance(config, dict):
        raise DamagedRun(folder, f"{layout.CONFIG} is not a config")
    return StoredRun(folder, config, provenance, summary)


def find_runs(outputs: Path | str, *, verify: bool = True) -> list[StoredRun]:
    """The finished runs below `outputs`, sorted by path. Damaged ones are left out with a warning."""
    runs = []
    for folder in _run_folders(os.fspath(outputs), set(), (*_COPIES, layout.CACHE_FOLDER)):
        try:
            runs.append(open_run(folder, verify=verify))
        except DamagedRun as damage:
            warnings.warn(f"left out: {damage}", AdmaWarning, stacklevel=2)
    return runs


def _run_folders(folder: str, seen: set[object], skipped: tuple[str, ...]) -> Iterator[str]:
    try:
        state, names = os.stat(folder), set(os.listdir(folder))
    except OSError:
        return
    identity = (state.st_dev, state.st_ino) if state.st_ino else os.path.realpath(folder)
    if identity in seen:  # a second link to one folder
        return
    seen.add(identity)
    if layout.PROVENANCE in names or {layout.DROPS, layout.CONFIG} <= names:
        yield folder
    for name in sorted(names.difference(skipped, layout.RUN_FILES)):
        if not name.startswith("."):
            yield from _run_folders(os.path.join(folder, name), seen, _COPIES)


def _is_sound(summary: Any, checksums: Mapping[str, Any]) -> bool:
    if not isinstance(summary, dict) or summary.get("of") != summary_stamp(checksums):
        return False
    return [type(summary.get(name)) for name in ("config", "changed", "means")] == [dict, list, dict]


def _read_provenance(folder: Path) -> dict[str, Any]:
    try:
        with open(os.path.join(folder, layout.PROVENANCE), "rb", buffering=0) as file:
            provenance = json.loads(file.read())
    except FileNotFoundError:
        raise DamagedRun(folder, f"{layout.PROVENANCE} is missing") from None
    except ValueError:
        raise DamagedRun(folder, f"{layout.PROVENANCE} is not valid JSON") from None
    version = provenance.get("format_version") if isinstance(provenance, dict) else None
    if not isinstance(version, int) or version < 1:
        raise DamagedRun(folder, f"{layout.PROVENANCE} has no format version")
    if version > layout.FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, newer than the {layout.FORMAT_VERSION} that this adma "
            "reads. Upgrade adma to open it."
        )
    for name, kind in _REQUIRED_PROVENANCE.items():
        if not isinstance(provenance.get(name), kind):
            raise DamagedRun(folder, f"{layout.PROVENANCE} has no {name}")
    return provenance
