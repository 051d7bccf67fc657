"""The tables that any set of runs gets. Each has the x key and the series of the matching figure."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..common.metrics import METRICS, Metric, is_overloaded
from . import answer, naming
from .comparison import Comparison
from .curves import EITHER_BOUND, Point, drop_noun
from .layout import Layout
from .settings import GROUPER, USERS
from .table import MISSING, Table, View, drops_phrase, in_digits_of, metric_cell, percent, significant

MOST_COLUMNS = 8  # with more series, they become the rows
# A metric that is ranked has a column of its own, in place of these.
_USUAL_COLUMNS = {"min_rate": "worst user", "p5_rate": "5th percentile", "starved_share": "starved"}
_USUAL_COLUMNS |= {
    "jain": "Jain",
    "geometric_mean_rate": "geometric mean",
    "grouping_seconds": "grouping (ms)",
}
_TIES = "Ties are by 95% intervals that allow for all pairs compared."
_BOUND_NOTE = "The grouping bound ignores interference, and may lie far above the capacity."


def summary_table(comparisons: Sequence[Comparison], name: str = "summary", *, brief: bool = False) -> Table:
    """A row per setting and K. The exact form ends with every setting, so no row is ambiguous."""
    rows: dict[Point, dict[str, Any]] = {}
    for comparison in comparisons:
        for title, labels in comparison.scenarios:
            for point in sorted(labels, key=lambda point: point.n_users):
                row = {"scenario": title, "curve": labels[point]} | _exact(comparison, point)
                rows.setdefault(point, row)
    views = [summary_view(comparison, brief=brief) for comparison in comparisons]
    return Table(name, pd.DataFrame(list(rows.values())), views)


def metric_table(comparisons: Sequence[Comparison], summary: pd.DataFrame, name: str | None = None) -> Table:
    """One metric alone. Where it is read, it has a row per value of the x key and a column per series."""
    y, metric, views, keys = comparisons[0].metric_name, comparisons[0].metric, [], []
    for comparison in comparisons:
        rows = comparison.layout.rows_along_x.copy()
        rows["text"] = [_flagged_cell(point, metric) for point in rows["point"]]
        rows["n_drops"] = [point.count(y) for point in rows["point"]]
        views += pivot(comparison, rows, naming.shown_as(metric.axis_label, y), metric.label)
        keys += [key.removesuffix(".name") for key in comparison.layout.names.varying]
    wanted = ["scenario", "curve", USERS, y, f"{y}_ci95", *keys, "n_drops", "overloaded"]
    return Table(name or y, summary.filter(list(dict.fromkeys(wanted))), views)


def best_table(comparisons: Sequence[Comparison]) -> Table:
    """A row per condition: the best setting, and those that cannot be told from it."""
    metric, exact, views = comparisons[0].metric, [], []
    for comparison in (comparison for comparison in comparisons if comparison.rankings):
        names, cells, noun = naming.Names(comparison.newest), [], f"{drop_noun(comparison.newest)}s"
        for ranking in comparison.rankings:
            best, where = ranking.best, answer.condition_of(ranking, names)
            leaders = [answer.short_label(ranking, point, names) for point in (best, *ranking.ties)]
            winner, *tied = ["none"] if ranking.all_are else leaders
            row: dict[str, Any] = {"scenario": names.title, "condition": where, "best": winner}
            row |= {"not_distinguishable": "; ".join(tied), "n_compared": len(ranking.standings)}
            exact.append(row | _exact(comparison, best))
            cells.append(
                ({"condition": naming.in_words(where)} if where else {})
                | {"best": winner, noun: best.count(metric.name), metric.noun: _flagged_cell(best, metric)}
                | _service_cells(comparison, best)
                | {"not distinguishable": answer.listing(tied) or MISSING}
            )
        caption = _caption(f"Best {metric.noun}", pd.DataFrame(cells)[noun], names.title, comparison)
        views.append(View(f"{caption} {_TIES}", pd.DataFrame(cells)))
    return Table("best", pd.DataFrame(exact or {"scenario": [], "condition": [], "best": []}), views)


def pivot(comparison: Comparison, rows: pd.DataFrame, quantity: str, header: str) -> list[View]:
    """A view with a row per x value, a column per series and a section per panel, if any cell has drops.

    `rows` are rows of the layout, each with its `text` and `n_drops`. `header` names the one column of dots.
    """
    if (rows := rows[rows["n_drops"] > 0]).empty:
        return []
    layout = comparison.layout
    caption = _caption(quantity, rows["n_drops"], layout.title, comparison)
    if rows["n_drops"].nunique() > 1:
        rows = rows.assign(text=rows["text"] + rows["n_drops"].map(" ({})".format))
        caption += f" The number of {drop_noun(layout.points)}s is in brackets."
    series, labels = pd.factorize(rows["label"])
    x_names = [header] if layout.is_dots else [naming.show(p.settings, layout.x) for p in layout.x_points]
    is_turned = layout.is_dots or len(labels) > max(MOST_COLUMNS, len(x_names))
    down, across = ("series", "place") if is_turned else ("place", "series")
    names = {"series": dict(enumerate(map(naming.in_words, labels))), "place": dict(enumerate(x_names))}
    grid = rows.assign(series=series).groupby(["panel", down, across])["text"].first().unstack()
    cells = grid.sort_index(axis=1).droplevel("panel").rename(index=names[down], columns=names[across])
    cells = cells.reset_index(names="Method" if layout.is_dots else _x_header(layout), allow_duplicates=True)
    return [View(caption, cells, _sections(layout, grid.index.get_level_values("panel")))]


def _sections(layout: Layout, panel_of_row: Iterable[int]) -> dict[int, str]:
    """The title of each panel, by the first row that belongs to it. A lone panel needs none."""
    firsts = zip(*np.unique(list(panel_of_row), return_index=True), strict=True)
    return {row: naming.in_words(layout.panel_titles[n]) for n, row in firsts if len(layout.panel_titles) > 1}


def _flagged_cell(point: Point, metric: Metric) -> str:
    return metric_cell(point.means, metric) + " (overloaded)" * is_overloaded(point.means)


def _caption(quantity: str, counts: Iterable[int], title: str, of: Comparison, *more_metrics: str) -> str:
    title = naming.with_options(title, of.layout.points, [of.metric_name, *more_metrics])
    setting = f": {naming.in_words(title)}" if title else ""
    drops = drops_phrase(counts, drop_noun(of.layout.points))
    return f"{quantity}{setting}. Means over {drops}, with 95% intervals."


def _x_header(layout: Layout) -> str:
    return "K" if layout.x in (USERS, GROUPER) else naming.without_maths(layout.x_label())


def _exact(comparison: Comparison, point: Point) -> dict[str, Any]:
    settings = {key.removesuffix(".name"): point.value(key) for key in point.settings}
    components = {key: settings[key] for key in ("grouper", "precoder", "power")}
    bound = {"bound_name": None if math.isnan(point.means["bound"]) else point.bound_name}
    return components | dict(point.means) | comparison.standings[point]._asdict() | settings | bound


def summary_view(comparison: Comparison, *, brief: bool = False) -> View:
    """A row per setting and x value. A `brief` one has few enough columns for a paper's page."""
    layout, noun = comparison.layout, f"{drop_noun(comparison.layout.points)}s"
    rows = layout.rows.sort_values(["panel", "place"], kind="stable")
    key, header = USERS if layout.is_dots else layout.x, _x_header(layout)
    cells = pd.DataFrame(
        {header: MISSING if row.is_flat else naming.show(row.point.settings, key), "method": row.label}
        | _cells(comparison, row.point, noun, brief)
        for row in rows.itertuples()
    ).dropna(axis="columns", how="all")
    zeros = [name for name in ("singular groups", "uncovered users") if set(cells[name]) == {"0"}]
    cells = cells.drop(columns=[*zeros, _USUAL_COLUMNS.get(comparison.metric_name)], errors="ignore")
    caption = _caption(
        "Summary, with rates in bit/s/Hz", cells[noun], layout.title, comparison, *layout.metrics
    )
    if brief:
        cells = cells.drop(columns=[n for n in (noun, "K") if n in cells and cells[n].nunique() == 1])
    if "minus best" in cells:
        caption += f" “Minus best” is in {comparison.metric.noun}, on shared {noun}; * marks a tie. {_TIES}"
    if "of grouping bound" in cells:
        caption += f" {_BOUND_NOTE}"
    return View(caption, cells, _sections(layout, rows["panel"]))


