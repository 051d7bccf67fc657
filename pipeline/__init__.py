"""Run experiments from Python, and analyse their results.

`run` simulates and `load` reads finished runs. Both return `Results`, which has the numbers as pandas tables
and makes figures from them. `tune` searches for the best value of an option.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .actions.interface import Results, load, plot, replay, run
    from .tuning.tuner import tune

# Each name is imported on first use, so that importing the package takes no time.
__all__ = ["Results", "load", "plot", "replay", "run", "tune"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'adma_pipeline' has no attribute {name!r}")
    home = ".tuning.tuner" if name == "tune" else ".actions.interface"
    return getattr(importlib.import_module(home, __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
