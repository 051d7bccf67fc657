"""The tables that any set of runs gets. Each has the x key and the series of the matching figure."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..common.metrics import METRICS, Metric, is_overloaded
from ..store import StoredRun
from . import answer, naming
from .contests import Contest, hold_contests
from .curves import Point
from .layout import Layout, Panel, Series
from .settings import CODE, GROUPER, USERS, split_by, tokens
from .table import MISSING, Table, View, drops_phrase, in_digits_of, metric_cell, percent, significant

MOST_COLUMNS = 8  # with more series, they become the rows
_TIES = "Ties are by 95% intervals that allow for all pairs compared."
_BOUND_NOTE = "The grouping bound ignores interference, and may lie far above the capacity."
Cell = tuple[Point, str, int]  # a point at its x value, its text, and its number of drops
_UNRANKED = {"minus_best": math.nan, "minus_best_ci95": math.nan, "standing": None}


@dataclass(frozen=True, eq=False)
class Topic:
    """The runs of one table. All versions of the code are listed, and only the `newest` are ranked."""

    layout: Layout
    runs: Sequence[StoredRun]
    newest: Sequence[Point]
    metric: str

    @property
    def shown(self) -> Metric:
        """The metric's description, with the label that the user gave it, if any."""
        metric = self.layout.metrics[self.metric]
        return replace(metric, label=naming.shown_as(metric.label, self.metric))

    @cached_property
    def chooses_users(self) -> bool:
        return any(answer.must_choose(point.settings, point.means) for point in self.layout.points)

    @cached_property
    def contests(self) -> list[Contest]:
        return hold_contests(self.newest, self.metric)

    @cached_property
    def standings(self) -> dict[Point, dict[str, Any]]:
        """The columns that place each point in its contest. They are empty for a point that is in none."""
        found: dict[Point, dict[str, Any]] = defaultdict(lambda: _UNRANKED)
        for contest in (contest for contest in self.contests if not contest.is_spoilt):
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
            labelled = {p: labels[curve] for curve in alike for p in curve.points.values() if p in points}
            found.append((names.title, labelled))
        return found

    def answer(self) -> list[str]:
        return answer.answer_lines(self.newest, self.metric)


def summary_table(topics: Sequence[Topic], name: str = "summary", *, brief: bool = False) -> Table:
    """A row per setting and K. The exact form ends with every setting, so no row is ambiguous."""
    rows: dict[Point, dict[str, Any]] = {}
    for topic in topics:
        for title, labels in topic.scenarios:
            for point in sorted(labels, key=lambda point: point.n_users):
                rows.setdefault(point, {"scenario": title, "curve": labels[point]} | _exact(topic, point))
    views = [summary_view(topic, brief=brief) for topic in topics]
    return Table(name, pd.DataFrame(list(rows.values())), views)


def metric_table(topics: Sequence[Topic], summary: pd.DataFrame, name: str | None = None) -> Table:
    """One metric alone. Where it is read, it has a row per value of the x key and a column per series."""
    metric, views = topics[0].shown, []
    for layout in (topic.layout for topic in topics):
        cells = {
            series: [
                (stop, _flagged_cell(point, metric), answer.count_drops(point, metric.name))
                for stop, point in layout.along(series)
            ]
            for panel in layout.panels
            for series in panel.series
        }
        views += pivot(layout, naming.metric_label(layout.metrics[metric.name]), cells, metric.label)
    keys = [key.removesuffix(".name") for topic in topics for key in topic.layout.names.varying]
    wanted = ["scenario", "curve", USERS, metric.name, f"{metric.name}_ci95", *keys, "n_drops"]
    wanted.append("overloaded")
    return Table(name or metric.name, summary.filter(list(dict.fromkeys(wanted))), views)


