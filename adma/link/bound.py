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

    Both respect a cap on the rate. The bound of a band, (S, K, N), is the mean of its subcarriers'. It holds
    for every precoder and power rule, if no user is in two groups. `capacity` bounds any schedule.
    """
    link, band = Link(**keywords), as_band(h)
    n_groups = check_count("n_groups", n_groups, most=band.h.shape[1])
    return band_bound(band, n_groups, link.over(band.energy, band.h.shape[2]))


def band_bound(band: Band, n_groups: int, service: Service) -> float:
    bounds = [subcarrier_bound(energy, band.h.shape[2], n_groups, service) for energy in band.energies]
    return sum(bounds) / len(bounds)


def subcarrier_bound(energy: np.ndarray, n_antennas: int, n_groups: int, service: Service) -> float:
    if not energy.any():
        return 0.0
    snr, max_sinr = service.snr, service.max_sinr
    sinr = sinr_from_costs(1 / energy[energy > 0], "waterfilling", n_groups * snr, max_sinr)
    interference_free = float(np.log1p(sinr).sum()) / n_groups
    antenna_limited = n_antennas * math.log1p(snr * energy.max() / n_antennas)
    # Linear beams keep Σ SINR / (1 + SINR) below N, and that buys the most rate at the cap.
    streams_limited = n_antennas * math.log1p(max_sinr) * (1 + 1 / max_sinr)
    return min(interference_free, antenna_limited, streams_limited) / math.log(2) * _ROUNDING_MARGIN
