"""A run's three tables, made from its drops."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..common.metrics import metric_names
from ..config.job import Job
from .batch import Batch


def run_tables(job: Job, batches: Sequence[Batch]) -> dict[str, pd.DataFrame]:
    """The tables that `write_run` takes, from a batch for each number of users."""
    records = np.concatenate([batch.records for batch in batches])
    n_users = np.repeat([batch.n_users for batch in batches], [len(batch.records) for batch in batches])
    labels = {"grouper": job.grouper.name, "precoder": job.precoder.name, "power": job.power}
    times = metric_names("time")
    drops = {"n_users": n_users, "n_groups": records["n_groups"], "drop": records["drop"], **labels}
    drops |= {name: records[name] for name in records.dtype.names or () if name not in times}
    timings = {"n_users": n_users} | {name: records[name] for name in ("drop", *times)}
    user_rates = pd.concat(map(_user_rates, batches))
    return {"drops": pd.DataFrame(drops), "timings": pd.DataFrame(timings), "user_rates": user_rates}


def _user_rates(batch: Batch) -> pd.DataFrame:
    drops = batch.records["drop"][: len(batch.user_rates)].repeat(batch.n_users)
    return pd.DataFrame({"n_users": batch.n_users, "drop": drops, "rate": batch.user_rates.ravel()})
