"""The rates of one slot of a track, for arguments that are already checked."""

import math

import numpy as np

from ..core.magnitudes import abs2
from ..core.threads import one_thread
from ..kernels.sinr import ZF
from .power import unit_norm
from .precoders.base import combined_sinr
from .rates import sinr_by_group
from .service import Service


def slot_rates(h: np.ndarray, known: np.ndarray | None, users: np.ndarray, service: Service) -> np.ndarray:
    """The rate of each of `users` in bit/s/Hz, when they share a slot.

    Args:
        h: the cell's true channel, (K, N) or (S, K, N), as contiguous complex128.
        known: what the base station knows of it, or None if that is exact. The downlink's beams and powers
            come from it. So do the uplink's powers, but its combiners come from `h`.
    """
    rates = np.log1p(_subcarriers_sinr(h, known, users, service)) / math.log(2)
    return np.minimum(rates, service.max_rate).mean(axis=0)


def slot_sinr(h: np.ndarray, known: np.ndarray | None, users: np.ndarray, service: Service) -> np.ndarray:
    """The SINRs behind `slot_rates`. A band gives the effective SINR, as in `Evaluation.sinr`."""
    keeps_cap = service.power == "waterfilling" or service.precoder.form != ZF
    sinr = _subcarriers_sinr(h, known, users, service if keeps_cap else service.uncapped)
    return sinr[0] if len(sinr) == 1 else np.expm1(np.log1p(sinr).mean(axis=0))


def _subcarriers_sinr(
    h: np.ndarray, known: np.ndarray | None, users: np.ndarray, service: Service
) -> np.ndarray:
    band = h.reshape(-1, *h.shape[-2:])
    believed = band if known is None else known.reshape(band.shape)
    rows, known_rows = band.take(users, axis=1), believed.take(users, axis=1)
    if service.link.power_range_db is not None:
        factors = service.amplitudes(abs2(believed).sum(axis=2).mean(axis=0))
        if factors is not None:
            rows, known_rows = rows * factors[users, None], known_rows * factors[users, None]
    sinr, is_heard = np.zeros(rows.shape[:2]), rows.any(axis=2) & known_rows.any(axis=2)
    for s, heard in enumerate(map(np.flatnonzero, is_heard)):
        if not len(heard):
            continue
        if known is not None and service.is_uplink and service.power == "maxmin":
            sinr[s, heard] = _under_old_powers(rows[s, heard], known_rows[s, heard], service)
        else:
            estimate = None if known is None or service.is_uplink else known_rows[s]
            sinr[s, heard] = sinr_by_group(rows[s], heard, np.array([0, len(heard)]), service, estimate)[0]
    return sinr


def _under_old_powers(h: np.ndarray, known: np.ndarray, service: Service) -> np.ndarray:
    """The uplink's SINRs with max-min powers that were set from `known`, and combiners made for `h`."""
    precoder = service.precoder
    with one_thread():
        if (planned := precoder.reception(known, service)) is None:
            return np.zeros(len(h))
        shares = planned[1]
        beams = precoder.beams(h * np.sqrt(shares)[:, None] if precoder.follows_powers else h, service)
    return np.zeros(len(h)) if beams is None else combined_sinr(h, unit_norm(beams), shares, service.snr)
