"""User grouping for massive MIMO: arrays in, arrays out.

The names in `__all__` are the public interface. Each loads on first use, so that `import adma` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import envs as envs
    from . import theory as theory
    from .channels.drawing import draw_drop as draw_drop
    from .channels.drawing import draw_track as draw_track
    from .channels.drawing import load_track as load_track
    from .core.arrays import AntennaArray as AntennaArray
    from .core.drop import Drop as Drop
    from .core.schedule import Schedule as Schedule
    from .core.track import Track as Track
    from .dynamics import simulate as simulate
    from .grouping import group as group
    from .grouping import schedule as schedule
    from .io import load_channels as load_channels
    from .link.bound import upper_bound as upper_bound
    from .link.capacity import capacity as capacity
    from .link.precoding import precode as precode
    from .link.rates import evaluate as evaluate
    from .link.rates import user_rates as user_rates
    from .warmup import warm_up as warm_up

_HOMES = {
    "AntennaArray": "core.arrays",
    "Drop": "core.drop",
    "Schedule": "core.schedule",
    "Track": "core.track",
    "capacity": "link.capacity",
    "draw_drop": "channels.drawing",
    "draw_track": "channels.drawing",
    "evaluate": "link.rates",
    "group": "grouping",
    "load_channels": "io",
    "load_track": "channels.drawing",
    "precode": "link.precoding",
    "schedule": "grouping",
    "simulate": "dynamics",
    "upper_bound": "link.bound",
    "user_rates": "link.rates",
    "warm_up": "warmup",
}
__all__ = sorted([*_HOMES, "theory"])


def __getattr__(name: str) -> Any:
    if name in ("theory", "envs"):  # envs needs the rl extra, so it is not in `__all__`
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'adma' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
