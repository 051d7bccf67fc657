"""What a method achieves on a track."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..link.rates import Evaluation


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Evaluation):
    """The result of `simulate`. It has every metric of `evaluate`, taken on the users' mean rates.

    `rates` is what each user received, in bit/s/Hz, as a mean over all the slots. `group_rates` has the
    sum-rate of each slot, and `covered` marks the users who had coverage in any slot. Queues are measured in
    units of what one slot carries at 1 bit/s/Hz. With full buffers there are no packets, so the delays and
    the backlog are NaN.

    Attributes:
        n_slots: the track's length T.
        mean_delay_slots: the mean delay of the delivered packets. A packet that is sent in the slot of its
            arrival has a delay of 1.
        p95_delay_slots: the least delay that 95% of the delivered packets did not exceed.
        queues: (K,) what each user had yet to receive when the track ended.
        mean_backlog: the sum of the queues at the end of a slot, as a mean over the slots.
        is_overloaded: whether a queue was still growing when the track ended. The method then does not carry
            the load, and the delays say more about the track's length than about the method.
        choosing_seconds: the time that the method took for all its choices, any compiling included.

    Example:
        >>> import adma
        >>> track = adma.draw_track(4, n_slots=20, n_antennas=8)
        >>> result = adma.simulate(track, "round_robin", max_group_size=2)
        >>> result.members.shape, result.members.sum(axis=0).tolist()
        ((20, 4), [10, 10, 10, 10])
    """

    n_slots: int
    queues: np.ndarray
    mean_delay_slots: float = math.nan
    p95_delay_slots: float = math.nan
    mean_backlog: float = math.nan
    is_overloaded: bool = False
    choosing_seconds: float = math.nan
    _seat_rates: np.ndarray | None = field(default=None, repr=False)  # None unless the slots were kept

    @property
    def backlog(self) -> float:
        """The sum of the queues when the track ended."""
        return float(self.queues.sum())

    @functools.cached_property
    def members(self) -> np.ndarray:
        """(T, K) True where a user was served in a slot."""
        members = np.zeros(self._table_shape("members"), bool)
        members[self._seats.slots, self._seats.users] = True
        return members

    @functools.cached_property
    def slot_rates(self) -> np.ndarray:
        """(T, K) what each slot delivered to each user, in bit/s/Hz. Their mean over the slots is `rates`."""
        rates = np.zeros(self._table_shape("slot_rates"))
        rates[self._seats.slots, self._seats.users] = self._seat_rates
        return rates

    @functools.cached_property
    def sinr(self) -> np.ndarray:
        """(T, K) each user's linear SINR in each slot, and 0 where it was not served."""
        self._table_shape("sinr")
        return super().sinr

    @functools.cached_property
    def subcarrier_sinr(self) -> np.ndarray:
        """(S, T, K) the SINRs on each subcarrier. S is 1 without a band."""
        self._table_shape("subcarrier_sinr")
        return super().subcarrier_sinr

    @property
    def shares(self) -> np.ndarray:
        """(T,) each slot's share of the time, which is 1/T."""
        return np.full(self.n_slots, 1 / self.n_slots)

    def _table_shape(self, name: str) -> tuple[int, int]:
        if self._seat_rates is None:
            raise InputError(f"{name} has a row for each slot, so it needs keep_slots=True.")
        return self.n_slots, len(self.rates)
