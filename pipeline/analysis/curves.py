"""Slices of the tidy table: a curve is one setting, and a point is a curve at one number of users."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..common.metrics import Metric
from ..store import StoredRun
from .settings import USERS, Settings, component, drop_source, nearest_load, token
from .summary import Columns

EITHER_BOUND = "grouping bound or capacity"


class Point:
    """A curve at one number of users.

    Attributes:
        means: its row of the summary. `values` has the drops behind it, with a column per metric.
        source: equal for points in which a drop's index means the same channel, so that they can be paired.
    """

    def __init__(self, curve: "Curve", n_users: int, means: Mapping[str, Any], values: Columns) -> None:
        self.curve, self.n_users, self.means, self.values = curve, n_users, means, values
        self.settings = {**curve.settings, USERS: n_users}
        self.changed, self.metrics, self.source = curve.changed, curve.metrics, (n_users, curve.source)

    def value(self, key: str) -> Any:
        """The value of a setting in a form that can be hashed, or None if the point has no such key."""
        return token(self.settings.get(key))

    @property
    def bound_name(self) -> str:
        return name_bound(self.settings, self.means.get("bound_is_capacity", math.nan))

    def count(self, metric: str) -> int:
        """The number of its drops in which the metric was measured."""
        return int(np.count_nonzero(~np.isnan(self.values[metric])))


class Curve:
    """The runs that have the same settings, input and code."""

    def __init__(self, runs: list[StoredRun], settings: Settings, metrics: Mapping[str, Metric]) -> None:
        self.runs, self.settings, self.metrics = runs, settings, metrics
        self.grouper: str = settings["grouper.name"]
        self.changed: Sequence[str] = runs[0].changed
        self.source = drop_source(settings)
        self.points: dict[int, Point] = {}

    @property
    def loads(self) -> list[int]:
        return list(self.points)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return pd.DataFrame([point.means for point in self.points.values()]).set_index(USERS)

    def user_rates(self, n_users: int) -> np.ndarray:
        having = [run for run in self.runs if n_users in run.config["sweep"][USERS]]
        rates = max(having, key=lambda run: run.config["sweep"]["drops"]).user_rates()
        return rates["rate"].to_numpy()[rates[USERS].to_numpy() == n_users]

    def peak(self) -> pd.Series:
        """The summary's row with the highest mean sum-rate. Its `name` is the number of users."""
        return self.summary.loc[self.summary["sum_rate"].idxmax()]


def name_bound(settings: Settings, share: float) -> str:
    """What the column `bound` holds: "grouping bound", "capacity", or both if mixed or unknown.

    `share` is that of the drops whose bound is the capacity. Where it is NaN, the settings must tell.
    """
    if math.isnan(share):
        name, is_plugin = component(settings)
        if len(set(settings.get("time_shares") or ())) > 1:
            share = 1
        elif not is_plugin:
            share = name in ("pf", "fair") and settings.get("n_groups") != 1
    return "grouping bound" if share == 0 else "capacity" if share == 1 else EITHER_BOUND


def drop_noun(points: Iterable[Point]) -> str:
    """What one random sample of these points is called: a "track" where users move, or else a "drop"."""
    return "track" if all(point.settings.get("time.name") == "moving" for point in points) else "drop"


def values_of(points: Iterable[Point], key: str) -> set:
    """The values that a setting takes among the points that have it."""
    return {point.value(key) for point in points if key in point.settings}


def varies(points: Iterable[Point], key: str | None) -> bool:
    return key is not None and len(values_of(points, key)) > 1


def common_loads(curves: Iterable[Curve]) -> list[int]:
    loads = [set(curve.loads) for curve in curves]
    return sorted(set.intersection(*loads)) if loads else []


def focus_load(curves: Iterable[Curve]) -> int:
    return nearest_load(n_users for curve in curves for n_users in curve.loads)