def _cells(comparison: Comparison, point: Point, noun: str, brief: bool) -> dict[str, Any]:
    """None marks a cell that does not apply. A column of nothing else is left out."""
    means, metric = point.means, comparison.metric
    cells = {noun: means["n_drops"]}
    added = {name: known for name, known in point.metrics.items() if name not in METRICS}
    for other in ({"sum_rate": METRICS["sum_rate"]} | added | {metric.name: metric}).values():
        count = point.count(other.name)
        of_fewer = f" ({count} {noun})" if count < means["n_drops"] else ""
        cells[other.noun] = metric_cell(means, other) + of_fewer if count else None
    behind, ci95, standing = comparison.standings[point]
    gap = in_digits_of(metric, behind, ci95, signed=True) + ("*" if standing == "tied" else "")
    cells["minus best"] = {None: None, "best": "best"}.get(standing, gap)
    cells["geometric mean"] = metric_cell(means, "geometric_mean_rate")
    cells |= _service_cells(comparison, point)
    if not brief:
        cells |= _shares_of_bounds(point)
        cells["worst user"] = metric_cell(means, "min_rate")
        cells["5th percentile"] = metric_cell(means, "p5_rate")
    chooses_n_groups = point.settings.get("n_groups") == "auto" and point.settings["time.name"] == "still"
    return cells | {
        "Jain": f"{means['jain']:.3f}",
        "grouping (ms)": significant(1e3 * means["grouping_seconds"]),
        "mean G": f"{means['mean_n_groups']:.1f}" if chooses_n_groups else None,
        "singular groups": significant(means["n_singular"]),
        "uncovered users": significant(means["n_uncovered"]),
    }


def _service_cells(comparison: Comparison, point: Point) -> dict[str, str]:
    starved = percent(point.means["starved_share"])
    if comparison.chooses_users:
        return {"users served": significant(point.means["n_served"]), "starved among chosen": starved}
    return {"starved": starved}


def _shares_of_bounds(point: Point) -> dict[str, str | None]:
    """Each kind of bound has its own column, since shares of different bounds do not compare."""
    shares: dict[str, str | None] = dict.fromkeys(["of capacity", "of grouping bound", "of either bound"])
    name = "either bound" if point.bound_name == EITHER_BOUND else point.bound_name
    if point.settings["time.name"] == "still":  # a track has no bound
        shares[f"of {name}"] = percent(point.means["share_of_bound"])
    if point.means.get("capacity", math.nan) > 0:
        ratios = point.values["sum_rate"] / point.values["capacity"]
        shares["of capacity"] = percent(float(np.nanmean(ratios)))
    return shares
