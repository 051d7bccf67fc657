"""Lists runs, a line each, and removes chosen ones. A listing imports no numerical library."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from ..analysis import naming
from ..analysis.history import made_at, outdated
from ..analysis.selection import run_id
from ..analysis.settings import CODE, DEFAULT_EXPERIMENT, INPUT, USERS, identity
from ..common.metrics import is_overloaded
from ..store import StoredRun
from .finding import Found

_AGES = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
_HEADER = ("run", "age", "K", "drops", "peak sum-rate", "at K", "geometric mean", "starved", "settings")


@dataclass(frozen=True)
class _Listed:
    run: StoredRun

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in identity(self.run).items() if key != CODE}

    @property
    def changed(self) -> Sequence[str]:
        return self.run.changed


def list_runs(found: Found) -> list[str]:
    """A header and a line per run, oldest first, so that the newest stay on the screen."""
    listed = [_Listed(run) for run in sorted(found.runs, key=made_at)]
    names, now = naming.Names(listed), datetime.now(UTC)
    old = outdated(found.everything, found.commands, plugins=True)
    old |= outdated([run for run in found.everything if run not in old], found.commands, plugins=False)
    rows: list[tuple[str, ...]] = [_HEADER]
    for item in listed:
        run, record = item.run, item.run.provenance
        told = {*item.changed, *record.get("swept", ()), "precoder.name", INPUT}  # the rest are defaults
        keys = [key for key in names.own_keys(item) if key in told or key.startswith("grouper.")]
        words = [item.settings["grouper.name"], *naming.describe(item.settings, keys)]
        if record["experiment_name"] != DEFAULT_EXPERIMENT:
            words.append(f"experiment={record['experiment_name']}")
        if record.get("tuning"):
            words.append(f"(tuning's {record['tuning'].get('role')})")
        if any(is_overloaded({"overloaded": share}) for share in run.means.get("overloaded", ())):
            words.append("(overloaded)")
        if run in old:
            words.append(f"(older code, {record[CODE][: naming.SHORT_HASH]})")
        rows.append((run_id(run), _age(run, now), *_result(run), " ".join(words)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    lines[0] += f" (all: {names.title})" if names.title else ""
    return [line if line.isprintable() else ascii(line)[1:-1] for line in lines]


class Removal:
    """The removal of runs from MLflow and from the disk. Nothing is removed until `apply` is called."""

    def __init__(self, found: Found, outputs: Path) -> None:
        from ..tracking import plan_removal
        from ..tracking.record import identity_of

        self._runs, chosen = found.runs, set(found.runs)
        staying = {identity_of(run) for run in found.everything if run not in chosen}
        self._logged = plan_removal([run for run in self._runs if identity_of(run) not in staying], outputs)

    def describe(self) -> str:
        return f"{len(self._runs)} run folder{'s' * (len(self._runs) != 1)}, and {self._logged.describe()}"

    def apply(self) -> None:
        self._logged.apply()  # first: if the store refuses, nothing is lost
        for run in self._runs:
            if run.folder.is_symlink():
                run.folder.unlink()
            else:  # hide the folder first, so that an interruption leaves no partial run in sight
                shutil.rmtree(run.folder.rename(run.folder.with_name(f".{run.folder.name}.removed")))


def _result(run: StoredRun) -> tuple[str, ...]:
    means, loads = run.means, run.means[USERS]
    peak = max(range(len(loads)), key=lambda n: means["sum_rate"][n])
    formats = {"sum_rate": "{:.1f}", USERS: "{}", "geometric_mean_rate": "{:.2f}", "starved_share": "{:.1%}"}
    values = {name: means[name][peak] if name in means else None for name in formats}
    cells = ("-" if value is None else formats[name].format(value) for name, value in values.items())
    return (
        f"{loads[0]}..{loads[-1]}" if len(loads) > 1 else str(loads[0]),
        str(run.config["sweep"]["drops"]),
        *cells,
    )


def _age(run: StoredRun, now: datetime) -> str:
    try:
        seconds = (now - datetime.fromisoformat(made_at(run))).total_seconds()
    except (TypeError, ValueError):
        return "-"
    return next((f"{seconds // length:.0f} {unit}" for unit, length in _AGES if seconds >= length), "0 s")
