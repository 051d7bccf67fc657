"""Hybrid beams with one RF chain for each member: `F (h F)⁻¹`, for an (N, M) matrix F of phase shifts."""

from dataclasses import dataclass

import numpy as np

from ...core.magnitudes import abs2
from ...kernels.sinr import ZF
from ..power import POWERS
from .base import Budget, Precoder
from .zf import Zf


class _AnalogThenZf(Precoder):
    form, nulls, powers = ZF, True, tuple(POWERS)
    surrogate = ("zf", None)

    def analog(self, h: np.ndarray) -> np.ndarray:
        """F, whose entries have unit modulus."""
        raise NotImplementedError

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray | None:
        if len(h) > h.shape[1]:
            return None
        analog = self.analog(h)
        digital = Zf().beams(h @ analog, budget)
        return None if digital is None else analog @ digital


@dataclass(frozen=True)
class Hybrid(_AnalogThenZf):
    """Column k of F has the conjugate phases of `h_k` (Liang, Xu and Dong, 2014)."""

    phase_bits: int | None = None

    def analog(self, h: np.ndarray) -> np.ndarray:
        phases = -np.angle(h.T)
        if self.phase_bits is not None:
            step = 2 * np.pi / 2 ** int(self.phase_bits)
            phases = np.round(phases / step) * step
        return np.exp(1j * phases)


class HybridDft(_AnalogThenZf):
    """From the strongest member down, each takes its best column of the N-point DFT that is still free."""

    def analog(self, h: np.ndarray) -> np.ndarray:
        n_members, n_antennas = h.shape
        gains, columns = abs2(np.fft.fft(h)), np.empty(n_members, np.int64)
        energy = abs2(h).sum(axis=1)
        # Power control makes users equally strong. Their order must then not hang on rounding.
        for member in np.argsort(np.log(energy.max() / energy).round(9), kind="stable"):
            columns[member] = gains[member].argmax()
            gains[:, columns[member]] = -1.0
        roots = np.exp(-2j * np.pi * np.arange(n_antennas) / n_antennas)
        return roots[np.outer(np.arange(n_antennas), columns) % n_antennas]
