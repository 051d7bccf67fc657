"""Decides which axis of an array is which. Where it has to assume, it says so."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..contents import show_channels
from ..guards import show_shape
from ..options import ReadOptions, spell
from .cues import antenna_axis
from .layouts import Reading, likely_readings, on_all_axes

AXIS_NAMES = {
    "u": "users",
    "a": "antennas",
    "s": "subcarriers",
    "t": "slots",
    "r": "realisations",
    "e": "user antennas",
    "c": "real/imaginary",
    "-": "1",
}
POSITIONS_MEND = (
    "If these are positions, save them as a table with the header x,y and a row per user, as in "
    'np.savetxt("users.csv", positions[:, :2], delimiter=",", header="x,y").'
)
_MOST_READINGS = 4


class Source(NamedTuple):
    """What the file tells of an array's axes."""

    is_matlab: bool = False
    first_entry: str | None = None  # its name, where the first axis counts cells or structs
    letters: str | None = None  # where the layout is certain
    is_order_known: bool = False  # so that a suspect shape is no reason to stop


class Axes(NamedTuple):
    letters: str  # one of `AXIS_NAMES` for each axis
    cautions: Sequence[str] = ()
    doubt: str | None = None  # how to turn a matrix whose order nothing has confirmed


def stated_axes(shape: tuple[int, ...], name: str, is_complex: bool, options: ReadOptions) -> Axes | None:
    """The axes, if the options settle them. Needs the shape alone, so it runs before a long read."""
    subject, antennas = f"{name} is {show_shape(shape)}", options.antennas
    if len(shape) < 2 or 0 in shape:
        raise InputError(f"{subject}, but a channel is a matrix of users by antennas.")
    named = list(range(len(shape))) if len(options.axes or "") == len(shape) else _long_axes(shape)
    sizes = [shape[axis] for axis in named]
    if options.axes is not None:
        letters = _checked_letters(options.axes.lower(), sizes, subject, antennas)
        if "c" in letters and is_complex:
            raise InputError(f"{name} is complex already, so axes={letters} must not have a c.")
        return Axes(on_all_axes(letters, named, shape))
    if antennas not in (None, *sizes):
        choices = " or ".join(dict.fromkeys(map(str, sizes[::-1])))
        raise InputError(f"{subject}, so no axis has antennas={antennas}. Give {choices}.")
    if antennas is None or len(sizes) > 2 or sizes[0] == sizes[1]:
        return None
    return Axes(on_all_axes("ua" if antennas == sizes[1] else "au", named, shape))


def inferred_axes(values: np.ndarray, name: str, source: Source, options: ReadOptions) -> Axes:
    shape, named = values.shape, _long_axes(values.shape)
    subject = f"{name} is {show_shape(shape)}"
    is_cell = source.first_entry is not None
    if source.letters and options.antennas in (None, shape[source.letters.index("a")]):
        pairs = zip(source.letters, shape, strict=True)
        return Axes("".join(letter if size > 1 or letter in "ua" else "-" for letter, size in pairs))
    if len(named) != 2:
        readings = likely_readings(values, source.is_matlab, is_cell, options.antennas)
        entry = (
            f" If each entry is a whole channel, choose one, as in {spell('variable', source.first_entry)}."
        )
        raise InputError(_unclear_stack(readings, shape, subject) + entry * is_cell)
    n_rows, n_columns = (shape[axis] for axis in named)
    letters = on_all_axes("ua", named, shape)
    is_real = not np.iscomplexobj(values)
    verdict = None if is_real else antenna_axis(values.reshape(n_rows, n_columns))
    if verdict is None and len(shape) > 3 and min(n_rows, n_columns) > 1:
        best = likely_readings(values, source.is_matlab, is_cell, None)[0]
        if best.letters[named[0]] == "a" and best.tool:
            verdict = 0, f"its axes are those of {best.tool}"
    is_upright = verdict[0] == 1 if verdict else is_cell
    turn = spell("axes", "au") if n_rows == n_columns else spell("antennas", n_rows)
    keep = "axes=ua" if n_rows == n_columns else f"antennas={n_columns}"
    is_suspect = n_rows.bit_count() == 1 and n_columns.bit_count() > 1 and not is_cell
    if is_suspect and not source.is_order_known:
        mend = f"{turn} if rows are antennas, or {n_columns} if not."
        if verdict and is_upright:
            mend = f"{spell('antennas', n_columns)}, since {verdict[1]}; or {n_rows} if rows are antennas."
        if is_real and min(n_rows, n_columns) <= 3:
            mend += f" {POSITIONS_MEND}"
        raise InputError(
            f"{subject}, which looks like antennas by users, while rows are taken as users. Give the number "
            f"of antennas: {mend}"
        )
    if is_upright or is_real or min(n_rows, n_columns) == 1:
        return Axes(letters)
    # Independent fading looks the same both ways, so only the shape is left: a large array and a few users.
    is_like_an_array = n_rows.bit_count() == 1 and max(16, 4 * n_columns) <= n_rows <= 512 and n_columns <= 32
    doubt = f"If the rows of {name} are antennas, give {turn}."
    if not (verdict or is_suspect or is_like_an_array):
        return Axes(letters, doubt=doubt)
    reason = verdict[1] if verdict else "that shape is usual for antennas by users"
    caution = (
        f"{subject} and was read as {n_rows} users x {n_columns} antennas, but "
        f"{reason}. If the rows are antennas, "
        f"give {turn}; {keep} confirms this reading."
    )
    return Axes(letters, [caution], doubt)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    """List the axes that need a letter. Those of length 1 do not, unless fewer than two would be left."""
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    return axes if len(axes) >= 2 else list(range(len(shape)))


