"""The experiment pipeline from Python: `run` a sweep or `load` finished ones, then plot, tabulate or replay.

The names in `__all__` are the public interface. Each loads on first use, so that the import is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .actions.interface import Results, load, plot, replay, run
    from .tuning.tuner import tune

__all__ = ["Results", "load", "plot", "replay", "run", "tune"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'adma_pipeline' has no attribute {name!r}")
    home = ".tuning.tuner" if name == "tune" else ".actions.interface"
    return getattr(importlib.import_module(home, __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
