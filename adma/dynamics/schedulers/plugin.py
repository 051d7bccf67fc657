"""A user's own scheduler."""

import inspect
import math
from dataclasses import dataclass
from typing import Any

from ...core import plugins
from ...errors import InputError
from ..loop import SlotLoop
from ..state import as_users
from .base import Choose, SlotScheduler


def is_scheduler(method: Any) -> bool:
    """Whether `method` is a class or an object with `choose`, or a `partial` of such a class."""
    return callable(getattr(getattr(method, "func", method), "choose", None))


@dataclass(frozen=True)
class PlugIn(SlotScheduler):
    """An object whose `choose(state)` gives a slot's users, or a class of such objects.

    A class is built from the options for each track. An object is used as it is.
    """

    scheduler: Any
    options: dict[str, Any]

    def __post_init__(self) -> None:
        name = plugins.name_of(self.scheduler)
        if self._needs_building:
            try:
                inspect.signature(self.scheduler).bind(**self.options)
            except TypeError as error:
                raise InputError(f"scheduler {name!r} cannot be built from its options: {error}.") from None
        elif self.options:
            raise InputError(
                f"{next(iter(self.options))!r} is no keyword of simulate, and scheduler {name!r} is already "
                "built. To give it options, pass its class."
            )

    @property
    def _needs_building(self) -> bool:
        return inspect.isclass(getattr(self.scheduler, "func", self.scheduler))

    def start(self, loop: SlotLoop) -> Choose:
        scheduler = self.scheduler(**self.options) if self._needs_building else self.scheduler
        name, most = plugins.name_of(self.scheduler), loop.service.link.max_group_size or math.inf
        return lambda state: as_users(
            scheduler.choose(loop.copy_of_state()),
            state.n_users,
            most,
            f"The choice of scheduler {name!r} in slot {state.slot}",
        )
