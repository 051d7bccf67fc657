"""A user's own scheduler."""

import inspect
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core import plugins
from ...errors import InputError
from ...link.service import Link
from ..loop import SlotLoop
from ..state import as_users
from ..timing import Timing
from .base import Choose, SlotScheduler


def is_scheduler(method: Any) -> bool:
    """Whether `method` is a class or an object with `choose`, or a `partial` of such a class."""
    return callable(getattr(_unwrapped(method), "choose", None))


def _unwrapped(method: Any) -> Any:
    return method.func if isinstance(method, partial) else method


@dataclass(frozen=True)
class PlugIn(SlotScheduler):
    """An object whose `choose(state)` gives a slot's users, or a class of such objects.

    An object is used as it is. A class is built for each track, from the options and from any setting of the
    link or of the time that it names. Its own default stands for a setting that the caller left alone.
    """

    scheduler: Any
    options: dict[str, Any]

    def __post_init__(self) -> None:
        name = plugins.name_of(self.scheduler)
        if self._needs_building:
            try:
                inspect.signature(self.scheduler).bind(**self._keywords(Link(), Timing()))
            except TypeError as error:
                raise InputError(f"scheduler {name!r} cannot be built from its options: {error}.") from None
        elif self.options:
            raise InputError(
                f"{next(iter(self.options))!r} is no keyword of simulate, and scheduler {name!r} is already "
                "built. To give it options, pass its class."
            )

    @property
    def _needs_building(self) -> bool:
        return inspect.isclass(_unwrapped(self.scheduler))

    def _keywords(self, link: Link, timing: Timing) -> dict[str, Any]:
        settings, defaults = vars(link) | vars(timing), vars(Link()) | vars(Timing())
        bound = self.scheduler.keywords if isinstance(self.scheduler, partial) else {}
        named = {
            name: settings[name]
            for name, parameter in inspect.signature(self.scheduler).parameters.items()
            if name in settings.keys() - bound.keys()
            and (parameter.default is parameter.empty or not np.array_equal(settings[name], defaults[name]))
        }
        return named | self.options

    def start(self, loop: SlotLoop) -> Choose:
        scheduler = self.scheduler
        if self._needs_building:
            scheduler = scheduler(**self._keywords(loop.service.link, loop.timing))
        name, most = plugins.name_of(self.scheduler), loop.service.link.max_group_size or math.inf
        return lambda state: as_users(
            scheduler.choose(loop.copy_of_state()),
            state.n_users,
            most,
            f"The choice of scheduler {name!r} in slot {state.slot}",
        )
