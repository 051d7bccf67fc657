"""Marks for figures that are composed by hand, and the legends of all."""

import math
from collections.abc import Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..analysis.curves import Curve
from . import style
from .style import Look

LEGEND_CHARACTERS = 64  # that fit across one IEEE column
HANDLE_CHARACTERS = 9
MOST_QUANTILES = 2000  # keeps the PDF of 100,000 users small


def draw_mean(axes: Axes, summary: pd.DataFrame, column: str, label: str, look: Look) -> Line2D:
    """The mean of `column` against K."""
    means, widths = summary[column], summary[f"{column}_ci95"]
    if len(summary) > 1:
        style.draw_band(axes, summary.index, means, widths, look["color"])
    axes.errorbar(summary.index, means, None if len(summary) > 1 else widths, **look)
    _label_loads(axes)
    axes.set_ylabel(style.AXIS_LABELS.get(column, ""))
    return key(label, look)


def draw_bound(axes: Axes, curves: Sequence[Curve]) -> list[Line2D]:
    """A bound on all these curves, if each has one."""
    bounds = pd.concat([curve.summary["bound"] for curve in curves])
    if bounds.isna().any():
        return []
    means = bounds.groupby(level=0).max()
    axes.plot(means.index, means, **style.BOUND_STYLE)
    names = {point.bound_name for curve in curves for point in curve.points.values()}
    return [key(style.bound_label(names.pop() if len(names) == 1 else "bound"), style.BOUND_STYLE)]


def draw_gain(axes: Axes, paired: pd.DataFrame, label: str, look: Look) -> Line2D:
    """A paired difference against K, in percent."""
    axes.errorbar(paired.index, paired["percent"], paired["percent_ci95"].fillna(0), elinewidth=0.6, **look)
    _label_loads(axes)
    return key(label, look)


def draw_distribution(axes: Axes, rates: np.ndarray, label: str, look: Look) -> Line2D:
    n_points = min(len(rates), MOST_QUANTILES)
    quantiles = np.quantile(rates, np.arange(1, n_points + 1) / n_points, method="inverted_cdf")
    axes.ecdf(quantiles, markevery=(n_points // 16, max(1, n_points // 8)), **look)
    axes.set(xlabel=style.AXIS_LABELS["rate"], ylabel=style.AXIS_LABELS["share_of_users"])
    return key(label, look)


def key(label: str, look: Look) -> Line2D:
    """A legend's entry for `label`, which is plain text."""
    return Line2D([], [], label=style.plain(fill(label, LEGEND_CHARACTERS)), **look)


def legend_below(axes: Axes, keys: Sequence[Line2D]) -> None:
    """Outside the axes, where it can hide no curve, whatever the data."""
    place: Look = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.8}
    axes.legend(keys, _labels(keys), ncols=legend_columns(keys, LEGEND_CHARACTERS), **place)


def legend_across(axes: Axes, keys: Sequence[Line2D]) -> None:
    """One legend below all the panels of a page-wide figure."""
    columns = legend_columns(keys, 2 * LEGEND_CHARACTERS + HANDLE_CHARACTERS * 3)
    axes.figure.legend(keys, _labels(keys), loc="outside lower center", ncols=columns)


def _labels(keys: Sequence[Line2D]) -> list[str]:
    return [str(entry.get_label()) for entry in keys]


def legend_columns(keys: Sequence[Line2D], characters: int) -> int:
    if sum(map(len, _labels(keys))) + HANDLE_CHARACTERS * len(keys) <= characters:
        return len(keys)
    most = max(1, characters // (max(map(len, _labels(keys))) + HANDLE_CHARACTERS))
    return math.ceil(len(keys) / math.ceil(len(keys) / most))


def _label_loads(axes: Axes) -> None:
    axes.set_xlabel(style.USERS_LABEL)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
