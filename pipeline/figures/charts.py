"""What a figure shows, as numbers: the marks of each panel, which are also the rows of its CSV."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..analysis import naming
from ..analysis.answer import listing, starved_share
from ..analysis.contests import hold_contests
from ..analysis.curves import Point
from ..analysis.gains import has_collapsed, is_far_below, paired_gains
from ..analysis.layout import Layout, Panel
from ..analysis.settings import GROUPER, USERS, is_choice, nearest_load, split_by
from ..common.metrics import RATE, is_overloaded, is_spoilt_by_overload
from . import style

MOST_DOTS = 25
MOST_DISTRIBUTIONS = 12
SHARES = np.linspace(0, 1, 201)


class Mark(NamedTuple):
    """`stop` gives its place on the x axis. It is another point than `point` only on a flat line."""

    label: str
    stop: Point
    point: Point
    value: float
    ci95: float = math.nan
    across: float = math.nan
    across_ci95: float = math.nan


@dataclass
class Chart:
    """Attributes:
    column: the name of the values in the CSV.
    across: a measure that takes the x axis, in place of the layout's key.
    notes: what was left out.
    """

    layout: Layout
    column: str
    across: str | None = None
    label: str = ""
    marks: dict[Panel, list[Mark]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    winners: frozenset[Point] = frozenset()

    def marks_in(self, panel: Panel) -> list[Mark]:
        return self.marks.get(panel, [])

    def is_log(self, column: str) -> bool:
        return column in self.layout.metrics and self.layout.metrics[column].log

    def label_of(self, metric: str) -> str:
        """An axis label. That of a bound, or of a share of it, says which bound it is."""
        text = style.plain(naming.metric_label(self.layout.metrics[metric]))
        if metric in ("bound", "share_of_bound") and metric not in naming.given_labels():
            bound = " or the ".join(sorted({point.bound_name for point in self.layout.points}))
            return f"{bound.capitalize()} ({RATE})" if metric == "bound" else f"Share of the {bound}"
        return text

    def title_of(self, panel: Panel) -> str:
        """Distributions that are all at one value of x say which."""
        marks = self.marks_in(panel) if self.across == "rate" and not self.layout.is_dots else []
        points = {mark.point for mark in marks if not self.layout.is_flat(mark.point)}
        places = {naming.describe(point.settings, [self.layout.x])[0] for point in points}
        return ", ".join(filter(None, [panel.title, *(places if len(places) == 1 else ())]))

    def table(self) -> pd.DataFrame:
        names = functools.cache(functools.partial(_names, self.layout))
        rows = [
            names(mark.stop, mark.point) | self._numbers(mark)
            for panel in self.layout.panels
            for mark in self.marks_in(panel)
        ]
        return pd.DataFrame(rows or {self.layout.x: [], "label": [], self.column: []})

    def _numbers(self, mark: Mark) -> dict[str, Any]:
        if self.across == "rate":
            return {"rate": mark.across, self.column: mark.value}
        means = mark.point.means
        row: dict[str, Any] = {self.column: mark.value, f"{self.column}_ci95": mark.ci95}
        if self.across:
            row |= {self.across: mark.across, f"{self.across}_ci95": mark.across_ci95}
        row["n_drops"] = means["n_drops"]
        if "overloaded" in means:
            row["overloaded"] = means["overloaded"]
        if self.column in ("sum_rate", "bound", "share_of_bound"):
            row |= {name: means[name] for name in ("bound", "capacity") if name in means}
            row["bound_name"] = mark.point.bound_name
        return row


def metric_chart(layout: Layout, metric: str, across: str | None = None) -> Chart:
    chart = Chart(layout, metric, across)
    chart.label = chart.label_of(metric)
    columns = [name + suffix for name in (metric, across) if name for suffix in ("", "_ci95")]
    says_bound = metric in ("bound", "share_of_bound") and len({p.bound_name for p in layout.points}) > 1
    for panel in layout.panels:
        marks = chart.marks[panel] = []
        for series in panel.series:
            along = [(series.first, series.first)] if across and series.is_flat else layout.along(series)
            label = f"{series.label}, of the {series.first.bound_name}" if says_bound else series.label
            own = [
                Mark(label, stop, point, *(point.means.get(column, math.nan) for column in columns))
                for stop, point in along
                if not math.isnan(point.means[metric] + point.means[across or metric])
            ]
            if not own:
                chart.notes.append(f"Not measured for {series.label}.")
            marks += own
        if layout.metrics[metric].unit == RATE:
            _leave_out_collapsed(chart, panel)
        _flag_overloaded(chart, panel, metric, across or metric)
        _keep_best_dots(chart, panel, layout.metrics[metric].better != "lower")
    contests = hold_contests(layout.points, metric) if is_choice(layout.x) and not across else []
    chart.winners = frozenset(
        c.best for c in contests if len(c.ties) + 1 < len(c.entries) and not has_collapsed(c.best)
    )
    if starving := [share for point in chart.winners if (share := starved_share(point))]:
        chart.notes.append(f"A setting marked best starves users: up to {max(starving):.1%} of them.")
    return chart


def gain_chart(layout: Layout, metric: str = "sum_rate", baseline: str | None = None) -> Chart | None:
    if (gains := paired_gains(layout, metric, baseline)) is None:
        return None
    what = "" if metric == "sum_rate" else f" in {layout.metrics[metric].noun}"
    label = naming.shown_as(f"Gain{what} over {naming.in_words(gains.baseline)} (%)", "gain")
    chart = Chart(layout, "gain", label=style.plain(label))
    for panel in layout.panels:
        chart.marks[panel] = [
            Mark(series.label, *gain) for series in panel.series for gain in gains.by_series.get(series, ())
        ]
        _flag_overloaded(chart, panel, metric)
        _keep_best_dots(chart, panel, is_higher_better=True)
    if gains.left_out:
        cause = f"{gains.baseline} has collapsed or is below a quarter of the best"
        chart.notes.append(f"Left out where {cause}: {listing(gains.left_out)}.")
    return chart


def distribution_chart(layout: Layout) -> Chart:
    """The quantiles of user rates. Rivals are shown at one value of x, and a lone series at several."""
    label = naming.shown_as(style.AXIS_LABELS["share_of_users"], "user_rates")
    chart = Chart(layout, "share_of_users", "rate", label)
    for panel in layout.panels:
        if len(panel.series) == 1 and len(panel.points) > 1:
            others = [key for key in layout.names.varying if key != layout.x]
            shown = [
                (layout.names.label(p, others), p) for p in _spread(panel.points, MOST_DISTRIBUTIONS // 2)
            ]
        else:
            focus = None if layout.is_dots else _focus(layout, panel)
            shown = [
                (series.label, point)
                for series in panel.series
                for point in series.points
                if series.is_flat or focus in (None, layout.place(point))
            ]
        chart.marks[panel] = [
            Mark(name, point, point, share, across=rate)
            for name, point in _spread(shown, MOST_DISTRIBUTIONS)
            for rate, share in zip(
                np.quantile(point.curve.user_rates(point.n_users), SHARES), SHARES, strict=True
            )
        ]
    return chart


def _focus(layout: Layout, panel: Panel) -> Any:
    along = [point for point in panel.points if not layout.is_flat(point)]
    if layout.x == USERS:
        return nearest_load(point.n_users for point in along)
    defaults = [point for point in along if layout.x not in point.changed]
    return layout.place((defaults or along[len(along) // 2 :] or panel.points)[0])


def _spread(items: list[Any], most: int) -> list[Any]:
    return [items[n] for n in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _leave_out_collapsed(chart: Chart, panel: Panel) -> None:
    """A flat line near zero would flatten the sweep beside it, and so would a point of a trade-off."""
    marks, is_flat = chart.marks[panel], chart.layout.is_flat
    swept = [mark.point.means["sum_rate"] for mark in marks if not is_flat(mark.point)]

    def is_lost(point: Point) -> bool:
        if swept and is_flat(point) and point.means["sum_rate"] < min(swept) / 2:
            return is_far_below(point, max(swept))
        return bool(chart.across) and has_collapsed(point)

    lost = list(dict.fromkeys(mark.label for mark in marks if is_lost(mark.point)))
    if lost and (kept := [mark for mark in marks if not is_lost(mark.point)]):
        chart.marks[panel] = kept
        chart.notes.append(f"Left out where collapsed: {listing(lost)}.")


def _flag_overloaded(chart: Chart, panel: Panel, *metrics: str) -> None:
    """Names the overloaded points. Their delays only tell a track's length, so those are left out."""
    marks, layout = chart.marks[panel], chart.layout
    if not (overloaded := [mark for mark in marks if is_overloaded(mark.point.means)]):
        return
    places = []
    for alike in split_by(overloaded, lambda mark: mark.label):
        values = [] if layout.is_dots else [naming.show(mark.stop.settings, layout.x) for mark in alike]
        places.append(alike[0].label + (f" at {', '.join(values)}" if values else ""))
    kept = [mark for mark in marks if not any(is_spoilt_by_overload(mark.point.means, m) for m in metrics)]
    is_left_out = 0 < len(kept) < len(marks)
    chart.marks[panel] = kept or marks
    subject = "Left out where overloaded" if is_left_out else "Overloaded"
    chart.notes.append(
        f"{naming.with_details(subject, [panel.title] * bool(panel.title))}: {listing(places)}."
    )


def _keep_best_dots(chart: Chart, panel: Panel, is_higher_better: bool) -> None:
    marks = chart.marks[panel]
    if chart.layout.is_dots and len(marks) > MOST_DOTS:
        best = sorted(marks, key=lambda mark: mark.value, reverse=is_higher_better)[:MOST_DOTS]
        chart.marks[panel] = [mark for mark in marks if mark in best]
        chart.notes.append(f"The best {MOST_DOTS} of {len(marks)} settings; the tables have all.")


def _names(layout: Layout, stop: Point, point: Point) -> dict[str, Any]:
    """The x key, the series' whole label, and each key that differs."""
    place = {layout.x: stop.settings.get(layout.x)}
    label = layout.names.label(point, but=[] if layout.is_flat(point) else [layout.x, *layout.followers])
    keys = {key: point.settings.get(key) for key in (GROUPER, USERS, *layout.names.varying)}
    row = place | {"label": label + layout.repeats.get(point, "")}
    row |= {key: value for key, value in keys.items() if key not in place}
    row |= {key.removesuffix(".name"): value for key, value in row.items()}
    return {
        key: naming.show(row, key) if isinstance(value, list | dict) else value for key, value in row.items()
    }
