"""A drop followed through time."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..errors import InputError, check_count, check_number
from .drop import Drop
from .inputs import as_array
from .memory import check_memory

SLOT_S = 1e-3


@dataclass(frozen=True, eq=False)
class Track:
    """The channels of the same K users in `n_slots` slots. A slot is computed when asked, in any order.

    `len(track)` is the number of slots T, `track[t]` is the channel of slot t, and `track.drop(t)` is that
    slot with its angles and positions. `np.asarray(track)` computes them all: (T, K, N), or (T, S, K, N).

    Attributes:
        slot_at: a function from a slot's number, counted from 0, to its `Drop` or its channel alone. It must
            give the same answer each time that it is asked for a slot.
        n_slots: the length T.
        slot_s: the time from one slot to the next, in seconds.
        frequency_hz: the carrier that set the Doppler shifts, or None where adma computed none.

    Example:
        >>> import adma
        >>> import numpy as np
        >>> track = adma.Track(lambda slot: np.ones((2, 4)) * np.exp(0.1j * slot), n_slots=100)
        >>> len(track), track[10].shape, np.asarray(track).shape
        (100, (2, 4), (100, 2, 4))
    """

    slot_at: Callable[[int], Drop | np.ndarray]
    n_slots: int
    slot_s: float = SLOT_S
    frequency_hz: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.slot_at):
            raise InputError(
                f"slot_at must be a function from a slot's number to its channel, not "
                f"{type(self.slot_at).__name__}. An array of the shape (T, K, N) is a track as it is."
            )
        check_count("n_slots", self.n_slots)
        check_number("slot_s", self.slot_s, positive=True)

    def drop(self, slot: int) -> Drop:
        """One slot as a `Drop`. A negative number counts from the end."""
        if not -self.n_slots <= operator.index(slot) < self.n_slots:
            raise IndexError(f"slot {slot} is not in a track of {self.n_slots} slots.")
        drop = self._computed(int(slot) % self.n_slots)
        if drop.h.shape != self._first.h.shape:
            raise InputError(
                f"Every slot of a track must have the same shape, but slot {slot} has {drop.h.shape} and "
                f"slot 0 has {self._first.h.shape}."
            )
        return drop

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of all the slots as one array, which is (T, K, N), or (T, S, K, N) for a band."""
        return (self.n_slots, *self._first.h.shape)

    @property
    def n_users(self) -> int:
        """The number of users K."""
        return self._first.n_users

    @property
    def n_antennas(self) -> int:
        """The number of antennas N."""
        return self._first.n_antennas

    def __len__(self) -> int:
        return self.n_slots

    def __getitem__(self, slot: int) -> np.ndarray:
        return self.drop(slot).h

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[slot] for slot in range(self.n_slots))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        what = f"An array of all the slots of a track of the shape {self.shape}"
        check_memory(math.prod(self.shape), what, "Take one slot at a time, with track[t].")
        slots = np.empty(self.shape, np.complex128)
        for slot, h in enumerate(self):
            slots[slot] = h
        return slots if dtype is None else slots.astype(dtype, copy=False)

    def __repr__(self) -> str:
        return f"Track(shape={self.shape}, slot_s={self.slot_s}, frequency_hz={self.frequency_hz})"

    @cached_property
    def _first(self) -> Drop:
        return self._computed(0)

    def _computed(self, slot: int) -> Drop:
        return as_drop(self.slot_at(slot), f"Slot {slot} of the track")


def as_drop(given: Drop | np.ndarray, subject: str) -> Drop:
    """A drop or a bare channel as a drop whose channel is contiguous complex128."""
    drop = given if isinstance(given, Drop) else Drop(given)
    h = as_array(subject, drop.h, "iufc", "a Drop or a matrix of numbers")
    if h.ndim not in (2, 3) or not h.size:
        raise InputError(f"{subject} must be (K, N), or (S, K, N) for a band, not {h.shape}.")
    if h is drop.h and h.dtype == np.complex128 and h.flags.c_contiguous:
        return drop
    return replace(drop, h=np.ascontiguousarray(h, np.complex128))


def as_track(track: Track | ArrayLike, slot_s: float = SLOT_S) -> Track:
    """A track as it is, or one that reads the slots of a (T, K, N) or (T, S, K, N) array without a copy."""
    if isinstance(track, Track):
        return track
    slots = as_array("track", track, "iufc", "a Track or an array of numbers")
    if slots.ndim not in (3, 4) or not slots.size:
        raise InputError(
            "track must be a Track, or an array of slots by users by antennas, (T, K, N), or (T, S, K, N) "
            f"for a band, not the shape {slots.shape}. To hold a channel h still for T slots, pass "
            "np.broadcast_to(h, (T, *h.shape))."
        )
    return Track(slots.__getitem__, len(slots), slot_s)
