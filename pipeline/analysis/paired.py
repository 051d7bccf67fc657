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


def with_differences(pairs: pd.DataFrame, metric: str, baseline_metric: str | None = None) -> pd.DataFrame:
    """Adds the columns of `differences` to a table that has a `point` and its `base` point in each row."""
    found = []
    for both in zip(pairs["point"], pairs["base"], strict=True):
        if both[0].source != both[1].source:
            raise ValueError("Curves on different channels or seeds cannot be paired.")
        ours, theirs = by_drop(both, metric)[:1], by_drop(both, baseline_metric or metric)[1]
        found.append([column.item() for column in differences(ours, theirs).values()])
    return pairs.join(pd.DataFrame(found, pairs.index, list(COLUMNS)))


def paired_difference(
    curve: Curve, baseline: Curve, metric: str = "sum_rate", baseline_metric: str | None = None
) -> pd.DataFrame:
    """`differences`, indexed by the numbers of users that both curves have."""
    pairs = pd.DataFrame({"point": curve.points, "base": baseline.points}).dropna().sort_index()
    return with_differences(pairs, metric, baseline_metric)[list(COLUMNS)].rename_axis("n_users")


def is_ahead(paired: pd.DataFrame) -> pd.Series:
    """For each K, whether the whole 95% interval of the difference lies above 0."""
    return paired["difference"] > paired["difference_ci95"]
