"""Finds the channel among the named arrays of a NumPy, MATLAB, Octave or HDF5 file."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ..containers.formats import Arrays
from ..containers.nesting import LONG_CONTAINER
from ..containers.variable import Variable, join_parts
from ..contents import ChannelSet
from ..guards import show_some, show_text
from ..options import MATRIX_OPTIONS, ReadOptions, spell
from .axes import POSITIONS_MEND, Source
from .matrix import read_matrix
from .parts import paired_parts
from .side_data import variable_positions

CHANNEL_NAME = "H"
_DEEPMIMO_USERS = re.compile(r"(.*\.)?user[{(]:[})]\.channel")
_ONE_USER = re.compile(r"((?:.*[._])?(?:user|ue)s?(?:[{(]|_?))(\d+)(\D*)", re.IGNORECASE)
_LATER_DEEPMIMO_FIELDS = ("rotation", "path_params")


def read_channel(arrays: Arrays, options: ReadOptions, is_named_mat: bool) -> ChannelSet:
    if arrays.writer == "npy":
        options.allow_only(MATRIX_OPTIONS, "a .npy file")
        return read_matrix(arrays.variables[0], "the array", Source(), options)
    options.allow_only(MATRIX_OPTIONS | {"variable"}, "a channel matrix")
    variables, aliases = _with_parts_joined(arrays.variables)
    variables += list(_numbered_users(variables))
    wanted = aliases.get(options.variable or "", options.variable)
    if wanted and arrays.writer == "octave" and wanted not in {each.name for each in variables}:
        wanted = wanted.replace(".value", "")  # as an HDF5 viewer shows it
    chosen = _choose(variables, wanted, set(aliases.values()), trust_name=arrays.writer == "npz")
    source = Source(
        is_matlab=arrays.writer in ("matlab", "octave"),
        first_entry=chosen.name.replace(":", "1") if chosen.cell_shape else None,
        letters=_deepmimo_letters(chosen, variables),
        # These two kinds were never refused for their shape, and a file that has opened keeps opening.
        is_order_known=arrays.is_hdf5
        and (arrays.writer == "octave" or (arrays.writer == "hdf5" and is_named_mat)),
    )
    channels = read_matrix(chosen, f"variable {show_text(chosen.name)}", source, options)
    others = [each for each in _complex_matrices(variables) if each is not chosen]
    origin = f"{channels.origin}; not {show_some((show_text(each.name) for each in others), 3)}"
    cautions = list(channels.cautions)
    sets = [each.name for each in others if each.cell_shape]
    is_one_user = _ONE_USER.fullmatch(chosen.name) and not (options.axes or options.antennas)
    if sets and not chosen.cell_shape and (is_one_user or (wanted is None and chosen.name != CHANNEL_NAME)):
        cautions.append(
            f"took {show_text(chosen.name)} for the channel of all users. If the file has an entry for each "
            f"user, give {spell('variable', sets[0])}."
        )
    positions = variable_positions(variables, channels.n_users)
    return replace(
        channels, origin=origin if others else channels.origin, cautions=cautions, positions=positions
    )


def _choose(variables: list[Variable], wanted: str | None, joined: set[str], trust_name: bool) -> Variable:
    """Choose the channel's variable. With `trust_name`, `H` wins even beside another array of its shape."""
    by_name = {variable.name: variable for variable in variables}
    if wanted in by_name:
        return by_name[wanted]
    if wanted is not None:  # a struct or cell
        inside = [
            each for each in variables if each.name.startswith((f"{wanted}.", f"{wanted}{{", f"{wanted}("))
        ]
        if not inside:
            raise InputError(f"there is no variable {wanted!r}. The file holds {_holdings(variables)}.")
        variables = inside
    matrices = _complex_matrices(variables)
    # Joined parts, and sets of vectors or of very many entries, count only where there is no plain matrix.
    plain = [each for each in matrices if each.name not in joined and _is_plain(each)]
    candidates = [each for each in variables if _DEEPMIMO_USERS.fullmatch(each.name)] or plain or matrices
    named = None if wanted else by_name.get(CHANNEL_NAME)
    if named is not None:
        if not candidates or (not plain and named.load and (named.is_complex or _is_matrix(named))):
            return named
        has_twin = any(other is not named and other.shape == named.shape for other in candidates)
        if named.is_complex and _is_matrix(named) and (trust_name or not has_twin):
            return named
        if not named.is_complex and _is_matrix(named):
            candidates.insert(0, named)
    if not candidates:  # only the start of a long set was seen, and users without coverage have real zeros
        reals = [each for each in variables if each.load and _is_matrix(each) and not each.is_member]
        candidates = [each for each in reals if wanted or math.prod(each.cell_shape) > LONG_CONTAINER]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"several variables could be the channel: {show_some(each.show() for each in candidates)}. "
            f"Choose one, as in {spell('variable', candidates[0].name)}."
        )
    has_positions = any(
        each.load and len(each.shape) == 2 and min(each.shape) in (2, 3) for each in variables
    )
    raise InputError(
        f"there is no complex matrix; the file holds {_holdings(variables)}. If one of them is the channel, "
        f"name it with {spell('variable', 'NAME')}." + f" {POSITIONS_MEND}" * has_positions
    )


