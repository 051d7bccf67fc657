"""MLflow as the index of the runs on disk. MLflow itself is imported only when a store must be opened."""

from .fetch import fetch_runs
from .publish import log_run

__all__ = ["fetch_runs", "log_run"]
