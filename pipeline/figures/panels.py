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
from ..analysis.layout import Panel
from ..analysis.settings import USERS, split_by
from . import style
from .charts import Chart, Mark
from .scales import scale_x
from .style import Look

BEST: Look = {"marker": "o", "markersize": 8, "fillstyle": "none", "color": style.BLACK, "linestyle": "none"}
DEFAULT: Look = {"color": style.GREY, "linestyle": style.DASHES[1], "linewidth": 0.6, "zorder": 1}
CAPACITY: Look = {"color": style.BLACK, "linestyle": style.DASHES[3], "linewidth": 0.9}
MOST_MARKERS = 25
MOST_BOUND_RATIO = 1.6  # a bound further above the data would flatten them


def draw_panel(axes: Axes, chart: Chart, panel: Panel, looks: Mapping[str, Look], bands: bool) -> None:
    marks = chart.marks_in(panel)
    if not marks:
        axes.set(xticks=[], yticks=[])
        return
    table = pd.DataFrame(
        {
            "label": mark.label,
            "x": mark.across,
            "x_ci95": mark.across_ci95,
            "y": mark.value,
            "y_ci95": mark.ci95,
        }
        for mark in marks
    )
    if not bands:
        table[["x_ci95", "y_ci95"]] = math.nan
    draw = _trade_off if chart.across else _dots if chart.layout.is_dots else _lines
    draw(axes, chart, marks, table, {label: dict(looks[label]) for label in table["label"].unique()})


def _draw_table(axes: Axes, table: pd.DataFrame, looks: Mapping[str, Look], has_bands: bool = False) -> None:
    """A line for each label. Its rows are means already, so seaborn estimates and pools nothing."""
    n_before = len(axes.lines)
    seaborn.lineplot(
        table,
        x="x",
        y="y",
        hue="label",
        hue_order=list(looks),
        estimator=None,
        sort=False,
        legend=False,
        ax=axes,
    )
    series = table.groupby("label", sort=False)
    for line, (label, look) in zip(axes.lines[n_before:], looks.items(), strict=True):
        rows = series.get_group(label)
        line.set(label=style.legend_text(label), markevery=math.ceil(len(rows) / MOST_MARKERS))
        line.set(**{"markeredgewidth": rcParams["lines.markeredgewidth"]} | look)
        if len(rows) == 1 and not look["marker"]:
            line.set_marker("o")
        if has_bands and len(rows) > 1 and rows["y_ci95"].any():
            style.draw_band(axes, rows["x"], rows["y"], rows["y_ci95"], look["color"])
        elif widths := {f"{axis}err": rows[f"{axis}_ci95"] for axis in "xy" if rows[f"{axis}_ci95"].any()}:
            axes.errorbar(rows["x"], rows["y"], fmt="none", ecolor=look["color"], elinewidth=0.7, **widths)


def _lines(axes: Axes, chart: Chart, marks: list[Mark], table: pd.DataFrame, looks: dict[str, Look]) -> None:
    layout = chart.layout
    slots = {layout.place(stop): n for n, stop in enumerate(layout.stops)}
    places = [layout.place(mark.stop) for mark in marks]
    flat = {mark.label for mark in marks if layout.is_flat(mark.point)}
    for label, look in looks.items():
        look |= {"marker": ""} if label in flat else {} if layout.is_numeric else {"linestyle": "none"}
    if layout.is_numeric:
        table["x"] = places
    else:  # the series stand side by side at each word
        shifts = (table["label"].factorize()[0] - (len(looks) - 1) / 2) * min(0.12, 0.6 / len(looks))
        table["x"] = [slots[place] for place in places] + shifts
    # On a log axis, a band that reaches 0 would fill the panel, so each point gets a bar.
    reaches_zero = chart.is_log(chart.column) and (table["y_ci95"] >= table["y"]).any()
    _draw_table(axes, table, looks, has_bands=layout.is_numeric and not reaches_zero)
    if layout.is_numeric:
        scale_x(axes, layout.x, list(slots))
    else:
        labels = [style.plain(fill(naming.show(stop.settings, layout.x), 14)) for stop in layout.stops]
        axes.set_xticks(range(len(slots)), labels, rotation=45 * (len(slots) > 5))
        axes.set_xlim(-0.5, len(slots) - 0.5)
    axes.set(xlabel=layout.x_label(), ylabel=chart.label)
    _scale_y(axes, chart, marks)
    defaults = [layout.place(stop) for stop in layout.stops if layout.x not in stop.changed]
    if defaults and layout.is_numeric and layout.x.startswith("grouper.") and naming.shown_as("Default"):
        axes.axvline(defaults[0], label=naming.shown_as("Default"), **DEFAULT)
    won = table[[mark.point in chart.winners and mark.label not in flat for mark in marks]]
    if len(won) and naming.shown_as("Best"):
        axes.plot(won["x"], won["y"], label=naming.shown_as("Best"), **BEST)


def _scale_y(axes: Axes, chart: Chart, marks: list[Mark]) -> None:
    least, most = min(mark.value for mark in marks), max(mark.value for mark in marks)
    has_capacity = _draw_reference(axes, chart, marks, "capacity", CAPACITY)
    if chart.column == "gain":
        axes.axhline(0, color=style.BLACK, linewidth=0.5, linestyle="-")
    elif chart.is_log(chart.column) and most > 3 * least and most > 0:
        axes.set_yscale("log", nonpositive="clip" if least > 0 else "mask")
        axes.set_ylim(min(mark.value for mark in marks if mark.value > 0) / 2, 2 * most)
    elif (chart.layout.x == USERS or least < 0.5 * most) and least >= 0 and most > 0:
        top = axes.get_ylim()[1]
        if not has_capacity and _draw_reference(axes, chart, marks, "bound", style.BOUND_STYLE):
            top = max(top, min(axes.get_ylim()[1], MOST_BOUND_RATIO * most))
        axes.set_ylim(0, max(top, 1.05 * most))


