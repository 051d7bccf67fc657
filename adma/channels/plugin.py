"""Tracks from a user's own channel function."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..core.drop import Drop
from ..core.motion import N_SLOTS, SPEED_KMH, Motion
from ..core.track import Track, as_drop, as_track
from ..errors import InputError


@dataclass(frozen=True)
class OwnChannel:
    """A function of `(n_users, rng)` as a source of tracks.

    If it has an argument `n_slots`, it gives tracks: it returns a `Track`, or a (T, K, N) or (T, S, K, N)
    array. It also receives `slot_s`, `speed_kmh` and `frequency_hz` if it names them. Any other function
    gives still drops, which make a track only at speed 0, since a matrix does not tell how it would change.
    """

    function: Callable[..., Any]
    name: str

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        arguments = self._arguments()
        if "n_slots" not in arguments and motion.speed_kmh:
            raise InputError(
                f"channel {self.name} gives still drops, and adma cannot tell how they would change at "
                f"speed_kmh={motion.speed_kmh:g}. Give its function the arguments n_slots, slot_s and "
                "speed_kmh, and return an adma.Track or a (T, K, N) array. Or hold it still: speed_kmh=0."
            )
        if "n_slots" in arguments and "speed_kmh" not in arguments and motion.speed_kmh != SPEED_KMH:
            raise InputError(
                f"speed_kmh={motion.speed_kmh:g} would have no effect, since the function of channel "
                f"{self.name} has no argument speed_kmh. Add that argument, or leave the speed out."
            )
        if "frequency_hz" in arguments and arguments["frequency_hz"].default is inspect.Parameter.empty:
            return motion.on_carrier(None)
        return replace(motion, n_slots=motion.n_slots or N_SLOTS)

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        motion, arguments = self.check_track(n_users, motion), self._arguments()
        settings = {key: value for key, value in asdict(motion).items() if value is not None}
        given = self.function(n_users, rng, **{key: settings[key] for key in settings.keys() & arguments})
        if "n_slots" not in arguments and not isinstance(given, Track):
            given = motion.track(as_drop(given, f"The drop of channel {self.name}"))
        if isinstance(given, Drop):
            raise InputError(
                f"channel {self.name} takes n_slots, so it must return an adma.Track or a (T, K, N) array, "
                "not one Drop."
            )
        track, n_slots = as_track(given), motion.n_slots or N_SLOTS
        if track.n_users != n_users or len(track) < n_slots:
            raise InputError(
                f"channel {self.name} must return {n_slots} slots of {n_users} users, (T, K, N) or for a "
                f"band (T, S, K, N), not the shape {track.shape}."
            )
        return replace(track, n_slots=n_slots, slot_s=motion.slot_s)

    def _arguments(self) -> dict[str, inspect.Parameter]:
        return dict(inspect.signature(self.function).parameters)
