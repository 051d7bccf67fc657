"""How users move, and how a gain changes as they do.

A channel depends on time only through the distance that its user has covered. So the same random draws serve
every speed, and a slot is computed without those before it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, check_count, check_number
from .drop import Drop
from .memory import check_memory
from .track import SLOT_S, Track

SPEED_OF_LIGHT_M_S = 299_792_458.0
FREQUENCY_HZ = 28e9  # the paper's carrier
N_SLOTS = 200
SPEED_KMH = 3.0

_N_WAVES = 32
# Each sixty-fourth of a turn once, in bit-reversed order, so that any run of them is spread evenly.
_ROTATIONS = np.arange(64).reshape((2,) * 6).T.ravel() / 64


@dataclass(frozen=True)
class Motion:
    """The settings of a track.

    Attributes:
        n_slots: the length. None is the whole of a recording, and otherwise 200.
        slot_s: the time from one slot to the next.
        speed_kmh: of every user.
        frequency_hz: the carrier. None is the channel's own, or 28 GHz if it has none.
    """

    n_slots: int | None = None
    slot_s: float = SLOT_S
    speed_kmh: float = SPEED_KMH
    frequency_hz: float | None = None

    def __post_init__(self) -> None:
        if self.n_slots is not None:
            check_count("n_slots", self.n_slots)
        check_number("slot_s", self.slot_s, 0, 1e6, positive=True)
        check_number("speed_kmh", self.speed_kmh, 0, 1e6)
        if self.frequency_hz is not None and check_number("frequency_hz", self.frequency_hz, 0, 1e15) < 1e3:
            raise InputError(f"frequency_hz is in hertz, such as 3.5e9, not {self.frequency_hz!r}.")

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / (self.frequency_hz or FREQUENCY_HZ)

    def on_carrier(self, own_hz: float | None) -> "Motion":
        """These settings with none left open, for a channel whose carrier is `own_hz`, if it has one."""
        if own_hz and self.frequency_hz and not math.isclose(own_hz, self.frequency_hz, rel_tol=1e-6):
            raise InputError(
                f"frequency_hz={self.frequency_hz:g} differs from the channel's own carrier, {own_hz:g} Hz, "
                "which also sets its Doppler shifts. Leave it out, or change the channel's."
            )
        frequency_hz = own_hz or self.frequency_hz or FREQUENCY_HZ
        return replace(self, n_slots=self.n_slots or N_SLOTS, frequency_hz=frequency_hz)

    def of_recording(self, n_recorded: int, source: str) -> "Motion":
        """These settings with their length, for slots that were recorded and so have a speed of their own."""
        if self.speed_kmh != SPEED_KMH:
            raise InputError(
                f"speed_kmh={self.speed_kmh:g} would have no effect, since {source} has slots of its own. "
                "Leave it out."
            )
        if (self.n_slots or 0) > n_recorded:
            raise InputError(
                f"n_slots={self.n_slots} is more than {source} has. Give at most n_slots={n_recorded}."
            )
        return replace(self, n_slots=self.n_slots or n_recorded)

    def track(self, start: Drop, after: Callable[[float], Drop] | None = None) -> Track:
        """The track that begins with `start`, where `after(d)` is the drop once users have moved d metres."""
        step_m = self.speed_kmh / 3.6 * self.slot_s

        def slot_at(slot: int) -> Drop:
            return after(slot * step_m) if after and slot * step_m else replace(start, h=start.h.copy())

        return Track(slot_at, self.n_slots or N_SLOTS, self.slot_s, self.frequency_hz)

    def turned(self, gains: np.ndarray, cosines: np.ndarray, distance_m: float) -> np.ndarray:
        """`gains · exp(j 2π (d/λ) cos φ)`, with φ between a user's heading and each path's arrival."""
        return gains * np.exp(2j * np.pi * distance_m / self.wavelength_m * cosines)

    def fading(self, start: np.ndarray, rng: np.random.Generator) -> Callable[[float], np.ndarray]:
        """Clarke's model for independent CN(0, 1) gains that begin at `start`, as a function of the distance.

        A gain is the sum of 32 waves that arrive from evenly spaced directions. Their amplitudes are
        Gaussian, drawn on the condition that they add up to `start`, so the gain is exactly CN(0, 1) at every
        distance d. The directions are rotated at random, which makes the correlation exactly `J0(2π d/λ)`.
        Neighbouring gains have interleaved directions, so that one user's own correlation follows J0 too.
        """
        n_each = -(-start.size // len(_ROTATIONS))
        gains = np.resize(start, (n_each, len(_ROTATIONS))).T[..., None]
        waves = rng.standard_normal((len(_ROTATIONS), n_each, 2 * _N_WAVES)).view(np.complex128)
        waves *= math.sqrt(0.5 / _N_WAVES)
        waves += gains / _N_WAVES - waves.mean(axis=2, keepdims=True)
        turns = (np.arange(_N_WAVES) + _ROTATIONS[:, None]) / _N_WAVES + rng.random()
        cosines = np.cos(2 * np.pi * turns)[..., None]

        def after(distance_m: float) -> np.ndarray:
            sums = waves @ self.turned(np.ones(1), cosines, distance_m)
            return sums[..., 0].T.ravel()[: start.size].reshape(start.shape)

        return after


def check_fading_memory(n_users: int, n_gains_a_user: int) -> None:
    what = f"A fading track of n_users={n_users:,}"
    check_memory(n_users * n_gains_a_user * (_N_WAVES + 4), what, "Use fewer users or antennas.")


def horizontal(azimuths: np.ndarray, zeniths: np.ndarray | float = np.pi / 2) -> np.ndarray:
    """The horizontal part of each direction, as `x + jy`."""
    return np.sin(zeniths) * np.exp(1j * azimuths)


def random_directions(shape: int | tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Uniform horizontal directions, as `x + jy`."""
    return horizontal(rng.uniform(0, 2 * np.pi, shape))


def moved(positions: np.ndarray, steps_m: np.ndarray) -> np.ndarray:
    """(K, 2) or (K, 3) positions after horizontal steps, which are given as `x + jy`."""
    positions = positions.copy()
    positions[:, 0] += steps_m.real
    positions[:, 1] += steps_m.imag
    return positions
