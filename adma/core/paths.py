"""Channels that are sums of paths, at rest and in motion."""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import AntennaArray
from .drop import Drop
from .motion import Motion, moved, random_directions
from .track import Track


@dataclass(frozen=True, eq=False)
class Paths:
    """Each of K users' L paths, as (K, L) arrays. A user with fewer paths has gains of 0.

    Attributes:
        gains, u, v: as for `AntennaArray.sum_paths`.
        delays_s, offsets_hz: for a band, as for `AntennaArray.sum_band`.
        arrivals: the horizontal part of the direction from the user towards each arriving path, as `x + jy`,
            or None where the source does not tell it.
    """

    array: AntennaArray
    gains: np.ndarray
    u: np.ndarray
    v: np.ndarray
    delays_s: np.ndarray | None = None
    offsets_hz: np.ndarray | None = None
    arrivals: np.ndarray | None = None

    def channel(self) -> np.ndarray:
        """(K, N), or (S, K, N) for a band."""
        if self.offsets_hz is None or self.delays_s is None:
            return self.array.sum_paths(self.gains, self.u, self.v)
        return self.array.sum_band(self.gains, self.u, self.v, self.delays_s, self.offsets_hz)

    def track(self, start: Drop, rng: np.random.Generator, motion: Motion) -> Track:
        """Each user of `start` takes a random heading. Paths keep their direction, strength and delay."""
        headings = random_directions(start.n_users, rng)
        arrivals = random_directions(self.gains.shape, rng) if self.arrivals is None else self.arrivals
        cosines = (arrivals * headings.conj()[:, None]).real

        def after(distance_m: float) -> Drop:
            h = replace(self, gains=motion.turned(self.gains, cosines, distance_m)).channel()
            positions = None if start.positions is None else moved(start.positions, distance_m * headings)
            return replace(start, h=h, positions=positions)

        return motion.track(start, after)
