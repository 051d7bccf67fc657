"""The figure that goes with one run into MLflow.

A sweep draws it for every job, and the text of the axes is three quarters of the cost. So the axes end on
round numbers, which the jobs mostly share, and only the curves and the title are drawn anew.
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
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ..analysis.curves import name_bound
from ..analysis.summary import Columns
from ..config.keys import TARGET
from ..store import StoredRun
from . import style
from .fonts import add_fallback_fonts

MOST_DISTRIBUTIONS = 5
DOTS_PER_INCH = 130  # for a screen; `adma plot` draws for print
_TICKS: dict[str, Any] = {"nbins": 5, "steps": [1, 2, 5, 10]}
_LEGEND: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0.2}
_drawing = threading.Lock()


def rates_png(run: StoredRun, means: Columns) -> bytes:
    """Sum-rate against K, beside the distribution of user rates at a few K."""
    with _drawing, style.ieee_style():
        canvas, content = shared_canvas(), io.BytesIO()
        (left, right), (title,) = canvas.figure.axes, canvas.figure.texts
        for line in (*left.lines, *right.lines):
            line.remove()
        title.set_text(style.plain(fill(run.name, 130, max_lines=2)))
        add_fallback_fonts([title])
        _add_means(left, run, means)
        _add_distributions(right, run, means["n_users"])
        lines = [*left.lines, *right.lines]
        keys = tuple((line.get_label(), line.get_color(), line.get_marker()) for line in lines[1:])
        canvas.restore_region(_empty_axes(canvas, left.viewLim.bounds, right.viewLim.bounds, keys))
        for artist in (title, *lines):
            canvas.figure.draw_artist(artist)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        image.save(content, "png", compress_level=1)
        return content.getvalue()


def grouper_look(run: StoredRun) -> style.Look:
    grouper = run.config["grouper"]
    return style.grouper_style(str(grouper["name"]), is_plugin=TARGET in grouper)


@functools.cache
def shared_canvas() -> FigureCanvasAgg:
    """The one figure that all runs are drawn on. What is `animated` in it is no part of `_empty_axes`."""
    figure = Figure(figsize=(style.PAGE_INCHES, 2.9), dpi=DOTS_PER_INCH)
    figure.text(0.5, 0.985, "", ha="center", va="top", animated=True)
    for left, x, y in ((0.08, "Users, K", "sum_rate"), (0.57, style.AXIS_LABELS["rate"], "share_of_users")):
        axes = figure.add_axes((left, 0.14, 0.40, 0.66), xlabel=x, ylabel=style.AXIS_LABELS[y])
        axes.locator_params(**_TICKS)
    figure.axes[0].locator_params("x", integer=True, min_n_ticks=1)
    return FigureCanvasAgg(figure)


@functools.lru_cache(16)
def _empty_axes(canvas: FigureCanvasAgg, *_limits_and_legends: tuple) -> Any:
    """The pixels of the axes and legends. The further arguments only tell the cache when to draw again."""
    for axes in canvas.figure.axes:
        axes.legend(**_LEGEND)
    canvas.draw()
    return canvas.copy_from_bbox(canvas.figure.bbox)


def _add_means(axes: Any, run: StoredRun, means: Columns) -> None:
    loads, mean, half, bound = (means[name] for name in ("n_users", "sum_rate", "sum_rate_ci95", "bound"))
    look, plot = grouper_look(run), functools.partial(axes.plot, animated=True, clip_on=False)
    ends = np.column_stack([mean - half, mean + half, np.full(len(mean), np.nan)])
    plot(loads.repeat(3), ends.ravel(), "-", color=look["color"], clip_on=True)
    plot(loads, mean, label="Mean, with its 95% interval", **look)
    if np.isfinite(bound).any():
        name = name_bound(run.settings, float(np.mean(means.get("bound_is_capacity", np.nan))))
        plot(loads, bound, label=name.capitalize(), marker="_", **style.BOUND_STYLE)
    margin = 0.05 * np.ptp(loads) or 0.9
    axes.set_xlim(loads.min() - margin, loads.max() + margin)
    axes.set_ylim(0, _round_above(np.concatenate([mean, mean + half, bound])))


def _add_distributions(axes: Any, run: StoredRun, loads: np.ndarray) -> None:
    shown = np.unique(loads[np.linspace(0, len(loads) - 1, MOST_DISTRIBUTIONS).round().astype(int)])
    rates = run.user_rates().groupby("n_users")["rate"]
    quantiles = [np.quantile(rates.get_group(n_users), style.SHARES) for n_users in shown]
    for n, shade in enumerate(np.linspace(0, 0.8, len(shown))):
        look = {"color": colormaps["viridis"](shade), "linestyle": style.DASHES[n], "clip_on": False}
        axes.plot(quantiles[n], style.SHARES, label=f"K = {shown[n]}", animated=True, **look)
    highest = _round_above(np.ravel(quantiles))
    axes.set(xlim=(-0.02 * highest, highest), ylim=(0, 1))


def _round_above(values: np.ndarray) -> float:
    return float(MaxNLocator(**_TICKS).tick_values(0, values[np.isfinite(values)].max(initial=0) or 1)[-1])
