"""Draws one panel of a chart with seaborn: lines along a key, rows of dots, a trade-off or distributions."""

import math
from collections.abc import Mapping
from textwrap import fill

import numpy as np
import pandas as pd
import seaborn
from matplotlib import rcParams
from matplotlib.axes import Axes

from ..analysis import naming
from ..analysis.gains import has_collapsed
from ..analysis.settings import USERS
from . import style
from .charts import Chart, means_of, metric_label
from .scales import scale_x
from .style import Look

Looks = Mapping[str, Look]
BEST: Look = {"marker": "o", "markersize": 8, "fillstyle": "none", "color": style.BLACK, "linestyle": "none"}
DEFAULT: Look = {"color": style.GREY, "linestyle": style.DASHES[1], "linewidth": 0.6, "zorder": 1}
BOUNDS = {"bound": style.BOUND_STYLE, "capacity": style.BOUND_STYLE | {"linestyle": style.DASHES[3]}}
_OFFSET: Look = {"textcoords": "offset points"}
MOST_MARKERS = 25
MOST_BOUND_RATIO = 1.6  # a bound further above the data would flatten them


def draw_panel(axes: Axes, chart: Chart, panel: int, looks: Looks, bands: bool, is_log: bool) -> None:
    rows = chart.rows_in(panel)
    if rows.empty:
        axes.set(xticks=[], yticks=[])
        return
    rows = rows if bands else rows.assign(x_ci95=math.nan, y_ci95=math.nan)
    # On a log axis, a band that reaches 0 would fill the panel, so each point gets a bar.
    rows["needs_bar"] = (rows.get("y_ci95", 0) >= rows["y"]) & (is_log or chart.is_log(chart.column))
    draw = _trade_off if chart.across else _dots if chart.layout.is_dots else _lines
    draw(axes, chart, rows, looks)


def draw_lines(axes: Axes, rows: pd.DataFrame, looks: Looks, has_bands: bool = False) -> None:
    """A line through the `x` and `y` of each `label`, with `x_ci95` and `y_ci95` as bars or as a band.

    The rows are means already, so seaborn estimates and pools nothing.
    """
    n_before, rows = len(axes.lines), rows.reindex(columns=["label", "x", "y", "x_ci95", "y_ci95"])
    if (rows := rows.dropna(subset=["x", "y"]).reset_index(drop=True)).empty:
        return
    seaborn.lineplot(rows, x="x", y="y", hue="label", estimator=None, sort=False, legend=False, ax=axes)
    edges = {"markeredgewidth": rcParams["lines.markeredgewidth"], "markeredgecolor": "auto"}  # not white
    for line, (label, own) in zip(axes.lines[n_before:], rows.groupby("label", sort=False), strict=True):
        look = {"label": style.legend_text(label), "markevery": math.ceil(len(own) / MOST_MARKERS)}
        line.set(**edges | look | looks[label])
        if line.get_linestyle() == "None":  # a lone dot must carry its look by itself
            line.set_markersize(1.3 * line.get_markersize())
        if len(own) == 1 and not line.get_marker():
            line.set_marker("o")
        if has_bands and len(own) > 1 and own["y_ci95"].any():
            style.draw_band(axes, own["x"], own["y"], own["y_ci95"], line.get_color())
        elif widths := {f"{axis}err": own[f"{axis}_ci95"] for axis in "xy" if own[f"{axis}_ci95"].any()}:
            axes.errorbar(own["x"], own["y"], fmt="none", ecolor=line.get_color(), elinewidth=0.7, **widths)


def _each(looks: Looks, **changes: object) -> dict[str, Look]:
    return {label: look | changes for label, look in looks.items()}


def _lines(axes: Axes, chart: Chart, rows: pd.DataFrame, looks: Looks) -> None:
    layout = chart.layout
    values = [layout.x_value(point) for point in layout.x_points]
    level = _each({label: looks[label] for label in rows["label"][rows["is_flat"]]}, marker="")
    if layout.is_numeric:
        rows["x"] = np.take(values, rows["place"])
        draw_lines(axes, rows, {**looks, **level}, has_bands=not rows["needs_bar"].any())
        scale_x(axes, layout.x, values)
    else:  # the series stand side by side at each word
        series, labels = rows["label"].factorize()
        rows["x"] = rows["place"] + (series - (len(labels) - 1) / 2) * min(0.12, 0.6 / len(labels))
        draw_lines(axes, rows, _each(looks, linestyle="none") | level)
        words = [style.plain(fill(naming.show(point.settings, layout.x), 14)) for point in layout.x_points]
        axes.set_xticks(range(len(words)), words, rotation=45 * (len(words) > 5))
        axes.set_xlim(-0.5, len(words) - 0.5)
    axes.set(xlabel=layout.x_label(), ylabel=chart.label)
    _scale_y(axes, chart, rows)
    defaults = [layout.x_value(point) for point in layout.x_points if layout.x not in point.changed]
    if defaults and layout.is_numeric and layout.x.startswith("grouper.") and naming.shown_as("Default"):
        axes.axvline(defaults[0], label=naming.shown_as("Default"), **DEFAULT)
    won = rows[rows["point"].isin(chart.winners) & ~rows["is_flat"]]
    if len(won) and naming.shown_as("Best"):
        axes.plot(won["x"], won["y"], label=naming.shown_as("Best"), **BEST)


