"""The methods that choose slot by slot. `SCHEDULERS` names them, and any grouper takes turns."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from ...errors import check_choice
from ...grouping import GROUPERS
from .base import SlotScheduler
from .plugin import PlugIn, is_scheduler
from .round_robin import RoundRobin
from .turns import Turns
from .weighted import Fair, MaxWeight, Pf

SCHEDULERS: dict[str, type[SlotScheduler]] = {
    "pf": Pf,
    "fair": Fair,
    "max_weight": MaxWeight,
    "round_robin": RoundRobin,
}


def make_scheduler(
    method: Any, n_groups: int | str, time_shares: Sequence[float] | None, options: dict[str, Any]
) -> SlotScheduler:
    """The scheduler that `method` names or is. Only a grouper has a use for `n_groups` and `time_shares`."""
    if is_scheduler(method):
        return PlugIn(method, options)
    if not callable(method):
        check_choice("method", method, SCHEDULERS | GROUPERS)
    if callable(method) or method not in SCHEDULERS:
        return Turns(method, n_groups, time_shares, options)
    for name in options:
        check_choice(
            f"option of {method}", name, [one.name for one in dataclasses.fields(SCHEDULERS[method])]
        )
    return SCHEDULERS[method](**options)
