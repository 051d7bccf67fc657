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
    """An upper bound on the sum-rate of `h` in `n_groups` equal time shares, in bit/s/Hz.

    It is the smaller of two. Without interference and with the groups' power pooled, the best is to
    water-fill `G p` over the gains `‖h_k‖²`, for 1/G of the time each. And N antennas carry at most
    `N log2(1 + p max‖h_k‖² / (N σ²))` in any slot, which is tighter for groups far larger than N.

    In the uplink every user has the power p to itself, so nothing is pooled, and the antennas carry at most
    `N log2(1 + p Σ‖h_k‖² / (G N σ²))`. Under `max_group_size` L, only the G·L strongest users count.

    The bounds respect a cap on the rate. The bound of a band, (S, K, N), is the mean of its subcarriers'.
    It holds for every precoder and power rule, if no user is in two groups. `capacity` bounds any schedule.
    """
    link, band = Link(**keywords), as_band(h)
    n_groups = check_count("n_groups", n_groups, most=band.h.shape[1])
    return band_bound(band, n_groups, link.over(band.energy, band.h.shape[2]))


def loudest(band: Band, service: Service) -> Band:
    """The users as they arrive at most. Powers that are set from an estimate may be anything up to p."""
    return band if service.nmse else service.arriving(band)


def band_bound(band: Band, n_groups: int, service: Service) -> float:
    energies = loudest(band, service).energies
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
