"""What a group is served with, whatever the precoder."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    snr: float  # the linear ratio p/σ²
    tx_power_w: float
    max_rate: float  # in bit/s/Hz, and infinite without a cap
    power: str  # the rule that divides the power among the beams

    @property
    def max_sinr(self) -> float:
        return math.expm1(self.max_rate * math.log(2))
