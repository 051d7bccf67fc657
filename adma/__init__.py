"""User grouping for massive MIMO: arrays in, arrays out.

The names in `__all__` are the public interface. Each loads on first use, so that `import adma` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import theory
    from .arrays import AntennaArray
    from .bound import upper_bound
    from .channels.drop import Drop
    from .channels.saleh_valenzuela import draw_drop
    from .grouping import group
    from .io import load_channels
    from .precoding import precode
    from .rates import evaluate, user_rates
    from .warmup import warm_up

__all__ = [
    "AntennaArray",
    "Drop",
    "draw_drop",
    "evaluate",
    "group",
    "load_channels",
    "precode",
    "theory",
    "upper_bound",
    "user_rates",
    "warm_up",
]

_HOMES = {
    "AntennaArray": "arrays",
    "Drop": "channels.drop",
    "draw_drop": "channels.saleh_valenzuela",
    "evaluate": "rates",
    "group": "grouping",
    "load_channels": "io",
    "precode": "precoding",
    "upper_bound": "bound",
    "user_rates": "rates",
    "warm_up": "warmup",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module(".theory", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'adma' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