def _holdings(variables: Sequence[Variable]) -> str:
    return show_some(each.show() for each in variables if not each.is_member) or "nothing"


def _complex_matrices(variables: Sequence[Variable]) -> list[Variable]:
    return [each for each in variables if each.is_complex and _is_matrix(each) and not each.is_member]


def _is_matrix(variable: Variable, first_axis: int = 0) -> bool:
    return sum(size > 1 for size in variable.shape[first_axis:]) >= 2


def _is_plain(variable: Variable) -> bool:
    return _is_matrix(variable, len(variable.cell_shape)) and math.prod(variable.cell_shape) <= LONG_CONTAINER


def _with_parts_joined(variables: list[Variable]) -> tuple[list[Variable], dict[str, str]]:
    """The variables with one for each pair of parts, and the other names under which that one is found."""

    def load(real: Variable, imaginary: Variable) -> np.ndarray:
        return join_parts(*(part.load() for part in (real, imaginary) if part.load))

    reals = [each for each in variables if each.load and not each.is_complex]
    taken, joined, aliases = {each.name for each in variables}, [], dict[str, str]()
    for first, second, stem in paired_parts([each.name for each in reals]):
        real, imaginary = reals[first], reals[second]
        if real.shape == imaginary.shape:
            name = f"{real.name} + j {imaginary.name}"
            aliases |= dict.fromkeys({real.name, imaginary.name, name} | ({stem} - taken - {""}), name)
            joined.append(
                replace(
                    real, name=name, is_complex=True, load=partial(load, real, imaginary), bytes_per_value=48
                )
            )
    return [each for each in variables if each.name not in aliases] + joined, aliases


def _numbered_users(variables: list[Variable]) -> Iterator[Variable]:
    """A set for `ue1.H`, `ue2.H` and so on, whose members are marked as such in `variables`."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for place, each in enumerate(variables):
        if (
            each.load
            and not each.is_member
            and not each.cell_shape
            and (found := _ONE_USER.fullmatch(each.name))
        ):
            groups[f"{found[1]}:{found[3]}"][int(found[2])] = place
    for name, places in groups.items():
        members = [variables[places[number]] for number in sorted(places)]
        if sum(each.is_complex for each in members) > 1 and len({each.shape for each in members}) == 1:
            for place in places.values():
                variables[place] = replace(variables[place], is_member=True)
            shape = (len(members), *members[0].shape)
            yield Variable(name, shape, True, partial(_stacked, members), 48, shape[:1])


def _stacked(members: list[Variable]) -> np.ndarray:
    return np.stack([each.load() for each in members if each.load])


def _deepmimo_letters(users: Variable, variables: list[Variable]) -> str | None:
    """Give the axes of a data set saved by DeepMIMO 1 to 3, or None if it is not clearly one.

    Version 1 has antennas by subcarriers for each user. Versions 2 and 3 put the user's own antennas first.
    """
    if not _DEEPMIMO_USERS.fullmatch(users.name) or len(users.cell_shape) != 1 or len(users.shape) > 4:
        return None
    if len(users.shape) != 3:
        return "ueas" if len(users.shape) == 4 else "ua"
    later = tuple(users.name.removesuffix("channel") + field for field in _LATER_DEEPMIMO_FIELDS)
    if users.shape[1] == 1 or any(each.name.startswith(later) for each in variables):
        return "uea"  # MATLAB drops the axis of a single subcarrier
    return "uas" if users.shape[1] > min(4, users.shape[2] - 1) else None
