"""What the base station knows of the channel, and how old that is."""

from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from ..channels.estimation import estimate
from ..core.drop import Drop
from ..core.inputs import Band, as_band
from .timing import Timing


class Sounding(NamedTuple):
    """The users as they were measured in one slot. `band` is the drop's channel, checked."""

    slot: int
    drop: Drop
    band: Band


class Knowledge:
    """The soundings that are under way, and the newest that has arrived.

    It is shown each slot only when that slot begins, so nothing here can depend on a later one.
    """

    latest: Sounding
    _measured: Sounding | None

    def __init__(
        self, timing: Timing, nmse_db: float | None, angle_error_deg: float, rng: np.random.Generator
    ) -> None:
        self._period, self._delay = timing.csi_period, timing.csi_delay
        self._add_errors = partial(estimate, rng=rng, nmse_db=nmse_db, angle_error_deg=angle_error_deg)
        self._under_way: deque[Sounding] = deque()

    def begin_slot(self, truth: Sounding) -> None:
        """Sound the users if this slot is one for that, and take in the result that is due."""
        self._truth, self._measured = truth, None
        if truth.slot == 0:
            self.latest = self.current()
        elif truth.slot % self._period == 0:
            self._under_way.append(self.current())
        if self._under_way and self._under_way[0].slot + self._delay <= truth.slot:
            self.latest = self._under_way.popleft()

    def current(self) -> Sounding:
        """The current slot as its pilots show it. Only an uplink combiner has that without delay."""
        if self._measured is None:
            truth = self._truth
            drop = self._add_errors(truth.drop)
            is_exact = drop.h is truth.drop.h
            self._measured = Sounding(truth.slot, drop, truth.band if is_exact else as_band(drop.h))
        return self._measured
