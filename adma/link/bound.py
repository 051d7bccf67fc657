"""A sum-rate that no grouping and no linear precoder can pass."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.inputs import Band, as_band
from ..errors import check_count
from .power import sinr_from_costs
from .service import Link, Service, shows_link

# Lone users meet the bound exactly, and their rates must not pass it by rounding.
_ROUNDING_MARGIN = 1 + 1e-10


@shows_link
def upper_bound(h: ArrayLike, n_groups: int, **keywords: Any) -> float:
    """Compute a sum-rate that no grouping into `n_groups` equal shares of the time can exceed.

    The bound holds for every linear precoder and power rule, as long as no user is in two groups. For any
    other schedule, use `capacity`. It is the least of three bounds:

    - Without interference, and with the groups' power pooled, the best choice is to water-fill the power
      `G p` over the gains `‖h_k‖²`, and to serve each user for 1/G of the time.
    - N antennas carry at most `N log2(1 + p max‖h_k‖² / (N σ²))` in any slot. This is tighter only for
      groups far larger than N.
    - If `max_rate` is r, linear beams carry at most `N r / (1 - 2⁻ʳ)` in any slot.

    In the uplink every user has the power p to itself, so nothing is pooled, and the second bound is
    `N log2(1 + p Σ‖h_k‖² / (G N σ²))`. If `max_group_size` is L, only the G·L strongest users count.

    Args:
        h: the (K, N) channel, or an (S, K, N) band, whose bound is the mean over its subcarriers.
        n_groups: the number of groups G.

    Returns:
        The bound in bit/s/Hz.

    Example:
        Orthogonal users of equal gain reach the bound, which here is 2 log2(1 + 10/2).

        >>> import adma
        >>> round(adma.upper_bound([[1, 0], [0, 1]], 1, tx_power_dbm=10, noise_dbm=0), 3)
        5.17
    """
    link, band = Link(**keywords), as_band(h)
    n_groups = check_count("n_groups", n_groups, most=band.h.shape[1])
    return band_bound(band, n_groups, link.over(band.energy, band.h.shape[2]))


def at_highest_powers(band: Band, service: Service) -> Band:
    """Give the band at the highest powers with which its users can arrive, as a bound needs it.

    `power_range_db` applies only to an exact channel. Powers set from an estimate may be anything up to p.
    """
    return band if service.nmse else service.arriving(band)


def band_bound(band: Band, n_groups: int, service: Service) -> float:
    energies = at_highest_powers(band, service).energies
    if (size := service.link.max_group_size) is not None and n_groups * size < energies.shape[1]:
        energies = np.sort(energies, axis=1)[:, -n_groups * size :]
    bounds = [subcarrier_bound(energy, band.h.shape[2], n_groups, service) for energy in energies]
    return sum(bounds) / len(bounds)


def subcarrier_bound(energy: np.ndarray, n_antennas: int, n_groups: int, service: Service) -> float:
    if not energy.any():
        return 0.0
    snr, max_sinr = service.snr, service.max_sinr
    if service.is_uplink:
        sinr, received = np.minimum(snr * energy, max_sinr), energy.sum() / n_groups
    else:
        sinr = sinr_from_costs(1 / energy[energy > 0], "waterfilling", n_groups * snr, max_sinr)
        received = energy.max()
    interference_free = float(np.log1p(sinr).sum()) / n_groups
    antenna_limited = n_antennas * math.log1p(snr * received / n_antennas)
    # Linear beams keep Σ SINR / (1 + SINR) below N, and that buys the most rate at the cap.
    streams_limited = n_antennas * math.log1p(max_sinr) * (1 + 1 / max_sinr)
    return min(interference_free, antenna_limited, streams_limited) / math.log(2) * _ROUNDING_MARGIN
