"""The table of paired differences between every two curves of a scenario."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..common.metrics import METRICS, Metric
from .curves import Point
from .gains import side_by_side
from .paired import by_drop, difference, differences
from .run_tables import Cell, Topic, pivot
from .settings import USERS, split_by
from .table import Table, View, in_digits_of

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
    """For each series, those after it minus that one."""
    layout, metric = topic.layout, topic.shown
    labels = list(dict.fromkeys(series.label for panel in layout.panels for series in panel.series))
    for n, label in enumerate(labels if len(labels) <= MOST_BASELINES_SHOWN else labels[:1]):
        cells = {
            series: [
                _cell(stop, point, base, metric)
                for stop, point, base in side_by_side(layout, series, baseline)
                if base.source == point.source
            ]
            for panel in layout.panels
            for baseline in panel.series
            if baseline.label == label
            for series in panel.series
            if series.label in labels[n + 1 :]
        }
        unit = f", in {metric.unit}" if metric.unit else ""
        yield from pivot(layout, f"{metric.label} minus that of {label}{unit}", cells, "Difference")


def _cell(stop: Point, point: Point, baseline: Point, metric: Metric) -> Cell:
    paired = difference(point, baseline, metric.name)
    text = in_digits_of(metric, paired["difference"], paired["difference_ci95"], signed=True)
    return stop, text, paired["n_drops"]


def _all_pairs(title: str, points: list[Point], labels: list[str], asked: str) -> Iterator[pd.DataFrame]:
    """For each metric and each point, the points after it minus that one."""
    n_baselines = len(points) - 1 if len(points) <= MOST_CURVES_FOR_ALL_PAIRS else 1
    for metric in dict.fromkeys(
        [*PAIRED_METRICS, asked, *(name for name in points[0].metrics if name not in METRICS)]
    ):
        values = by_drop(points, metric)
        for n in range(n_baselines):
            names = {"scenario": title, "curve": labels[n + 1 :], "minus": labels[n], "metric": metric}
            yield pd.DataFrame(names | {USERS: points[n].n_users} | differences(values[n + 1 :], values[n]))
