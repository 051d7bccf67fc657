"""A tuning's search: the metric against each searched key, and against the trial's number."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.settings import is_number
from ..common.metrics import Metric
from . import style

MOST_COLUMNS = 3
_TRIAL: dict[str, Any] = {"color": style.BLUE, "marker": "o", "markersize": 2.8, "linestyle": "none"}
_WINNER: dict[str, Any] = {"color": style.VERMILION, "marker": "*", "markersize": 9, "linestyle": "none"}
_DEFAULT: dict[str, Any] = {"color": style.BLACK, "linestyle": style.DASHES[1], "linewidth": 0.8}


def draw_search(
    points: pd.DataFrame, labels: Mapping[str, str], log_keys: Sequence[str], metric: Metric, where: str
) -> Figure:
    """`points` has a row per trial, labelled "Trial" or "Winner", and a last one for the defaults.

    `labels` has the axis label of each searched key.
    """
    trials, default = points.iloc[:-1], points.iloc[-1]
    scores, is_winner = trials[metric.name].to_numpy(float), (trials["label"] == "Winner").to_numpy()
    n_panels = len(labels) + 1
    n_rows = math.ceil(n_panels / MOST_COLUMNS)
    n_columns = math.ceil(n_panels / n_rows)
    with style.ieee_style():
        size = {"width_inches": style.PAGE_INCHES, "height_inches": 0.4 + 2.1 * n_rows}
        figure, axes = style.new_figure(n_rows, n_columns, sharey=True, **size)
        for key, panel in zip([*labels, "trial"], axes, strict=False):
            x, default_x = _positions(panel, list(trials[key]), default[key], key in log_keys)
            panel.plot(x, scores, label="Trial", **_TRIAL)
            panel.plot(x[is_winner], scores[is_winner], label="Winner", zorder=4, **_WINNER)
            panel.axhline(default[metric.name], label=default["label"], **_DEFAULT)
            if default_x is not None:
                panel.plot(default_x, default[metric.name], marker="s", fillstyle="none", color=style.BLACK)
            panel.set_xlabel(labels.get(key, "Trial"))
        best = (np.maximum if metric.better == "higher" else np.minimum).accumulate(scores)
        panel.step(x, best, where="post", color=style.VERMILION, linestyle="-", label="Best so far")
        for first in axes[::n_columns]:
            first.set_ylabel(f"{metric.axis_label}\n{where}".strip())
        if metric.kind == "time" and scores.max() > 10 * scores.min() > 0:
            panel.set_yscale("log")
        for spare in axes[n_panels:]:
            spare.remove()
        figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _positions(panel: Axes, values: list[Any], default: Any, is_log: bool) -> tuple[np.ndarray, Any]:
    """Where the trials and the defaults lie on a key's axis. Defaults outside the range are left out."""
    if all(map(is_number, values)):
        if is_log:
            panel.set_xscale("log")
        elif all(isinstance(value, int) for value in values):
            panel.locator_params("x", integer=True, steps=[1, 2, 5, 10])
        is_inside = is_number(default) and min(values) <= default <= max(values)
        return np.array(values, float), default if is_inside else None
    names = np.array([style.plain(str(value)) for value in (*values, default)])
    panel.tick_params("x", labelrotation=30 * (sum(map(len, set(names))) > 30), labelrotation_mode="xtick")
    panel.margins(x=0.5 / len(set(names)))
    return names[:-1], names[-1] if names[-1] in names[:-1] else None
