"""One group's precoding matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.inputs import as_band, covered_users
from ..core.threads import one_thread
from ..errors import InputError
from .power import scaled
from .service import Link, PrecoderChoice, Service, shows_link


@shows_link
def precode(h: ArrayLike, precoder: PrecoderChoice = Link.precoder, **keywords: Any) -> np.ndarray:
    """The (N, M) precoder P of one group `h` (M, N), with `‖P‖_F = 1`, for `y = √p h P x + n`.

    The beams are `hᴴ` (mrt), `hᴴ (h hᴴ)⁻¹` (zf) or `hᴴ (h hᴴ + α I)⁻¹` (mmse). A user without coverage gets
    a zero column. A singular ZF group has no precoder, and raises ValueError. A band, (S, M, N), gets a
    precoder for each subcarrier, (S, N, M). Water-filling under a cap on the rate may leave `‖P‖_F` below 1.

    With `direction="uplink"` the columns are the members' combiners, each of norm 1: the base station
    estimates member k's symbol as `P[:, k] @ y`, for `y = Σ √p_i h_iᵀ x_i + n`.
    """
    link, band = Link(precoder, **keywords), as_band(h)
    covered_users(band.energy)
    service = link.over(band.energy, band.h.shape[2])
    band = service.arriving(band)
    matrices = np.zeros(band.h.transpose(0, 2, 1).shape, np.complex128)
    for matrix, channel, energy in zip(matrices, band.h, band.energies, strict=True):
        if energy.any():
            with one_thread():
                beams = _matrix(channel[energy > 0], service)
            if beams is None:
                raise InputError("h is singular: ZF cannot separate these users. Use fewer users, or mmse.")
            matrix[:, energy > 0] = beams
    return matrices if np.ndim(h) == 3 else matrices[0]


def _matrix(h: np.ndarray, service: Service) -> np.ndarray | None:
    if service.is_uplink:
        found = service.precoder.reception(h, service)
        return None if found is None else found[0]
    beams = service.precoder.beams(h, service)
    return None if beams is None else scaled(beams, h, service)
