"""How far the channel has turned away from what the base station knows, as it can tell from its soundings.

The measure is `kept = |ĥ_k h_kᴴ|² / (‖ĥ_k‖² ‖h_k‖²)`: the share of a user's energy that still lies along its
known row. It ignores a common phase, which harms no beam. The true channel is never seen, so two soundings
that lie about as far apart as the knowledge is old stand in for the pair. Between their lag and that age,
`-ln kept` is taken to grow with the square of time, as it does at first under any Doppler spectrum.
"""

import math
from collections import deque

import numpy as np

from ..kernels.weighted import blend_alignments
from .timing import Timing

# The newest pair of soundings has this weight in a user's running measure.
_NEWEST_WEIGHT = 0.5
_MOST_LAGS = 64


class Ageing:
    """Measures how well each user's soundings agree, at every lag that the CSI's age can reach."""

    def __init__(self, timing: Timing, nmse: float, n_users: int, n_antennas: int) -> None:
        self._period = timing.csi_period
        n_lags = min(self._lag_for(timing.csi_delay + timing.csi_period - 1), _MOST_LAGS)
        self._lags = range(min(self._lag_for(timing.csi_delay), n_lags), n_lags + 1)
        self._soundings: deque[np.ndarray] = deque(maxlen=n_lags + 1)
        self._alignments: dict[int, np.ndarray] = {}
        # One part in N of a sounding's own error lies along the true row.
        self._fresh = np.full(n_users, (1 + nmse / n_antennas) / (1 + nmse))

    def _lag_for(self, age: int) -> int:
        """The whole number of sounding periods that is nearest to `age`, and at least 1."""
        return max(math.floor(age / self._period + 0.5), 1)

    def add_sounding(self, h: np.ndarray) -> None:
        self._soundings.append(h)
        longest = len(self._soundings) - 1
        # Until a lag's first pair has arrived, the longest lag so far stands in for it.
        for lag in {min(lag, longest) for lag in self._lags} - {0}:
            weight = _NEWEST_WEIGHT if lag in self._alignments else 1.0
            if lag not in self._alignments:
                self._alignments[lag] = np.ones(len(h))
            blend_alignments(h, self._soundings[-1 - lag], weight, self._alignments[lag])

    def kept(self, age: int) -> np.ndarray:
        """Predict the (K,) share of each user's energy that lies along a sounding of `age` slots ago."""
        if not age or not self._alignments:
            return self._fresh
        lag = min(max(self._lag_for(age), self._lags[0]), len(self._soundings) - 1)
        by_age_alone = np.minimum(self._alignments[lag] / self._fresh**2, 1.0)  # both soundings have errors
        return self._fresh * by_age_alone ** ((age / (lag * self._period)) ** 2)
