"""Correlated Rayleigh fading from scatterers around each user."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import N_ANTENNAS, SPACING_WAVELENGTHS, AntennaArray
from ..core.drop import Drop
from ..core.memory import check_memory
from ..core.motion import Motion, check_fading_memory
from ..core.track import Track
from ..errors import check_count, check_number
from .rayleigh import TEXTBOOK_SNR_DB, complex_normal
from .saleh_valenzuela import SalehValenzuela

# A Gaussian has less than 1e-9 of its weight beyond this many standard deviations.
_REACH = 6.2


@dataclass(frozen=True)
class LocalScattering:
    """`h_k = w R^(1/2)` with white w, where R is the mean of `a(θ_k + δ)ᴴ a(θ_k + δ)` over a Gaussian δ.

    The users' angles θ are uniform over the sector, and `spread_deg` is δ's standard deviation. The mean gain
    is 1. No root of R is taken: a path with a Gaussian gain at each node of a quadrature of R has that law.
    """

    n_antennas: int = N_ANTENNAS
    spacing_wavelengths: float = SPACING_WAVELENGTHS
    spread_deg: float = 10.0
    sector_deg: float = SalehValenzuela.sector_deg

    unit_gain_snr_db = TEXTBOOK_SNR_DB

    def __post_init__(self) -> None:
        _ = self.array
        check_number("spacing_wavelengths", self.spacing_wavelengths, 0, 1000)
        check_number("spread_deg", self.spread_deg, 0, 360)
        check_number("sector_deg", self.sector_deg, 0, 180)

    @property
    def array(self) -> AntennaArray:
        return AntennaArray(self.n_antennas, spacing_wavelengths=self.spacing_wavelengths)

    def check(self, n_users: int) -> int:
        size = check_count("n_users", n_users) * (self.n_antennas + 5 * (2 * self._n_nodes_a_side + 1))
        what = f"A channel of n_users={n_users:,} by n_antennas={self.n_antennas:,}"
        check_memory(size, what, "Use fewer users or antennas, or a smaller spread_deg.")
        return self.n_antennas

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        self.check(n_users)
        white, drop_of = self._scatterers(n_users, rng)
        return drop_of(white)

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        self.check(n_users)
        check_fading_memory(n_users, 2 * self._n_nodes_a_side + 1)
        return motion.on_carrier(None)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        """w fades by Clarke's model, while each user keeps its angle and its R."""
        motion = self.check_track(n_users, motion)
        white, drop_of = self._scatterers(n_users, rng)
        fading = motion.fading(white, rng)
        return motion.track(drop_of(white), lambda distance_m: drop_of(fading(distance_m)))

    def _scatterers(
        self, n_users: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Callable[[np.ndarray], Drop]]:
        """White gains for each user's paths, and the function that makes a drop of such gains."""
        angles = np.pi / 2 + math.radians(self.sector_deg) * rng.uniform(-0.5, 0.5, n_users)
        offsets, weights = self.quadrature()
        u, array = np.cos(angles[:, None] + offsets), self.array

        def drop_of(white: np.ndarray) -> Drop:
            return Drop(array.sum_paths(white * np.sqrt(weights), u, 0.0), angles, array)

        return complex_normal(n_users, len(weights), rng), drop_of

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Equally spaced values of δ, and their weights. They give every entry of R to 1e-8."""
        nodes = np.linspace(-_REACH, _REACH, 2 * self._n_nodes_a_side + 1)
        weights = np.exp(-(nodes**2) / 2)
        return math.radians(self.spread_deg) * nodes, weights / weights.sum()

    @property
    def _n_nodes_a_side(self) -> int:
        """Count the quadrature nodes needed on each side of δ = 0 to sample the integrand's harmonics."""
        widest_phase = 2 * math.pi * self.spacing_wavelengths * (self.n_antennas - 1)
        harmonics = widest_phase + 6 * widest_phase ** (1 / 3) + 2  # where J_n(widest_phase) has died away
        return math.ceil(_REACH * (math.radians(self.spread_deg) * harmonics + _REACH) / (2 * math.pi))