def _scale_y(axes: Axes, chart: Chart, rows: pd.DataFrame) -> None:
    least, most = rows["y"].min(), rows["y"].max()
    has_capacity = _draw_bound(axes, chart, rows, "capacity")
    if chart.column == "gain":
        axes.axhline(0, **style.ZERO_STYLE)
    elif chart.is_log(chart.column) and most > 3 * least and most > 0:
        axes.set_yscale("log", nonpositive="clip" if least > 0 else "mask")
        axes.set_ylim(rows["y"][rows["y"] > 0].min() / 2, 2 * most)
    elif (chart.layout.x == USERS or least < 0.5 * most) and least >= 0 and most > 0:
        top = axes.get_ylim()[1]
        if not has_capacity and _draw_bound(axes, chart, rows, "bound"):
            top = max(top, min(axes.get_ylim()[1], MOST_BOUND_RATIO * most))
        axes.set_ylim(0, max(top, 1.05 * most))


def _draw_bound(axes: Axes, chart: Chart, rows: pd.DataFrame, column: str) -> bool:
    """Draws the column `capacity` or `bound` beside the sum-rate, if one curve of it holds for all series."""
    if chart.column != "sum_rate" or not chart.layout.is_numeric or column not in chart.layout.metrics:
        return False
    names = rows["point"].map(lambda point: point.bound_name if column == "bound" else column)
    name = names.iloc[0] if names.nunique() == 1 else "capacity"  # it alone bounds groupings and schedules
    curve = {}
    for x, points in rows[(names == name) & means_of(rows, column).notna()].groupby("x")["point"]:
        by_size = sorted((point.values[column] for point in points), key=len)
        if not all(np.allclose(v[: len(by_size[0])], by_size[0], 1e-4, equal_nan=True) for v in by_size):
            return False
        curve[x] = np.nanmean(by_size[-1])
    if len(curve) < 2 or (column == "bound" and min(curve.values()) > MOST_BOUND_RATIO * rows["y"].max()):
        return False
    if label := naming.shown_as(name.capitalize(), column):
        axes.plot(list(curve), list(curve.values()), label=label, **BOUNDS[column])
    return bool(label)


def _dots(axes: Axes, chart: Chart, rows: pd.DataFrame, looks: Looks) -> None:
    is_log = chart.is_log(chart.column)
    decimals = chart.layout.metrics[chart.column].decimals if chart.column != "gain" else 1
    rows = rows.assign(x=rows["y"], x_ci95=rows["y_ci95"], y=rows.index, y_ci95=math.nan)
    is_off = rows["point"].map(has_collapsed) & (not is_log)  # off the scale
    is_off &= (~is_off).sum() > 1
    draw_lines(axes, rows[~is_off], _each(looks, linestyle="none"))
    font: Look = {"size": "small", "va": "center", "in_layout": False}
    for row, end in zip(rows.itertuples(), rows["x"] + rows["x_ci95"].fillna(0), strict=True):
        text = f"{row.x:.3g}" if is_log or decimals is None else f"{row.x:.{decimals}f}"
        if is_off[row.y]:
            axes.text(0.03, row.y, f"collapsed: {text}", transform=axes.get_yaxis_transform(), **font)
        else:
            weight = "bold" if row.point in chart.winners else "normal"
            axes.annotate(text, (end, row.y), (4, 0), weight=weight, **_OFFSET, **font)
    axes.set_yticks(rows["y"], [style.legend_text(label, 30) for label in rows["label"]])
    axes.set(xlabel=chart.label, ylabel="", ylim=(len(rows) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=4)
    if chart.column == "gain":
        axes.axvline(0, **style.ZERO_STYLE)
    if is_log and (rows["x"] > 0).all():
        axes.set_xscale("log")
    room = 0.4 / max(axes.bbox.width / axes.figure.dpi - 0.3, 0.5)  # for the last number
    axes.set_xlim(axes.get_xlim()[0], (axes.transAxes - axes.transData).transform((1 + room, 0))[0])


def _trade_off(axes: Axes, chart: Chart, rows: pd.DataFrame, looks: Looks) -> None:
    """One measure against another. The distribution of user rates is the case of a share against a rate."""
    layout, across, is_joined = chart.layout, str(chart.across), rows["label"].duplicated().any()
    if across == "rate":
        draw_lines(axes, rows, _each(looks, markevery=(12, 25)))
        axes.set(xlabel=style.AXIS_LABELS["rate"], ylabel=chart.label, ylim=(0, 1))
        return
    draw_lines(axes, rows, looks if is_joined else _each(looks, linestyle="none"))
    if is_joined:  # each end is named once, on the outermost line, as close names would cover one another
        ends = rows[rows["place"].isin(rows["place"][~rows["is_flat"]].agg(["min", "max"]))].sort_values("y")
        upper = ends.iloc[-1]
        for end, offset in ((upper, 4), (ends.iloc[(ends["place"] != upper["place"]).argmax()], -9)):
            name = style.legend_text(naming.describe(end["point"].settings, [layout.x])[0])
            name = name.partition(" = ")[2] if len(name) > 16 else name  # a long one would cross the axes
            axes.annotate(name, (end.x, end.y), (0, offset), size="small", ha="center", **_OFFSET)
    axes.set(xlabel=metric_label(layout, across), xscale="log" if chart.is_log(across) else "linear")
    axes.set(ylabel=chart.label, yscale="log" if chart.is_log(chart.column) else "linear")
    axes.margins(0.15 if is_joined else 0.1, 0.1)
