"""What a method achieves on a track."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..link.rates import Evaluation


@dataclass(frozen=True)
class History:
    """A row for each slot and a column for each user."""

    members: np.ndarray
    rates: np.ndarray
    sinr: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Evaluation):
    """The result of `simulate`. It has every metric of `evaluate`, on the rates over the whole track.

    `rates` is each user's mean over the slots of what was delivered, in bit/s/Hz, and `group_rates` has the
    sum-rate of each slot. `covered` marks the users who had coverage in any slot. The queues' amounts are in
    what one slot carries at 1 bit/s/Hz. With full buffers there are no packets, and their metrics are NaN.

    Attributes:
        n_slots: the track's length T.
        mean_delay_slots: the mean over the delivered packets. A packet sent in the slot of its arrival has 1.
        p95_delay_slots: the least delay that 95% of the delivered packets did not exceed.
        queues: (K,) what each user had yet to receive when the track ended.
        mean_backlog: the sum of the queues at the end of a slot, as a mean over the slots.
        is_overloaded: whether a queue was still growing when the track ended. The method then does not carry
            the load, and the delays say more about the track's length than about the method.
    """

    n_slots: int
    queues: np.ndarray
    mean_delay_slots: float = math.nan
    p95_delay_slots: float = math.nan
    mean_backlog: float = math.nan
    is_overloaded: bool = False
    _history: History | None = field(default=None, repr=False)

    @property
    def backlog(self) -> float:
        """The sum of the queues when the track ended."""
        return float(self.queues.sum())

    @property
    def members(self) -> np.ndarray:
        """(T, K) True where a user was served in a slot."""
        return self._kept("members").members

    @property
    def slot_rates(self) -> np.ndarray:
        """(T, K) what each slot delivered to each user, in bit/s/Hz. Their mean over the slots is `rates`."""
        return self._kept("slot_rates").rates

    @property
    def sinr(self) -> np.ndarray:
        """(T, K) each user's linear SINR in each slot, and 0 where it was not served."""
        return self._kept("sinr").sinr

    @property
    def shares(self) -> np.ndarray:
        """(T,) each slot's share of the time, which is 1/T."""
        return np.full(self.n_slots, 1 / self.n_slots)

    def _kept(self, name: str) -> History:
        if self._history is None:
            raise InputError(f"{name} has a row for each slot, so it needs keep_slots=True.")
        return self._history
