"""The table of paired differences between every two curves of a scenario."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..common.metrics import METRICS
from .curves import Point
from .gains import side_by_side
from .paired import by_drop, difference, differences
from .run_tables import Topic, panel_title, pivot
from .settings import USERS, split_by
from .table import Table, View, with_interval

PAIRED_METRICS = ("sum_rate", "min_rate", "p5_rate", "geometric_mean_rate")
MOST_CURVES_FOR_ALL_PAIRS = 500  # beyond that, each is paired with the first alone
MOST_BASELINES_SHOWN = 6
_NAMES = ("scenario", "curve", "minus", "metric")
_NUMBERS = ("n_users", "n_drops", "baseline", "difference", "difference_ci95", "percent", "percent_ci95")


def paired_table(topics: Sequence[Topic]) -> Table:
    parts: list[pd.DataFrame] = []
    seen = set()
    for topic in topics:
        for title, labels in topic.scenarios:
            for points in split_by(labels, lambda point: point.source):
                if len(points) > 1 and tuple(points) not in seen:
                    seen.add(tuple(points))
                    parts += _all_pairs(title, points, [labels[point] for point in points], topic.metric)
    exact = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_NAMES + _NUMBERS)
    exact = exact[exact["n_drops"] > 0]
    return Table("paired", exact, [view for topic in topics for view in paired_views(topic)])


def paired_views(topic: Topic) -> Iterator[View]:
    layout, metric = topic.layout, METRICS[topic.metric]
    for panel in layout.panels:
        n_baselines = len(panel.series) if len(panel.series) <= MOST_BASELINES_SHOWN else 1
        for n, baseline in enumerate(panel.series[:n_baselines]):
            cells = {
                series: [
                    (stop, _cell(point, base, topic.metric))
                    for stop, point, base in side_by_side(layout, series, baseline)
                    if base.source == point.source
                ]
                for series in panel.series[n + 1 :]
            }
            if cells := {series: found for series, found in cells.items() if found}:
                unit = f", in {metric.unit}" if metric.unit else ""
                caption = f"{metric.label} minus that of {baseline.label}{unit}, with 95% intervals"
                yield pivot(layout, f"{caption}: {panel_title(layout, panel)}.", cells, "Difference")


def _cell(point: Point, baseline: Point, metric: str) -> str:
    paired = difference(point, baseline, metric)
    return with_interval(
        paired["difference"], paired["difference_ci95"], METRICS[metric].decimals, signed=True
    )


def _all_pairs(title: str, points: list[Point], labels: list[str], asked: str) -> Iterator[pd.DataFrame]:
    """For each metric and each point, the points after it minus that one."""
    n_baselines = len(points) - 1 if len(points) <= MOST_CURVES_FOR_ALL_PAIRS else 1
    for metric in dict.fromkeys([*PAIRED_METRICS, asked]):
        values = by_drop(points, metric)
        for n in range(n_baselines):
            names = {"scenario": title, "curve": labels[n + 1 :], "minus": labels[n], "metric": metric}
            yield pd.DataFrame(names | {USERS: points[n].n_users} | differences(values[n + 1 :], values[n]))
