"""MLflow as the index of the runs on disk. MLflow itself is imported only when its client is needed."""

from .fetch import fetch_runs
from .publish import log_run
from .removal import plan_removal

__all__ = ["fetch_runs", "log_run", "plan_removal"]
