"""Means over drops, with 95% intervals."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

if TYPE_CHECKING:
    from ..store import StoredRun

RATES = ("sum_rate", "min_rate", "p5_rate", "jain", "first_group_rate", "bound", "share_of_bound")
TIMINGS = ("grouping_seconds", "drop_seconds")
COUNTS = ("n_groups", "n_singular", "n_uncovered")


def ci95(values: ArrayLike) -> float:
    """Half the width of Student's 95% interval for the mean. One value gives none: NaN."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if sample.size < 2:
        return float("nan")
    return float(stdtrit(sample.size - 1, 0.975) * sample.std(ddof=1) / np.sqrt(sample.size))


def timed_drops(run: "StoredRun") -> pd.DataFrame:
    """A row per drop, with its rates, its share of the bound and its timings."""
    drops = run.drops().merge(run.timings(), on=["n_users", "drop"], how="left", validate="one_to_one")
    return drops.assign(share_of_bound=drops["sum_rate"] / drops["bound"].where(drops["bound"] > 0))


def summarize(drops: pd.DataFrame) -> pd.DataFrame:
    """A row per `n_users`: `n_drops`, and the mean of each column with `<column>_ci95` beside it.

    The counts (`n_groups`, `n_singular`, `n_uncovered`) are means per drop, with no interval.
    """
    by_load = drops.groupby("n_users")
    columns = {"n_drops": by_load.size()}
    for name in RATES + TIMINGS:
        columns[name] = by_load[name].mean()
        columns[f"{name}_ci95"] = by_load[name].agg(ci95)
    columns |= {name: by_load[name].mean() for name in COUNTS}
    return pd.DataFrame(columns).reset_index()


def summarize_run(run: "StoredRun") -> pd.DataFrame:
    return summarize(timed_drops(run))
