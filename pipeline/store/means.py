"""The mean over drops, which every listing, table, figure and MLflow run takes from here."""

from collections.abc import Sequence

import pandas as pd


def mean_over_drops(drops: pd.DataFrame, by: Sequence[str] = ("n_users",)) -> pd.DataFrame:
    """The mean of each measured column, in a row for each value of `by`, which becomes the index.

    A drop in which a metric is NaN is left out of that metric's mean. If all are, the mean is NaN.
    """
    return drops.drop(columns="drop").groupby(list(by)).mean(numeric_only=True)
