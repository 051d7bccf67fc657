"""Antenna geometry."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, check_count, check_number
from .memory import check_memory

N_ANTENNAS = 128
SPACING_WAVELENGTHS = 0.5


@dataclass(frozen=True)
class AntennaArray:
    """The geometry of a uniform linear or planar array.

    The array faces +x. Its rows lie along +y and are stacked along +z. The antenna with the number
    `row * n_columns + column` has the phase `2π (d/λ) (column · u + row · v)`, where `u` and `v` are the
    projections of the direction of departure on +y and +z. So `u` is the cosine of the angle from the
    array's axis. Every entry of a steering vector has modulus 1.

    Attributes:
        n_antennas: the number of antennas N, in all rows together.
        n_rows: the number of rows, which must divide N. One row is a uniform linear array.
        spacing_wavelengths: the distance d/λ between neighbouring antennas.

    Example:
        A single path at broadside reaches all antennas in phase.

        >>> import adma
        >>> array = adma.AntennaArray(n_antennas=4, n_rows=2)
        >>> array.sum_paths(gains=[[0.5]], u=[[0.0]], v=0.0).real.tolist()
        [[0.5, 0.5, 0.5, 0.5]]
    """

    n_antennas: int = N_ANTENNAS
    n_rows: int = 1
    spacing_wavelengths: float = SPACING_WAVELENGTHS

    def __post_init__(self) -> None:
        check_count("n_antennas", self.n_antennas)
        check_count("n_rows", self.n_rows)
        check_number("spacing_wavelengths", self.spacing_wavelengths, positive=True)
        if self.n_antennas % self.n_rows:
            raise InputError(f"n_rows={self.n_rows} must divide n_antennas={self.n_antennas}.")

    @property
    def n_columns(self) -> int:
        """The number of antennas in each row."""
        return self.n_antennas // self.n_rows

    def sum_paths(self, gains: np.ndarray, u: np.ndarray, v: np.ndarray | float) -> np.ndarray:
        """Build the (K, N) channel `h[k] = Σ_l gains[k, l] · a(u[k, l], v[k, l])` from (K, L) paths.

        Antenna 0 is the phase reference. If a user has fewer than L paths, give the rest a gain of 0.
        """
        from ..kernels.steering import sum_paths

        step = 2 * np.pi * self.spacing_wavelengths
        gains = np.array(gains, np.complex128, order="C")
        column_step, row_step = np.empty(gains.shape), np.empty(gains.shape)
        np.multiply(step, u, out=column_step, dtype=np.float64)
        np.multiply(step, v, out=row_step, dtype=np.float64)
        h = np.empty((len(gains), self.n_rows, self.n_columns), np.complex128)
        sum_paths(gains, column_step, row_step, h)
        return h.reshape(len(gains), self.n_antennas)

    def sum_band(
        self,
        gains: np.ndarray,
        u: np.ndarray,
        v: np.ndarray | float,
        delays_s: np.ndarray,
        offsets_hz: np.ndarray,
    ) -> np.ndarray:
        """Build the (S, K, N) channel of a band, by `sum_paths` on each subcarrier.

        `delays_s` is (K, L), and `offsets_hz` has the S subcarriers' distances from the carrier. At the
        offset f, the gain of a path with the delay τ is multiplied by `exp(-j 2π f τ)`.
        """
        shape = len(offsets_hz), len(gains), self.n_antennas
        what = f"A band of n_subcarriers={shape[0]:,} by {shape[1]:,} users by {shape[2]:,} antennas"
        check_memory(math.prod(shape), what, "Use fewer subcarriers or users.")
        h = np.empty(shape, np.complex128)
        for subcarrier, offset_hz in enumerate(offsets_hz):
            turns = np.multiply(offset_hz, delays_s, dtype=np.float64)
            h[subcarrier] = self.sum_paths(gains * np.exp(-2j * np.pi * turns), u, v)
        return h
