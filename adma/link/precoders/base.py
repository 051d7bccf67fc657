"""What a precoder is. In the uplink its beams are the combiners."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.magnitudes import abs2
from ...kernels.sinr import MMSE
from ..budget import Budget
from ..maxmin import maxmin_shares
from ..power import scaled, unit_norm

_MOST_ROUNDS, _TOLERANCE = 100, 1e-10


@dataclass(frozen=True, eq=False)
class Precoder:
    """A subclass needs only `beams`. Searches then score it as MMSE, and judge it on its true rate.

    A built-in precoder's fields are its options, and `Link` has a setting of the same name for each.
    """

    form: ClassVar[int] = MMSE  # the formula of `kernels.sinr` that is nearest to it
    is_exact: ClassVar[bool] = False  # whether that formula gives its own SINRs
    nulls: ClassVar[bool] = False  # whether it cancels all interference, and so serves at most N users
    powers: ClassVar[tuple[str, ...]] = ("joint", "equal", "maxmin")
    # The precoder and the power rule to search with, if it is too slow. None keeps the link's power rule.
    surrogate: ClassVar[tuple[str, str | None] | None] = None
    is_combiner: ClassVar[bool] = True  # whether it has a meaning in the uplink
    follows_powers: ClassVar[bool] = False  # whether its combiners change with the users' powers

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray | None:
        """The (N, M) beams for one group's (M, N) channel, before scaling; None for a singular group."""
        raise NotImplementedError

    def regularizer(self, n_members: int, budget: Budget) -> float:
        """The α with which `form` inverts `h hᴴ + α I`."""
        return (1 if budget.is_uplink else n_members) / budget.snr if self.form == MMSE else 0.0

    def sinr(self, h: np.ndarray, estimate: np.ndarray | None, budget: Budget) -> np.ndarray | None:
        """The SINRs of one group, however ill-conditioned, or None if it is singular."""
        known = h if estimate is None else estimate
        if budget.is_uplink:
            found = self.reception(known, budget)
            return None if found is None else combined_sinr(h, *found, budget.snr)
        beams = self.beams(known, budget)
        return None if beams is None else received_sinr(h, scaled(beams, known, budget), budget.snr)

    def reception(self, h: np.ndarray, budget: Budget) -> tuple[np.ndarray, np.ndarray] | None:
        """The uplink's (N, M) unit-norm combiners and each member's share of p; None for a singular group.

        Under max-min, combiners that follow the powers take turns with them. Each turn raises the SINR.
        """
        shares, reached = np.ones(len(h)), 0.0
        for _ in range(_MOST_ROUNDS):
            if (beams := self.beams(h * np.sqrt(shares)[:, None], budget)) is None:
                return None
            combiners = unit_norm(beams)
            if budget.power != "maxmin":
                break
            shares = maxmin_shares(abs2(h @ combiners).T, np.full(len(h), 1 / budget.snr), True)
            before, reached = reached, combined_sinr(h, combiners, shares, budget.snr).min()
            if not self.follows_powers or reached <= before * (1 + _TOLERANCE):
                break
        return combiners, shares


def received_sinr(h: np.ndarray, matrix: np.ndarray, snr: float) -> np.ndarray:
    """The downlink's SINRs under the precoder `matrix`."""
    return _sinr(abs2(h @ matrix), snr)


def combined_sinr(h: np.ndarray, combiners: np.ndarray, shares: np.ndarray, snr: float) -> np.ndarray:
    """The uplink's SINRs behind unit-norm `combiners`, where each member sends with its share of p."""
    return _sinr(abs2(h @ combiners).T * shares, snr)


def _sinr(gains: np.ndarray, snr: float) -> np.ndarray:
    signal = gains.diagonal().copy()
    np.fill_diagonal(gains, 0.0)
    return signal / (gains.sum(axis=1) + 1 / snr)
