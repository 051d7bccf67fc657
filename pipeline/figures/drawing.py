"""Charts as a figure: a grid of panels under one title, with one legend and a footnote."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import fill

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from adma.errors import AdmaWarning, InputError, check_choice

from ..analysis.layout import Panel
from . import style
from .charts import Chart
from .fonts import add_fallback_fonts
from .looks import MOST_KEYED_STEPS, choose_looks
from .marks import legend_columns
from .panels import draw_panel
from .style import Style

MOST_PANELS = 24
MOST_DOT_COLUMNS = 5


@dataclass(frozen=True)
class Finish:
    """What the author sets of a figure's look; see `Results.plot`."""

    title: str | None = None
    size: Sequence[float] | None = None
    style: Style = None
    bands: bool = True
    ylim: Sequence[float | None] | None = None
    yscale: str | None = None

    def __post_init__(self) -> None:
        if self.size is not None and not (
            np.shape(self.size) == (2,) and all(0.5 <= n <= 50 for n in self.size)
        ):
            raise InputError(f"size must be a width and a height of 0.5 to 50 inches, not {self.size!r}.")
        if self.ylim is not None and np.array(self.ylim).shape != (2,):
            raise InputError(f"ylim must be a lower and an upper end, not {self.ylim!r}.")
        if self.yscale is not None:
            check_choice("yscale", self.yscale, ("linear", "log"))


def draw_charts(
    charts: Sequence[Chart], notes: Sequence[str], finish: Finish, ax: Axes | None = None
) -> Figure:
    """Charts of one layout, with a panel for each of its panels in each chart."""
    layout = charts[0].layout
    panels = layout.panels[:MOST_PANELS]
    notes = [*dict.fromkeys(note for chart in charts for note in chart.notes), *notes]
    if len(panels) < len(layout.panels):
        notes.append(f"The first {MOST_PANELS} of {len(layout.panels)} panels; choose others with --where.")
    if finish.title is not None or ax is not None:  # a finished figure has no footnote
        for note in notes:
            warnings.warn(note, AdmaWarning, stacklevel=2)
        notes = []
    if ax is not None and len(panels) > 1:
        raise InputError(f"ax is one panel, but col makes {len(panels)}. Leave out one of the two.")

    is_dots = layout.is_dots and not charts[0].across
    cells = [(chart, panel) for panel in panels for chart in charts]
    n_columns = len(charts) if len(charts) > 1 else {1: 1, 2: 2, 4: 2, 7: 4, 8: 4}.get(len(panels), 3)
    if is_dots and len(charts) > 1 and 1 < len(panels) <= MOST_DOT_COLUMNS:
        cells, n_columns = [(chart, panel) for chart in charts for panel in panels], len(panels)
    rows = (
        {tuple(mark.label for mark in chart.marks_in(panel)) for chart, panel in cells} if is_dots else set()
    )
    n_columns = min(n_columns, 2) if len(rows) > 1 else n_columns
    grid = [ax] if ax else _new_grid(len(cells), n_columns, max(map(len, rows), default=0), finish)

    labelled = [(mark.label, mark.point) for chart, panel in cells for mark in chart.marks_in(panel)]
    but = [*layout.panel_keys, *([] if charts[0].across == "rate" or layout.is_dots else [layout.x])]
    looks = choose_looks(labelled, [*but, *layout.followers], layout.hue) if labelled else {}
    for n, (axes, (chart, panel)) in enumerate(zip(grid, cells, strict=True)):
        draw_panel(axes, chart, panel, looks, finish.bands)
        if n % n_columns and (len(rows) == 1 if is_dots else len(charts) == 1):
            axes.set_ylabel("")
            axes.tick_params(labelleft=not is_dots)
        if n_columns > 3:
            axes.xaxis.label.set_fontsize("small")
    for chart in [] if is_dots else charts:
        _share_scale([axes for axes, cell in zip(grid, cells, strict=True) if cell[0] is chart])
    for axes in (axes for axes, cell in zip(grid, cells, strict=True) if cell[0] is charts[0]):
        axis = "x" if is_dots else "y"  # rows of dots have their values along x
        given = {f"{axis}scale": finish.yscale, f"{axis}lim": finish.ylim}
        if finish.yscale == "log":
            axes.autoscale(axis=axis)  # type: ignore[arg-type]
        axes.set(**{name: value for name, value in given.items() if value is not None})

    figure: Figure = grid[0].get_figure(root=True)  # type: ignore[assignment]
    keys = [] if is_dots else _legend_keys(grid)
    if ax is None:
        _add_text(figure, grid, cells, keys, notes, finish)
    else:
        if keys:
            ax.legend(handles=keys)
        if finish.title:
            ax.set_title(finish.title)
    add_fallback_fonts((ax or figure).findobj(Text))
    return figure


def _new_grid(n_panels: int, n_columns: int, n_dots: int, finish: Finish) -> list[Axes]:
    """One panel fits an IEEE column, and several take the page. `n_dots` counts the rows of dots."""
    n_rows = math.ceil(n_panels / n_columns)
    width = style.COLUMN_INCHES if n_columns == 1 else style.PAGE_INCHES
    height = n_rows * (0.17 * n_dots + 0.8 if n_dots else min(2.5, 0.7 * width / n_columns + 0.5))
    width, height = finish.size or style.callers_size() or (width, height)
    _, grid = style.new_figure(n_rows, n_columns, width_inches=width, height_inches=height)
    for spare in grid[n_panels:]:
        spare.remove()
    return list(grid[:n_panels])


def _add_text(
    figure: Figure,
    grid: list[Axes],
    cells: list[tuple[Chart, Panel]],
    keys: list[Line2D],
    notes: Sequence[str],
    finish: Finish,
) -> None:
    """The titles, the legend and the footnote. Unless its size is given, the figure grows to hold them."""
    width, height = figure.get_size_inches()
    line = 1.25 * rcParams["font.size"] / 72  # in inches; a character takes about 0.39 of it
    characters = int(width / (0.39 * line))
    for axes, (chart, panel) in zip(grid, cells, strict=True):
        room = int(1.1 * characters * axes.get_position().width) + 4
        axes.set_title(style.legend_text(chart.title_of(panel), room), fontsize=rcParams["legend.fontsize"])
    title = style.legend_text(cells[0][0].layout.title, characters) if finish.title is None else finish.title
    note = fill(" ".join(notes), int(1.2 * characters))
    n_across = legend_columns(keys, characters) if keys else 1
    foot = 0.85 * line * len(note.splitlines())
    n_lines = sum(len(str(key.get_label()).splitlines()) for key in keys)
    legend = line * (math.ceil(n_lines / n_across) + 0.5) if keys else 0
    if not (finish.size or style.callers_size()):
        height += foot + legend + line * len(title.splitlines())
        figure.set_figheight(height)
    bottom = min((foot + legend) / height, 0.6)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    if title:
        figure.suptitle(title, fontsize=rcParams["axes.titlesize"])
    if note:
        figure.text(0.05 / width, 0.03 / height, style.plain(note), fontsize="small", va="bottom")
    if keys:
        place = (0.5, foot / height)
        figure.legend(handles=keys, loc="lower center", bbox_to_anchor=place, ncols=n_across, borderaxespad=0)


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
