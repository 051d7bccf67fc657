"""Tells a band from a batch of unrelated drops, which has the same three axes."""

import math
import warnings

import numpy as np

from ..core.inputs import Band
from ..core.magnitudes import abs2
from ..errors import AdmaWarning

# The evidence is counted in pairs: one user on two neighbouring subcarriers.
_LEAST_PAIRS, _MOST_PAIRS = 50, 512
_STANDARD_ERRORS = 3.5
# Fading that is independent between subcarriers is a common model of a band. It is only suspect with this
# many of them, or where a user's gain varies more than fading over N antennas explains.
_MANY_SUBCARRIERS = 65
_FADING_MARGIN = 2.5


def warn_of_unrelated_drops(band: Band) -> None:
    """Warn if a user's channel resembles its own on the next subcarrier no more than another user's."""
    n_subcarriers, n_users, n_antennas = band.h.shape
    if n_users < 2 or (n_subcarriers - 1) * n_users < _LEAST_PAIRS:
        return
    is_heard = (band.energies[:-1] > 0) & (band.energies[1:] > 0)
    subcarriers, users = np.divmod(np.flatnonzero(is_heard)[:_MOST_PAIRS], n_users)
    if len(users) < _LEAST_PAIRS:
        return
    here, after = np.log(band.energies[subcarriers, users]), np.log(band.energies[subcarriers + 1, users])
    is_like_fading = here.var() < _FADING_MARGIN / n_antennas
    if is_like_fading and n_subcarriers < _MANY_SUBCARRIERS:
        return
    if _is_above_zero((here - here.mean()) * (after - after.mean())):
        return
    first = band.h[subcarriers, users].conj() * np.exp(-here / 2)[:, None]
    second = band.h[subcarriers + 1, users] * np.exp(-after / 2)[:, None]
    own, other = (abs2(np.einsum("kn,kn->k", first, rows)) for rows in (second, np.roll(second, 1, axis=0)))
    if own.mean() < 0.9 and not _is_above_zero(own - other):
        warnings.warn(
            f"h has three axes, so it is taken for one band of {n_subcarriers} subcarriers, which get one "
            "grouping. But they look like unrelated drops. To group each drop, loop over the first axis.",
            AdmaWarning,
            stacklevel=4,
        )


def _is_above_zero(samples: np.ndarray) -> bool:
    return bool(samples.mean() > _STANDARD_ERRORS * samples.std() / math.sqrt(len(samples)))
