"""What a precoder is."""

import numpy as np

from ...core.magnitudes import abs2
from ...kernels.sinr import MMSE
from ..budget import Budget
from ..power import scaled


class Precoder:
    """A subclass needs only `beams`. Searches then score it as MMSE, and judge it on its true rate."""

    form = MMSE  # the formula of `kernels.sinr` that is nearest to it
    is_exact = False  # whether that formula gives its own SINRs
    nulls = False  # whether it cancels all interference, and so serves no more users than antennas
    powers: tuple[str, ...] = ("joint", "equal")
    surrogate: tuple[str, str] | None = None  # the precoder and power to search with, if it is too slow

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray | None:
        """The (N, M) beams for one group's (M, N) channel, before scaling; None for a singular group."""
        raise NotImplementedError

    def regularizer(self, n_members: int, budget: Budget) -> float:
        """The α with which `form` inverts `h hᴴ + α I`."""
        return n_members / budget.snr if self.form == MMSE else 0.0

    def sinr(self, h: np.ndarray, estimate: np.ndarray | None, budget: Budget) -> np.ndarray | None:
        """The SINRs of one group, however ill-conditioned, or None if it is singular."""
        beams = self.beams(h if estimate is None else estimate, budget)
        return None if beams is None else received_sinr(h, scaled(beams, budget), budget.snr)


def received_sinr(h: np.ndarray, matrix: np.ndarray, snr: float) -> np.ndarray:
    gains = abs2(h @ matrix)
    signal = gains.diagonal().copy()
    np.fill_diagonal(gains, 0.0)
    return signal / (gains.sum(axis=1) + 1 / snr)
