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
    """A default that can be told from the same number given on purpose: a file has a count of its own."""


_N_ANTENNAS = _DefaultCount(N_ANTENNAS)


def draw_drop(
    n_users: int,
    n_antennas: int = _N_ANTENNAS,
    seed: Seed = 0,
    *,
    channel: str = "saleh_valenzuela",
    **settings: Any,
) -> Drop:
    """Draw the channels of `n_users` users: `h` (K, N), with `angles` and `positions` where they exist.

    Args:
        n_antennas: at the base station. A file's matrix has its own number.
        seed: the same seed gives the same drop.
        channel: `saleh_valenzuela` (the paper's), `rayleigh`, `local_scattering`, `tr38901` or `file`.
        **settings: that channel's options, as in a run, such as `radius_m=100` or `path="h.mat"`.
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
    """Follow the users of a drop as they move, each in a straight line with a random heading.

    Slot 0 is `draw_drop` of the same seed. A seed gives the same users and headings at every speed.

    Args:
        n_slots: the length. The default is 200, or all the slots of a file that has recorded ones.
        channel: a name as for `draw_drop`, or a function of your own, `(n_users, rng, n_slots, ...)`.
        speed_kmh: of every user. The largest Doppler shift is `f_D = v f_c / c`.
        slot_s: the time from one slot to the next.
        frequency_hz: the carrier `f_c`. The default is the channel's own, or else 28 GHz.
        **settings: the channel's options.

    Returns:
        A `Track`, which computes a slot when asked: `track[t]` is (K, N), or (S, K, N) for a band.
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
    """All the users of a file, in its order, through time. Slot 0 is the channel of `load_channels`.

    A file with a `t` in `axes`, as in `axes="tau"`, gives its recorded slots. The users of a path table or a
    DeepMIMO folder move as in `draw_track`, with headings drawn from `seed`. `options` are those of
    `load_channels`.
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
    """Checking the same settings again would be a tenth of each draw."""
    return kind()


@functools.cache
def _options(kind: Any) -> list[str]:
    return [option.name for option in dataclasses.fields(kind)]
