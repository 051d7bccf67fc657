"""Turns a command line into checked jobs. Only `compose` and its helpers import Hydra, which is slow."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .job import Job
    from .validate import validate_config

__all__ = ["Job", "validate_config"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".job" if name == "Job" else ".validate", __name__), name)
