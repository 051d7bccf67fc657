"""What the base station knows of a drop."""

import math

import numpy as np

from ..core.drop import Drop
from ..errors import InputError, check_number


def estimate(
    drop: Drop, rng: np.random.Generator, nmse_db: float | None = None, angle_error_deg: float = 0.0
) -> Drop:
    """The drop with Gaussian errors: `E‖ĥ_k - h_k‖² = nmse · ‖h_k‖²`, and a standard deviation on each angle.

    The two errors have a random stream each, so that changing one leaves the other as it was. In a band each
    subcarrier has an error of its own. Positions and other side information are kept exact.
    """
    h, angles = drop.h, drop.angles
    if nmse_db is None and angle_error_deg == 0:
        return drop
    channel_rng, angle_rng = map(np.random.default_rng, rng.integers(2**63, size=2))
    if nmse_db is not None:
        nmse = 10 ** (check_number("nmse_db", nmse_db, -300, 100) / 10)
        deviation = np.sqrt(nmse * (np.abs(h) ** 2).mean(axis=-1, keepdims=True) / 2)
        h = h + deviation * channel_rng.standard_normal((*h.shape[:-1], 2 * h.shape[-1])).view(np.complex128)
    if check_number("angle_error_deg", angle_error_deg, 0, 180):
        if angles is None:
            raise InputError(
                "angle_error_deg needs a channel that comes with angles. This one's are estimated from the "
                "channel itself, so use nmse_db."
            )
        noisy = angles + angle_rng.normal(0, math.radians(angle_error_deg), len(angles))
        angles = np.arccos(np.cos(noisy))  # the array cannot tell the two sides of its axis apart
    return Drop(h, angles, drop.array, positions=drop.positions, side_info=drop.side_info)
