"""Channels from ray-traced paths."""

import numpy as np

from ...errors import InputError
from ..contents import PathList
from ..guards import check_values

_VALUES_PER_BLOCK = 1 << 18


def channel_from_paths(n_users: int, paths: PathList) -> np.ndarray:
    """(1, K, N), or (1, S, K, N) for a band. Antenna 0 is the phase reference.

    Summing in blocks keeps memory near the size of the result.
    """
    users, flat = paths.owners, paths.flat
    gains, u, v, delays_s, array, band = (
        flat.gains,
        flat.u,
        flat.v,
        flat.delays_s,
        flat.array,
        flat.offsets_hz,
    )
    offsets_hz = np.zeros(1) if band is None else band
    check_values("the channel of these paths", (len(offsets_hz), n_users, array.n_antennas), 17)
    h = np.zeros((len(offsets_hz), n_users, array.n_antennas), np.complex128)
    order = np.argsort(users, kind="stable")
    block_size = max(1, _VALUES_PER_BLOCK // array.n_antennas)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(order), block_size):
            block = order[start : start + block_size]
            owners, firsts = np.unique(users[block], return_index=True)
            each_path = array.sum_paths(gains[block, None], u[block, None], v[block, None])
            for subcarrier, offset_hz in zip(h, offsets_hz, strict=True):
                turned = each_path
                if delays_s is not None:
                    turned = each_path * np.exp(-2j * np.pi * offset_hz * delays_s[block, None])
                subcarrier[owners] += np.add.reduceat(turned, firsts)
    overflowed = ~np.isfinite(h).all(axis=(0, 2))
    if overflowed.any():
        raise InputError(f"the path gains of user {overflowed.argmax()}, counted from 0, add up to infinity.")
    return h if band is None else h[None]
