"""From an array to a stack of channels."""

import math

import numpy as np

from ...errors import InputError
from ..containers.variable import Variable, join_parts
from ..contents import ChannelSet
from ..guards import check_values, damage_reported
from ..options import ReadOptions, spell
from .axes import AXIS_NAMES, POSITIONS_MEND, Source, inferred_axes, stated_axes


def read_matrix(
    variable: Variable, name: str, source: Source, options: ReadOptions, row_names: list[str] | None = None
) -> ChannelSet:
    if variable.load is None:
        cause = "objects are never unpickled" if not source.is_matlab else "text and objects are not read"
        raise InputError(f"{name} is not an array of numbers, and {cause}. Save a plain complex array.")
    check_values(name, variable.shape, variable.bytes_per_value)
    axes = stated_axes(variable.shape, name, variable.is_complex, options)
    with damage_reported(name):
        values = variable.load()
    _check_finite(values, name)
    letters, noted, doubt = axes or inferred_axes(values, name, source, options)
    origin = f"{name}, stored as {' x '.join(AXIS_NAMES[letter] for letter in letters)}"
    cautions = list(noted)
    if "c" in letters:
        values = join_parts(*np.split(values.real, 2, axis=letters.index("c")))
    elif not np.iscomplexobj(values):
        cautions.append(
            f"{name} has no imaginary part. If it holds magnitudes or half of a channel, the rates are wrong."
            + f" {POSITIONS_MEND}" * (values.ndim == 2 and min(values.shape) in (2, 3))
        )
    if "e" in letters:
        n_own = values.shape[letters.index("e")]
        _check_index("user_antenna", options.user_antenna or 0, f"each user of {name}", n_own)
        values = values.take([options.user_antenna or 0], letters.index("e"))
        origin += f", user antenna {options.user_antenna or 0}"
        if options.user_antenna is None and n_own > 1:
            choice = f"Choose with {spell('user_antenna', 0)}."
            cautions.append(
                f"a user has one antenna here, so took the first of each user's {n_own}. {choice}"
            )
    elif options.user_antenna:
        raise InputError("user_antenna needs an axis of the users' own antennas. Mark it with e in axes.")
    stack = _stacked(values, letters)
    if options.realisation is not None:
        _check_index("realisation", options.realisation, name, len(stack))
        stack = stack[options.realisation, None].copy()
        origin += f", realisation {options.realisation}"
    stack, recording = (stack[:, 0], stack) if "t" in letters else (stack, None)
    array = options.array(stack.shape[-1])
    users = row_names if letters[0] == "u" else None
    return ChannelSet(
        stack=stack,
        recording=recording,
        array=array,
        origin=origin,
        users=users,
        cautions=cautions,
        doubt=doubt,
    )


def _stacked(values: np.ndarray, letters: str) -> np.ndarray:
    """(R, T, S, K, N), with T and S only if `letters` has them. Axes that share a letter count as one."""
    kept = [
        [axis for axis, each in enumerate(letters) if each == letter]
        for letter in "tsua"
        if letter in letters
    ]
    last = [axis for axes in kept for axis in axes]
    sizes = [math.prod(values.shape[axis] for axis in axes) for axes in kept]
    return np.moveaxis(values, last, range(-len(last), 0)).reshape(-1, *sizes)


def _check_index(option: str, index: int, owner: str, count: int) -> None:
    if index >= count:
        raise InputError(f"{option}={index} is past the end: {owner} has {count}, counted from 0.")


def _check_finite(values: np.ndarray, name: str) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        place = np.unravel_index(np.argmin(finite), values.shape)
        raise InputError(
            f"{name} has {values[place]} at index [{', '.join(map(str, place))}], counted from 0. Replace "
            "NaN and infinity; a user without coverage has a channel of zeros."
        )
