"""From a path to a `Drop`."""

import inspect
import logging
import os
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..errors import AdmaWarning, InputError, check_choice
from .containers.formats import opened
from .containers.grid import Grid
from .contents import ChannelSet, FileDrop, UserList
from .guards import check_values
from .meanings.columns import GAIN_COLUMNS, entry_columns, number_columns
from .meanings.deepmimo import is_part_of_a_scenario, read_deepmimo, refuse_wireless_insite
from .meanings.entry_table import read_entry_table
from .meanings.matrix_table import is_matrix_with_notes, read_matrix_table
from .meanings.path_table import read_path_table
from .meanings.table import Table
from .meanings.user_list import read_user_list
from .meanings.variables import read_channel
from .options import ReadOptions, spell


def load_channels(path: str | os.PathLike[str], **options: Any) -> FileDrop:
    """Read a channel matrix, a table of ray-traced paths, a DeepMIMO v4 folder or a list of users.

    The options state what the file does not say itself. If one is needed, the error names it.

    - For a matrix or a stack of them: `antennas`, `variable`, `axes`, `realisation`, `user_antenna`.
    - For the array: `antennas`, `n_rows`, `spacing_wavelengths`, `broadside_deg`, `bs_x`, `bs_y`.
    - For a band built from paths: `bandwidth_hz`, `n_subcarriers`.
    - For a table: `angle_unit`, `column`, `x_column`, `y_column`, `sheet`, `encoding`, `decimal`.
    - For DeepMIMO: `transmitter`, `receivers`.

    Args:
        path: a NumPy, MATLAB, HDF5, text or xlsx file, or a scenario folder.
        **options: any of the options above.

    Returns:
        A `Drop` whose `h` is (K, N) complex128, or (S, K, N) for a band, at the file's own scale. A list of
        users gives `angles`, and its `h` is None. The drop also has `users`, which holds the users' names,
        and `description`, which says how the file was read.

    Raises:
        ValueError: if the file is missing, damaged or too large, or could be read in more than one way.

    Example:
        >>> import tempfile
        >>> import adma
        >>> import numpy as np
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/h.npy", np.full((8, 3), 1j))  # antennas by users
        ...     drop = adma.load_channels(f"{folder}/h.npy", antennas=8)
        >>> drop.h.shape
        (3, 8)
    """
    for name in options:
        check_choice("load_channels option", name, [option.name for option in fields(ReadOptions)])
    source = as_path(path)
    return as_drop(source, read_file(source, ReadOptions(**options)))


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"path must name a file or folder, not {path!r}.")
    return Path(os.path.expanduser(path))


def read_file(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    """Read a file or folder. Any failure is raised as an `InputError` that starts with the path."""
    try:
        return _read(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from error


def _read(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    if not path.exists():
        raise InputError("no such file or folder. Check the path.")
    refuse_wireless_insite(path)
    if path.is_dir() or is_part_of_a_scenario(path, options):
        return read_deepmimo(path if path.is_dir() else path.parent, options)
    with opened(path, options, partial(number_columns, options=options)) as found:
        if not isinstance(found, Grid):
            return read_channel(found, options, is_named_mat=path.suffix.lower() == ".mat")
    if not found.has_header or is_matrix_with_notes(found, options):
        return read_matrix_table(found, options)
    table = Table(found)
    if entry_columns(table.keys)[1]:
        return read_entry_table(table, options)
    return (read_path_table if table.columns_of(*GAIN_COLUMNS) else read_user_list)(table, options)


def log_reading(path: Path, contents: ChannelSet | UserList) -> str:
    """Logs and returns the shape taken, and warns of what the reader had to assume."""
    description = f"{path}: {contents.describe()}"
    logging.getLogger("adma").info("%s", description)
    warn_of(path, contents.cautions)
    if isinstance(contents, ChannelSet) and len(contents.stack) > 1:
        choice = f"Choose with {spell('realisation', 0)}."
        warn_of(path, [f"took the first of {len(contents.stack)} realisations. {choice}"])
    return description


def as_drop(path: Path, contents: ChannelSet | UserList) -> FileDrop:
    users = contents.users or [str(row) for row in range(contents.n_users)]
    description = log_reading(path, contents)
    drop = partial(FileDrop, users=users, description=description)
    if isinstance(contents, UserList):
        no_h = cast(np.ndarray, None)
        return drop(no_h, contents.angles, azimuths=contents.azimuths, distances=contents.distances)
    if contents.n_slots > 1:
        warn_of(path, [f"took the first of {contents.n_slots} slots. adma.load_track reads them all."])
    matrix = contents.stack[0]
    if (
        matrix.dtype != np.complex128
        or not matrix.flags.c_contiguous
        or len(contents.stack) * contents.n_slots > 1
    ):
        check_values(str(path), matrix.shape, 16)
        matrix = np.array(matrix, np.complex128, order="C")
    return drop(matrix, None, contents.array, positions=contents.positions, doubt=contents.doubt)


def warn_of(path: Path, cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(f"{path}: {caution}", AdmaWarning, stacklevel=_first_level_outside())


def _first_level_outside() -> int:
    """The `stacklevel` at which a warning of our caller points at the user's own line."""
    package = str(Path(__file__).parents[1]) + os.sep
    frames = enumerate(traceback.walk_stack(inspect.currentframe()))
    return next(
        (level for level, (frame, _) in frames if not frame.f_code.co_filename.startswith(package)), 1
    )