def best_table(topics: Sequence[Topic]) -> Table:
    """A row per condition: the best setting, and those that cannot be told from it."""
    metric, exact, views = topics[0].shown, [], []
    for topic in (topic for topic in topics if topic.contests):
        names, cells = naming.Names(topic.newest), []
        for contest in topic.contests:
            best, where = contest.best, answer.condition_of(contest, names)
            winner, *tied = (answer.contender(contest, point, names) for point in (best, *contest.ties))
            winner = "none" if contest.is_spoilt else winner
            row: dict[str, Any] = {"scenario": names.title, "condition": where, "best": winner}
            row |= {"not_distinguishable": "; ".join(tied), "n_compared": len(contest.entries)}
            exact.append(row | _exact(topic, best))
            cells.append(
                ({"condition": naming.in_words(where)} if where else {})
                | {"best": winner, "drops": answer.count_drops(best, metric.name)}
                | {metric.noun: _flagged_cell(best, metric)}
                | _service_cells(topic, best)
                | {"not distinguishable": answer.listing(tied) or MISSING}
            )
        caption = _caption(f"Best {metric.noun}", pd.DataFrame(cells)["drops"], names.title)
        views.append(View(f"{caption} {_TIES}", pd.DataFrame(cells)))
    return Table("best", pd.DataFrame(exact or {"scenario": [], "condition": [], "best": []}), views)


def pivot(layout: Layout, quantity: str, cells: Mapping[Series, list[Cell]], header: str) -> list[View]:
    """A view with a row per x value, a column per series and a section per panel, if any cell has drops."""
    if not (counts := {count for found in cells.values() for *_, count in found if count}):
        return []
    by_series = {series.label: series.label for series, found in cells.items() if found}
    by_x = {layout.place(stop): naming.show(stop.settings, layout.x) for stop in layout.stops}
    is_turned = layout.is_dots or len(by_series) > max(MOST_COLUMNS, len(by_x))
    down, across = (by_series, {None: header} if layout.is_dots else by_x) if is_turned else (by_x, by_series)
    rows: list[list[str | None]] = []
    sections = {}
    for panel in layout.panels:
        grid: dict[Any, dict[Any, str]] = defaultdict(dict)
        for series in panel.series:
            for stop, text, count in (cell for cell in cells.get(series, ()) if cell[2]):
                x = None if layout.is_dots else layout.place(stop)
                row, column = (series.label, x) if is_turned else (x, series.label)
                grid[row][column] = text if len(counts) == 1 else f"{text} ({count})"
        if grid and len(layout.panels) > 1:
            sections[len(rows)] = naming.in_words(panel.title)
        rows += [[name, *map(grid[row].get, across)] for row, name in down.items() if row in grid]
    columns = ["Method" if layout.is_dots else _x_header(layout), *across.values()]
    note = " The number of drops is in brackets." if len(counts) > 1 else ""
    return [
        View(_caption(quantity, counts, layout.title) + note, pd.DataFrame(rows, columns=columns), sections)
    ]


def _flagged_cell(point: Point, metric: Metric) -> str:
    return metric_cell(point.means, metric) + " (overloaded)" * is_overloaded(point.means)


def _caption(quantity: str, counts: Iterable[int], title: str) -> str:
    setting = f": {naming.in_words(title)}" if title else ""
    return f"{quantity}{setting}. Means over {drops_phrase(counts)}, with 95% intervals."


def _x_header(layout: Layout) -> str:
    return "K" if layout.x in (USERS, GROUPER) else naming.without_maths(layout.x_label())


def _exact(topic: Topic, point: Point) -> dict[str, Any]:
    settings = {
        key.removesuffix(".name"): str(value) if isinstance(value, list | dict) else value
        for key, value in point.settings.items()
    }
    components = {key: settings[key] for key in ("grouper", "precoder", "power")}
    bound = {"bound_name": point.bound_name}
    return components | dict(point.means) | topic.standings[point] | settings | bound


