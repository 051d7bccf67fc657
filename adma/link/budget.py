"""The power rule, SNR and rate cap with which a group is served, whatever the precoder."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    snr: float  # the linear ratio p/σ², where p is the base station's power, or in the uplink each user's
    tx_power_w: float
    max_rate: float  # in bit/s/Hz, and infinite without a cap
    power: str  # the rule that divides the power among the beams
    is_uplink: bool

    @property
    def max_sinr(self) -> float:
        return math.expm1(self.max_rate * math.log(2))
