"""The tables that any set of runs gets. Each follows the axis of its question."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..common.metrics import METRICS
from ..store import StoredRun
from . import answer, naming
from .contests import Contest, hold_contests
from .curves import Point
from .layout import Layout, Panel, Series
from .settings import CODE, GROUPER, USERS, split_by, tokens
from .table import MISSING, Table, View, metric_cell, percent, significant, with_interval

MOST_COLUMNS = 8  # with more series, they become the rows
_TIES = "Ties are by 95% intervals that allow for all pairs compared."
_UNRANKED = {"minus_best": math.nan, "minus_best_ci95": math.nan, "standing": None}


@dataclass(frozen=True, eq=False)
class Topic:
    """A question as the tables see it. All versions of the code are listed, and the `newest` compete."""

    layout: Layout
    runs: Sequence[StoredRun]
    newest: Sequence[Point]
    metric: str

    @cached_property
    def contests(self) -> list[Contest]:
        return hold_contests(self.newest, self.metric)

    @cached_property
    def standings(self) -> dict[Point, dict[str, Any]]:
        """The columns that place each point in its contest. They are empty for a point that is in none."""
        found: dict[Point, dict[str, Any]] = defaultdict(lambda: _UNRANKED)
        for contest in self.contests:
            for entry in contest.entries:
                standing = "best" if entry.point is contest.best else "tied" if entry.is_tied else "behind"
                found[entry.point] = dict(zip(_UNRANKED, (entry.gap, entry.gap_ci95, standing), strict=True))
        return found

    @cached_property
    def scenarios(self) -> list[tuple[str, dict[Point, str]]]:
        """The title and the labels of each set that differs only in the grouper. Lone curves share one."""
        varying = [key for key in self.layout.names.varying if key != USERS]
        keys = [key for key in varying if not key.startswith("grouper.") and key != CODE]
        curves = list(dict.fromkeys(point.curve for point in self.layout.points))
        sets = split_by(curves, lambda curve: tokens(curve.settings, keys))
        lone = [alike[0] for alike in sets if len(alike) == 1]
        found, points = [], set(self.layout.points)
        for alike in [*(alike for alike in sets if len(alike) > 1), *([lone] if lone else [])]:
            names = naming.Names(alike, said=keys)
            labels = {curve: names.label(curve) for curve in alike}
            found.append(
                (names.title, {p: labels[c] for c in alike for p in c.points.values() if p in points})
            )
        return found

    def answer(self) -> list[str]:
        return answer.answer_lines(self.newest, self.metric)


def summary_table(topics: Sequence[Topic], name: str = "summary") -> Table:
    """A row per setting and K. The exact form ends with every setting, so no row is ambiguous."""
    rows: dict[Point, dict[str, Any]] = {}
    for topic in topics:
        for title, labels in topic.scenarios:
            for point in sorted(labels, key=lambda point: point.n_users):
                rows.setdefault(point, {"scenario": title, "curve": labels[point]} | _exact(topic, point))
    return Table(name, pd.DataFrame(list(rows.values())), [summary_view(topic) for topic in topics])


def brief_table(topics: Sequence[Topic], name: str) -> Table:
    """The summary, in few enough columns for a paper's page."""
    table, views = summary_table(topics, name), []
    for view in table.views:
        cells, caption = view.cells.drop(columns=["of bound", "worst user", "5th percentile"]), view.caption
        for column, phrase in (("drops", "{} drops. "), ("K", "")):
            if column in cells and cells[column].nunique() == 1:
                caption = phrase.format(cells.pop(column).iloc[0]) + caption
        views.append(View(caption, cells, view.sections))
    return Table(name, table.exact, views)


def metric_table(topics: Sequence[Topic], summary: pd.DataFrame) -> Table:
    """One metric alone. Where it is read, it has a row per value of the x key and a column per series."""
    metric = METRICS[topics[0].metric]
    keys = [key.removesuffix(".name") for topic in topics for key in topic.layout.names.varying]
    columns = dict.fromkeys(["scenario", "curve", USERS, metric.name, f"{metric.name}_ci95", *keys])
    views = [
        pivot(
            topic.layout,
            f"{metric.axis_label}, with 95% intervals: {panel_title(topic.layout, panel)}.",
            {
                series: [(stop, metric_cell(p.means, metric.name)) for stop, p in topic.layout.along(series)]
                for series in panel.series
            },
            metric.label,
        )
        for topic in topics
        for panel in topic.layout.panels
    ]
    return Table(metric.name, summary[[column for column in columns if column in summary]], views)