def _draw_reference(axes: Axes, chart: Chart, marks: list[Mark], column: str, look: Look) -> bool:
    """Draws `capacity` or `bound` beside the sum-rate, if one curve of it holds for all the series."""
    layout = chart.layout
    if chart.column != "sum_rate" or not layout.is_numeric or column not in layout.metrics:
        return False
    names = {column if column == "capacity" else mark.point.bound_name for mark in marks}
    if len(names) > 1:  # only the capacity bounds both groupings and schedules
        marks, names = [mark for mark in marks if mark.point.bound_name == "capacity"], {"capacity"}
    curve = {}
    for alike in split_by(marks, lambda mark: layout.place(mark.stop)):
        if points := [mark.point for mark in alike if not math.isnan(mark.point.means[column])]:
            fullest = max(points, key=lambda point: point.means["n_drops"])
            n_shared = min(point.means["n_drops"] for point in points)
            shared = [point.values[column][:n_shared] for point in points]
            if not np.allclose(shared, shared[0], rtol=1e-4, equal_nan=True):
                return False
            curve[layout.place(alike[0].stop)] = fullest.means[column]
    highest = (
        math.inf if column == "capacity" else MOST_BOUND_RATIO * max((m.value for m in marks), default=0)
    )
    if len(curve) < 2 or min(curve.values()) > highest:
        return False
    if label := style.bound_label(names.pop(), column):
        axes.plot(*zip(*sorted(curve.items()), strict=True), label=label, **look)
    return bool(label)


def _dots(axes: Axes, chart: Chart, marks: list[Mark], table: pd.DataFrame, looks: dict[str, Look]) -> None:
    is_log = chart.is_log(chart.column)
    decimals = chart.layout.metrics[chart.column].decimals if chart.column != "gain" else 1
    table = table.assign(x=table["y"], x_ci95=table["y_ci95"], y=table.index, y_ci95=math.nan)
    is_off = np.array([not is_log and has_collapsed(mark.point) for mark in marks])  # off the scale
    is_off &= (~is_off).sum() > 1
    looks = {label: looks[label] | {"linestyle": "none"} for label in table["label"][~is_off]}
    _draw_table(axes, table[~is_off], looks)
    for row, (mark, end) in enumerate(zip(marks, table["x"] + table["x_ci95"].fillna(0), strict=True)):
        text = f"{mark.value:.3g}" if is_log or decimals is None else f"{mark.value:.{decimals}f}"
        font: Look = {"size": "small", "va": "center", "in_layout": False}
        if is_off[row]:
            axes.text(0.03, row, f"collapsed: {text}", transform=axes.get_yaxis_transform(), **font)
        else:
            weight = "bold" if mark.point in chart.winners else "normal"
            axes.annotate(text, (end, row), (4, 0), textcoords="offset points", weight=weight, **font)
    axes.set_yticks(range(len(marks)), [style.legend_text(mark.label, 30) for mark in marks])
    axes.set(xlabel=chart.label, ylabel="", ylim=(len(marks) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=4)
    if chart.column == "gain":
        axes.axvline(0, color=style.BLACK, linewidth=0.5, linestyle="-")
    if is_log and all(mark.value > 0 for mark in marks):
        axes.set_xscale("log")
    room = 0.4 / max(axes.bbox.width / axes.figure.dpi - 0.3, 0.5)  # for the last number
    scale = axes.xaxis.get_transform()
    left, right = scale.transform(np.array(axes.get_xlim()))
    axes.set_xlim(*scale.inverted().transform(np.array([left, right + room * (right - left)])))


def _trade_off(
    axes: Axes, chart: Chart, marks: list[Mark], table: pd.DataFrame, looks: dict[str, Look]
) -> None:
    """One measure against another. The distribution of user rates is the case of a share against a rate."""
    layout, across = chart.layout, str(chart.across)
    if across == "rate":
        _draw_table(axes, table, {label: look | {"markevery": (12, 25)} for label, look in looks.items()})
        axes.set(xlabel=style.AXIS_LABELS["rate"], ylabel=chart.label, ylim=(0, 1))
        return
    is_joined = table["label"].duplicated().any()
    _draw_table(
        axes, table, {k: look | ({} if is_joined else {"linestyle": "none"}) for k, look in looks.items()}
    )
    # Each end is named once, on the outermost line, as the names of close lines would cover one another.
    for stop, choose, offset in _ends(chart, marks) if is_joined else ():
        mark = choose((m for m in marks if layout.place(m.stop) == layout.place(stop)), key=lambda m: m.value)
        name = style.legend_text(naming.describe(stop.settings, [layout.x])[0])
        name = name.partition(" = ")[2] if len(name) > 16 else name  # a long quantity would cross the axes
        place = (mark.across, mark.value)
        axes.annotate(name, place, (0, offset), textcoords="offset points", size="small", ha="center")
    axes.set(xlabel=chart.label_of(across), xscale="log" if chart.is_log(across) else "linear")
    axes.set(ylabel=chart.label, yscale="log" if chart.is_log(chart.column) else "linear")
    axes.margins(0.15 if is_joined else 0.1, 0.1)


def _ends(chart: Chart, marks: list[Mark]) -> list[tuple]:
    """The lower and the upper end of the lines: its stop, how to pick the outermost mark, and the offset."""
    along = sorted(
        (m for m in marks if not chart.layout.is_flat(m.point)), key=lambda m: chart.layout.place(m.stop)
    )
    lower, upper = sorted((along[0], along[-1]), key=lambda mark: mark.value)
    return [(lower.stop, min, -9), (upper.stop, max, 4)]
