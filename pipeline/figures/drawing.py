"""Charts as a figure: a grid of panels under one title, with one legend and a footnote."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from adma.errors import AdmaWarning, InputError, check_choice

from . import style
from .charts import Chart
from .fonts import add_fallback_fonts
from .looks import MOST_KEYED_STEPS, choose_looks
from .panels import draw_panel
from .style import Style

MOST_PANELS = 24
MOST_DOT_COLUMNS = 5
HANDLE_CHARACTERS = 9  # the width of a legend's sample of a line


@dataclass(frozen=True)
class FigureOptions:
    """What the author sets of a figure's look; see `Results.plot`."""

    title: str | None = None
    size: Sequence[float] | None = None
    style: Style = None
    bands: bool = True
    ylim: Sequence[float | None] | None = None
    yscale: str | None = None

    def __post_init__(self) -> None:
        size = (1, 1) if self.size is None else self.size
        if np.shape(size) != (2,) or not all(0.5 <= inches <= 50 for inches in size):
            raise InputError(f"size must be a width and a height of 0.5 to 50 inches, not {self.size!r}.")
        if self.ylim is not None and np.array(self.ylim).shape != (2,):
            raise InputError(f"ylim must be a lower and an upper end, not {self.ylim!r}.")
        if self.yscale is not None:
            check_choice("yscale", self.yscale, ("linear", "log"))


def draw_charts(
    charts: list[Chart], title: str, notes: list[str], options: FigureOptions, ax: Axes | None
) -> Figure:
    """Charts of one layout, with a panel for each of its panels in each chart."""
    layout = charts[0].layout
    panels = range(min(len(layout.panel_titles), MOST_PANELS))
    notes = [*dict.fromkeys(note for chart in charts for note in chart.notes), *notes]
    if (n_panels := len(layout.panel_titles)) > MOST_PANELS:
        notes.append(f"The first {MOST_PANELS} of {n_panels} panels; choose others with --where.")
    while notes and (options.title is not None or ax):  # a finished figure has no footnote
        warnings.warn(notes.pop(0), AdmaWarning, stacklevel=2)
    if ax is not None and n_panels > 1:
        raise InputError(f"ax is one panel, but col makes {n_panels}. Leave out one of the two.")

    is_dots = layout.is_dots and not charts[0].across
    cells = [(chart, panel) for panel in panels for chart in charts]
    n_columns = len(charts) if len(charts) > 1 else {1: 1, 2: 2, 4: 2, 7: 4, 8: 4}.get(n_panels, 3)
    if is_dots and len(charts) > 1 and 1 < n_panels <= MOST_DOT_COLUMNS:
        cells, n_columns = [(chart, panel) for chart in charts for panel in panels], n_panels
    dot_labels = {tuple(chart.rows_in(panel)["label"]) for chart, panel in cells if is_dots}
    n_columns = min(n_columns, 2) if len(dot_labels) > 1 else n_columns
    grid = [ax] if ax else _new_grid(len(cells), n_columns, max(map(len, dot_labels), default=0), options)
    figure: Figure = grid[0].get_figure(root=True)  # type: ignore[assignment]

    drawn = pd.concat(chart.rows_in(panel) for chart, panel in cells)
    but = [*layout.panel_keys, *([] if charts[0].across == "rate" or layout.is_dots else [layout.x])]
    looks = choose_looks(drawn, [*but, *layout.followers], layout.hue) if len(drawn) else {}
    for n, (axes, (chart, panel)) in enumerate(zip(grid, cells, strict=True)):
        draw_panel(axes, chart, panel, looks, options.bands, options.yscale == "log" and chart is charts[0])
        if n % n_columns and (len(dot_labels) == 1 if is_dots else len(charts) == 1):
            axes.set_ylabel("")
            axes.tick_params(labelleft=not is_dots)
        if n_columns > 3:
            axes.xaxis.label.set_fontsize("small")
        if ax is None and (n < n_columns or cells[n - n_columns][1] != panel):  # once above a column
            room = int(1.1 * _characters_across(figure) * axes.get_position().width) + 4
            axes.set_title(style.legend_text(chart.title_of(panel), room), size=rcParams["legend.fontsize"])
    for chart in charts:
        own = [axes for axes, cell in zip(grid, cells, strict=True) if cell[0] is chart]
        if not is_dots:
            _share_scale(own)
        for axes in own if chart is charts[0] else ():
            _set_value_axis(axes, "x" if is_dots else "y", options)

    if ax is None:
        add_text(figure, options, title, notes, has_legend=not is_dots)
    elif options.title:
        ax.set_title(options.title)
    if ax and not is_dots and (keys := _legend_keys(grid)):
        ax.legend(handles=keys)
    add_fallback_fonts((ax or figure).findobj(Text))
    return figure


