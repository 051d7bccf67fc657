"""Drops and tracks of any channel, chosen by name."""

import dataclasses
import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arrays import N_ANTENNAS
from ..core.drop import Drop
from ..core.inputs import Seed, check_seed
from ..core.motion import SPEED_KMH, Motion
from ..core.track import SLOT_S, Track
from ..errors import InputError, check_choice
from ..io.loading import as_path, log_reading, warn_of
from ..io.options import ReadOptions
from . import CHANNELS
from .file import FileChannel
from .plugin import OwnChannel


class _DefaultCount(int):
    """Marks the default number of antennas, which a file's own number replaces unless the caller set it."""


_N_ANTENNAS = _DefaultCount(N_ANTENNAS)


def draw_drop(
    n_users: int,
    n_antennas: int = _N_ANTENNAS,
    seed: Seed = 0,
    *,
    channel: str = "saleh_valenzuela",
    **settings: Any,
) -> Drop:
    """Draw one drop, which is one random realisation of the users' channels.

    The paper's channel and `tr38901` include path loss. `rayleigh` and `local_scattering` have a mean gain of
    1 for each antenna, so give `snr_db`, or both powers, when you compute their rates.

    Args:
        n_users: the number of users K.
        n_antennas: the number of antennas N at the base station. A matrix in a file has its own number.
        seed: an integer, or a NumPy generator or seed sequence. The same integer gives the same drop.
        channel: `saleh_valenzuela` (the paper's), `rayleigh`, `local_scattering`, `tr38901` or `file`.
        **settings: that channel's options, as in a run, such as `radius_m=100` or `path="h.mat"`.

    Returns:
        A `Drop`, whose `h` is (K, N), or (S, K, N) for a band. It has `angles` and `positions` if the channel
        model has them.

    Example:
        >>> import adma
        >>> drop = adma.draw_drop(n_users=6, n_antennas=16, seed=1, radius_m=100)
        >>> drop.h.shape, drop.angles.shape, drop.positions.shape
        ((6, 16), (6,), (6, 2))
    """
    check_seed(seed)
    source = _source("draw_drop", channel, n_antennas, settings)
    if isinstance(source, FileChannel):
        source.check(n_users)  # gives the file's warnings
    return source.draw(n_users, np.random.default_rng(seed))


def draw_track(
    n_users: int,
    n_slots: int | None = None,
    *,
    channel: str | Callable[..., Any] = "saleh_valenzuela",
    n_antennas: int = _N_ANTENNAS,
    speed_kmh: float = SPEED_KMH,
    slot_s: float = SLOT_S,
    frequency_hz: float | None = None,
    seed: Seed = 0,
    **settings: Any,
) -> Track:
    """Draw a drop and follow it through time, as each user moves in a straight line with a random heading.

    Slot 0 is what `draw_drop` gives for the same seed. A seed gives the same users and headings at every
    speed, so that speeds can be compared in pairs.

    Args:
        n_users: the number of users K.
        n_slots: the number of slots T. The default is 200, or all the slots of a recorded file.
        channel: a name as for `draw_drop`, or a function of your own, `(n_users, rng, n_slots, ...)`.
        n_antennas: the number of antennas N at the base station.
        speed_kmh: the speed v of every user. The largest Doppler shift is `f_D = v f_c / c`.
        slot_s: the time from one slot to the next, in seconds.
        frequency_hz: the carrier frequency `f_c`. The default is the channel's own, or else 28 GHz.
        seed: the seed of the drop and of the headings.
        **settings: the channel's options.

    Returns:
        A `Track`, which computes a slot when asked: `track[t]` is (K, N), or (S, K, N) for a band.

    Example:
        >>> import adma
        >>> track = adma.draw_track(4, n_slots=50, n_antennas=8, speed_kmh=30, seed=1)
        >>> track.shape
        (50, 4, 8)
        >>> bool((track[0] == adma.draw_drop(4, n_antennas=8, seed=1).h).all())
        True
    """
    check_seed(seed)
    motion = Motion(n_slots, slot_s, speed_kmh, frequency_hz)
    if callable(channel):
        if n_antennas is not _N_ANTENNAS:
            settings["n_antennas"] = n_antennas
        source = OwnChannel(functools.partial(channel, **settings), getattr(channel, "__name__", "function"))
    else:
        check_choice("channel", channel, CHANNELS)
        if frequency_hz is not None and "frequency_hz" in _options(CHANNELS[channel]):
            settings["frequency_hz"] = frequency_hz
        source = _source("draw_track", channel, n_antennas, settings)
    return source.track(n_users, np.random.default_rng(seed), source.check_track(n_users, motion))


def load_track(
    path: str | os.PathLike[str],
    *,
    n_slots: int | None = None,
    speed_kmh: float = SPEED_KMH,
    slot_s: float = SLOT_S,
    frequency_hz: float | None = None,
    seed: Seed = 0,
    **options: Any,
) -> Track:
    """Read all the users of a file, in its order, as a track. Slot 0 is the channel of `load_channels`.

    If `axes` has a `t`, as in `axes="tau"`, the track is the slots recorded in the file. The users of a path
    table or a DeepMIMO folder move as they do in `draw_track`.

    Args:
        path: a file or a scenario folder, as for `load_channels`.
        n_slots: the number of slots T. The default is all the recorded slots, or else 200.
        speed_kmh: the speed of every user. A recording has its own speed, so leave this out for one.
        slot_s: the time from one slot to the next, in seconds.
        frequency_hz: the carrier frequency. The default is the file's own, or else 28 GHz.
        seed: the seed of the users' headings.
        **options: the options of `load_channels`.

    Returns:
        A `Track` of the shape (T, K, N), or (T, S, K, N) for a band.

    Example:
        >>> import tempfile
        >>> import adma
        >>> import numpy as np
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/h.npy", np.full((20, 8, 3), 1j))  # slots by antennas by users
        ...     track = adma.load_track(f"{folder}/h.npy", axes="tau")
        >>> track.shape
        (20, 3, 8)
    """
    check_seed(seed)
    for name in options:
        check_choice("load_track option", name, _options(ReadOptions))
    source = FileChannel(os.fspath(as_path(path)), **options)
    contents = source.read()
    log_reading(as_path(path), contents)
    motion = contents.check_track(Motion(n_slots, slot_s, speed_kmh, frequency_hz))
    warn_of(as_path(path), contents.carrier_cautions(frequency_hz))
    return contents.track_of(np.arange(contents.n_users), 0, np.random.default_rng(seed), motion)


def _source(caller: str, channel: str, n_antennas: int, settings: dict[str, Any]) -> Any:
    check_choice("channel", channel, CHANNELS)
    kind = CHANNELS[channel]
    for name in settings:
        check_choice(f"{caller} setting", name, _options(kind))
    if n_antennas is not _N_ANTENNAS:
        settings = {"antennas" if kind is FileChannel else "n_antennas": n_antennas, **settings}
    if kind is FileChannel and "path" not in settings:
        raise InputError('channel="file" needs the file too, as in path="channels.mat".')
    return kind(**settings) if settings else _with_defaults(kind)


@functools.cache
def _with_defaults(kind: Any) -> Any:
    """Build a channel with its default settings once, since checking them takes a tenth of a draw."""
    return kind()


@functools.cache
def _options(kind: Any) -> list[str]:
    return [option.name for option in dataclasses.fields(kind)]