def summary_view(topic: Topic, *, brief: bool = False) -> View:
    """A row per setting and x value. A `brief` one has few enough columns for a paper's page."""
    layout, sections = topic.layout, {}
    rows: list[dict[str, Any]] = []
    for panel in layout.panels:
        if len(layout.panels) > 1:
            sections[len(rows)] = naming.in_words(panel.title)
        rows += [place | _cells(topic, point, brief) for place, point in _rows_of(layout, panel)]
    cells = pd.DataFrame(rows).dropna(axis="columns", how="all")
    for name in ("singular groups", "uncovered users"):
        if set(cells[name]) == {"0"}:
            del cells[name]
    caption = _caption("Summary, with rates in bit/s/Hz", cells["drops"], layout.title)
    if brief:
        cells = cells.drop(columns=[n for n in ("drops", "K") if n in cells and cells[n].nunique() == 1])
    if topic.contests:
        caption += f" “Minus best” is in {topic.shown.noun}, on shared drops; * marks a tie. {_TIES}"
    if "of grouping bound" in cells:
        caption += f" {_BOUND_NOTE}"
    return View(caption, cells, sections)


def _rows_of(layout: Layout, panel: Panel) -> Iterator[tuple[dict[str, str], Point]]:
    key = USERS if layout.x == GROUPER else layout.x
    order = {layout.place(stop): 0 if layout.is_dots else n for n, stop in enumerate(layout.stops)}
    rows = [(series, point) for series in panel.series for point in series.points]
    for series, point in sorted(rows, key=lambda row: -1 if row[0].is_flat else order[layout.place(row[1])]):
        place = MISSING if series.is_flat else naming.show(point.settings, key)
        yield {_x_header(layout): place, "method": series.label}, point


def _cells(topic: Topic, point: Point, brief: bool) -> dict[str, Any]:
    """None marks a cell that does not apply. A column of nothing else is left out."""
    means, metric = point.means, topic.shown
    cells = {"drops": means["n_drops"]}
    added = {name: known for name, known in point.metrics.items() if name not in METRICS}
    for other in ({"sum_rate": METRICS["sum_rate"]} | added | {metric.name: metric}).values():
        count = answer.count_drops(point, other.name)
        of_fewer = f" ({count} drops)" if count < means["n_drops"] else ""
        cells[other.noun] = metric_cell(means, other) + of_fewer if count else None
    behind, ci95, standing = topic.standings[point].values()
    gap = in_digits_of(metric, behind, ci95, signed=True) + ("*" if standing == "tied" else "")
    cells["minus best"] = {None: None, "best": "best"}.get(standing, gap)
    cells["geometric mean"] = metric_cell(means, "geometric_mean_rate")
    cells |= _service_cells(topic, point)
    if not brief:
        cells |= _shares_of_bounds(point)
        cells["worst user"] = metric_cell(means, "min_rate")
        cells["5th percentile"] = metric_cell(means, "p5_rate")
    return cells | {
        "Jain": f"{means['jain']:.3f}",
        "grouping (ms)": significant(1e3 * means["grouping_seconds"]),
        "mean G": f"{means['mean_n_groups']:.1f}"
        if point.settings.get("n_groups") == "auto" and point.settings["time.name"] == "still"
        else None,
        "singular groups": significant(means["n_singular"]),
        "uncovered users": significant(means["n_uncovered"]),
    }


def _service_cells(topic: Topic, point: Point) -> dict[str, str]:
    starved = percent(point.means["starved_share"])
    if topic.chooses_users:
        return {"users served": significant(point.means["n_served"]), "starved among chosen": starved}
    return {"starved": starved}


def _shares_of_bounds(point: Point) -> dict[str, str | None]:
    """Each kind of bound has its own column, since shares of different bounds do not compare."""
    shares: dict[str, str | None] = dict.fromkeys(["of capacity", "of grouping bound", "of either bound"])
    name = "either bound" if point.bound_name == "bound" else point.bound_name
    if point.settings["time.name"] == "still":  # a track has no bound
        shares[f"of {name}"] = percent(point.means["share_of_bound"])
    if point.means.get("capacity", math.nan) > 0:
        shares["of capacity"] = percent(np.nanmean(point.values["sum_rate"] / point.values["capacity"]))
    return shares