def _checked_letters(letters: str, sizes: list[int], subject: str, antennas: int | None) -> str:
    if len(letters) == len(sizes) and letters.count("a") == 2 and "e" not in letters:
        # The shorter of the two axes of antennas is the user's own array.
        own = min((axis for axis, letter in enumerate(letters) if letter == "a"), key=sizes.__getitem__)
        if sizes[own] <= 8:
            mended = f"{letters[:own]}e{letters[own + 1 :]}"
            raise InputError(
                f"{subject}, and axes={letters} has a twice, but a user has one antenna here. Mark "
                f"the users' own antennas with e, as in {spell('axes', mended)}, and choose one with "
                f"{spell('user_antenna', 0)}."
            )
    is_repeated = any(letters.count(letter) > 1 for letter in "astec")
    if len(letters) != len(sizes) or not set("ua") <= set(letters) <= set("uastrec") or is_repeated:
        raise InputError(
            f"{subject}, so axes needs {len(sizes)} letters, not {letters!r}: u for each axis of users, "
            "one a for antennas, at most one s for a band's subcarriers, one t for slots in time and one e "
            "for a user's own antennas, and r for each axis of realisations."
        )
    if "c" in letters and sizes[letters.index("c")] != 2:
        raise InputError(f"{subject}, but the c of axes={letters} needs length 2: real and imaginary part.")
    if antennas not in (None, sizes[letters.index("a")]):
        raise InputError(f"{subject}, so axes={letters} and antennas={antennas} disagree. Mend either.")
    return letters


def _unclear_stack(readings: list[Reading], shape: tuple[int, ...], subject: str) -> str:
    if not readings:
        return f"{subject}, and its axes are unclear. Name them with {spell('axes', 'LETTERS')}."
    named, offers = _long_axes(shape), list[str]()
    sizes = [shape[axis] for axis in named]
    as_stored = ["".join(reading.letters[axis] for axis in named) for reading in readings[:_MOST_READINGS]]
    for letters, (_, tool) in zip(as_stored, readings, strict=False):
        letters = letters.replace("s", "r")  # that subcarriers form one band is for the user to say
        n_users, n_antennas = sizes[letters.index("u")], sizes[letters.index("a")]
        n_realisations = math.prod(size for size, letter in zip(sizes, letters, strict=True) if letter == "r")
        option = f"--axes {letters}" if offers else spell("axes", letters)
        gives = show_channels(n_users, n_antennas, n_realisations=n_realisations)
        offers.append(f"{option} gives {gives}" + (f", as from {tool}" if tool else ""))
    band = f", as in axes={as_stored[0]}" if "s" in as_stored[0] else ""
    letters_used = "".join(as_stored)
    own = f" A user has one antenna here: e marks a user's own, and {spell('user_antenna', 0)} chooses one."
    return (
        f"{subject}, and its axes are unclear. Name them in order (u users, a antennas, s subcarriers, "
        f"t time slots, r realisations{', c real and imaginary part' * ('c' in letters_used)}). "
        f"The likely readings of a still channel, best first: {'; '.join(offers)}. To rate subcarriers as "
        f"one band, write s for their r{band}. For slots in time, write t." + own * ("e" in letters_used)
    )
