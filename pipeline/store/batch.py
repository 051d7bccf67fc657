"""The results of some drops at one number of users."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.metrics import METRICS, metric_names

DROPS_WITH_USER_RATES = 100  # enough for a distribution, and memory stays flat beyond them

# What every drop records. A job may record further numbers.
RECORD = np.dtype(
    [("n_groups", "<i8"), ("drop", "<i8")]
    + [
        (name, "<i8" if METRICS[name].kind == "count" else "<f8")
        for name in metric_names("result", "count", "time")
    ]
)


@dataclass(frozen=True, eq=False)
class Batch:
    """`records` is sorted by drop; `user_rates` has a row for each drop below `DROPS_WITH_USER_RATES`."""

    n_users: int
    records: np.ndarray
    user_rates: np.ndarray

    def below(self, n_drops: int) -> "Batch":
        """The drops whose index is below `n_drops`."""
        count = int(np.searchsorted(self.records["drop"], n_drops))
        return Batch(self.n_users, self.records[:count], self.user_rates[:count])


def to_records(rows: Sequence[Mapping[str, float]]) -> np.ndarray:
    """The drops' records as one array: the columns of `RECORD`, and then any others that they have."""
    columns = RECORD.descr + [(name, "<f8") for name in rows[0] if name not in (RECORD.names or ())]
    return np.array([tuple(row[name] for name, *_ in columns) for row in rows], columns)


def merge_batches(batches: Sequence[Batch]) -> Batch:
    """Each drop once, from the first batch that has it."""
    records = np.concatenate([batch.records for batch in batches])
    user_rates = np.concatenate([batch.user_rates for batch in batches])
    drops = records["drop"]
    first = np.unique(drops, return_index=True)[1]
    first_with_rates = np.unique(drops[drops < DROPS_WITH_USER_RATES], return_index=True)[1]
    return Batch(batches[0].n_users, records[first], user_rates[first_with_rates])


def missing_drops(batches: Sequence[Batch], n_drops: int) -> np.ndarray:
    """The indices below `n_drops` that none of the batches has."""
    is_missing = np.ones(n_drops, bool)
    for batch in batches:
        is_missing[batch.below(n_drops).records["drop"]] = False
    return np.flatnonzero(is_missing)