def best_table(topics: Sequence[Topic]) -> Table:
    """A row per condition: the best setting, and those that cannot be told from it."""
    metric, exact, views = METRICS[topics[0].metric], [], []
    for topic in (topic for topic in topics if topic.contests):
        names, cells = naming.Names(topic.newest), []
        for contest in topic.contests:
            best, where = contest.best, answer.condition_of(contest, names)
            winner, *tied = (answer.contender(contest, point, names) for point in (best, *contest.ties))
            exact.append(
                {
                    "scenario": names.title,
                    "condition": where,
                    "best": winner,
                    "not_distinguishable": "; ".join(tied),
                }
                | {"n_compared": len(contest.entries)}
                | _exact(topic, best)
            )
            cells.append(
                ({"condition": where} if where else {})
                | {"best": winner, metric.noun: metric_cell(best.means, metric.name)}
                | {"starved": percent(best.means["starved_share"])}
                | {"not distinguishable": answer.listing(tied) or MISSING}
            )
        views.append(View(f"Best {metric.noun}: {names.title}. {_TIES}", pd.DataFrame(cells)))
    return Table("best", pd.DataFrame(exact or {"scenario": [], "condition": [], "best": []}), views)


def panel_title(layout: Layout, panel: Panel) -> str:
    return ", ".join(filter(None, [layout.title, panel.title]))


def pivot(layout: Layout, caption: str, cells: Mapping[Series, list[tuple[Point, str]]], header: str) -> View:
    if layout.is_dots:
        rows = [(series.label, found[0][1]) for series, found in cells.items() if found]
        return View(caption, pd.DataFrame(rows, columns=["Grouper", header]))
    key = "K" if layout.x == USERS else naming.without_maths(layout.x_label())
    columns = {s.label: {layout.place(stop): text for stop, text in found} for s, found in cells.items()}
    stops = [stop for stop in layout.stops if any(layout.place(stop) in found for found in columns.values())]
    grid = [[key, *columns]] + [
        [naming.show(stop.settings, layout.x), *(found.get(layout.place(stop)) for found in columns.values())]
        for stop in stops
    ]
    if len(columns) > max(MOST_COLUMNS, len(stops)):
        grid = [list(row) for row in zip(*grid, strict=True)]
    return View(caption, pd.DataFrame(grid[1:], columns=grid[0]))


def _exact(topic: Topic, point: Point) -> dict[str, Any]:
    settings = {
        key.removesuffix(".name"): str(value) if isinstance(value, list | dict) else value
        for key, value in point.settings.items()
    }
    components = {key: settings[key] for key in ("grouper", "precoder", "power")}
    return components | dict(point.means) | topic.standings[point] | settings


def summary_view(topic: Topic) -> View:
    layout, sections = topic.layout, {}
    rows: list[dict[str, Any]] = []
    for panel in layout.panels:
        if len(layout.panels) > 1:
            sections[len(rows)] = panel.title
        rows += [place | _cells(topic, point) for place, point in _rows_of(layout, panel)]
    cells = pd.DataFrame(rows)
    for name, column in (("singular groups", "n_singular"), ("uncovered users", "n_uncovered")):
        if not any(point.means[column] for point in layout.points):
            del cells[name]
    if all(point.settings["n_groups"] != "auto" for point in layout.points):
        del cells["mean G"]
    caption = f"{layout.title}. Means per drop; rates in bit/s/Hz, with 95% intervals.".removeprefix(". ")
    if topic.contests:
        caption += f" “Minus best” is in {METRICS[topic.metric].noun}; * marks a tie. {_TIES}"
    else:
        del cells["minus best"]
    return View(caption, cells, sections)


def _rows_of(layout: Layout, panel: Panel) -> Iterator[tuple[dict[str, str], Point]]:
    key = USERS if layout.x == GROUPER else layout.x
    order = {layout.place(stop): 0 if layout.is_dots else n for n, stop in enumerate(layout.stops)}
    rows = [(series, point) for series in panel.series for point in series.points]
    for series, point in sorted(rows, key=lambda row: -1 if row[0].is_flat else order[layout.place(row[1])]):
        place = MISSING if series.is_flat else naming.show(point.settings, key)
        yield {naming.short_key(key): place, "grouper": series.label}, point


def _cells(topic: Topic, point: Point) -> dict[str, Any]:
    means, metric = point.means, METRICS[topic.metric]
    cells = {"drops": means["n_drops"], "sum-rate": metric_cell(means, "sum_rate")}
    cells[metric.noun] = metric_cell(means, metric.name)
    behind, ci95, standing = topic.standings[point].values()
    gap = with_interval(behind, ci95, metric.decimals, signed=True) + "*" * (standing == "tied")
    return cells | {
        "minus best": "best" if standing == "best" else gap,
        "geometric mean": metric_cell(means, "geometric_mean_rate"),
        "starved": percent(means["starved_share"]),
        "of bound": percent(means["share_of_bound"]),
        "worst user": metric_cell(means, "min_rate"),
        "5th percentile": metric_cell(means, "p5_rate"),
        "Jain": f"{means['jain']:.3f}",
        "grouping (ms)": significant(1e3 * means["grouping_seconds"]),
        "mean G": f"{means['mean_n_groups']:.1f}",
        "singular groups": significant(means["n_singular"]),
        "uncovered users": significant(means["n_uncovered"]),
    }