def add_text(
    figure: Figure, options: FigureOptions, title: str = "", notes: Sequence[str] = (), *, has_legend: bool
) -> None:
    """Adds the title, the legend and the footnote. Unless its size is given, the figure grows by them."""
    size = options.size or style.callers_size()
    figure.set_size_inches(*size or figure.get_size_inches())
    line, characters = 1.25 * rcParams["font.size"] / 72, _characters_across(figure)  # a line's inches
    title = style.legend_text(title, characters) if options.title is None else options.title
    note, keys = fill(" ".join(notes), int(1.2 * characters)), _legend_keys(figure.axes) if has_legend else []
    labels = [text for key in keys for text in str(key.get_label()).splitlines()]
    widths = [len(label) + HANDLE_CHARACTERS for label in labels]
    n_rows = 1 if sum(widths) <= characters else math.ceil(len(labels) / max(1, characters // max(widths)))
    foot, legend = line * (len(note.splitlines()) + 0.3 * bool(note)), line * (n_rows + 0.5) if keys else 0
    if not size:
        figure.set_figheight(figure.get_figheight() + foot + legend + line * len(title.splitlines()))
    width, height = figure.get_size_inches()
    bottom = min((foot + legend) / height, 0.6)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    if title:
        figure.suptitle(title, fontsize=rcParams["axes.titlesize"])
    if note:
        figure.text(0.05 / width, 0.03 / height, style.plain(note), fontsize="small", va="bottom")
    if keys:
        place, ncols = (0.5, foot / height), math.ceil(len(labels) / n_rows)
        figure.legend(handles=keys, loc="lower center", bbox_to_anchor=place, ncols=ncols, borderaxespad=0)


def _characters_across(figure: Figure) -> int:
    return int(72 * figure.get_figwidth() / (0.4875 * rcParams["font.size"]))


def _new_grid(n_panels: int, n_columns: int, n_dots: int, options: FigureOptions) -> list[Axes]:
    """One panel fits an IEEE column, and several take the page. `n_dots` counts the rows of dots."""
    n_rows = math.ceil(n_panels / n_columns)
    width = style.COLUMN_INCHES if n_columns == 1 else style.PAGE_INCHES
    height = n_rows * (0.17 * n_dots + 0.8 if n_dots else min(2.5, 0.7 * width / n_columns + 0.5))
    width, height = options.size or style.callers_size() or (width, height)
    _, grid = style.new_figure(n_rows, n_columns, width_inches=width, height_inches=height)
    for spare in grid[n_panels:]:
        spare.remove()
    return list(grid[:n_panels])


def _set_value_axis(axes: Axes, axis: Any, options: FigureOptions) -> None:
    """Gives the author's scale and range to the axis of the values, which for rows of dots is x."""
    given = {f"{axis}scale": options.yscale, f"{axis}lim": options.ylim}
    if options.yscale == "log":
        axes.autoscale(axis=axis)
    axes.set(**{name: value for name, value in given.items() if value is not None})


def _legend_keys(grid: list[Axes]) -> list[Line2D]:
    """One line for each label. Of a long family of lines, which have no markers, a few stand for all."""
    lines = {line.get_label(): line for axes in grid for line in axes.lines}
    keys = [line for label, line in lines.items() if not str(label).startswith("_child")]
    family = [line for line in keys if not line.get_marker()]
    if len(family) > MOST_KEYED_STEPS:
        shown = {family[round(n)] for n in np.linspace(0, len(family) - 1, 6)}
        keys = [line for line in keys if line in shown or line not in family]
    return keys


def _share_scale(panels: list[Axes]) -> None:
    """Panels are compared on one scale, unless that would flatten one of them."""
    limits = [axes.get_ylim() for axes in panels]
    low, high = min(low for low, _ in limits), max(high for _, high in limits)
    is_linear = all(axes.get_yscale() == "linear" for axes in panels)
    if is_linear and min(b - a for a, b in limits) > (high - low) / 4:
        for axes in panels:
            axes.set_ylim(low, high)
