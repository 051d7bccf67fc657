"""Power rules: how the transmit power is divided among a group's beams."""

import numpy as np

from ..kernels.sinr import EQUAL, JOINT, WATERFILLING, capped_zf_sinr
from .budget import Budget

# Each rule's code in the kernels. A rule that they lack takes the nearest, and tells `Service.has_kernel`.
POWERS = {"joint": JOINT, "equal": EQUAL, "waterfilling": WATERFILLING}


def scaled(beams: np.ndarray, budget: Budget) -> np.ndarray:
    """The (N, M) `beams` with their shares of the power. These add up to 1, unless a cap leaves some over."""
    shares = energy = (np.abs(beams) ** 2).sum(axis=0)
    if budget.power == "equal":
        shares = (energy > 0).astype(np.float64)
    total = shares.sum()
    if budget.power == "waterfilling":
        shares = sinr_from_costs(energy, budget.power, budget.snr, budget.max_sinr) * energy
        total = budget.snr
    return beams * np.sqrt(np.divide(shares, energy * total, out=np.zeros(len(energy)), where=energy > 0))


def sinr_from_costs(costs: np.ndarray, power: str, snr: float, max_sinr: float) -> np.ndarray:
    """The SINRs of beams that do not interfere, each of which needs the power `costs` for a unit gain."""
    sinr = np.empty(len(costs))
    capped_zf_sinr(costs, POWERS[power], snr, max_sinr, sinr)
    return sinr
