"""Tells a file's format from its content, since suffixes are often wrong."""

import zipfile
from pathlib import Path

from ..errors import InputError
from .columns import GAIN_COLUMNS
from .contents import ChannelSet, UserList
from .deepmimo import PARAMS_FILE, read_deepmimo
from .guards import damage_reported, damaged
from .matlab_v5 import HEADER_BYTES, v5_variables
from .matrix_table import read_matrix_table
from .numpy_files import read_npy, read_npz
from .options import ReadOptions
from .path_table import read_path_table
from .table import Grid, Table
from .text import read_text
from .user_list import read_user_list
from .variables import read_channel

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_MATLAB_HDF5_OFFSET = 512
_V5_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".xlsx")
_UNSUPPORTED = {
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Excel file. Save it as .xlsx without a password",
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf"): "compressed. Unpack it first",
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "a pickle, which could run code. Save it with np.save",
    (b"PAR1",): "a Parquet file. Save it as CSV",
    (b"# Created by Octave", b"Octave-1-"): "in Octave's own format. Save it with save -v7",
}


def read_file(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    """Every error is an `InputError` that starts with the path."""
    try:
        return _read(path, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from error


def _read(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    if not path.exists():
        raise InputError("no such file or folder. Check the path.")
    if path.is_dir() or path.name == PARAMS_FILE:
        return read_deepmimo(path if path.is_dir() else path.parent, options)
    if not path.is_file():
        raise InputError("this is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        head = file.read(_MATLAB_HDF5_OFFSET + len(_HDF5_MARK))
    if not head:
        raise InputError("the file is empty.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, options)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(path, options)
    if head.startswith(_HDF5_MARK) or head[_MATLAB_HDF5_OFFSET:] == _HDF5_MARK:
        from .hdf5 import read_hdf5

        return read_hdf5(path, options, is_matlab=head.startswith(b"MATLAB") or path.suffix.lower() == ".mat")
    if head[HEADER_BYTES - 4 : HEADER_BYTES] in _V5_MARKS:
        return read_channel(v5_variables(path), options, trust_name=False)
    _refuse_other_binaries(head, path.suffix.lower())
    if options.sheet is not None:
        raise InputError("the option sheet does not apply to a text file. Leave it out.")
    return _read_grid(*read_text(path, options), options)


def _read_archive(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    with damage_reported("the archive's index, at the end of the file,"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if any(member.endswith(".npy") for member in members):
        return read_npz(path, options)
    if "xl/workbook.xml" in members:
        from .workbook import read_workbook

        return _read_grid(*read_workbook(path, options), options)
    raise InputError(
        "this archive holds no NumPy arrays and is no .xlsx workbook. Unpack it, or save it as either."
    )


def _refuse_other_binaries(head: bytes, suffix: str) -> None:
    for marks, verdict in _UNSUPPORTED.items():
        if head.startswith(marks):
            raise InputError(f"this file is {verdict}.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("this is a pointer to the data, not the data. Fetch it with `git lfs pull`.")
    if suffix == ".mat":
        raise InputError(
            "the header is damaged, cut off or not that of MATLAB v5 to v7.3. Save it with save -v7."
        )
    if suffix in _BINARY_SUFFIXES and (len(head) < 8 or b"\0" in head):
        raise damaged("the header", f"it is not that of a {suffix} file")


def _read_grid(grid: Grid, has_header: bool, options: ReadOptions) -> ChannelSet | UserList:
    if not has_header:
        return read_matrix_table(grid, options)
    table = Table(grid)
    return (
        read_path_table(table, options) if table.columns_of(*GAIN_COLUMNS) else read_user_list(table, options)
    )
