"""The table of paired differences between every two curves of a scenario."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..common.metrics import METRICS
from .comparison import Comparison
from .curves import Point
from .gains import pair_with_series
from .naming import in_words
from .paired import COLUMNS, by_drop, differences, with_differences
from .run_tables import pivot
from .settings import USERS, split_by
from .table import Table, View, in_digits_of

PAIRED_METRICS = ("sum_rate", "min_rate", "p5_rate", "geometric_mean_rate")
MOST_CURVES_FOR_ALL_PAIRS = 500  # beyond that, each is paired with the first alone
MOST_BASELINES_SHOWN = 6


def paired_table(comparisons: Sequence[Comparison]) -> Table:
    parts: dict[tuple[Point, ...], list[pd.DataFrame]] = {}  # points in two comparisons are listed once
    for comparison in comparisons:
        for title, labels in comparison.scenarios:
            for points in map(tuple, split_by(labels, lambda point: point.source)):
                if len(points) > 1 and points not in parts:
                    parts[points] = list(_all_pairs(title, points, labels, comparison.metric_name))
    empty = pd.DataFrame(columns=["scenario", "curve", "minus", "metric", USERS, *COLUMNS])
    exact = pd.concat([part for found in parts.values() for part in found] or [empty], ignore_index=True)
    views = [view for comparison in comparisons for view in paired_views(comparison)]
    return Table("paired", exact[exact["n_drops"] > 0], views)


def paired_views(comparison: Comparison) -> Iterator[View]:
    """For each series, those after it minus that one."""
    layout, metric = comparison.layout, comparison.metric
    labels, unit = list(layout.rows["label"].unique()), f", in {metric.unit}" if metric.unit else ""
    for n, label in enumerate(labels if len(labels) <= MOST_BASELINES_SHOWN else labels[:1]):
        pairs = pair_with_series(layout, label)
        rows = with_differences(pairs[pairs["label"].isin(labels[n + 1 :])], metric.name)
        gaps = rows[["difference", "difference_ci95"]].to_numpy()
        texts = [in_digits_of(metric, gap, ci95, signed=True) for gap, ci95 in gaps]
        quantity = f"{metric.label} minus that of {in_words(label)}{unit}"
        yield from pivot(comparison, rows.assign(text=texts), quantity, "Difference")


def _all_pairs(
    title: str, points: Sequence[Point], labels: dict[Point, str], y: str
) -> Iterator[pd.DataFrame]:
    """For each metric and each point, the points after it minus that one."""
    added, curves = [name for name in points[0].metrics if name not in METRICS], [labels[p] for p in points]
    for metric in dict.fromkeys([*PAIRED_METRICS, y, *added]):
        values = by_drop(points, metric)
        for n in range(len(points) - 1 if len(points) <= MOST_CURVES_FOR_ALL_PAIRS else 1):
            names = {"scenario": title, "curve": curves[n + 1 :], "minus": curves[n], "metric": metric}
            yield pd.DataFrame(names | {USERS: points[n].n_users} | differences(values[n + 1 :], values[n]))
