"""The SINRs of one slot of a track, for arguments that are already checked."""

import functools
import math

import numpy as np

from ..core.magnitudes import abs2
from ..core.threads import one_thread
from ..kernels.estimated import estimated_groups_sinr
from ..kernels.sinr import ZF, Workspace, groups_sinr, workspace
from .power import unit_norm
from .precoders.base import combined_sinr
from .rates import sinr_by_group
from .service import Service


def slot_rates(
    h: np.ndarray,
    known: np.ndarray | None,
    users: np.ndarray,
    service: Service,
    pilots: np.ndarray | None = None,
) -> np.ndarray:
    """The rates in bit/s/Hz that go with `subcarrier_sinr`. `max_rate` caps each subcarrier's."""
    rates = np.log1p(subcarrier_sinr(h, known, users, service, pilots)) / math.log(2)
    rates = np.minimum(rates, service.max_rate)
    return rates[0] if len(rates) == 1 else rates.mean(axis=0)


def subcarrier_sinr(
    h: np.ndarray,
    known: np.ndarray | None,
    users: np.ndarray,
    service: Service,
    pilots: np.ndarray | None = None,
) -> np.ndarray:
    """(S, M) the SINRs of the M `users` on each subcarrier when they share a slot. S is 1 for a matrix.

    Args:
        h: the cell's true channel, (K, N) or (S, K, N), as contiguous complex128.
        known: what the base station knew of it before the slot, or None if that is exact. All powers and the
            downlink's beams come from it.
        pilots: the estimate of this slot from which the uplink's combiners come, or None if that is exact.
    """
    if service.precoder.form == ZF and service.power != "waterfilling":
        service = service.uncapped  # ZF's formula would cap the SINR itself
    estimate = pilots if service.is_uplink else known
    if (found := _from_kernel(h, estimate, users, service)) is not None:
        return found[None]
    true, old, seen = ((h if one is None else one).reshape(-1, *h.shape[-2:]) for one in (h, known, estimate))
    factors = None
    if service.link.power_range_db is not None:
        factors = service.amplitudes(abs2(old).sum(axis=2).mean(axis=0))
    true, old, seen = (band.take(users, axis=1) for band in (true, old, seen))
    if factors is not None:
        true, old, seen = (band * factors[users, None] for band in (true, old, seen))
    has_old_powers = service.is_uplink and service.power == "maxmin" and known is not pilots
    is_heard = np.logical_and(true.any(axis=2), seen.any(axis=2))
    if has_old_powers:
        is_heard &= old.any(axis=2)
    sinr = np.zeros(is_heard.shape)
    for s in range(len(sinr)):
        heard = np.flatnonzero(is_heard[s])
        if len(heard) and has_old_powers:
            sinr[s, heard] = _under_old_powers(true[s, heard], old[s, heard], seen[s, heard], service)
        elif len(heard):
            ends, basis = np.array([0, len(heard)]), None if estimate is None else seen[s]
            sinr[s, heard] = sinr_by_group(true[s], heard, ends, service, basis)[0]
    return sinr


def _from_kernel(
    h: np.ndarray, estimate: np.ndarray | None, users: np.ndarray, service: Service
) -> np.ndarray | None:
    """Compute the SINRs by one direct call of a kernel, or return None if the slot is a special case.

    This shortcut keeps the overhead low, since a track has thousands of slots.
    """
    size = len(users)
    if h.ndim != 2 or not 0 < size <= h.shape[1] or not service.has_kernel:
        return None
    if service.link.power_range_db is not None:
        return None
    for channel in (h,) if estimate is None else (h, estimate):
        if np.count_nonzero(channel[users, 0]) < size:  # a member may be silent
            return None
    work, second = _workspaces(1 << (size - 1).bit_length(), h.shape[1])
    ends, alphas = np.array([0, size]), np.array([service.regularizer(size)])
    sinr, solved = np.empty(size), np.empty(1, bool)
    if estimate is None:
        groups_sinr(h, users, ends, service.rule, alphas, work, sinr, solved)
    else:
        estimated_groups_sinr(h, estimate, users, ends, service.rule, alphas, work, second, sinr, solved)
    return sinr if solved[0] else None


@functools.lru_cache(maxsize=8)
def _workspaces(size: int, n_antennas: int) -> tuple[Workspace, Workspace]:
    """Make the kernels' scratch arrays. Threads may share them, since a kernel holds the GIL as it runs."""
    return workspace(size, n_antennas), workspace(size, n_antennas)


def _under_old_powers(h: np.ndarray, old: np.ndarray, seen: np.ndarray, service: Service) -> np.ndarray:
    """The uplink's SINRs with max-min powers that were set from `old`, and combiners made from `seen`."""
    precoder = service.precoder
    with one_thread():
        if (planned := precoder.reception(old, service)) is None:
            return np.zeros(len(h))
        shares = planned[1]
        beams = precoder.beams(seen * np.sqrt(shares)[:, None] if precoder.follows_powers else seen, service)
    return np.zeros(len(h)) if beams is None else combined_sinr(h, unit_norm(beams), shares, service.snr)
