"""The paper's channel: a line of sight and a few weak scattered paths for each user of a sector."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import N_ANTENNAS, SPACING_WAVELENGTHS, AntennaArray
from ..core.drop import Drop
from ..core.memory import check_memory
from ..core.motion import FREQUENCY_HZ, Motion, moved, random_directions
from ..core.track import Track
from ..errors import InputError, check_count, check_number

# Loss in dB = intercept + slope · log10(d/m) + 20 log10(f/MHz) + shadowing
LOS_INTERCEPT_DB, LOS_SLOPE_DB = -30.18, 21.0
NLOS_INTERCEPT_DB, NLOS_SLOPE_DB = -34.53, 34.0


class _Start(NamedTuple):
    """A drop, with the (K, L) paths that it sums."""

    drop: Drop
    positions: np.ndarray
    gains: np.ndarray
    u: np.ndarray
    v: np.ndarray


@dataclass(frozen=True)
class SalehValenzuela:
    """`h_k = Σ_l β_kl a(θ_kl)`, with `|β| = 10^(-loss/20)` and a uniform phase. Path 0 is direct."""

    n_antennas: int = N_ANTENNAS
    n_rows: int = AntennaArray.n_rows
    spacing_wavelengths: float = SPACING_WAVELENGTHS
    height_m: float = 0.0  # of the array above the users
    frequency_hz: float = FREQUENCY_HZ
    radius_m: float = 300.0
    min_distance_m: float = 10.0
    sector_deg: float = 120.0
    n_nlos_paths: int = 2
    nlos_spread_deg: float | None = None  # Gaussian about the line of sight; None is uniform over the sector
    los_shadowing_db: float = 10**0.36
    nlos_shadowing_db: float = 10**0.97
    n_hotspots: int = 0
    hotspot_radius_m: float = 20.0
    hotspot_share: float = 0.8  # the chance that a user is in a hotspot

    def __post_init__(self) -> None:
        _ = self.array
        for name in ("frequency_hz", "radius_m", "min_distance_m", "hotspot_radius_m"):
            check_number(name, getattr(self, name), 0, 1e15, positive=True)
        check_number("height_m", self.height_m, 0, 1e15)
        check_number("sector_deg", self.sector_deg, 0, 180, positive=True)
        check_number("los_shadowing_db", self.los_shadowing_db, 0, 100)
        check_number("nlos_shadowing_db", self.nlos_shadowing_db, 0, 100)
        check_number("hotspot_share", self.hotspot_share, 0, 1)
        check_count("n_nlos_paths", self.n_nlos_paths, 0)
        check_count("n_hotspots", self.n_hotspots, 0, 10**6)
        if self.nlos_spread_deg is not None:
            check_number("nlos_spread_deg", self.nlos_spread_deg, 0, 360)
        if self.min_distance_m > self.radius_m:
            raise InputError(f"min_distance_m={self.min_distance_m} must not pass radius_m={self.radius_m}.")

    @functools.cached_property
    def array(self) -> AntennaArray:
        return AntennaArray(self.n_antennas, self.n_rows, self.spacing_wavelengths)

    def check(self, n_users: int) -> int:
        size = check_count("n_users", n_users) * (2 * self.n_antennas + 8 * (1 + self.n_nlos_paths))
        what = f"A channel of n_users={n_users:,} by n_antennas={self.n_antennas:,}"
        check_memory(size, what, "Use fewer users, antennas or paths.")
        return self.n_antennas

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        self.check(n_users)
        return self._start(n_users, rng).drop

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        self.check(n_users)
        return motion.on_carrier(self.frequency_hz)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        """The line of sight follows the user in angle, phase and path loss. Other paths only turn in phase.

        Users may leave the sector. One that comes nearer than `min_distance_m` has that distance's path loss.
        """
        motion, start = self.check_track(n_users, motion), self._start(n_users, rng)
        headings = random_directions(n_users, rng)
        cosines = random_directions(start.gains.shape, rng).real
        first_m = np.hypot(np.hypot(*start.positions.T), self.height_m)
        nearest_m = math.hypot(self.min_distance_m, self.height_m)

        def after(distance_m: float) -> Drop:
            positions = moved(start.positions, distance_m * headings)
            range_m = np.hypot(np.hypot(*positions.T), self.height_m)
            gains = motion.turned(start.gains, cosines, distance_m)
            strength = (first_m / np.maximum(range_m, nearest_m)) ** (LOS_SLOPE_DB / 20)
            turns = (first_m - range_m) / motion.wavelength_m
            gains[:, 0] = start.gains[:, 0] * strength * np.exp(2j * np.pi * turns)
            u, v = start.u.copy(), np.full(gains.shape, start.v)
            u[:, 0], v[:, 0] = positions[:, 1] / range_m, -self.height_m / range_m
            h = self.array.sum_paths(gains, u, v)
            return Drop(h, np.arccos(u[:, 0]), self.array, positions=positions)

        return motion.track(start.drop, after)

    def _start(self, n_users: int, rng: np.random.Generator) -> _Start:
        ground_m, bearings = self._place_users(n_users, rng)
        distance_m = np.hypot(ground_m, self.height_m) if self.height_m else ground_m
        directions = np.empty((n_users, 1 + self.n_nlos_paths))
        directions[:, 0] = bearings
        if self.nlos_spread_deg is None:
            directions[:, 1:] = self._uniform_bearings((n_users, self.n_nlos_paths), rng)
        else:
            offsets = rng.normal(0, math.radians(self.nlos_spread_deg), (n_users, self.n_nlos_paths))
            directions[:, 1:] = bearings[:, None] + offsets
        gains, u = self._gains(distance_m, rng), np.cos(directions)
        positions = np.empty((n_users, 2))
        positions[:, 0], positions[:, 1] = ground_m * np.sin(bearings), ground_m * u[:, 0]
        angles, v = bearings, np.zeros(1)
        if self.height_m:  # all of a user's paths leave at the elevation of its line of sight
            u, v = u * (ground_m / distance_m)[:, None], -self.height_m / distance_m[:, None]
            angles = np.arccos(u[:, 0])
        drop = Drop(self.array.sum_paths(gains, u, v), angles, self.array, positions=positions)
        return _Start(drop, positions, gains, u, v)

    def _gains(self, distance_m: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        decades = np.log10(distance_m)
        loss_db = rng.standard_normal((1 + self.n_nlos_paths, len(distance_m)))
        loss_db[0] = LOS_INTERCEPT_DB + LOS_SLOPE_DB * decades + self.los_shadowing_db * loss_db[0]
        loss_db[1:] = NLOS_INTERCEPT_DB + NLOS_SLOPE_DB * decades + self.nlos_shadowing_db * loss_db[1:]
        loss_db += 20 * math.log10(self.frequency_hz / 1e6)
        return np.exp(-math.log(10) / 20 * loss_db + 2j * np.pi * rng.random(loss_db.shape)).T

    def _uniform_bearings(self, shape: int | tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        half = math.radians(self.sector_deg) / 2
        return rng.uniform(np.pi / 2 - half, np.pi / 2 + half, shape)

    def _uniform_places(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        ground_m = np.sqrt(rng.uniform(self.min_distance_m**2, self.radius_m**2, count))
        return ground_m, self._uniform_bearings(count, rng)

    def _place_users(self, n_users: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Distances along the ground and bearings from the array axis."""
        ground_m, bearings = self._uniform_places(n_users, rng)
        if not self.n_hotspots:
            return ground_m, bearings
        centre_m, centre_bearings = self._uniform_places(self.n_hotspots, rng)
        waiting = np.flatnonzero(rng.random(n_users) < self.hotspot_share)
        centres = (centre_m * np.exp(1j * centre_bearings))[rng.integers(self.n_hotspots, size=len(waiting))]
        for _ in range(10_000):  # uniform over the part of each disc that lies in the sector
            radii = self.hotspot_radius_m * np.sqrt(rng.random(len(waiting)))
            places = centres + radii * np.exp(2j * np.pi * rng.random(len(waiting)))
            ground_m[waiting], bearings[waiting] = np.abs(places), np.angle(places)
            outside = (np.abs(places) < self.min_distance_m) | (np.abs(places) > self.radius_m)
            outside |= np.abs(np.angle(places) - np.pi / 2) > math.radians(self.sector_deg) / 2
            waiting, centres = waiting[outside], centres[outside]
            if not len(waiting):
                return ground_m, bearings
        raise InputError(f"hotspot_radius_m={self.hotspot_radius_m} is far larger than the sector. Lower it.")
