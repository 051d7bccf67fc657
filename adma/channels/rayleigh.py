"""Independent Rayleigh fading."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import N_ANTENNAS
from ..core.drop import Drop
from ..core.memory import check_memory
from ..core.motion import Motion, check_fading_memory
from ..core.track import Track
from ..errors import check_count

TEXTBOOK_SNR_DB = 10.0


@dataclass(frozen=True)
class Rayleigh:
    """Independent CN(0, 1) entries. There are no angles, so ASEG takes each user's strongest beam."""

    n_antennas: int = N_ANTENNAS

    unit_gain_snr_db = TEXTBOOK_SNR_DB

    def __post_init__(self) -> None:
        check_count("n_antennas", self.n_antennas)

    def check(self, n_users: int) -> int:
        what = f"A channel of n_users={check_count('n_users', n_users):,} by n_antennas={self.n_antennas:,}"
        check_memory(2 * n_users * self.n_antennas, what, "Use fewer users or antennas.")
        return self.n_antennas

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        self.check(n_users)
        return Drop(complex_normal(n_users, self.n_antennas, rng))

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        check_fading_memory(n_users, self.check(n_users))
        return motion.on_carrier(None)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        """Every entry fades by Clarke's model."""
        motion, start = self.check_track(n_users, motion), self.draw(n_users, rng)
        fading = motion.fading(start.h, rng)
        return motion.track(start, lambda distance_m: Drop(fading(distance_m)))


def complex_normal(n_rows: int, n_columns: int, rng: np.random.Generator) -> np.ndarray:
    return (rng.standard_normal((n_rows, 2 * n_columns)) * math.sqrt(0.5)).view(np.complex128)
