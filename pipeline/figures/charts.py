"""What a figure shows, as a table: a row for each mark that is drawn, which is also a row of its CSV."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import naming
from ..analysis.answer import listing
from ..analysis.curves import Point
from ..analysis.gains import choose_baseline, has_collapsed, is_far_below
from ..analysis.layout import Layout
from ..analysis.paired import with_differences
from ..analysis.ranking import rank_points
from ..analysis.settings import GROUPER, USERS, is_choice, nearest_load
from ..common.metrics import RATE, is_overloaded, is_spoilt_by_overload
from . import style
from .style import SHARES

MOST_DOTS = 25
MOST_DISTRIBUTIONS = 12


@dataclass
class Chart:
    """One quantity, over the panels of a layout.

    Attributes:
        rows: rows of the layout, with the value `y` and its `y_ci95`, and for `across` also `x` and `x_ci95`.
        column: the name of `y` in the CSV, and `label` its name on the axis.
        across: a measure that takes the x axis, in place of the layout's key.
        notes: the sentences of the footnote.
        winners: the points that are marked as the best.
    """

    layout: Layout
    rows: pd.DataFrame
    column: str
    label: str
    across: str | None = None
    notes: list[str] = field(default_factory=list)
    winners: set[Point] = field(default_factory=set)

    def rows_in(self, panel: int) -> pd.DataFrame:
        return self.rows[self.rows["panel"] == panel].reset_index(drop=True)

    def is_log(self, column: str) -> bool:
        return column in self.layout.metrics and self.layout.metrics[column].log

    def title_of(self, panel: int) -> str:
        """The panel's title. Distributions that are all at one value of x say which."""
        parts, places = [self.layout.panel_titles[panel]], set(self.rows_in(panel)["place"]) - {-1}
        if self.across == "rate" and len(places) == 1 and not self.layout.is_dots:
            parts += naming.describe(self.layout.x_points[places.pop()].settings, [self.layout.x])
        return ", ".join(filter(None, parts))

    def table(self) -> pd.DataFrame:
        """The content of the CSV."""
        rows, describe = self.rows.reset_index(drop=True), functools.cache(self._settings_columns)
        table = pd.DataFrame(map(describe, rows["point"], rows["place"], rows["suffix"]))
        if self.across == "rate":
            return table.assign(rate=rows["x"], share_of_users=rows["y"])
        for axis, column in [("y", self.column), *([("x", self.across)] if self.across else [])]:
            table[[column, f"{column}_ci95"]] = rows[[axis, f"{axis}_ci95"]]
        table["n_drops"] = means_of(rows, "n_drops")
        if "overloaded" in self.layout.metrics:
            table["overloaded"] = means_of(rows, "overloaded")
        if self.column in ("sum_rate", "bound", "share_of_bound"):
            for name in filter(self.layout.metrics.get, ("bound", "capacity")):
                table[name] = means_of(rows, name)
            table["bound_name"] = rows["point"].map(lambda p: p.bound_name).where(table["bound"].notna())
        return table

    def _settings_columns(self, point: Point, place: int, suffix: str) -> dict[str, Any]:
        """The x key, the series' whole label, and each key that differs."""
        layout, is_flat = self.layout, self.layout.is_flat(point)
        label = layout.names.label(point, but=[] if is_flat else [layout.x, *layout.followers]) + suffix
        x = layout.x_value(layout.x_points[place] if is_flat and place >= 0 else point)
        keys = [key for key in (GROUPER, USERS, *layout.names.varying) if key != layout.x]
        row = {layout.x: x, "label": label} | {key: point.value(key) for key in keys}
        return row | {key.removesuffix(".name"): value for key, value in row.items()}


def means_of(rows: pd.DataFrame, column: str) -> pd.Series:
    """A column of the summary, for the points of these rows."""
    return pd.Series([point.means.get(column, math.nan) for point in rows["point"]], rows.index)


def metric_label(layout: Layout, metric: str) -> str:
    """An axis label. That of a bound, or of a share of it, says which bound it is."""
    if metric in ("bound", "share_of_bound") and metric not in naming.given_labels():
        bound = " or the ".join(sorted({point.bound_name for point in layout.points}))
        return f"{bound.capitalize()} ({RATE})" if metric == "bound" else f"Share of the {bound}"
    return style.plain(naming.shown_as(layout.metrics[metric].axis_label, metric))


def metric_chart(layout: Layout, metric: str, across: str | None = None) -> Chart:
    """The mean of `metric` along the layout's key, or against the mean of the metric `across`."""
    rows = (layout.rows if across else layout.rows_along_x).copy()
    for axis, name in {"y": metric, "x": across or ""}.items():
        rows[axis], rows[f"{axis}_ci95"] = means_of(rows, name), means_of(rows, f"{name}_ci95")
    measured = rows.dropna(subset=["x", "y"] if across else "y")
    lacking = rows["label"][~rows["label"].isin(measured["label"])]
    notes = [f"Not measured for {label}." for label in lacking.unique()]
    if metric in ("bound", "share_of_bound") and len({point.bound_name for point in layout.points}) > 1:
        measured["label"] += [f", of the {point.bound_name}" for point in measured["point"]]
    chart = Chart(layout, measured, metric, metric_label(layout, metric), across, notes)
    if layout.metrics[metric].unit == RATE and len(measured):
        _leave_out_collapsed(chart)
    _flag_overloaded(chart, metric, across or metric)
    _keep_best_dots(chart, layout.metrics[metric].better != "lower")
    rankings = rank_points(layout.points, metric) if is_choice(layout.x) and not across else []
    decided = [one for one in rankings if len(one.ties) + 1 < len(one.standings) and not one.all_are]
    chart.winners = {one.best for one in decided if not has_collapsed(one.best)}
    if (starved := means_of(rows[rows["point"].isin(chart.winners)], "starved_share").max()) > 0:
        notes.append(f"A setting marked best starves users: up to {starved:.1%} of them.")
    return chart


