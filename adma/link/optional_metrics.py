"""The metrics that a run computes only when asked. Each is called as a user's own metric is."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, check_number
from .bit_errors import QAM_ORDERS, qam_bit_error_rate
from .capacity import capacity


@dataclass(frozen=True)
class Capacity:
    """The sum capacity of the channel on this link, whatever the schedule."""

    def __call__(self, h: np.ndarray, link: dict[str, Any]) -> float:
        return capacity(h, **link)


@dataclass(frozen=True)
class Outage:
    """The share of all users below `rate` in bit/s/Hz, those left out or without coverage included."""

    rate: float = 1.0

    def __post_init__(self) -> None:
        check_number("rate", self.rate, positive=True)

    def __call__(self, rates: np.ndarray) -> float:
        return float(np.mean(rates < self.rate))


@dataclass(frozen=True)
class BitErrorRate:
    """The share of wrong bits among all that are sent, if every slot's members use QAM of this `order`."""

    order: int = 16

    def __post_init__(self) -> None:
        if self.order not in QAM_ORDERS:
            raise InputError(f"order must be one of {', '.join(map(str, QAM_ORDERS))}, not {self.order}.")

    def __call__(self, subcarrier_sinr: np.ndarray, members: np.ndarray, shares: np.ndarray) -> float:
        airtime = np.broadcast_to(members * shares[:, None], subcarrier_sinr.shape)
        if not (sending := airtime > 0).any():
            return math.nan
        error_rates = qam_bit_error_rate(subcarrier_sinr[sending], self.order)
        return float(np.average(error_rates, weights=airtime[sending]))


OPTIONAL_METRICS = {"capacity": Capacity, "outage": Outage, "ber": BitErrorRate}
