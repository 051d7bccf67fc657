"""What a file holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import AntennaArray
from ..core.drop import Drop
from ..core.motion import FREQUENCY_HZ, N_SLOTS, Motion
from ..core.paths import Paths
from ..core.track import Track
from ..errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class FileDrop(Drop):
    """A `Drop` read from a file. For a list of users, `h` is None and `angles` are set.

    Attributes:
        users: the K names as typed, or the row numbers from 0 where the file has none.
        description: one line with the shape taken.
        azimuths: for a list of users, (K,) radians from broadside, which tell front from back.
        distances: for a list of positions, (K,) in the file's unit.
        doubt: how to turn the matrix, where nothing has confirmed that its rows are users.
    """

    users: Sequence[str]
    description: str
    azimuths: np.ndarray | None = None
    distances: np.ndarray | None = None
    doubt: str | None = None


@dataclass(frozen=True, eq=False)
class PathList:
    """A file's paths. The arrays of `flat` have one axis, and entry i belongs to the user `owners[i]`."""

    owners: np.ndarray
    flat: Paths

    def of_users(self, users: np.ndarray) -> Paths:
        order = np.argsort(self.owners, kind="stable")
        firsts, ends = np.searchsorted(self.owners[order], [users, users + 1])
        places = firsts[:, None] + np.arange(max(1, (ends - firsts).max()))
        is_path = places < ends[:, None]

        def padded(values: np.ndarray) -> np.ndarray:
            table = np.zeros(places.shape, values.dtype)
            table[is_path] = values[order[places[is_path]]]
            return table

        by_path = {name: getattr(self.flat, name) for name in ("gains", "u", "v", "delays_s", "arrivals")}
        tables: dict[str, Any] = {name: padded(each) for name, each in by_path.items() if each is not None}
        return replace(self.flat, **tables)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelSet:
    """Channels, in the file's own precision to save memory.

    Attributes:
        stack: R realisations, (R, K, N), or (R, S, K, N) for a band.
        recording: where the file has slots, all T of them, (R, T, ...). `stack` is then slot 0.
        paths: where the channels were summed from paths, those paths.
        frequency_hz: their carrier, if the file tells it.
    """

    stack: np.ndarray
    array: AntennaArray
    origin: str
    users: Sequence[str] | None = None
    cautions: Sequence[str] = ()
    member_files: Sequence[Path] = ()  # those read, where the source is a folder
    side_files: Sequence[Path] = ()  # a folder's other files, which tell positions, arrivals or the carrier
    doubt: str | None = None
    positions: np.ndarray | None = None
    recording: np.ndarray | None = None
    paths: PathList | None = None
    frequency_hz: float | None = None

    @property
    def n_users(self) -> int:
        return self.stack.shape[-2]

    @property
    def n_slots(self) -> int:
        return 1 if self.recording is None else self.recording.shape[1]

    def describe(self) -> str:
        n_subcarriers = self.stack.shape[1] if self.stack.ndim == 4 else None
        sizes = (self.n_users, self.array.n_antennas, self.array.n_rows, n_subcarriers, len(self.stack))
        slots = "" if self.recording is None else f"{self.n_slots} slots of "
        return f"{slots}{show_channels(*sizes)} ({self.origin})"

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        """`n_users` different users of one realisation."""
        users, realisation = self._sample(n_users, rng)
        return self._drop(self.stack[realisation], users)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        """The users that `draw` takes, through time."""
        return self.track_of(*self._sample(n_users, rng), rng, motion)

    def check_track(self, motion: Motion) -> Motion:
        if self.recording is not None:
            return motion.of_recording(self.n_slots, "the file")
        if self.paths is not None:
            return motion.on_carrier(self.frequency_hz)
        if motion.speed_kmh:
            raise InputError(
                f"The file holds {self.describe()}, with neither slots nor paths, so its users cannot move "
                f"at speed_kmh={motion.speed_kmh:g}. If an axis is time, mark it with t in axes, as in "
                "axes=tua. Otherwise give a table of paths or a DeepMIMO folder, or hold it still with "
                "speed_kmh=0."
            )
        return replace(motion, n_slots=motion.n_slots or N_SLOTS)

    def carrier_cautions(self, given_hz: float | None) -> list[str]:
        """Give a warning if paths need a carrier frequency, and neither the file nor the caller has one."""
        if self.paths is None or self.frequency_hz or given_hz:
            return []
        return [
            f"the file does not tell its carrier, so Doppler shifts are those of {FREQUENCY_HZ / 1e9:g} GHz. "
            f"Confirm or change that with frequency_hz={FREQUENCY_HZ / 1e9:g}e9 (time.frequency_hz in a run)."
        ]

    def track_of(
        self, users: np.ndarray, realisation: int, rng: np.random.Generator, motion: Motion
    ) -> Track:
        motion = self.check_track(motion)
        if self.recording is not None:
            slots = self.recording[realisation, : motion.n_slots]
            return Track(lambda slot: self._drop(slots[slot], users), len(slots), motion.slot_s)
        start = self._drop(self.stack[realisation], users)
        if self.paths is None:
            return motion.track(start)
        return self.paths.of_users(users).track(start, rng, motion)

    def _sample(self, n_users: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        return rng.choice(self.n_users, n_users, replace=False), int(rng.integers(len(self.stack)))

    def _drop(self, h: np.ndarray, users: np.ndarray) -> Drop:
        positions = None if self.positions is None else self.positions[users]
        h = np.ascontiguousarray(h[..., users, :], np.complex128)
        return Drop(h, None, self.array, positions=positions, side_info={"user_in_file": users.copy()})


@dataclass(frozen=True, eq=False, kw_only=True)
class UserList:
    """Users without channels. `angles` are radians from the array axis, in [0, π]."""

    angles: np.ndarray
    azimuths: np.ndarray  # radians from broadside; unlike `angles`, they tell front from back
    distances: np.ndarray | None
    origin: str
    users: Sequence[str] | None = None
    cautions: Sequence[str] = ()

    @property
    def n_users(self) -> int:
        return len(self.angles)

    def describe(self) -> str:
        return f"{self.n_users} users without channels ({self.origin})"


def show_channels(
    n_users: int, n_antennas: int, n_rows: int = 1, n_subcarriers: int | None = None, n_realisations: int = 1
) -> str:
    return (
        f"{n_users} users x {n_antennas} antennas"
        + f" in {n_rows} rows" * (n_rows > 1)
        + f" x {n_subcarriers} subcarriers" * (n_subcarriers is not None)
        + f", {n_realisations} realisations" * (n_realisations > 1)
    )
