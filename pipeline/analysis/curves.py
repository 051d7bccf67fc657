"""Slices of the tidy table: a curve is one setting, and a point is a curve at one number of users."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..common.metrics import Metric
from ..store import StoredRun
from .settings import USERS, component, drop_source, nearest_load

EITHER_BOUND = "grouping bound or capacity"


@dataclass(frozen=True, eq=False)
class Point:
    """One row of the summary, in `means`, with the drops behind it: `values` has a column per metric."""

    curve: "Curve"
    n_users: int
    means: Mapping[str, Any]
    values: Mapping[str, np.ndarray]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {**self.curve.settings, USERS: self.n_users}

    @property
    def changed(self) -> Sequence[str]:
        return self.curve.changed

    @property
    def metrics(self) -> Mapping[str, Metric]:
        return self.curve.metrics

    @property
    def bound_name(self) -> str:
        return name_bound(self.settings, self.means.get("bound_is_capacity", math.nan))

    def count(self, metric: str) -> int:
        """The number of its drops in which the metric was measured."""
        return int(np.count_nonzero(~np.isnan(self.values[metric])))

    @cached_property
    def source(self) -> tuple:
        """Equal for points in which a drop's index means the same channel."""
        return self.n_users, self.curve.source


class Curve:
    """The runs that have the same settings, input and code."""

    def __init__(
        self, runs: Sequence[StoredRun], settings: dict[str, Any], metrics: Mapping[str, Metric]
    ) -> None:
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


def name_bound(settings: Mapping[str, Any], share: float) -> str:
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


def common_loads(curves: Iterable[Curve]) -> list[int]:
    loads = [set(curve.loads) for curve in curves]
    return sorted(set.intersection(*loads)) if loads else []


def focus_load(curves: Iterable[Curve]) -> int:
    return nearest_load(n_users for curve in curves for n_users in curve.loads)
