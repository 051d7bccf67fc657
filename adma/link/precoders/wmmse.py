"""Weighted MMSE (Shi, Razaviyayn, Luo and He, 2011), which sets directions and powers together."""

import math

import numpy as np

from ...core.memory import check_memory
from ...kernels import wmmse
from ...kernels.gram import full_gram
from ...kernels.sinr import Workspace
from ...kernels.tiles import planar_zeros
from ..power import scaled
from .base import Budget, Precoder, received_sinr
from .mmse import regularised_beams


class Wmmse(Precoder):
    """A local optimum of the sum-rate: the best from MMSE, from MMSE with water-filling, and from MRT."""

    powers = ("joint",)
    is_combiner = False
    surrogate = ("mmse", "equal")

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray:
        def sum_rate(beams: np.ndarray) -> float:
            sinr = received_sinr(h, scaled(beams, h, budget), budget.snr)
            return float(np.log1p(np.minimum(sinr, budget.max_sinr)).sum())

        ridges, amplitudes = _iterate(h * math.sqrt(budget.snr), budget.max_sinr)
        # The iteration works from the Gram matrix, which may have lost its digits. The true rate decides.
        candidates = [regularised_beams(h, self.regularizer(len(h), budget))]
        if (served := amplitudes > 0).any():
            weights, beams = ridges[served] ** -0.5, np.zeros(h.shape[::-1], np.complex128)
            beams[:, served] = regularised_beams(h[served] * weights[:, None], 1 / budget.snr)
            beams[:, served] *= weights * amplitudes[served]
            candidates.append(beams)
        return max(candidates, key=sum_rate)


def _iterate(h: np.ndarray, max_sinr: float) -> np.ndarray:
    size, n_antennas = h.shape
    check_memory(size * (3 * size + n_antennas), f"wmmse on a group of {size:,} users", "Raise n_groups.")
    users, gram, best = np.arange(size), planar_zeros(size, size), np.zeros((2, size))
    rows = planar_zeros(max(size, n_antennas), size)
    work = Workspace(planar_zeros(size, size), rows, np.empty((wmmse.N_ROWS, size)))
    full_gram(np.ascontiguousarray(h), users, rows, gram)
    wmmse.wmmse(gram, max_sinr, users, work, best)
    return best
