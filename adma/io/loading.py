"""From a path to a `Drop`."""

import logging
import os
import warnings
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..errors import AdmaWarning, InputError, check_choice
from .contents import ChannelSet, FileDrop, UserList
from .formats import read_file
from .guards import check_values
from .options import ReadOptions, spell


def load_channels(path: str | os.PathLike[str], **options: Any) -> FileDrop:
    """Reads a channel matrix, a table of paths, a DeepMIMO v4 folder or a list of users.

    Args:
        path: a NumPy, MATLAB, HDF5, text or xlsx file, or a scenario folder.
        **options: what the file does not say itself. For matrices: `antennas`, `variable`, `axes`,
            `realisation`. For the array: `antennas`, `n_rows`, `spacing_wavelengths`, `broadside_deg`,
            `bs_x`, `bs_y`. For tables: `angle_unit`, `column`, `sheet`, `encoding`, `decimal`.
            For DeepMIMO: `transmitter`, `receivers`. An error names the one that is needed.

    Returns:
        A `Drop` with `h` (K, N) complex128 and no `angles`, or, for a list of users, with `angles` and no
        `h`. Its `users` are the names, and its `description` gives the shape taken, which is also logged.

    Raises:
        ValueError: if the file is missing, damaged or too large, or could be read in more than one way.
    """
    for name in options:
        check_choice("load_channels option", name, [option.name for option in fields(ReadOptions)])
    source = as_path(path)
    return as_drop(source, read_file(source, ReadOptions(**options)))


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"path must name a file or folder, not {path!r}.")
    return Path(os.path.expanduser(path))


def as_drop(path: Path, contents: ChannelSet | UserList) -> FileDrop:
    description = f"{path}: {contents.describe()}"
    logging.getLogger("adma").info("%s", description)
    warn_of(path, contents.cautions)
    if isinstance(contents, UserList):
        users = contents.users or _row_numbers(len(contents.angles))
        return FileDrop(
            cast(np.ndarray, None),
            contents.angles,
            users=users,
            description=description,
            azimuths=contents.azimuths,
            distances=contents.distances,
        )
    if len(contents.stack) > 1:
        choice = f"Choose with {spell('realisation', 0)}."
        warn_of(path, [f"took the first of {len(contents.stack)} realisations. {choice}"])
    matrix = contents.stack[0]
    if matrix.dtype != np.complex128 or not matrix.flags.c_contiguous or len(contents.stack) > 1:
        check_values(str(path), matrix.shape, 16)
        matrix = np.array(matrix, np.complex128, order="C")
    users = contents.users or _row_numbers(len(matrix))
    return FileDrop(matrix, None, contents.array, users=users, description=description)


def warn_of(path: Path, cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(f"{path}: {caution}", AdmaWarning, stacklevel=4)


def _row_numbers(n_users: int) -> list[str]:
    return [str(row) for row in range(n_users)]
