"""The settings of a simulation in time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.inputs import as_array
from ..errors import InputError, check_count, check_number

_MOST_PACKETS = 1e12  # in one slot, so that counts stay exact


def _setting(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class Timing:
    """When the base station learns the channel and groups anew, and what its users have to receive.

    Each setting is declared here alone. The keywords of `simulate` and of the environment, and the config's
    keys, follow from these fields.
    """

    csi_period: int = _setting(1, "the base station sounds all users once in this many slots")
    csi_delay: int = _setting(0, "it has a sounding's result this many slots later, and slot 0 until then")
    regroup_period: int | None = _setting(
        None, "a grouper groups anew once in this many slots, and by default once a frame"
    )
    arrival_rate: float | None = _setting(
        None,
        "each user's traffic in bit/s/Hz (in Python also one for each user); without it buffers are full",
    )
    packet_size: float = _setting(
        1.0, "a packet's size, as a multiple of what one slot carries at 1 bit/s/Hz"
    )

    def __post_init__(self) -> None:
        check_count("csi_period", self.csi_period)
        check_count("csi_delay", self.csi_delay, 0)
        if self.regroup_period is not None:
            check_count("regroup_period", self.regroup_period)
        check_number("packet_size", self.packet_size, positive=True)
        if self.arrival_rate is None:
            return
        rates = as_array("arrival_rate", self.arrival_rate, "iuf", "a number, or one for each user")
        if not (np.isfinite(rates) & (rates >= 0)).all():
            raise InputError(f"arrival_rate must be finite and 0 or more, not {self.arrival_rate!r}.")
        if (rates > _MOST_PACKETS * self.packet_size).any():
            raise InputError(
                f"arrival_rate / packet_size is over {_MOST_PACKETS:g} packets a slot. Raise packet_size."
            )

    @property
    def can_be_old(self) -> bool:
        """Whether the base station may ever know an earlier slot than the current one."""
        return self.csi_delay > 0 or self.csi_period > 1

    def arrival_rates(self, n_users: int) -> np.ndarray | None:
        """(K,) each user's traffic in bit/s/Hz, or None where buffers are full."""
        if self.arrival_rate is None:
            return None
        rates = np.asarray(self.arrival_rate, np.float64)
        if rates.shape not in ((), (n_users,)):
            raise InputError(
                f"arrival_rate must be one number, or one for each of the {n_users} users, not the shape "
                f"{rates.shape}."
            )
        return np.full(n_users, rates)


def take_timing(keywords: dict[str, Any]) -> Timing:
    """The timing that `keywords` state. Its settings are removed from them."""
    return Timing(
        **{name: keywords.pop(name) for name in keywords.keys() & Timing.__dataclass_fields__.keys()}
    )
