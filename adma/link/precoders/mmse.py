"""Regularised zero forcing: the beams `hᴴ (h hᴴ + α I)⁻¹`, with α = M σ²/p for M users.

With α = σ²/p they are the uplink's linear MMSE receiver.
"""

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from ...core.magnitudes import abs2
from ...kernels.sinr import MOST_CONDITION
from .base import Budget, Precoder


class Mmse(Precoder):
    is_exact = follows_powers = True

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray:
        return regularised_beams(h, self.regularizer(len(h), budget))


class PrintedMmse(Mmse):
    """With the α that the paper prints: σ², in watts."""

    is_combiner = False

    def regularizer(self, n_members: int, budget: Budget) -> float:
        return budget.tx_power_w / budget.snr


def regularised_beams(h: np.ndarray, alpha: float) -> np.ndarray:
    """`hᴴ (h hᴴ + α I)⁻¹ = (hᴴ h + α I)⁻¹ hᴴ`, from the smaller Gram matrix while that keeps its digits."""
    wide = h if len(h) <= h.shape[1] else h.conj().T
    raised = blas.zherk(1.0, wide, lower=1) + alpha * np.eye(len(wide))
    factor, failed = lapack.zpotrf(raised, lower=1)
    if not failed:
        root = lapack.ztrtri(factor, lower=1)[0]
        if raised.diagonal().real @ abs2(root).sum(axis=0) < MOST_CONDITION:
            solved = blas.ztrmm(1.0, root, blas.ztrmm(1.0, root, wide, lower=1), lower=1, trans_a=2)
            return solved.conj().T if wide is h else solved
    left, values, right = _svd(h)
    # Rounding's own singular values would pass for directions when α is tiny.
    values[values <= values[0] * np.finfo(np.float64).eps] = 0.0
    return (right.conj().T * (values / (values**2 + alpha))) @ left.conj().T


def _svd(h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        return scipy.linalg.svd(h, full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:  # the quick driver fails to converge on rare matrices
        return scipy.linalg.svd(h, full_matrices=False, check_finite=False, lapack_driver="gesvd")
