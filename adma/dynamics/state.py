"""What a scheduler is told at the start of a slot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import AntennaArray
from ..core.inputs import as_array
from ..errors import InputError
from ..link.service import Service
from ..link.slot import slot_rates


@dataclass(eq=False)
class State:
    """All that the base station knows at the start of a slot. Rates are in bit/s/Hz.

    Attributes:
        slot: the slot's number, counted from 0.
        age: how many slots ago the known channel was sounded. The angles and positions are as old.
        h: (K, N) the known channel, with its estimation error. Of a band it is the middle subcarrier.
        band: (S, K, N) the known channel on every subcarrier. Without a band, S is 1.
        energy: (K,) `‖h_k‖²` of `h`, which is 0 for a user without coverage.
        angles: (K,) radians from the array axis, or None.
        positions: (K, 2) or (K, 3) metres, or None.
        side_info: whatever else the channel tells of its users, by name.
        array: the antenna geometry, or None for a half-wavelength ULA.
        average_rates: (K,) each user's mean rate over the slots before this one, and 0 in slot 0.
        last_rates: (K,) each user's rate in the slot before this one.
        queues: (K,) what each user has yet to receive, with this slot's arrivals, in what one slot carries at
            1 bit/s/Hz. A full buffer is infinite.
        head_delays: (K,) the head-of-line delay: the slots that each user's oldest packet has waited, this
            one included. It is 0 for an empty queue, and for a full buffer.
        max_group_size: the most users that the link can serve in a slot.
        rng: a generator for the scheduler's random choices, made from the simulation's seed.

    Example:
        `simulate` passes a state to a scheduler's `choose` in every slot.

        >>> import adma
        >>> class LeastServed:
        ...     def choose(self, state):
        ...         return [state.average_rates.argmin()]
        >>> adma.simulate(adma.draw_track(3, n_slots=3, n_antennas=4), LeastServed).n_served
        3
    """

    slot: int
    age: int
    h: np.ndarray
    band: np.ndarray
    energy: np.ndarray
    angles: np.ndarray | None
    positions: np.ndarray | None
    side_info: Mapping[str, Any]
    array: AntennaArray | None
    average_rates: np.ndarray
    last_rates: np.ndarray
    queues: np.ndarray
    head_delays: np.ndarray
    max_group_size: int
    rng: np.random.Generator
    _service: Service = field(repr=False)

    @property
    def n_users(self) -> int:
        """The number of users K."""
        return len(self.h)

    @property
    def n_antennas(self) -> int:
        """The number of antennas N."""
        return self.h.shape[1]

    @property
    def snr(self) -> float:
        """The linear ratio p/σ² of the transmit power to the noise."""
        return self._service.snr

    @property
    def is_waiting(self) -> np.ndarray:
        """(K,) True for the users who have both coverage and something to receive."""
        return np.logical_and(self.energy, self.queues)

    def rates_for(self, users: Any) -> np.ndarray:
        """Predict the (K,) rates if this slot served `users`, taking the known channel for the true one."""
        chosen = as_users(users, self.n_users, math.inf, "users")
        rates = np.zeros(self.n_users)
        if len(chosen):
            rates[chosen] = slot_rates(self.band, None, chosen, self._service)
        return rates


def as_users(choice: Any, n_users: int, most: float, what: str) -> np.ndarray:
    """The users' numbers in rising order, from such numbers or from a (K,) mask. `what` names the choice."""
    if isinstance(choice, set | frozenset):
        choice = list(choice)
    values = np.atleast_1d(as_array(what, choice, "biuf", "users' numbers or a boolean mask"))
    if values.ndim != 1 or (values.dtype == bool and len(values) != n_users):
        raise InputError(
            f"{what} must be a list of users' numbers, or a boolean for each of the {n_users} users, not the "
            f"shape {values.shape}."
        )
    if values.dtype.kind == "f" and not (values == np.floor(values)).all():
        raise InputError(f"{what} must be whole numbers. For scores, take np.argsort(-scores)[:L].")
    # Three or more zeros and ones cannot be distinct users, so they are a mask.
    if values.dtype == bool or (len(values) == n_users > 2 and 0 <= values.min() <= values.max() <= 1):
        users = values.nonzero()[0]
    else:
        ordered = np.sort(values)
        if len(ordered) and not 0 <= ordered[0] <= ordered[-1] < n_users:
            raise InputError(
                f"{what} must lie from 0 to {n_users - 1}, but runs from {ordered[0]} to {ordered[-1]}."
            )
        users = ordered.astype(np.int64)
        if (repeated := users[1:][users[1:] == users[:-1]]).size:
            raise InputError(f"{what} names user {repeated[0]} twice. A mask must be of booleans.")
    if len(users) > most:
        raise InputError(f"{what} has {len(users)} users, but max_group_size={most}. Choose fewer.")
    return users
