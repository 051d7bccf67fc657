"""Power rules: how the transmit power is divided among a group's beams."""

import numpy as np

from ..core.magnitudes import abs2
from ..kernels.sinr import EQUAL, FULL, JOINT, WATERFILLING, capped_zf_sinr
from .budget import Budget
from .maxmin import maxmin_shares

# Each rule's code in the kernels. Max-min takes the nearest, which is exact for ZF in the downlink.
POWERS = {"joint": JOINT, "equal": EQUAL, "waterfilling": WATERFILLING, "maxmin": JOINT}


def power_code(budget: Budget) -> int:
    """The kernels' power rule that is nearest to this budget's."""
    return FULL if budget.is_uplink and budget.power != "maxmin" else POWERS[budget.power]


def unit_norm(beams: np.ndarray) -> np.ndarray:
    """The (N, M) `beams`, each with norm 1 unless it is all zero."""
    norms = np.linalg.norm(beams, axis=0)
    return beams / np.where(norms > 0, norms, 1.0)


def scaled(beams: np.ndarray, h: np.ndarray, budget: Budget) -> np.ndarray:
    """The (N, M) downlink `beams` for the channel `h`, with their shares of the power.

    The shares add up to 1, unless water-filling under a cap on the rate leaves some power over.
    """
    if budget.power == "maxmin":
        beams = unit_norm(beams)
        return beams * np.sqrt(maxmin_shares(abs2(h @ beams), np.full(len(h), 1 / budget.snr), False))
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
