"""Means over drops, with 95% intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..common.metrics import METRICS, metric_names
from ..store import StoredRun
from ..store.means import mean_over_drops

Columns = dict[str, np.ndarray]


def half_width(deviation: Any, count: Any, level: float = 0.95) -> Any:
    """Half the width of Student's interval for the mean of `count` values. One value gives none: NaN."""
    return stdtrit(count - 1, (1 + level) / 2) * deviation / np.sqrt(np.maximum(count, 1))


def with_derived(drops: pd.DataFrame) -> pd.DataFrame:
    return drops.assign(share_of_bound=drops["sum_rate"] / drops["bound"].where(drops["bound"] > 0))


def summarize(drops: pd.DataFrame, by: Sequence[str] = ("n_users",)) -> pd.DataFrame:
    """A row for each value of `by`: `n_drops`, each metric's mean and, but for counts, `<metric>_ci95`."""
    means, groups = mean_over_drops(drops, by), drops.groupby(list(by))
    intervals = half_width(groups.std(), groups.count()).add_suffix("_ci95")
    counts = ["n_groups", *metric_names("count")]
    metrics = [*metric_names("result", "derived", "time"), *means.columns.difference([*METRICS, *counts])]
    order = ["n_drops", *(name + suffix for name in metrics for suffix in ("", "_ci95")), *counts]
    return pd.concat([groups.size().rename("n_drops"), means, intervals], axis="columns")[order].reset_index()


def timed_drops(run: StoredRun) -> pd.DataFrame:
    """A row per drop, with every metric."""
    return with_derived(pd.DataFrame(run.columns()))


def summarize_run(run: StoredRun) -> pd.DataFrame:
    """A row per number of users."""
    return summarize(timed_drops(run))


def run_means(run: StoredRun) -> Columns:
    """The columns of `summarize_run`, as arrays."""
    return {str(name): column.to_numpy() for name, column in summarize_run(run).items()}
