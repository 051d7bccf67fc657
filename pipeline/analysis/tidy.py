"""One tidy table of results, with a column for each setting. Every table and figure is a view of it."""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from adma.errors import InputError

from ..common.metrics import Metric, metrics_of
from ..config.keys import PLUGIN_GROUPS
from ..store import StoredRun
from ..store.metric_variants import differing_metric_settings
from .curves import Curve, Point
from .history import made_at
from .naming import GROUPER_TITLES, Names
from .settings import USERS, Settings, component, identity, split_by, value_order
from .summary import summarize, with_derived


class TidyTable:
    """Runs that differ only in their sweeps are pooled, and each drop counts once. No others ever are."""

    def __init__(self, runs: Iterable[StoredRun], loads: Collection[int] | None = None) -> None:
        """`loads` keeps only those numbers of users."""
        self.runs, self._loads = list(runs), loads
        self.metrics = metrics_of(self.runs)
        variants = differing_metric_settings(self.runs)
        self._identities = {run: identity(run) | own for run, own in variants.items()}
        by_age = sorted(self.runs, key=lambda run: (made_at(run), run.key, str(run.folder)))
        alike = split_by(by_age[::-1], self._identities.get)
        self._alike = sorted(alike, key=lambda runs: _order(self._identities[runs[0]]))
        self._setting_of = {run: setting for setting, runs in enumerate(self._alike) for run in runs}

    @cached_property
    def drops(self) -> pd.DataFrame:
        """A row per drop: its settings, its metrics and the folder of its run."""
        last = {"chosen_n_groups": self._rows["n_groups"], "run_folder": self._rows["run_folder"]}
        return self._with_settings(self._rows.drop(columns=["n_groups", "run_folder"]).assign(**last))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per setting and number of users: each metric's mean, with `<metric>_ci95`."""
        return self._with_settings(self._means)

    @cached_property
    def user_rates(self) -> pd.DataFrame:
        """A row per user, for the first drops of each setting and number of users: `user` and `rate`."""
        parts = []
        for run, setting in self._setting_of.items():
            rates = run.user_rates()
            parts.append(rates.assign(user=rates.groupby([USERS, "drop"]).cumcount(), setting=setting))
        return self._with_settings(self._merged(parts, "user")[["setting", USERS, "drop", "user", "rate"]])

    def adopt_column(self, name: str) -> None:
        """Makes a metric of a column that the user has added to `drops`, or takes its new values."""
        drops = vars(self).get("drops")
        if drops is None or name not in drops or name in (USERS, "drop", *self._settings):
            return
        if not pd.api.types.is_numeric_dtype(drops[name]):
            raise InputError(f"the column {name} of drops must hold numbers, not {drops[name].dtype}.")
        keys = ["run_folder", USERS, "drop"]  # the user may have sorted or filtered the rows
        values = self._rows[keys].merge(drops[[*keys, name]], how="left")
        self._rows[name] = values[name].to_numpy(float, na_value=np.nan)
        self.metrics.setdefault(name, Metric(name, name, decimals=None))
        for derived in ("_means", "summary", "curves"):
            vars(self).pop(derived, None)

    @cached_property
    def curves(self) -> list[Curve]:
        curves = [Curve(alike, self._identities[alike[0]], self.metrics) for alike in self._alike]
        columns = {name: column.to_numpy() for name, column in self._rows.items()}
        for means, end in zip(self._means.to_dict("records"), self._means["n_drops"].cumsum(), strict=True):
            curve = curves[means.pop("setting")]
            drops = {name: column[end - means["n_drops"] : end] for name, column in columns.items()}
            curve.points[means[USERS]] = Point(curve, means[USERS], means, drops)
        return curves

    def points_of(self, runs: Iterable[StoredRun]) -> list[Point]:
        """The points at which these runs have drops, in the table's order."""
        places = {(self._setting_of[run], k) for run in runs for k in run.config["sweep"][USERS]}
        return [self.curves[n].points[k] for n, k in sorted(places) if k in self.curves[n].points]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """The measured columns, sorted by setting, number of users and drop."""
        rows = self._merged(
            pd.DataFrame(run.columns() | {"setting": setting, "run_folder": str(run.folder)})
            for run, setting in self._setting_of.items()
        )
        return with_derived(rows)

    def _merged(self, parts: Iterable[pd.DataFrame], *more_keys: str) -> pd.DataFrame:
        """One row for each drop, with each column from the newest run that holds it."""
        rows = pd.concat(parts)
        if self._loads is not None:
            rows = rows[rows[USERS].isin(list(self._loads))]
        return rows.groupby(["setting", USERS, "drop", *more_keys], as_index=False).first()

    @cached_property
    def _means(self) -> pd.DataFrame:
        means = summarize(self._rows.drop(columns="run_folder"), ["setting", USERS])
        return means.assign(mean_n_groups=means.pop("n_groups"))  # the setting n_groups may be "auto"

    @cached_property
    def _settings(self) -> pd.DataFrame:
        """A row per setting."""
        names = Names(self.curves)
        return pd.DataFrame(
            {"label": names.label(curve)}
            | {group: curve.settings[f"{group}.name"] for group in reversed(PLUGIN_GROUPS)}
            | {key: tuple(v) if isinstance(v, list) else v for key, v in curve.settings.items()}
            for curve in self.curves
        )

    def _with_settings(self, measured: pd.DataFrame) -> pd.DataFrame:
        settings = self._settings.take(measured["setting"]).reset_index(drop=True)
        measured = measured.drop(columns="setting")
        return pd.concat([settings.iloc[:, :4], measured, settings.iloc[:, 4:]], axis="columns")


def _order(settings: Settings) -> tuple:
    name, is_plugin = component(settings)
    rank = [*GROUPER_TITLES, name].index(name)
    return is_plugin, rank, name, [(key, value_order(value)) for key, value in sorted(settings.items())]
