"""Zero forcing: the beams `hᴴ (h hᴴ)⁻¹`."""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ...core.magnitudes import abs2
from ...kernels.sinr import ZF
from ..power import POWERS, sinr_from_costs
from .base import Budget, Precoder


class Zf(Precoder):
    form, is_exact, nulls, powers = ZF, True, True, tuple(POWERS)

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray | None:
        factors = _factors(h)
        return None if factors is None else lapack.zungqr(*factors[:2])[0] @ factors[2].conj().T

    def sinr(self, h: np.ndarray, estimate: np.ndarray | None, budget: Budget) -> np.ndarray | None:
        if estimate is not None:
            return super().sinr(h, estimate, budget)
        if (factors := _factors(h)) is None:
            return None
        costs = abs2(factors[2]).sum(axis=1)
        if budget.is_uplink:  # under max-min the costliest member sends at full power, and the rest match it
            return budget.snr / (np.full(len(h), costs.max()) if budget.power == "maxmin" else costs)
        return sinr_from_costs(costs, budget.power, budget.snr, budget.max_sinr)


def _factors(h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Q, as LAPACK's two arrays of reflectors, and R⁻¹ for `hᴴ = Q R`; None where the rank is below M.

    The beams are `Q R⁻ᴴ`, which stays accurate where `h hᴴ` does not. Rows are normalised first, so that a
    weak user does not pass for a dependent one.
    """
    size, norms = len(h), np.linalg.norm(h, axis=1)
    if size > h.shape[1] or not norms.all():
        return None
    reflectors, scales = lapack.zgeqrf((h.conj() / norms[:, None]).T, lwork=32 * size, overwrite_a=1)[:2]
    triangle = np.triu(reflectors[:size])
    inverse, failed = lapack.ztrtri(triangle)
    # R's largest singular value lies between 1 and √M, and the inverse of its least between R⁻¹'s largest
    # entry and its norm. Only where these leave the rank in doubt is an SVD needed.
    tolerance, largest = h.shape[1] * np.finfo(np.float64).eps, np.abs(inverse).max()
    if failed or not largest * tolerance < 2:
        return None
    if np.linalg.norm(inverse) * np.sqrt(size) * tolerance > 0.5:
        values = scipy.linalg.svd(triangle, compute_uv=False, check_finite=False)
        if values[-1] <= values[0] * tolerance:
            return None
    return reflectors, scales, inverse / norms[:, None]
