"""One tidy table of results, with a column for each setting. Every table and figure is a view of it."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..config.keys import PLUGIN_GROUPS
from ..store import StoredRun
from .curves import Curve, Point
from .naming import GROUPER_TITLES, Names
from .settings import USERS, Settings, component, identity, split_by, value_order
from .summary import summarize, with_derived


class TidyTable:
    """Runs that differ only in their sweeps are pooled, and each drop counts once. No others ever are."""

    def __init__(self, runs: Iterable[StoredRun], loads: Collection[int] | None = None) -> None:
        """`loads` keeps only those numbers of users."""
        self.runs, self._loads = list(runs), loads

    @cached_property
    def drops(self) -> pd.DataFrame:
        """A row per drop: its settings, its metrics and the folder of its run."""
        rows = self._rows.copy()
        folders = np.array([str(run.folder) for run in self._setting_of], object)[rows.pop("run")]
        return self._with_settings(rows.assign(chosen_n_groups=rows.pop("n_groups"), run_folder=folders))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per setting and number of users: each metric's mean, with `<metric>_ci95`."""
        return self._with_settings(self._means)

    @cached_property
    def curves(self) -> list[Curve]:
        curves = [Curve(alike, identity(alike[0])) for alike in self._alike]
        columns = {name: column.to_numpy() for name, column in self._rows.items()}
        for means, end in zip(self._means.to_dict("records"), self._means["n_drops"].cumsum(), strict=True):
            curve = curves[means.pop("setting")]
            drops = {name: column[end - means["n_drops"] : end] for name, column in columns.items()}
            curve.points[means[USERS]] = Point(curve, means[USERS], means, drops)
        return curves

    def points_of(self, runs: Iterable[StoredRun]) -> list[Point]:
        """The points at which these runs have drops, in the table's order."""
        loads: dict[int, set[int]] = {}
        for run in runs:
            loads.setdefault(self._setting_of[run], set()).update(run.config["sweep"][USERS])
        return [
            point
            for setting in sorted(loads)
            for n_users, point in self.curves[setting].points.items()
            if n_users in loads[setting]
        ]

    @cached_property
    def _alike(self) -> list[list[StoredRun]]:
        ordered = sorted(self.runs, key=lambda run: (run.key, str(run.folder)))
        return sorted(split_by(ordered, identity), key=lambda alike: _order(identity(alike[0])))

    @cached_property
    def _setting_of(self) -> dict[StoredRun, int]:
        return {run: setting for setting, alike in enumerate(self._alike) for run in alike}

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """The measured columns, sorted by setting, number of users and drop."""
        rows = pd.concat(
            pd.DataFrame(run.columns() | {"setting": setting, "run": number})
            for number, (run, setting) in enumerate(self._setting_of.items())
        )
        if self._loads is not None:
            rows = rows[rows[USERS].isin(list(self._loads))]
        keys = ["setting", USERS, "drop"]
        return with_derived(rows.drop_duplicates(keys).sort_values(keys, ignore_index=True))

    @cached_property
    def _means(self) -> pd.DataFrame:
        means = summarize(self._rows.drop(columns="run"), ["setting", USERS])
        return means.assign(mean_n_groups=means.pop("n_groups"))  # the setting n_groups may be "auto"

    def _with_settings(self, measured: pd.DataFrame) -> pd.DataFrame:
        names = Names(self.curves)
        rows: list[dict[str, Any]] = [
            {"label": names.label(curve)}
            | {group: curve.settings[f"{group}.name"] for group in reversed(PLUGIN_GROUPS)}
            | {
                key: tuple(value) if isinstance(value, list) else value
                for key, value in curve.settings.items()
            }
            for curve in self.curves
        ]
        settings = pd.DataFrame(rows).take(measured["setting"]).reset_index(drop=True)
        measured = measured.drop(columns="setting")
        return pd.concat([settings.iloc[:, :4], measured, settings.iloc[:, 4:]], axis="columns")


def gather(runs: Iterable[StoredRun]) -> list[Curve]:
    table = TidyTable(runs)
    return table.curves if table.runs else []


def _order(settings: Settings) -> tuple:
    name, is_plugin = component(settings)
    rank = [*GROUPER_TITLES, name].index(name)
    return is_plugin, rank, name, [(key, value_order(value)) for key, value in sorted(settings.items())]
