"""An x axis that suits its values."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

MOST_TICKED_VALUES = 8
_LEAST_RATIO = 8


def is_logarithmic(values: Sequence[float]) -> bool:
    """Whether they span a wide ratio, and lie more evenly on a log scale than on a linear one."""
    ordered = np.unique(values)
    if len(ordered) < 3 or ordered[0] <= 0 or ordered[-1] < _LEAST_RATIO * ordered[0]:
        return False
    even = np.linspace(0, 1, len(ordered))
    on_log, on_linear = (np.abs((v - v[0]) / np.ptp(v) - even).max() for v in (np.log(ordered), ordered))
    return on_log < 0.75 * on_linear


def scale_x(axes: Axes, key: str, values: Sequence[float]) -> None:
    positive = [value for value in values if value > 0]
    is_decibels = key.endswith(("_db", "_dbm"))
    if min(values) >= 0 and is_logarithmic(positive) and not is_decibels:
        if len(positive) == len(values):
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=min(positive), linscale=0.35)
            axes.set_xlim(-0.15 * min(positive), 1.15 * max(positive))
        axes.xaxis.set_minor_formatter("")
        if len(values) <= MOST_TICKED_VALUES:
            axes.set_xticks(values)
            axes.set_xticks([], minor=True)
        if len(values) <= MOST_TICKED_VALUES or 1e-3 <= min(positive) <= max(positive) <= 1e4:
            axes.xaxis.set_major_formatter("{x:.4g}")
    elif len(values) <= 3:
        axes.set_xticks(values)
    elif all(float(value).is_integer() for value in values):
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