def gain_chart(layout: Layout, metric: str = "sum_rate", baseline: str | None = None) -> Chart | None:
    """The paired gain over a baseline in percent, or None if the layout compares nothing."""
    if (chosen := choose_baseline(layout, baseline)) is None:
        return None
    name, pairs = chosen
    rows = with_differences(pairs[pairs["is_sound"]], metric)
    what = "" if metric == "sum_rate" else f" in {layout.metrics[metric].noun}"
    label = style.plain(naming.shown_as(f"Gain{what} over {naming.in_words(name)} (%)", "gain"))
    chart = Chart(layout, rows.assign(y=rows["percent"], y_ci95=rows["percent_ci95"]), "gain", label)
    _flag_overloaded(chart, metric)
    _keep_best_dots(chart, is_higher_better=True)
    keys = [k for k in layout.names.varying if k in (layout.x, *layout.panel_keys) or not is_choice(k)]
    failed = pairs["base"][~pairs["is_sound"]]
    if places := {", ".join(naming.describe(p.settings, keys)[:3]) or "every point": 0 for p in failed}:
        cause = f"{name} has collapsed or is below a quarter of the best"
        chart.notes.append(f"Left out where {cause}: {listing(list(places))}.")
    return chart


def distribution_chart(layout: Layout) -> Chart:
    """The quantiles of user rates. Rivals are shown at one value of x, and a lone series at several."""
    parts, others = [], [key for key in layout.names.varying if key != layout.x]
    for _, rows in layout.rows.groupby("panel"):
        if rows["label"].nunique() == 1 < len(rows):
            labels = [layout.names.label(point, others) for point in rows["point"]]
            parts.append(_spread(rows.assign(label=labels), MOST_DISTRIBUTIONS // 2))
        else:
            parts.append(_spread(rows[rows["place"].isin([-1, _focus(layout, rows)])], MOST_DISTRIBUTIONS))
    rows = pd.concat(parts)
    rates = [np.quantile(point.curve.user_rates(point.n_users), SHARES) for point in rows["point"]]
    rows = rows.loc[rows.index.repeat(len(SHARES))].assign(x=np.ravel(rates), y=np.tile(SHARES, len(rates)))
    label = naming.shown_as(style.AXIS_LABELS["share_of_users"], "user_rates")
    return Chart(layout, rows, "share_of_users", label, "rate")


def _focus(layout: Layout, rows: pd.DataFrame) -> int:
    """The one place on the x axis to show: a typical K, or the key's default, or else the middle."""
    along = [row for row in rows.itertuples() if not row.is_flat]
    if layout.x == USERS:
        n_users = nearest_load(row.point.n_users for row in along)
        typical = [row for row in along if row.point.n_users == n_users]
    else:
        typical = [row for row in along if layout.x not in row.point.changed] or along[len(along) // 2 :]
    return typical[0].place if typical else -1


def _spread(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.iloc[np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))]


def _leave_out_collapsed(chart: Chart) -> None:
    """A flat line near zero would flatten the sweep beside it, and so would a point of a trade-off."""
    rows, sum_rates = chart.rows, means_of(chart.rows, "sum_rate")
    swept = sum_rates.mask(rows["is_flat"]).groupby(rows["panel"])
    is_lost = rows["is_flat"] & (sum_rates < swept.transform("min") / 2)
    is_lost &= np.array(list(map(is_far_below, rows["point"], swept.transform("max"))))
    is_lost |= rows["point"].map(has_collapsed) & bool(chart.across)
    is_lost &= ~is_lost.groupby(rows["panel"]).transform("all")
    if is_lost.any():
        chart.rows = rows[~is_lost]
        chart.notes.append(f"Left out where collapsed: {listing(list(rows['label'][is_lost].unique()))}.")


def _flag_overloaded(chart: Chart, *metrics: str) -> None:
    """Names the overloaded points. Their delays only tell a track's length, so those are left out."""
    rows, layout = chart.rows, chart.layout
    compared = rows.filter(["point", "base"])  # a gain is spoilt by its baseline too
    is_spoilt = compared.map(lambda p: any(is_spoilt_by_overload(p.means, m) for m in metrics)).any(axis=1)
    is_spoilt &= ~is_spoilt.groupby(rows["panel"]).transform("all")
    chart.rows = rows[~is_spoilt]
    is_flagged = compared.map(lambda point: is_overloaded(point.means)).any(axis=1)
    for panel, own in rows[is_flagged].groupby("panel"):
        places = []
        for label, at in own.groupby("label", sort=False)["place"]:
            values = ", ".join(naming.show(layout.x_points[n].settings, layout.x) for n in at if n >= 0)
            places.append(f"{label} at {values}" if values and not layout.is_dots else label)
        what = "Left out where overloaded" if is_spoilt[own.index].any() else "Overloaded"
        title = layout.panel_titles[panel]
        chart.notes.append(f"{naming.with_details(what, [title] * bool(title))}: {listing(places)}.")


def _keep_best_dots(chart: Chart, is_higher_better: bool) -> None:
    ranks = chart.rows.groupby("panel")["y"].rank(method="first", ascending=not is_higher_better)
    if chart.layout.is_dots and ranks.max() > MOST_DOTS:
        chart.rows = chart.rows[ranks <= MOST_DOTS]
        chart.notes.append(f"The best {MOST_DOTS} of {ranks.max():.0f} settings; the tables have all.")
