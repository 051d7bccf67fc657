"""The figure that goes with one run into MLflow.

A sweep draws it for every job, and text is most of the cost. So the axes end on round numbers, which the jobs
mostly share, and only the curves and the title are drawn anew. It needs neither pandas nor a layout engine.
"""

import functools
import io
import threading
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ..analysis.curves import name_bound
from ..analysis.summary import Columns
from ..common.metrics import METRICS, RATE
from ..config.keys import TARGET
from ..store import StoredRun
from ..store.layout import USER_RATES
from ..store.parquet import read_numbers
from . import style
from .fonts import add_fallback_fonts

MOST_DISTRIBUTIONS = 5
DOTS_PER_INCH = 130  # for a screen; `adma plot` draws for print
_SHARES = np.linspace(0, 1, 201)
_TICKS: dict[str, Any] = {"nbins": 5, "steps": [1, 2, 5, 10]}
_LEGEND: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0.2}
_drawing = threading.Lock()


def rates_png(run: StoredRun, means: Columns) -> bytes:
    """Sum-rate against K, beside the distribution of user rates at a few K."""
    with _drawing, style.ieee_style():
        sheet = blank_sheet()
        sheet.title.set_text(style.plain(fill(run.name, 130, max_lines=2)))
        add_fallback_fonts([sheet.title])
        share = means.get("bound_is_capacity", np.array(np.nan)).mean()
        sheet.bound.set_label(style.bound_label(name_bound(run.settings, share)))
        sheet.set_means(means, grouper_look(run))
        sheet.set_distributions(read_numbers(run.folder / USER_RATES, ("n_users", "rate")), means["n_users"])
        return sheet.png()


def grouper_look(run: StoredRun) -> style.Look:
    grouper = run.config["grouper"]
    return style.grouper_style(str(grouper["name"]), is_plugin=TARGET in grouper)


class _Sheet:
    def __init__(self) -> None:
        figure = Figure(figsize=(style.PAGE_INCHES, 2.9), dpi=DOTS_PER_INCH)
        self.canvas = FigureCanvasAgg(figure)
        self.title = figure.text(0.5, 0.985, "", ha="center", va="top")
        self.left = figure.add_axes((0.08, 0.14, 0.40, 0.66), xlabel="Users, K")
        self.right = figure.add_axes((0.57, 0.14, 0.40, 0.66), xlabel=f"User rate ({RATE})", ylim=(0, 1))
        self.left.set_ylabel(METRICS["sum_rate"].axis_label)
        self.right.set_ylabel("Share of users at or below")
        for axes in (self.left, self.right):  # fixed places save measuring the ticks' labels
            axes.xaxis.set_label_coords(0.5, -0.11)
            axes.yaxis.set_label_coords(-0.12, 0.5)
            axes.set_title("", y=1)
            axes.locator_params(**_TICKS)
        self.left.locator_params("x", integer=True, min_n_ticks=1)
        (self.mean,) = self.left.plot([], [], label="Mean, with its 95% interval")
        (self.bars,) = self.left.plot([], [], linestyle="-")
        (self.bound,) = self.left.plot([], [], marker="_", **style.BOUND_STYLE)
        self.distributions = [self.right.plot([], [])[0] for _ in range(MOST_DISTRIBUTIONS)]
        for line in (self.mean, self.bars, self.bound, *self.distributions):
            line.set_clip_on(line is self.bars)
        self.named: dict[Any, list[Line2D]] = {}
        self._backdrop = functools.lru_cache(16)(self._draw_backdrop)

    def set_means(self, means: Columns, look: style.Look) -> None:
        loads, mean, half, bound = (means[name] for name in ("n_users", "sum_rate", "sum_rate_ci95", "bound"))
        self.mean.set(data=(loads, mean), **look)
        ends = np.column_stack([mean - half, mean + half, np.full(len(mean), np.nan)])
        self.bars.set(data=(loads.repeat(3), ends.ravel()), color=self.mean.get_color())
        self.bound.set_data(loads, bound)
        margin = 0.05 * np.ptp(loads) or 0.9
        self.left.set_xlim(loads.min() - margin, loads.max() + margin)
        self.left.set_ylim(0, _round_above(np.concatenate([mean, mean + half, bound])))
        self.named[self.left] = [self.mean, self.bound] if np.isfinite(bound).any() else [self.mean]

    def set_distributions(self, user_rates: Columns, loads: np.ndarray) -> None:
        shown = np.unique(loads[np.linspace(0, len(loads) - 1, MOST_DISTRIBUTIONS).round().astype(int)])
        rates, load_of_rate = user_rates["rate"], user_rates["n_users"]
        lines = self.named[self.right] = self.distributions[: len(shown)]
        for line, n_users, shade in zip(lines, shown, np.linspace(0, 0.8, len(shown)), strict=True):
            line.set_data(np.quantile(rates[load_of_rate == n_users], _SHARES), _SHARES)
            line.set(color=colormaps["viridis"](shade), label=f"K = {n_users}")
        highest = _round_above(rates[np.isin(load_of_rate, shown)])
        self.right.set_xlim(-0.02 * highest, highest)

    def png(self) -> bytes:
        lines = [line for lines in self.named.values() for line in lines]
        limits = tuple(axes.viewLim.bounds for axes in self.named)
        legends = tuple((line.get_label(), line.get_color(), line.get_marker()) for line in lines)
        self.canvas.restore_region(self._backdrop(limits, legends))
        for artist in (self.title, self.bars, *lines):
            self.canvas.figure.draw_artist(artist)
        content = io.BytesIO()
        image = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        image.save(content, "png", compress_level=1)
        return content.getvalue()

    def _draw_backdrop(self, *_all_that_it_depends_on: tuple) -> Any:
        for axes, lines in self.named.items():
            axes.legend(handles=lines, **_LEGEND)
        changing = (self.title, *self.left.lines, *self.right.lines)
        for artist in changing:
            artist.set_visible(False)
        self.canvas.draw()
        for artist in changing:
            artist.set_visible(True)
        return self.canvas.copy_from_bbox(self.canvas.figure.bbox)


@functools.cache
def blank_sheet() -> _Sheet:
    with style.ieee_style():
        return _Sheet()


def _round_above(values: np.ndarray) -> float:
    return float(MaxNLocator(**_TICKS).tick_values(0, values[np.isfinite(values)].max(initial=0) or 1)[-1])
