"""Differences between points, taken drop by drop, so that the channels' own spread cancels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .curves import Curve, Point
from .summary import Columns, half_width

COLUMNS = ("n_drops", "baseline", "difference", "difference_ci95", "percent", "percent_ci95")


def by_drop(points: Sequence[Point], metric: str) -> np.ndarray:
    """A row per point and a column per drop, with NaN for the drops that a point lacks."""
    table = np.full((len(points), max(point.values["drop"][-1] for point in points) + 1), np.nan)
    for row, point in zip(table, points, strict=True):
        row[point.values["drop"]] = point.values[metric]
    return table


def differences(ours: np.ndarray, theirs: np.ndarray, level: float = 0.95) -> Columns:
    """Each row of `ours` minus `theirs`, over the drops that both have.

    Columns: `n_drops`, `baseline` (its mean), `difference` and `difference_ci95`, and those two again as
    `percent` and `percent_ci95` of the baseline's mean (NaN where that is 0).
    """
    gaps = ours - theirs
    known = ~np.isnan(gaps)
    count = known.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        baseline, mean = (np.where(known, values, 0).sum(axis=1) / count for values in (theirs, gaps))
        variance = (np.where(known, gaps - mean[:, None], 0) ** 2).sum(axis=1) / (count - 1)
        width = half_width(1.0, count, level) * np.sqrt(variance)
    scale = 100 / np.where(baseline > 0, baseline, np.nan)
    return dict(zip(COLUMNS, (count, baseline, mean, width, mean * scale, width * scale), strict=True))


def with_differences(pairs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Adds the columns of `differences` to a table that has a `point` and a `baseline` in each row."""
    found = [difference(pair.point, pair.baseline, metric) for pair in pairs.itertuples()]
    return pairs.join(pd.DataFrame(found, pairs.index, list(COLUMNS)).drop(columns="baseline"))


def difference(point: Point, baseline: Point, metric: str, baseline_metric: str | None = None) -> dict:
    if point.source != baseline.source:
        raise ValueError("Curves on different channels or seeds cannot be paired.")
    ours, theirs = (by_drop([point, baseline], name) for name in (metric, baseline_metric or metric))
    return {name: column.item() for name, column in differences(ours[:1], theirs[1]).items()}


def paired_difference(
    curve: Curve, baseline: Curve, metric: str = "sum_rate", baseline_metric: str | None = None
) -> pd.DataFrame:
    """`differences`, indexed by the numbers of users that both curves have."""
    rows = {
        n_users: difference(point, baseline.points[n_users], metric, baseline_metric)
        for n_users, point in curve.points.items()
        if n_users in baseline.points
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="n_users"), list(COLUMNS))


def is_ahead(paired: pd.DataFrame) -> pd.Series:
    """For each K, whether the whole 95% interval of the difference lies above 0."""
    return paired["difference"] > paired["difference_ci95"]
