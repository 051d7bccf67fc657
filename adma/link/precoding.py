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
    """Compute the precoding matrix P of one group, whose members receive `y = √p h P x + n`.

    The beams are `hᴴ` under "mrt", `hᴴ (h hᴴ)⁻¹` under "zf" and `hᴴ (h hᴴ + (M σ²/p) I)⁻¹` under "mmse".
    The `power` rule then scales them so that `‖P‖_F = 1`. Only water-filling under `max_rate` may leave some
    of the power unused.

    With `direction="uplink"`, the columns are the members' combiners, each of norm 1. The base station
    receives `y = Σ √p_i h_iᵀ x_i + n`, and estimates member k's symbol as `P[:, k] @ y`.

    Args:
        h: the (M, N) channel of the group's M members, or an (S, M, N) band.

    Returns:
        The (N, M) matrix P, or (S, N, M) for a band. A user whose channel is all zero gets a zero column.

    Raises:
        ValueError: if zero forcing cannot separate the members.

    Example:
        Under zero forcing, no member hears another's beam.

        >>> import adma
        >>> import numpy as np
        >>> h = np.array([[1, 1j], [1, 0]])
        >>> np.abs(h @ adma.precode(h, "zf", snr_db=10)).round(3).tolist()
        [[0.577, 0.0], [0.0, 0.577]]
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
